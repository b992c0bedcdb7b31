"""The job of `solve`: a new run, or with --resume the one that the same options have begun."""

import dataclasses
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from dmacs.checkpoint.lock import write_lock
from dmacs.colony.parameters import ADAPTED
from dmacs.errors import InputError
from dmacs.problem.instance import Instance
from dmacs.run.inputs import kind_of_source, load_problem
from dmacs.run.job import Follow, Job
from dmacs.run.options.config import make_settings, with_config
from dmacs.run.options.settings import PYTHON_OPTIONS, RESUME_OPTIONS, Settings, flag_of
from dmacs.run.options.values import as_path
from dmacs.run.outputs import check_format, check_outputs
from dmacs.run.registry import kind_named
from dmacs.run.user_rules import resumed_rules


def new_job(
    source: Any, options: Mapping[str, Any], held: ExitStack, follow: Follow, quiet: bool
) -> Job:
    """Prepare `solve` for a problem or a file. What must stay open for the run goes on `held`."""
    given = with_config(options)
    settings = make_settings(given, {"quiet": quiet})
    follow(settings.time_limit, not settings.quiet)
    check_format(settings.output, kind_named(kind_of_source(source, settings)))
    inputs = {"the instance": as_path(source), "--config": as_path(options.get("config"))}
    check_outputs(settings, inputs)
    if path := settings.checkpoint:
        held.enter_context(write_lock(path, settings.overwrite or settings.resume))
    problem = load_problem(source, settings)
    check_format(settings.output, kind_named(problem.kind), problem)
    if path and settings.resume and path.exists():
        return _restarted(path, problem, settings, given, held)
    return Job.of(problem, settings, given)


def _restarted(
    path: Path, problem: Instance, wanted: Settings, given: dict[str, Any], held: ExitStack
) -> Job:
    from dmacs.run.resume import open_run, resumed_settings

    reader = held.enter_context(open_run(path))
    snapshot, kind = reader.saved.snapshot, kind_named(problem.kind)
    advice = "--resume needs the command that began it; or name another --checkpoint"
    if snapshot.problem.kind != problem.kind or not kind.is_saved_as(problem, snapshot.problem):
        if problem.reading and not snapshot.problem.reading:
            advice += (
                ". If an earlier release read this file otherwise, dmacs resume goes on with that"
            )
        raise InputError(f"{path} holds another instance, {snapshot.problem.name}: {advice}")
    own = {
        name: value for name, value in given.items() if name in (*RESUME_OPTIONS, *PYTHON_OPTIONS)
    }
    settings = resumed_settings(snapshot, own, wanted.quiet)
    job = Job(problem, settings, None, reader.saved, reader, frozenset(own))
    if difference := _first_difference(job, wanted):
        raise InputError(f"the run in {path} {difference}: {advice}")
    reader.saved = dataclasses.replace(
        reader.saved, snapshot=dataclasses.replace(snapshot, problem=problem)
    )
    rules = resumed_rules(reader.saved, problem, wanted)
    return dataclasses.replace(job, saved=reader.saved, rules=rules)


def _first_difference(job: Job, wanted: Settings) -> str | None:
    """Say how the saved run differs in an option that cannot change, if it does."""
    for name in ("preset", "seed"):
        if getattr(wanted, name) != (saved := getattr(job.settings, name)):
            return f"has {flag_of(name)} {saved}"
    colonies = job.colonies()
    moving = {*ADAPTED} if job.settings.adapt else set()
    if any(job.construction(each).fewest_ants(2) > 1 for each in colonies):
        moving.add("ants")
    for colony in range(min(len(wanted.colony) or 1, len(colonies))):
        for name, value in wanted.given_parameters(colony).items():
            saved = [getattr(each, name) for each in colonies]
            if name not in moving and value not in saved:
                if isinstance(value, bool):
                    return f"has {'no ' * value}{flag_of(name)}"
                return f"has {flag_of(name)} {saved[colony]}"
    return None

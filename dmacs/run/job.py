"""What is to be run. Rank 0 prepares it, and refuses bad input before any search."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dmacs.checkpoint.lock import write_lock
from dmacs.checkpoint.snapshot import Snapshot
from dmacs.colony.parameters import Parameters
from dmacs.errors import InputError
from dmacs.files.writing import check_writable
from dmacs.messages import counted, print_message
from dmacs.parallel.comm import Comm
from dmacs.parallel.world import require_fault_tolerance
from dmacs.problem.instance import Instance, Outline, Solvable
from dmacs.run.inputs import import_problem, initial_visits, load_problem, path_of
from dmacs.run.options.combinations import (
    check_colonies,
    check_input,
    check_method,
    check_parameters,
)
from dmacs.run.options.settings import (
    OPTIONS,
    RESUMABLE,
    Settings,
    checked,
    checked_parameters,
    flag_of,
    make_settings,
)
from dmacs.run.options.values import File
from dmacs.run.outputs import check_format, check_outputs
from dmacs.run.stop import resumed_stop_options
from dmacs.skeleton.protocol import Problem
from dmacs.tsp.instance import Tsp

if TYPE_CHECKING:
    from dmacs.checkpoint.reader import Reader


@dataclass(frozen=True)
class Job:
    """A problem with its settings, and where an earlier invocation left off."""

    problem: Solvable
    settings: Settings
    initial: np.ndarray | None = None  # the visits of the tour to start from
    saved: Snapshot | None = None
    reader: Reader | None = None  # on rank 0 only

    def for_other_ranks(self) -> Job:
        """Return the job without the open file."""
        return dataclasses.replace(self, reader=None)

    def parameters(self, ranks: int, colony: int, threads: int = 1) -> Parameters:
        """Return the parameters of a new colony."""
        if isinstance(self.problem, Tsp):
            return self.settings.parameters(ranks, colony, threads=threads)
        usual: dict[str, Any] = {"construction": "replicated", "candidates": "all"}
        usual["local_search"] = "own" if self.problem.skeleton.improve else "none"
        usual |= checked_parameters(self.problem.skeleton.options)
        if self.settings.algorithm not in (None, usual.get("algorithm", "acs")):
            usual = {
                name: usual[name] for name in usual if name not in ("q0", "xi", "rho", "scaling")
            }
        return self.settings.parameters(ranks, colony, usual)

    def colonies(self) -> list[Parameters]:
        """Return each different set of parameters that the run starts with."""
        if self.saved:
            return [state.parameters for state in self.saved.colonies]
        count = min(self.settings.colonies or 1, len(self.settings.colony) or 1)
        return [self.parameters(1, colony) for colony in range(count)]


def new_job(
    source: Any, options: Mapping[str, Any], quiet: bool, held: contextlib.ExitStack
) -> Job:
    """Prepare `solve` for a problem or a file. What must stay open for the run goes on `held`."""
    settings = make_settings(options, {"quiet": quiet})
    inputs = {
        "the instance": File().accept(source),
        "--config": File().accept(options.get("config")),
    }
    check_outputs(settings, inputs)
    if settings.checkpoint:
        held.enter_context(write_lock(settings.checkpoint, settings.overwrite))
    problem = load_problem(source, settings)
    check_format(settings.output, problem)
    return Job(problem, settings, initial_visits(problem, settings.initial))


def resumed_job(
    source: Any, options: Mapping[str, Any], quiet: bool, held: contextlib.ExitStack
) -> Job:
    """Prepare `resume` for a checkpoint, which goes on being saved unless another is named."""
    from dmacs.checkpoint.reader import open_checkpoint

    path, given = path_of(source), checked(options)
    for name in given:
        if name not in RESUMABLE and OPTIONS[name].group not in RESUMABLE:
            raise InputError(f"{flag_of(name)} cannot change when a run is resumed")
    target = given.setdefault("checkpoint", path)
    in_place = target.resolve() == path.resolve()
    if path.exists():  # Claimed first, so that no other run saves after it has been read.
        check_writable(target)
        held.enter_context(write_lock(target, in_place or given.get("overwrite", False)))
    reader = held.enter_context(open_checkpoint(path))
    saved = reader.snapshot
    kept = resumed_stop_options(saved.options, given, saved.stopped_by)
    if given.get("exchange", kept["exchange"]) != kept["exchange"]:
        kept = {name: kept[name] for name in kept if name not in ("exchange_every", "adapt")}
    settings = make_settings(given, {"quiet": quiet, **kept})
    check_outputs(settings, {} if in_place else {"the checkpoint": path})
    problem = _resumed_problem(saved.problem, settings, path)
    check_input(dataclasses.replace(settings, instance=None), problem.kind, from_file=False)
    check_format(settings.output, problem)
    return Job(problem, settings, None, saved, reader)


def _resumed_problem(saved: Instance, settings: Settings, path: Path) -> Solvable:
    if not isinstance(saved, Outline):
        if settings.problem not in (None, saved.kind) or settings.instance:
            raise InputError(f"{path} holds a whole {saved.kind} problem: leave out --problem")
        return saved
    if not isinstance(settings.problem, Problem) and ":" not in (settings.problem or ""):
        raise InputError(f"{path} holds no code: give --problem MODULE:NAME again to resume it")
    problem = import_problem(settings.problem, str(settings.instance or saved.file) or None)
    if dataclasses.replace(Outline.of(problem), name=saved.name, file=saved.file) != saved:
        raise InputError(f"the problem's data or shape is not that of {saved.name} in {path}")
    return problem


def fit(job: Job, comm: Comm) -> Job:
    """Return the job with its number of colonies settled, or raise if it does not fit the ranks."""
    settings = job.settings
    if settings.ranks not in (None, comm.size):
        print_message(
            f"warning: --ranks is not used inside a launch of {counted(comm.size, 'rank')}"
        )
    if settings.fault_tolerant:
        require_fault_tolerance(comm)
    usual = min(len(job.saved.colonies), comm.size) if job.saved else len(settings.colony) or 1
    settings = dataclasses.replace(settings, colonies=settings.colonies or usual)
    job = dataclasses.replace(job, settings=settings)
    check_job(job, comm.size)
    return job


def check_job(job: Job, ranks: int) -> None:
    """Raise if the options do not suit the problem, each other, or so many ranks."""
    for given in job.colonies():
        check_method(given, job.problem.kind)
        check_parameters(given)
    check_colonies(job.settings, job.colonies(), ranks)

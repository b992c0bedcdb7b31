"""What is to be run. Rank 0 prepares it, and refuses bad input before any search."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dmacs.errors import InputError
from dmacs.formats.files import check_writable
from dmacs.formats.tsplib import read_instance
from dmacs.parallel.comm import Comm
from dmacs.parallel.world import require_fault_tolerance
from dmacs.problems.tsp.instance import Tsp
from dmacs.run.checkpoint.claim import claim
from dmacs.run.checkpoint.snapshot import Snapshot
from dmacs.run.combinations import check_colonies
from dmacs.run.kinds import File
from dmacs.run.outputs import check_outputs
from dmacs.run.settings import OPTIONS, RESUME_GROUPS, Settings, checked, flag_of, make_settings
from dmacs.run.stop import resumed_stop_options
from dmacs.run.wording import counted, tell

if TYPE_CHECKING:
    from dmacs.run.checkpoint.reader import Reader


@dataclass(frozen=True)
class Job:
    """A problem with its settings, and where an earlier invocation left off."""

    problem: Tsp
    settings: Settings
    saved: Snapshot | None = None
    reader: Reader | None = None  # on rank 0 only

    def for_other_ranks(self) -> Job:
        """Return the job without the open file."""
        return dataclasses.replace(self, reader=None)


def path_of(name: Any, wanted: str = "a file name") -> Path:
    """Return a path, or say what was expected in its place."""
    if (path := File().accept(name)) is None:
        raise InputError(f"expected {wanted}, not {name!r:.60}")
    return path


def new_job(
    source: Any, options: Mapping[str, Any], quiet: bool, held: contextlib.ExitStack
) -> Job:
    """Prepare `solve` for a problem or a file. What must stay open for the run goes on `held`."""
    settings = make_settings(options, {"quiet": quiet})
    path = None if isinstance(source, Tsp) else path_of(source, "a dmacs.Tsp or a file name")
    check_outputs(
        settings, {"the instance": path, "--config": File().accept(options.get("config"))}
    )
    if settings.checkpoint:
        held.enter_context(claim(settings.checkpoint, settings.overwrite))
    return Job(source if path is None else read_instance(path), settings)


def resumed_job(
    source: Any, options: Mapping[str, Any], quiet: bool, held: contextlib.ExitStack
) -> Job:
    """Prepare `resume` for a checkpoint, which goes on being saved unless another is named."""
    from dmacs.run.checkpoint.reader import open_checkpoint

    path, given = path_of(source), checked(options)
    for name in given:
        if OPTIONS[name].group not in RESUME_GROUPS:
            raise InputError(f"{flag_of(name)} cannot change when a run is resumed")
    target = given.setdefault("checkpoint", path)
    in_place = target.resolve() == path.resolve()
    if path.exists():  # Claimed first, so that no other run saves after it has been read.
        check_writable(target)
        held.enter_context(claim(target, in_place or given.get("overwrite", False)))
    reader = held.enter_context(open_checkpoint(path))
    saved = reader.snapshot
    kept = resumed_stop_options(saved.options, given, saved.stopped_by)
    if given.get("exchange", kept["exchange"]) != kept["exchange"]:
        kept = {name: kept[name] for name in kept if name not in ("exchange_every", "adapt")}
    settings = make_settings(given, {"quiet": quiet, **kept})
    check_outputs(settings, {} if in_place else {"the checkpoint": path})
    return Job(saved.problem, settings, saved, reader)


def fit(job: Job, comm: Comm) -> Job:
    """Return the job with its number of colonies settled, or raise if it does not fit the ranks."""
    settings = job.settings
    if settings.ranks not in (None, comm.size):
        tell(f"warning: --ranks is not used inside a launch of {counted(comm.size, 'rank')}")
    if settings.fault_tolerant:
        require_fault_tolerance(comm)
    usual = min(len(job.saved.colonies), comm.size) if job.saved else len(settings.colony) or 1
    settings = dataclasses.replace(settings, colonies=settings.colonies or usual)
    if job.saved:
        colonies = [state.parameters for state in job.saved.colonies]
    else:
        count = min(settings.colonies or 1, len(settings.colony) or 1)
        colonies = [settings.parameters(1, colony) for colony in range(count)]
    check_colonies(settings, colonies, comm.size)
    return dataclasses.replace(job, settings=settings)

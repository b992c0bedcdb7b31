"""The Python interface. The command line goes through it too."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from dmacs.errors import InputError
from dmacs.formats.tsplib import read_instance
from dmacs.parallel.comm import Comm
from dmacs.parallel.environment import launch
from dmacs.parallel.signals import StopRequest, handling
from dmacs.parallel.world import world
from dmacs.problems.tsp.instance import Tsp
from dmacs.run.clock import Clock
from dmacs.run.kinds import File
from dmacs.run.outputs import check_outputs, write_outputs
from dmacs.run.result import Result
from dmacs.run.settings import Settings, make_settings
from dmacs.run.spawn import call_on_ranks
from dmacs.run.wording import counted, tell

FileName = str | os.PathLike[str]


def read(path: FileName) -> Tsp:
    """Read a TSPLIB file, which may be gzipped."""
    return read_instance(_path(path, "a file name"))


def solve(problem: Tsp | FileName | None, *, comm: Any = None, **options: Any) -> Result:
    """Solve a problem, or the one in a file. The keywords are the options of `dmacs solve`.

    Under MPI every rank of `comm` (by default, of the launch) makes the call and gets the same
    result. Rank 0's problem and options count, and it writes the files. Progress is shown only
    with `quiet=False`.
    """
    defaults = {"quiet": True}
    if comm is None and launch() is None and (ranks := make_settings(options).ranks or 1) > 1:
        return call_on_ranks(ranks, solve, problem, options)
    return run(solve_on, problem, options, defaults, world(comm), Clock())


def run(
    command: Callable[..., Result],
    source: Any,
    options: Mapping[str, Any],
    defaults: Mapping[str, Any],
    comm: Comm,
    clock: Clock,
    stop_request: StopRequest | None = None,
) -> Result:
    """Carry out `command` on private ranks, with the stop signals caught."""
    request = StopRequest() if stop_request is None else stop_request
    with handling(request.receive), comm.guarded() as ranks:
        return command(source, options, defaults, ranks, clock, request)


def solve_on(
    source: Any,
    options: Mapping[str, Any],
    defaults: Mapping[str, Any],
    comm: Comm,
    clock: Clock,
    stop_request: StopRequest,
) -> Result:
    """Start a new run."""

    def prepare() -> tuple[Tsp, Settings]:
        settings = make_settings(options, defaults)
        if settings.ranks not in (None, comm.size):
            tell(f"warning: --ranks is not used inside a launch of {counted(comm.size, 'rank')}")
        path = None if isinstance(source, Tsp) else _path(source, "a dmacs.Tsp or a file name")
        check_outputs(
            settings, {"the instance": path, "--config": File().accept(options.get("config"))}
        )
        return source if path is None else read_instance(path), settings

    problem, settings = comm.on_root(prepare)
    # Loading numba takes a while, so bad input is refused first.
    from dmacs.run.execute import execute
    from dmacs.run.warmup import ensure_compiled

    clock.forget(ensure_compiled(comm))
    result = execute(problem, settings, comm, clock, stop_request)
    comm.on_root(lambda: write_outputs(settings, result))
    return result


def _path(name: Any, wanted: str) -> Path:
    if (path := File().accept(name)) is None:
        raise InputError(f"expected {wanted}, not {name!r:.60}")
    return path

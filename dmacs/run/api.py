"""The Python interface. The command line goes through `run` too."""

import contextlib
import dataclasses
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Unpack, overload

from dmacs.collection import import_large
from dmacs.errors import InputError
from dmacs.parallel.comm import Comm
from dmacs.parallel.environment import launch
from dmacs.parallel.reporting import HaltedError
from dmacs.parallel.signals import StopRequest, catching_stop_signals
from dmacs.parallel.world import world
from dmacs.problem.instance import Instance
from dmacs.problem.pheromone_matrix import PheromoneMatrix
from dmacs.run.callback import Callback, Iteration
from dmacs.run.clock import Clock
from dmacs.run.execute import execute
from dmacs.run.halt import share_late_signal
from dmacs.run.halted import no_solution, result_without_search
from dmacs.run.inputs import load_problem, path_of
from dmacs.run.interruption import OnSignal, reporting_signals
from dmacs.run.job import Follow, Job
from dmacs.run.options.config import checked, with_config
from dmacs.run.options.keywords import FileName, ReadKeywords, ResumeKeywords, SolveKeywords
from dmacs.run.options.settings import INPUT_OPTIONS, Settings
from dmacs.run.outputs import UnsavedResultError
from dmacs.run.result import Result
from dmacs.run.spawn import call_on_ranks
from dmacs.run.stages import GRACE_SECONDS, following_stages
from dmacs.run.start import new_job

if TYPE_CHECKING:
    from dmacs import BinPacking, Knapsack, Tsp

MakeJob = Callable[[contextlib.ExitStack, Follow], Job]
_SHORT_WAIT_SECONDS = 0.1
_WITH_NUMBA = "dmacs.run.warmup"


@overload
def read(
    path: FileName, *, problem: Literal["tsp"] | None = None, **options: Unpack[ReadKeywords]
) -> "Tsp": ...
@overload
def read(
    path: FileName, *, problem: Literal["binpacking"], **options: Unpack[ReadKeywords]
) -> "BinPacking": ...
@overload
def read(
    path: FileName,
    *,
    problem: Literal["knapsack"],
    capacity: float | None = None,
    **options: Unpack[ReadKeywords],
) -> "Knapsack": ...
@overload
def read(
    path: FileName,
    *,
    capacity: float,
    problem: Literal["binpacking"] | None = None,
    **options: Unpack[ReadKeywords],
) -> "BinPacking": ...
@overload
def read(
    path: FileName,
    *,
    problem: str | None,
    capacity: float | None = None,
    **options: Unpack[ReadKeywords],
) -> Instance: ...
def read(path: FileName, **options: Any) -> Instance:
    """Read an instance. The keywords are the input options of `dmacs solve`."""
    for name in (given := checked(options)):
        if name not in INPUT_OPTIONS:
            raise InputError(f"{name} is not an option for reading")
    return load_problem(path_of(path), Settings(**given))


def solve(
    source: Instance | FileName | None = None,
    *,
    comm: Any = None,
    on_signal: OnSignal = "warn",
    callback: Callable[[Iteration], Any] | None = None,
    **options: Unpack[SolveKeywords],
) -> Result:
    """Solve a problem, or the one in a file. The keywords are the options of `dmacs solve`.

    Under MPI every rank of `comm` (by default, of the launch) makes the call and gets the same
    result. Rank 0's problem and options count, and it writes the files. Progress is shown only
    with `quiet=False`.

    Ctrl-C, SIGTERM or SIGUSR1 ends the search, and the files are written. Then `on_signal` says
    whether to "warn" and return the result, to "raise" `dmacs.Interrupted`, or just to "return".

    `callback` gets a `dmacs.Iteration` after each, and ends the run by returning True.
    """
    if source is None and isinstance(options.get("problem"), Instance):
        source = options.pop("problem")
    with Callback(callback) as own:
        if _may_launch(comm) and (given := with_config(options)).get("ranks", 1) > 1:
            call = partial(call_on_ranks, given, solve, source, options, own)
            return reporting_signals(on_signal, call)
        make_job, ranks = partial(new_job, source, options, quiet=True), world(comm)
        call = partial(run, make_job, ranks, Clock(), callback=own)
        return reporting_signals(on_signal, call, ranks)


def resume(
    checkpoint: FileName,
    *,
    comm: Any = None,
    on_signal: OnSignal = "warn",
    callback: Callable[[Iteration], Any] | None = None,
    **options: Unpack[ResumeKeywords],
) -> Result:
    """Continue the run in a checkpoint. Takes the stop, parallel, checkpoint and output options."""
    with Callback(callback) as own:
        if _may_launch(comm) and (given := checked(options)).get("ranks", 1) > 1:
            call = partial(call_on_ranks, given, resume, checkpoint, options, own)
            return reporting_signals(on_signal, call)
        from dmacs.run.resume import resumed_job

        make_job, ranks = partial(resumed_job, checkpoint, options, quiet=True), world(comm)
        call = partial(run, make_job, ranks, Clock(), callback=own)
        return reporting_signals(on_signal, call, ranks)


def read_pheromone(checkpoint: FileName) -> PheromoneMatrix:
    """Return the trails in a checkpoint, as `Result.pheromone` has them."""
    from dmacs.run.resume import open_run, saved_pheromone

    with open_run(path_of(checkpoint)) as reader:
        return saved_pheromone(reader)


def _may_launch(comm: Any) -> bool:
    return comm is None and launch() is None


def run(
    make_job: MakeJob,
    ranks: Comm,
    clock: Clock,
    request: StopRequest,
    callback: Callback | None = None,
) -> Result:
    """Make a job on rank 0 and execute it on all ranks, with the stop signals caught."""
    with (
        catching_stop_signals(request.receive),
        ranks.private_copy() as comm,
        contextlib.ExitStack() as held,
    ):
        job = _job_from_root(make_job, comm, held, clock, request).on_device(comm)
        import_large(_WITH_NUMBA)  # That takes a while, so bad input is refused first.
        from dmacs.run.warmup import ensure_compiled, kernels_for

        try:
            with following_stages(comm, clock, request, grace=0):
                clock.exclude(ensure_compiled(comm, kernels_for(job)))
        except HaltedError as halted:
            result, unsaved = result_without_search(job, comm, clock, halted)
            share_late_signal(comm, request)
        else:
            result, unsaved = execute(job, comm, clock, request, callback)
    if unsaved:
        raise UnsavedResultError(unsaved, result)
    return result


def _job_from_root(
    make_job: MakeJob, comm: Comm, held: contextlib.ExitStack, clock: Clock, request: StopRequest
) -> Job:
    """The other ranks pass on any signal while they wait, and load numba if that is long."""
    patience = time.monotonic() + _SHORT_WAIT_SECONDS

    def wait() -> None:
        listener.halt_check()
        if comm.rank and time.monotonic() > patience:
            import_large(_WITH_NUMBA)

    try:
        with following_stages(comm, clock, request, GRACE_SECONDS) as listener:
            with comm.sharing_errors(while_waiting=wait):
                own = None if comm.rank else make_job(held, listener.follow).on_ranks(comm)
            return _on_all_ranks(own, comm)
    except HaltedError as halted:
        raise no_solution(halted) from None


def _on_all_ranks(own: Job | None, comm: Comm) -> Job:
    """Rank 0 keeps the reader, and gives up its own copy of a large instance."""
    sent = own and dataclasses.replace(own, reader=None)
    if comm.bcast(own and own.kind.is_read_only):
        job = dataclasses.replace(comm.shared(sent), reader=own and own.reader)
        if job.reader and job.saved:
            job.reader.saved = job.saved
        return job
    received = comm.bcast(sent)
    return own or received

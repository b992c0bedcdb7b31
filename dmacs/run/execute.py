"""One run on a group of ranks, from the problem to the result."""

import os
import resource
import sys

import numpy as np

from dmacs.colony.colony import Colony, memory_needed
from dmacs.colony.parameters import Parameters
from dmacs.colony.state import ColonyState, Improvement
from dmacs.errors import InputError
from dmacs.parallel.comm import Comm
from dmacs.parallel.environment import memory_limit
from dmacs.parallel.signals import StopRequest
from dmacs.problems.tsp.benchmarks import best_known
from dmacs.problems.tsp.instance import Tsp
from dmacs.problems.tsp.landscape import survey
from dmacs.run.clock import Clock
from dmacs.run.job import Job
from dmacs.run.loop import search
from dmacs.run.outputs import write_outputs
from dmacs.run.progress import Progress
from dmacs.run.result import Result, describe_colonies
from dmacs.run.settings import Settings
from dmacs.run.stop import Reason, stop_rule
from dmacs.run.watch import Watch
from dmacs.run.wording import counted, printable


def execute(job: Job, comm: Comm, clock: Clock, stop_request: StopRequest) -> Result:
    """Run the search and write its files. Every rank calls this with the same job."""
    problem, settings, saved = job.problem, job.settings, job.saved
    parameters = saved.colonies[0].parameters if saved else settings.parameters(comm.size)
    _check_memory(problem, parameters, comm)
    progress = Progress(comm.rank == 0 and not settings.quiet, best_known(problem))
    progress.say(
        f"{'Resuming' if saved else 'Solving'} {printable(problem.name)}: "
        f"{counted(problem.size, 'city')}, {counted(parameters.ants, 'ant')} "
        f"on {counted(comm.size, 'rank')}"
    )
    land = survey(problem, comm, saved.rows if saved else None)
    greedy = land.greedy_tour
    state = saved.colonies[0] if saved else ColonyState(parameters, greedy, land.cost(greedy))
    colony = Colony(comm, land, state, settings.seed, undoable=bool(settings.checkpoint))
    keeper = None
    if settings.checkpoint:
        from dmacs.run.checkpoint.keeper import Keeper, restore_trails

        keeper = Keeper(settings.checkpoint, settings, colony, clock)
        if saved:
            clock.earlier_seconds = saved.seconds
            restore_trails(colony, job.reader)
    watch = Watch(comm, clock, settings.time_limit, stop_request)
    watch.chores.append(lambda: progress.update(state, clock.seconds))
    clock.book("setup")

    try:
        reason = search(
            colony, stop_rule(settings, problem.size, parameters.ants), watch, keeper, clock
        )
    finally:
        progress.clear()
    watch.close()
    failure = keeper.save_final(reason) if keeper else None
    clock.book("checkpoint")
    result = _result(colony, settings, reason, clock)
    comm.on_root(lambda: write_outputs(settings, result, failure))
    return result


def _check_memory(problem: Tsp, parameters: Parameters, comm: Comm) -> None:
    host = os.uname().nodename
    sharing = comm.allgather(host).count(host)
    needed = sharing * memory_needed(problem.size, parameters, comm.size)
    with comm.together():
        if needed > memory_limit():
            raise InputError(
                f"trails and ants need {needed / 1e9:.1f} GB on a host that has "
                f"{memory_limit() / 1e9:.1f} GB: lower --candidates or --ants, or use more hosts"
            )


def _result(colony: Colony, settings: Settings, reason: Reason, clock: Clock) -> Result:
    state, land, comm = colony.state, colony.land, colony.comm
    own = (clock.seconds, clock.phases, _peak_memory_mb())
    seconds, phases, memory = zip(*comm.allgather(own), strict=True)
    return Result(
        **describe_colonies(land.problem, land.rows, [state]),
        seconds=max(seconds),
        stopped_by=reason.name.lower(),
        seed=settings.seed,
        ranks=comm.size,
        threads=1,
        lost_ranks=[],
        phases={name: float(np.mean([each[name] for each in phases])) for name in clock.phases},
        collectives=colony.collectives,
        peak_memory_mb=max(memory),
        history=comm.bcast(state.history or [Improvement(0, 0, clock.total_seconds, state.cost)]),
    )


def _peak_memory_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6

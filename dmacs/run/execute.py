"""One run on a group of ranks, from the problem to the result."""

import dataclasses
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
from dmacs.problems.tsp.benchmarks import best_known, gap_percent
from dmacs.problems.tsp.instance import Tsp
from dmacs.problems.tsp.landscape import survey
from dmacs.run.clock import Clock
from dmacs.run.loop import search
from dmacs.run.progress import Progress
from dmacs.run.result import Result
from dmacs.run.settings import Settings
from dmacs.run.stop import Reason, stop_rule
from dmacs.run.wording import counted, printable


def execute(
    problem: Tsp, settings: Settings, comm: Comm, clock: Clock, stop_request: StopRequest
) -> Result:
    """Run the search. Every rank calls this with the same problem and settings."""
    parameters = settings.parameters(comm.size)
    _check_memory(problem, parameters, comm)
    known = best_known(problem)
    progress = Progress(comm.rank == 0 and not settings.quiet, known)
    progress.say(
        f"Solving {printable(problem.name)}: {counted(problem.size, 'city')}, "
        f"{counted(parameters.ants, 'ant')} on {counted(comm.size, 'rank')}"
    )
    land = survey(problem, comm)
    state = ColonyState(
        parameters, land.greedy_tour, land.greedy_length, land.cost(land.greedy_tour)
    )
    colony = Colony(comm, land, state, settings.seed)
    clock.book("setup")

    def halted() -> Reason:
        progress.update(state, clock.seconds)
        if stop_request:
            return Reason.SIGNAL
        late = settings.time_limit is not None and clock.seconds >= settings.time_limit
        return Reason.TIME if late else Reason.NONE

    try:
        reason = search(colony, stop_rule(settings, problem.size, parameters.ants), halted, clock)
    finally:
        progress.clear()
    return _result(colony, settings, reason, known, clock)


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


def _result(
    colony: Colony, settings: Settings, reason: Reason, known: int | None, clock: Clock
) -> Result:
    state, problem, comm = colony.state, colony.land.problem, colony.comm
    own = (clock.seconds, clock.phases, _peak_memory_mb())
    seconds, phases, memory = zip(*comm.allgather(own), strict=True)
    history = comm.bcast(state.history or [Improvement(0, 0, clock.seconds, state.cost)])
    parameters = dataclasses.asdict(state.parameters)
    return Result(
        problem="tsp",
        name=problem.name,
        size=problem.size,
        cost=state.cost,
        solution=problem.solution(colony.land.rows[state.tour]),
        best_known=known,
        gap_percent=gap_percent(state.cost, known),
        iterations=state.iteration,
        tours=state.tours,
        seconds=max(seconds),
        stopped_by=reason.name.lower(),
        seed=settings.seed,
        ranks=comm.size,
        threads=1,
        colonies=[{"cost": state.cost, "parameters": parameters}],
        lost_ranks=[],
        parameters=parameters,
        phases={name: float(np.mean([each[name] for each in phases])) for name in clock.phases},
        collectives=colony.collectives,
        peak_memory_mb=max(memory),
        history=history,
    )


def _peak_memory_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6

"""Gathering the result from all colonies."""

import dataclasses
import math
import statistics
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dmacs.colony.state import ColonyState, Improvement, best_colony, merged_history
from dmacs.cooperation.groups import Groups
from dmacs.errors import DmacsError
from dmacs.problem.best_known import gap_percent
from dmacs.problem.instance import Instance
from dmacs.problem.kind import Solution
from dmacs.run.clock import Clock
from dmacs.run.job import Job
from dmacs.run.resources import describe_hosts, peak_memory_mb
from dmacs.run.result import Result, Searched
from dmacs.run.trace import gather_trace


class Outcome(NamedTuple):
    """What a rank knows at the end."""

    state: ColonyState
    numbering: np.ndarray
    threads: int
    lower_bound: Callable[[], int | float | None] | None = None  # collective over the colony
    collectives: int = 0
    is_repeatable: bool = True


def gather_result(
    job: Job,
    groups: Groups,
    clock: Clock,
    outcome: Outcome,
    known: dict[str, Any],
    save: Callable[[], None] | None = None,
) -> Result:
    """Return the same result on every rank. `known` has fields that need no gathering.

    Each colony's last rank measures its solution. Meanwhile the best colony's first rank lists
    that for all, or its last if rank 0 is busy with the `save`.
    """
    world, kind, problem = groups.world, job.kind, job.problem
    state, numbering, threads = outcome.state, outcome.numbering, outcome.threads
    states = groups.gather(state.summary)
    if save:
        save()
        clock.end_phase("checkpoint")
    own = clock.seconds, clock.phases, peak_memory_mb(), outcome.collectives
    best, last = best_colony(states), groups.colony.size - 1
    root = groups.members[best][-1 if save else 0]
    solution = kind.solution(problem, numbering, state.solution) if world.rank == root else None
    cost = kind.cost(problem, numbering, state) if groups.colony.rank == last else None
    costs = groups.gather(groups.colony.bcast(cost, last))
    bounds = groups.gather(outcome.lower_bound() if outcome.lower_bound else None)
    seconds, phases, memory, counts = zip(*world.allgather(own), strict=True)
    mean_phases = {name: statistics.fmean(each[name] for each in phases) for name in clock.phases}
    solution, best_known = world.shared(solution, root), world.on_root(lambda: job.best_known)
    found = describe_colonies(problem, states, costs, solution, best_known)
    found["tours"] += job.waiting.solutions
    if math.isinf(found["cost"]):
        sought = f"{kind.solution_noun} of {problem.name} {kind.feasibility}"
        raise DmacsError(f"found no {sought}{kind.if_infeasible}")
    history = _history(job, groups, outcome)
    if history and history[-1].cost == states[best].cost:
        history[-1] = history[-1]._replace(cost=found["cost"])  # As measured at the end.
    else:  # Its finder is lost, or was halted.
        total = clock.earlier_seconds + max(seconds)
        history.append(Improvement(found["iterations"], found["tours"], total, found["cost"]))
    return Result(
        **found,
        **known,
        **describe_hosts(threads, world),
        seed=job.settings.seed,
        threads=threads,
        device=", ".join(dict.fromkeys(world.allgather(job.device.name))) if job.device else None,
        seconds=max(seconds),
        search_seconds=statistics.fmean(seconds) - mean_phases["setup"],
        phases=mean_phases,
        collectives=max(counts),
        peak_memory_mb=max(memory),
        history=history,
        trace=gather_trace(job, groups, state) if job.keeps_trace else None,
        lower_bound=max((each for each in bounds if each is not None), default=None),
        scene=Searched(problem, numbering, len(groups.members[0])),
    )


def _history(job: Job, groups: Groups, outcome: Outcome) -> list[Improvement]:
    merge = partial(merged_history, sense=job.problem.sense, by_time=not outcome.is_repeatable)
    own = outcome.state.history
    whole = (
        merge(groups.leaders.reduce(own, merge), job.waiting.history) if groups.is_leader else None
    )
    return groups.world.bcast(whole)


def describe_colonies(
    problem: Instance,
    states: list[ColonyState],
    costs: list[int | float],
    solution: Solution,
    known: int | float | None,
) -> dict[str, Any]:
    """Return the result's fields that follow from the colonies' states alone."""
    cost, best = costs[index := best_colony(states)], states[index]
    colonies = []
    for own, state in zip(costs, states, strict=True):
        shown = own if math.isfinite(own) else None
        parameters = dataclasses.asdict(state.parameters)
        colonies.append({"cost": shown, "iterations": state.iteration, "parameters": parameters})
    return {
        "problem": problem.kind,
        "name": problem.name,
        "size": problem.size,
        "reading": problem.reading and problem.reading.to_dict(),
        "cost": cost,
        "solution": solution,
        "best_known": known,
        "gap_percent": gap_percent(cost, known, problem.sense),
        "iterations": max(state.iteration for state in states),
        "tours": sum(state.solutions_built for state in states),
        "colonies": colonies,
        "parameters": dataclasses.asdict(best.parameters),
    }

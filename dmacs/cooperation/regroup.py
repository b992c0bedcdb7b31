"""Fitting colonies' states together: after a lost rank, or on another number of colonies."""

import copy

from dmacs.colony.state import ColonyState, merged_history
from dmacs.cooperation.groups import Groups


def reconcile(groups: Groups, state: ColonyState, synchronous: bool) -> ColonyState:
    """Return one state for the colony's surviving ranks, which a failure stopped at any point."""
    versions = groups.colony.allgather(state)
    latest = copy.copy(max(versions, key=lambda each: (each.iteration, len(each.history))))
    best = min(versions, key=lambda each: each.sort_key)
    latest.solution, latest.cost = best.solution, best.cost
    if synchronous:
        align_iteration(latest, max(groups.gather(latest.iteration)))
    return latest


def align_iteration(state: ColonyState, iteration: int) -> None:
    """Put a colony at the same iteration as the others, to exchange after the next one."""
    state.iteration, state.next_exchange = iteration, iteration + 1


def change_colony_count(saved: list[ColonyState], count: int) -> list[tuple[int, ColonyState]]:
    """Return `count` states, each with the index of the saved colony that it continues.

    The best colonies are kept, and the very best takes over the others' effort and history. New
    colonies start as copies of the best ones, with random streams of their own.
    """
    if count == len(saved):
        return list(enumerate(saved))
    ranked = sorted(range(len(saved)), key=lambda index: saved[index].sort_key)
    kept = [(index, copy.copy(saved[index])) for index in ranked[:count]]
    best, dropped = kept[0][1], [saved[index] for index in ranked[count:]]
    for state in dropped:
        best.history = merged_history(best.history, state.history, best.sense, by_time=False)
    best.solutions_built += sum(state.solutions_built for state in dropped)
    unused = 1 + max(state.number for state in saved)
    for extra in range(count - len(saved)):
        index, source = kept[extra]
        new = copy.copy(source)
        new.number, new.solutions_built, new.history = unused + extra, 0, []
        kept.append((index, new))
    return kept

"""Local search: a short tabu search over the core, which may exceed the capacities on its way.

A move adds an item, drops one, or swaps two. It is judged by its profit less a penalty on the
excess, at the dual prices. The penalty rises while there is an excess, which repairs it, and falls
while there is none. Moves are judged in single precision; what is kept is measured exactly.
"""

import numpy as np

from dmacs.compiled.jit import inline, routine, unsigned
from dmacs.compiled.random import draw
from dmacs.knapsack.items import Items, Workspace, fill_greedily, flip, is_within, measure
from dmacs.skeleton.protocol import Ant

_STEPS = 400
_TENURE = 4
_PENALTY, _RISE, _FALL = 3.0, 1.02, 0.9
_NO_ITEM = -1


@inline
def _set_place(items: Items, work: Workspace, place: int, item: int) -> None:
    work.places[place], present = item, item != _NO_ITEM
    work.profits[place] = items.profit[item] * present
    for row in range(len(work.room)):
        work.columns[row, place] = items.weight[item, row] * work.local_price[row] * present


@inline
def _swap_places(items: Items, work: Workspace, one: int, other: int) -> None:
    first, second = work.places[one], work.places[other]
    _set_place(items, work, one, second)
    _set_place(items, work, other, first)
    work.free_at[one], work.free_at[other] = work.free_at[other], work.free_at[one]


@inline
def _arrange(items: Items, work: Workspace, solution: np.ndarray) -> int:
    """Place the core's items, and return the first place of those in the knapsack."""
    mean = 0.0
    for row in range(len(work.room)):
        mean += items.price[row] * items.capacity[row] / len(work.room)
    for row in range(len(work.room)):  # A capacity that the relaxation does not fill counts too.
        work.local_price[row] = items.price[row] + 0.3 * mean / max(items.capacity[row], 1.0)
    low, high = 0, len(work.places) - 1
    _set_place(items, work, low, _NO_ITEM)
    _set_place(items, work, high, _NO_ITEM)
    for item in items.core:
        low, high = low + 1 - solution[item], high - solution[item]
        _set_place(items, work, high if solution[item] else low, item)
    for place in range(len(work.places)):
        work.free_at[place] = 0
    return high


@inline
def _measure_excess(work: Workspace, leaving: int, count: int) -> None:
    """Set the priced excess for each of `count` items that could come in."""
    excess, padded = work.excess, count + 15 & -16
    for place in range(padded):
        excess[unsigned(place)] = 0
    for row in range(len(work.room)):
        column = work.columns[row]
        room = np.float32(work.room[row] * work.local_price[row]) + column[leaving]
        for place in range(padded):
            over = column[unsigned(place)] - room
            excess[unsigned(place)] += over if over > 0 else np.float32(0)


@routine
def improve(items: Items, ant: Ant) -> None:
    """Leave the best solution that the search has seen."""
    work, solution, penalty = ant.scratch, ant.solution, _PENALTY
    measure(items, work.room, solution)
    fill_greedily(items, work.room, solution, items.by_efficiency)
    profit = measure(items, work.room, solution)
    inside = _arrange(items, work, solution)
    best = -1.0
    for step in range(_STEPS):
        within = is_within(work.room)
        if within and profit > best:
            best = profit
            for item in range(len(solution)):
                work.best[item] = solution[item]
        penalty = max(1.0, penalty * (_FALL if within else _RISE))
        top, coming, going = -np.inf, 0, 0
        for leaving in range(inside, len(work.places)):
            _measure_excess(work, leaving, inside)
            rest, is_free = profit - work.profits[leaving], work.free_at[leaving] <= step
            for place in range(leaving == len(work.places) - 1, inside):
                value = rest + work.profits[place] - penalty * work.excess[place]
                if value > top or (value > best and work.excess[place] == 0):
                    if work.excess[place] == 0 and value > best * (1 + 1e-9):
                        value *= 1e6  # A new best goes before all else, tabu or not.
                    elif not is_free or work.free_at[place] > step:
                        continue
                    if value > top:
                        top, coming, going = value, place, leaving
        if not going:
            break
        for place in (coming, going):
            item = work.places[place]
            if item != _NO_ITEM:
                flip(items, work.room, solution, item)
                profit += (2 * solution[item] - 1) * items.profit[item]
                work.free_at[place] = step + 2 + draw(ant.seed, 2 * step + place) % _TENURE
        if not coming:
            coming, inside = inside, inside + 1
        elif going == len(work.places) - 1:
            going = inside = inside - 1
        _swap_places(items, work, coming, going)
    for item in range(len(solution)):
        solution[item] = work.best[item]
    measure(items, work.room, solution)
    fill_greedily(items, work.room, solution, items.by_efficiency)

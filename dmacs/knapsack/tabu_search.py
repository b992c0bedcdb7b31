"""Local search: a short tabu search over the core, which may overfill the sack on its way.

A move adds an item, drops one, or swaps two. It is judged by its profit less a fine on the excess,
at the dual prices. The fine rises while the sack is overfull, which repairs it, and falls while it
is not. Moves are judged in single precision; what is kept is weighed exactly.
"""

import numpy as np

from dmacs.compiled.jit import inline, routine, unsigned
from dmacs.compiled.random import draw
from dmacs.knapsack.items import Goods, Sack, flip, is_within, top_up, weigh
from dmacs.skeleton.protocol import Ant

_STEPS = 400
_TENURE = 4
_FINE, _RISE, _FALL = 3.0, 1.02, 0.9
_NOBODY = -1


@inline
def _seat(goods: Goods, sack: Sack, place: int, item: int) -> None:
    sack.places[place], present = item, item != _NOBODY
    sack.profits[place] = goods.profit[item] * present
    for row in range(len(sack.room)):
        sack.columns[row, place] = goods.weight[item, row] * sack.scarcity[row] * present


@inline
def _trade_places(goods: Goods, sack: Sack, one: int, other: int) -> None:
    first, second = sack.places[one], sack.places[other]
    _seat(goods, sack, one, second)
    _seat(goods, sack, other, first)
    sack.free_at[one], sack.free_at[other] = sack.free_at[other], sack.free_at[one]


@inline
def _line_up(goods: Goods, sack: Sack, solution: np.ndarray) -> int:
    """Seat the core's items, and return the first place of those in the sack."""
    mean = 0.0
    for row in range(len(sack.room)):
        mean += goods.price[row] * goods.capacity[row] / len(sack.room)
    for row in range(len(sack.room)):  # A capacity that the relaxation does not fill counts too.
        sack.scarcity[row] = goods.price[row] + 0.3 * mean / max(goods.capacity[row], 1.0)
    low, high = 0, len(sack.places) - 1
    _seat(goods, sack, low, _NOBODY)
    _seat(goods, sack, high, _NOBODY)
    for item in goods.core:
        low, high = low + 1 - solution[item], high - solution[item]
        _seat(goods, sack, high if solution[item] else low, item)
    for place in range(len(sack.places)):
        sack.free_at[place] = 0
    return high


@inline
def _measure_excess(sack: Sack, leaving: int, count: int) -> None:
    """Set the priced excess for each of `count` items that could come in."""
    excess, padded = sack.excess, count + 15 & -16
    for place in range(padded):
        excess[unsigned(place)] = 0
    for row in range(len(sack.room)):
        column = sack.columns[row]
        room = np.float32(sack.room[row] * sack.scarcity[row]) + column[leaving]
        for place in range(padded):
            over = column[unsigned(place)] - room
            excess[unsigned(place)] += over if over > 0 else np.float32(0)


@routine
def improve(goods: Goods, ant: Ant) -> None:
    """Leave the best solution that the search has seen."""
    sack, solution, fine = ant.scratch, ant.solution, _FINE
    weigh(goods, sack.room, solution)
    top_up(goods, sack.room, solution, goods.by_efficiency)
    profit, inside, best = weigh(goods, sack.room, solution), _line_up(goods, sack, solution), -1.0
    for step in range(_STEPS):
        within = is_within(sack.room)
        if within and profit > best:
            best = profit
            for item in range(len(solution)):
                sack.best[item] = solution[item]
        fine = max(1.0, fine * (_FALL if within else _RISE))
        top, coming, going = -np.inf, 0, 0
        for leaving in range(inside, len(sack.places)):
            _measure_excess(sack, leaving, inside)
            rest, is_free = profit - sack.profits[leaving], sack.free_at[leaving] <= step
            for place in range(leaving == len(sack.places) - 1, inside):
                value = rest + sack.profits[place] - fine * sack.excess[place]
                if value > top or (value > best and sack.excess[place] == 0):
                    if sack.excess[place] == 0 and value > best * (1 + 1e-9):
                        value *= 1e6  # A new best goes before all else, tabu or not.
                    elif not is_free or sack.free_at[place] > step:
                        continue
                    if value > top:
                        top, coming, going = value, place, leaving
        if not going:
            break
        for place in (coming, going):
            item = sack.places[place]
            if item != _NOBODY:
                flip(goods, sack.room, solution, item)
                profit += (2 * solution[item] - 1) * goods.profit[item]
                sack.free_at[place] = step + 2 + draw(ant.seed, 2 * step + place) % _TENURE
        if not coming:
            coming, inside = inside, inside + 1
        elif going == len(sack.places) - 1:
            going = inside = inside - 1
        _trade_places(goods, sack, coming, going)
    for item in range(len(solution)):
        solution[item] = sack.best[item]
    weigh(goods, sack.room, solution)
    top_up(goods, sack.room, solution, goods.by_efficiency)

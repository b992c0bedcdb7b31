"""The multidimensional knapsack by the protocol.

An item attracts by its profit over its tightness, as in Menezes et al.: its weights as shares of
the room that is left. Here each capacity counts by its dual price, and ants decide only on the
*core*, the items whose profit is near their price. Clear bargains are in the sack from the start.
"""

import numpy as np

from dmacs.compiled.jit import inline, routine
from dmacs.knapsack.items import Goods, fits, flip, is_within, new_sack, top_up, weigh
from dmacs.knapsack.prices import dual_prices
from dmacs.knapsack.tabu_search import improve
from dmacs.skeleton.protocol import Ant, Problem

_WHOLE_UP_TO = 128


def formulate(
    profits: np.ndarray, weights: np.ndarray, capacities: np.ndarray, bound: float | None, name: str
) -> Problem:
    """Return the problem for whole weights."""
    size, usable = len(profits), (weights <= capacities[:, None]).all(axis=0)
    price = dual_prices(profits * usable, weights, capacities)
    charge = np.einsum("i,ij->j", price, weights)
    surplus = np.where(usable, profits - charge, -np.inf)
    count = size if size <= _WHOLE_UP_TO else min(size, 48 + len(price) + size // 50, 512)
    by_doubt = np.argsort(np.abs(surplus), kind="stable")
    by_efficiency = np.argsort(charge / np.maximum(profits, 1e-200), kind="stable")
    outside = by_efficiency[~np.isin(by_efficiency, by_doubt[:count])]
    goods = Goods(
        profit=profits,
        weight=np.ascontiguousarray(weights.T),
        capacity=capacities,
        price=price,
        core=by_doubt[:count].copy(),
        bargains=outside[surplus[outside] > 0],
        by_efficiency=by_efficiency,
    )
    return Problem(
        data=goods,
        scratch=new_sack(size, len(price), count),
        elements=count,
        length=size,
        most_trails=count,
        start=start,
        attraction=attraction,
        take=take,
        score=score,
        trails=trails,
        improve=improve,
        valid=valid,
        maximise=True,
        bound=bound,
        name=name,
        options={"beta": 10.0},
    )


@inline
def _reprice(goods: Goods, ant: Ant) -> None:
    sack, worth, total = ant.scratch, 0.0, 0.0
    for row in range(len(sack.room)):
        worth += goods.price[row] * sack.room[row]
        total += goods.price[row] * goods.capacity[row]
    for row in range(len(sack.room)):  # Scaled so that attractions stay near 1.
        left = max(sack.room[row], 1.0) / max(goods.capacity[row], 1.0)
        sack.scarcity[row] = goods.price[row] / left * worth / max(total, 1e-300)


@routine
def start(goods: Goods, ant: Ant) -> int:
    """Put in the bargains."""
    for item in range(len(ant.solution)):
        ant.solution[item] = 0
    weigh(goods, ant.scratch.room, ant.solution)
    top_up(goods, ant.scratch.room, ant.solution, goods.bargains)
    _reprice(goods, ant)
    return 0


@inline
def attraction(goods: Goods, ant: Ant, row: int, element: int) -> float:
    """Return profit over tightness."""
    item, tightness = goods.core[element], 1e-300
    if ant.solution[item] or not fits(goods, ant.scratch.room, item):
        return 0.0
    for capacity in range(len(goods.capacity)):
        tightness += goods.weight[item, capacity] * ant.scratch.scarcity[capacity]
    return min(max(goods.profit[item] / tightness, 1e-5), 1e5)


@inline
def take(goods: Goods, ant: Ant, row: int, element: int) -> int:
    """Put an item in. The ant stops when nothing fits."""
    flip(goods, ant.scratch.room, ant.solution, goods.core[element])
    _reprice(goods, ant)
    return 0


@routine
def score(goods: Goods, ant: Ant) -> float:
    """Return the profit."""
    profit = 0.0
    for item in range(len(ant.solution)):
        profit += goods.profit[item] * ant.solution[item]
    return profit


@routine
def trails(goods: Goods, ant: Ant, out: np.ndarray) -> int:
    """List the core's items that are in the sack."""
    count = 0
    for element in range(len(goods.core)):
        if ant.solution[goods.core[element]]:
            out[count, 0], out[count, 1] = 0, element
            count += 1
    return count


@routine
def valid(goods: Goods, ant: Ant) -> bool:
    """Tell whether the chosen items fit."""
    for item in range(len(ant.solution)):
        if not 0 <= ant.solution[item] <= 1:
            return False
    weigh(goods, ant.scratch.room, ant.solution)
    return is_within(ant.scratch.room)

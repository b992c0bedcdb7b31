"""The multidimensional knapsack by the protocol.

An item attracts by its profit over its tightness, as in Menezes et al.: its weights as shares of
the room that is left. Here each capacity counts by its dual price, and ants decide only on the
*core*, the items whose profit is near their price. Those worth far more are packed at the start.
"""

import numpy as np

from dmacs.compiled.jit import inline, routine
from dmacs.knapsack.items import Items, fill_greedily, fits, flip, is_within, measure, new_workspace
from dmacs.knapsack.limits import LARGEST_CORE
from dmacs.knapsack.prices import dual_prices
from dmacs.knapsack.tabu_search import improve
from dmacs.skeleton.protocol import Ant, Skeleton

_WHOLE_UP_TO = 128


def make_skeleton(
    profits: np.ndarray, weights: np.ndarray, capacities: np.ndarray, bound: float | None, name: str
) -> Skeleton:
    """Return the problem for whole weights."""
    size, usable = len(profits), (weights <= capacities[:, None]).all(axis=0)
    price = dual_prices(profits * usable, weights, capacities)
    priced_weight = np.einsum("i,ij->j", price, weights)
    reduced_cost = np.where(usable, profits - priced_weight, -np.inf)
    count = size if size <= _WHOLE_UP_TO else min(size, 48 + len(price) + size // 50, LARGEST_CORE)
    by_reduced_cost = np.argsort(np.abs(reduced_cost), kind="stable")
    by_efficiency = np.argsort(priced_weight / np.maximum(profits, 1e-200), kind="stable")
    outside = by_efficiency[~np.isin(by_efficiency, by_reduced_cost[:count])]
    items = Items(
        profit=profits,
        weight=np.ascontiguousarray(weights.T),
        capacity=capacities,
        price=price,
        core=by_reduced_cost[:count].copy(),
        preselected=outside[reduced_cost[outside] > 0],
        by_efficiency=by_efficiency,
    )
    return Skeleton(
        data=items,
        scratch=new_workspace(size, len(price), count),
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
def _reprice(items: Items, ant: Ant) -> None:
    work, value_left, total = ant.scratch, 0.0, 0.0
    for row in range(len(work.room)):
        value_left += items.price[row] * work.room[row]
        total += items.price[row] * items.capacity[row]
    for row in range(len(work.room)):  # Scaled so that attractions stay near 1.
        left = max(work.room[row], 1.0) / max(items.capacity[row], 1.0)
        work.local_price[row] = items.price[row] / left * value_left / max(total, 1e-300)


@routine
def start(items: Items, ant: Ant) -> int:
    """Put in the preselected items."""
    for item in range(len(ant.solution)):
        ant.solution[item] = 0
    measure(items, ant.scratch.room, ant.solution)
    fill_greedily(items, ant.scratch.room, ant.solution, items.preselected)
    _reprice(items, ant)
    return 0


@inline
def attraction(items: Items, ant: Ant, row: int, element: int) -> float:
    """Return profit over tightness."""
    item, tightness = items.core[element], 1e-300
    if ant.solution[item] or not fits(items, ant.scratch.room, item):
        return 0.0
    for capacity in range(len(items.capacity)):
        tightness += items.weight[item, capacity] * ant.scratch.local_price[capacity]
    return min(max(items.profit[item] / tightness, 1e-5), 1e5)


@inline
def take(items: Items, ant: Ant, row: int, element: int) -> int:
    """Put an item in. The ant stops when nothing fits."""
    flip(items, ant.scratch.room, ant.solution, items.core[element])
    _reprice(items, ant)
    return 0


@routine
def score(items: Items, ant: Ant) -> float:
    """Return the profit."""
    profit = 0.0
    for item in range(len(ant.solution)):
        profit += items.profit[item] * ant.solution[item]
    return profit


@routine
def trails(items: Items, ant: Ant, out: np.ndarray) -> int:
    """List the core's items that are in the knapsack."""
    count = 0
    for element in range(len(items.core)):
        if ant.solution[items.core[element]]:
            out[count, 0], out[count, 1] = 0, element
            count += 1
    return count


@routine
def valid(items: Items, ant: Ant) -> bool:
    """Tell whether the chosen items fit."""
    for item in range(len(ant.solution)):
        if not 0 <= ant.solution[item] <= 1:
            return False
    measure(items, ant.scratch.room, ant.solution)
    return is_within(ant.scratch.room)

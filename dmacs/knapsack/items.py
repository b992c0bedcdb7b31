"""Items and the knapsack as compiled code sees them. A solution holds 1 for each chosen item."""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline


class Items(NamedTuple):
    """Weights and capacities are whole numbers, held in doubles so that they add up exactly."""

    profit: np.ndarray
    weight: np.ndarray  # n×m
    capacity: np.ndarray
    price: np.ndarray  # of a unit of each capacity, from the linear relaxation's dual
    core: np.ndarray  # the items whose profit is nearest to their price
    preselected: np.ndarray  # those outside the core that are worth more
    by_efficiency: np.ndarray  # all items, by falling profit over price


class Workspace(NamedTuple):
    """A thread's scratch space."""

    room: np.ndarray
    local_price: np.ndarray  # in construction, the price of each capacity as it now stands
    places: np.ndarray  # in local search, the core's items: those outside the knapsack come first
    columns: np.ndarray  # their weights times the prices, a row for each capacity
    profits: np.ndarray
    free_at: np.ndarray  # the step from which each may move again
    excess: np.ndarray
    best: np.ndarray


def new_workspace(items: int, capacities: int, core: int) -> Workspace:
    """Allocate the scratch space. Place 0 stands for no item, and so does the last."""
    return Workspace(
        room=np.zeros(capacities),
        local_price=np.zeros(capacities),
        places=np.zeros(core + 2, np.int64),
        columns=np.zeros((capacities, core + 34), np.float32),
        profits=np.zeros(core + 34, np.float32),
        free_at=np.zeros(core + 2, np.int64),
        excess=np.zeros(core + 34, np.float32),
        best=np.zeros(items, np.int32),
    )


@inline
def fits(items: Items, room: np.ndarray, item: int) -> bool:
    """Tell whether there is room for an item."""
    enough = True
    for row in range(len(room)):
        enough &= items.weight[item, row] <= room[row]
    return enough


@inline
def flip(items: Items, room: np.ndarray, solution: np.ndarray, item: int) -> None:
    """Put an item in, or take it out."""
    solution[item] ^= 1
    for row in range(len(room)):
        room[row] -= (2 * solution[item] - 1) * items.weight[item, row]


@inline
def measure(items: Items, room: np.ndarray, solution: np.ndarray) -> float:
    """Set the room that a solution leaves, and return its profit."""
    profit = 0.0
    for row in range(len(room)):
        room[row] = items.capacity[row]
    for item in range(len(solution)):
        if solution[item]:
            profit += items.profit[item]
            for row in range(len(room)):
                room[row] -= items.weight[item, row]
    return profit


@inline
def is_within(room: np.ndarray) -> bool:
    """Tell whether no capacity is exceeded."""
    within = True
    for row in range(len(room)):
        within &= room[row] >= 0
    return within


@inline
def fill_greedily(items: Items, room: np.ndarray, solution: np.ndarray, order: np.ndarray) -> None:
    """Add each of some items that still fits."""
    for at in range(len(order)):
        if not solution[order[at]] and fits(items, room, order[at]):
            flip(items, room, solution, order[at])

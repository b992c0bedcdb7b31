"""Updates of a block's trails along whole tours, given each city's links: its two neighbours."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from dmacs.compiled.jit import inline, kernel, signed, unsigned
from dmacs.compiled.lanes import LANES, load, other_than
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.trails import Trails, change_one_way, find_slot, set_level


@kernel
def list_links(tours: np.ndarray, links: np.ndarray) -> None:
    """Write the cities before and after each city, for each tour."""
    for ant in range(len(tours)):
        before = tours[ant, -1]
        for at in range(tours.shape[1]):
            city = tours[ant, at]
            links[ant, city, 0], links[ant, before, 1], before = before, city, city


@kernel
def change_links(
    space: Space,
    trails: Trails,
    links: np.ndarray,
    first: int,
    keep: float,
    amounts: np.ndarray,
    rest: float,
) -> None:
    """Do as `Pheromone.change`, in ant order, given the links of the cities from `first` on."""
    for row in range(len(trails.city)):
        at = unsigned(trails.first + row - first)
        for ant in range(len(links)):
            for side in range(2):
                change_one_way(
                    space, trails, row, signed(links[ant, at, side]), keep, amounts[ant], rest
                )


@kernel
def list_departures(tours: np.ndarray, best: np.ndarray, departures: np.ndarray) -> int:
    """List a city and its links wherever a tour's are not the `best` ones. Return how many."""
    count = 0
    for tour in tours:
        before, city = tour[len(tour) - 2], tour[-1]
        for after in tour:
            one, two = best[city, 0], best[city, 1]
            is_same_pair = (before ^ after == one ^ two) & ((before == one) | (before == two))
            if not is_same_pair:
                record = departures[count]
                record[0], record[1], record[2] = city, before, after
                count += 1
            before, city = city, after
    return count


@inline
def _count(trails: Trails, row: int, links: np.ndarray, ants: int, times: np.ndarray) -> None:
    for side in range(2):
        times[unsigned(find_slot(trails, row, signed(links[side])) + 1)] += ants


@kernel
def decay_links(
    trails: Trails,
    best: np.ndarray,
    departures: np.ndarray,
    ants: int,
    kept: np.ndarray,
    tau0: float,
    times: np.ndarray,
) -> None:
    """Make the k local updates of each edge in one step, which keeps `kept[k]` of τ − τ0.

    So many ants have the `best` links, but for the departures, which are sorted by city. `times`
    is zeroed scratch: entry 0 counts the edges that have no slot, and the others each slot's.
    """
    at = 0
    while at < len(departures) and departures[at, 0] < trails.first:
        at += 1
    for row in range(len(trails.city)):
        city, first = trails.first + row, at
        while at < len(departures) and departures[at, 0] == city:
            _count(trails, row, departures[at, 1:], signed(1), times)
            at += 1
        _count(trails, row, best[city], ants - (at - first), times)
        for start in range(0, trails.city.shape[1], LANES):
            used = other_than(load(times, start + 1), 0)
            while used:
                slot, used = start + trailing_zeros(used), used & used - 1
                above = trails.tau[unsigned(row), unsigned(slot)] - tau0
                set_level(trails, row, slot, tau0 + above * kept[times[unsigned(slot + 1)]])
                times[unsigned(slot + 1)] = 0

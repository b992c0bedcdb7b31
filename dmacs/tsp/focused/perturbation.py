"""A focused ant's perturbation: it leaves a good tour in a few places of one region.

Some of the region's edges are cut, more often if they are long. The ant walks the paths that
remain. At the end of each it mostly takes the old edge; otherwise it chooses among the loose ends
on its list by the ACS rule, or goes to the nearest. What it has passed by costs it long edges
later, and those make the repair look further. The cost depends only on the region.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, routine, signed
from dmacs.compiled.random import draw, fraction
from dmacs.tsp.bound.alpha import AlphaLists
from dmacs.tsp.geometry.nearest import ANYWHERE, all_cities, find_nearest, remove
from dmacs.tsp.geometry.space import Space, distance
from dmacs.tsp.search.queue import EFFORT, Search
from dmacs.tsp.search.tour import FIXED, Tour, find_paths

_TAKEN = -1
# The part of an edge's chances that does not follow its length.
_EVEN_SHARE = 0.1


class Perturbation(NamedTuple):
    """How far an ant leaves the tour. The chances are for an edge of the region's mean length."""

    region: int  # cities
    cut: float
    leave: float  # the chance of choosing anew at a cut
    q0: float
    beta: float


class Walk(NamedTuple):
    """Scratch space."""

    region: np.ndarray
    inside: np.ndarray
    ends: np.ndarray  # two for each city: the indices in t of its loose ends, or _TAKEN
    loose: np.ndarray  # a bit set of the cities that have one
    found: np.ndarray


def new_walk(size: int) -> Walk:
    region, inside = np.zeros(size, np.uint32), np.zeros(size, np.bool_)
    ends, loose = np.full(2 * size, _TAKEN, np.int32), np.zeros_like(all_cities(size))
    return Walk(region, inside, ends, loose, np.zeros((1, 2), np.int64))


@inline
def _grow_region(
    lists: AlphaLists, tour: Tour, walk: Walk, start: int, most: int
) -> tuple[int, float]:
    """Gather a region breadth first. Return its size, and the mean length of its edges."""
    walk.region[0], walk.inside[start] = start, True
    count, done, total, edges = 1, 0, 0.0, 0
    while done < count < most:
        city, done = signed(walk.region[done]), done + 1
        for slot in range(-2, lists.city.shape[1]):
            other = lists.city[city, slot] if slot >= 0 else tour.link[2 * city + 2 + slot]
            if not walk.inside[other]:
                walk.inside[other], walk.region[count], count = True, other, count + 1
        for side in range(2):
            total += max(tour.span[2 * city + side], 0)
            edges += tour.span[2 * city + side] != FIXED
    return count, (total + 1) / max(edges, 1)


@inline
def _happens(chance: float, length: int, mean: float, bits: int) -> bool:
    return fraction(bits) < chance * (_EVEN_SHARE + (1 - _EVEN_SHARE) * length / mean)


@inline
def _cut(search: Search, walk: Walk, count: int, chance: float, mean: float, key: int) -> int:
    tour, t, k = search.tour, search.move, 0
    for at in range(count):
        city = signed(walk.region[at])
        walk.inside[city] = False
        for side in range(2):
            other, span = tour.link[2 * city + side], tour.span[2 * city + side]
            can_cut = walk.inside[other] and span != FIXED
            if can_cut and _happens(chance, span, mean, draw(key, 2 * at + side)):
                t[2 * k], t[2 * k + 1] = city, other
                k += 1
    for index in range(2 * k):
        city = t[index]
        walk.ends[2 * city + (walk.ends[2 * city] != _TAKEN)] = index
        walk.loose[city >> 5] |= 1 << (city & 31)
    return k


@inline
def _loose_end(walk: Walk, city: int) -> int:
    return signed(max(walk.ends[2 * city], walk.ends[2 * city + 1]))


@inline
def _take(walk: Walk, t: np.ndarray, index: int) -> None:
    city = t[index]
    walk.ends[2 * city + (walk.ends[2 * city] != index)] = _TAKEN
    if _loose_end(walk, city) == _TAKEN:
        remove(walk.loose, city)


@inline
def _choose(
    space: Space, lists: AlphaLists, walk: Walk, city: int, perturbation: Perturbation, bits: int
) -> int:
    """Return a city with a loose end."""
    greedy = fraction(bits >> 32) < perturbation.q0
    choice, heaviest, total = -1, 0.0, 0.0
    for slot in range(lists.city.shape[1]):
        other = signed(lists.city[city, slot])
        if other != city and _loose_end(walk, other) != _TAKEN:
            closeness = (1.0 + lists.distance[city, 0]) / (1.0 + lists.distance[city, slot])
            weight = closeness**perturbation.beta
            total += weight
            if weight > heaviest if greedy else fraction(draw(bits, slot)) * total <= weight:
                choice, heaviest = other, weight
    if choice < 0:
        find_nearest(space, city, walk.loose, signed(ANYWHERE), walk.found)
        return walk.found[0, 0]
    return choice


@inline
def _drop_restored(tour: Tour, t: np.ndarray, k: int) -> int:
    """Take the cuts that the ant has closed again out of the move. Return the new k."""
    place, kept = tour.cycle, 0
    for cut in range(k):
        place[cut] = kept
        kept += tour.joined[2 * cut] != 2 * cut + 1
    for cut in range(k):
        for side in range(2 if tour.joined[2 * cut] != 2 * cut + 1 else 0):
            to, other = 2 * place[cut] + side, tour.joined[2 * cut + side]
            t[to], tour.joined[to] = t[2 * cut + side], 2 * place[other >> 1] + (other & 1)
    return kept


@routine
def perturb(
    space: Space,
    lists: AlphaLists,
    search: Search,
    walk: Walk,
    perturbation: Perturbation,
    start: int,
    key: int,
) -> int:
    """Make an ant's walk the move at hand, and return its k. It gives a tour."""
    tour, t = search.tour, search.move
    count, mean = _grow_region(lists, tour, walk, start, perturbation.region)
    search.counters[EFFORT] -= 4 * count
    k = _cut(search, walk, count, perturbation.cut, mean, key)
    if not k:
        return 0
    find_paths(tour, t, k)
    _take(walk, t, signed(0))  # The walk begins at index 0, and must end there.
    end = tour.far_end[0]
    for step in range(k - 1):
        _take(walk, t, end)
        city, entry, bits = t[end], end ^ 1, draw(key, 2 * count + step)
        is_free = walk.ends[2 * t[entry]] == entry or walk.ends[2 * t[entry] + 1] == entry
        if not is_free or _happens(perturbation.leave, distance(space, city, t[entry]), mean, bits):
            choice = _choose(space, lists, walk, city, perturbation, bits)
            entry = entry if is_free and choice == t[entry] else _loose_end(walk, choice)
        _take(walk, t, entry)
        tour.joined[end], tour.joined[entry] = entry, end
        end = tour.far_end[entry]
    _take(walk, t, end)
    tour.joined[end], tour.joined[0] = 0, end
    return _drop_restored(tour, t, k)

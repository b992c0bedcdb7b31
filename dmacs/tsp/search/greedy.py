"""The greedy tour, in O(n log n): the shortest edges that fit, then nearest loose ends."""

import numpy as np

from dmacs.compiled.jit import inline, kernel, signed
from dmacs.tsp.bound.forest import Graph, find_root, graph_of
from dmacs.tsp.geometry.candidates import Candidates
from dmacs.tsp.geometry.nearest import ANYWHERE, all_cities, find_nearest, remove
from dmacs.tsp.geometry.space import Space, fixed_edges
from dmacs.tsp.search.tour import other_link

_NEIGHBOURS = 8
_LOOSE = -1


def short_edges(space: Space, near: Candidates, cities: range) -> Graph:
    """Return some cities' share of the edges among which the greedy tour chooses."""
    width = min(_NEIGHBOURS, near.city.shape[1])
    ends = np.empty((len(cities) * width, 2), np.uint32)
    return graph_of(space, ends[: _collect(near.city, width, cities.start, cities.stop, ends)])


@kernel
def _collect(lists: np.ndarray, width: int, first: int, stop: int, ends: np.ndarray) -> int:
    """An edge in the lists of both its ends counts at the lower."""
    count = 0
    for city in range(first, stop):
        for k in range(width):
            other, mutual = lists[city, k], False
            for back in range(width):
                mutual |= lists[other, back] == city
            ends[count, 0], ends[count, 1] = city, other
            count += city < other or not mutual
    return count


def greedy_tour(space: Space, near: Candidates) -> np.ndarray:
    """Return the cities in order."""
    graph = short_edges(space, near, range(len(near.city)))
    return tour_from_edges(space, graph.ends[np.argsort(graph.length, kind="stable")])


def tour_from_edges(space: Space, edges: np.ndarray) -> np.ndarray:
    """Return the tour that takes the fixed edges, and then each of these in turn if it fits."""
    size, ends = len(space.operands), np.concatenate([fixed_edges(space), edges])
    link, tour = np.full(2 * size, _LOOSE), np.empty(size, np.uint32)
    _match(ends, np.arange(size), link)
    _join_paths(space, link, all_cities(size), np.empty((1, 2), np.int64), tour)
    return tour


@inline
def _attach(link: np.ndarray, city: int, other: int) -> None:
    link[2 * city + (link[2 * city] != _LOOSE)] = other


@kernel
def _match(ends: np.ndarray, parent: np.ndarray, link: np.ndarray) -> None:
    for edge in range(len(ends)):
        a, b = signed(ends[edge, 0]), signed(ends[edge, 1])
        free = link[2 * a + 1] == _LOOSE and link[2 * b + 1] == _LOOSE
        if free and find_root(parent, a) != find_root(parent, b):
            parent[find_root(parent, a)] = find_root(parent, b)
            _attach(link, a, b)
            _attach(link, b, a)


@kernel
def _join_paths(
    space: Space, link: np.ndarray, loose: np.ndarray, found: np.ndarray, tour: np.ndarray
) -> None:
    city, before = 0, _LOOSE
    for each in range(len(tour)):
        if link[2 * each + 1] == _LOOSE:
            city = each
        else:
            remove(loose, each)
    for step in range(len(tour)):
        tour[step] = city
        remove(loose, city)
        before, city = city, other_link(link, city, before)
        if city == _LOOSE:
            find_nearest(space, before, loose, signed(ANYWHERE), found)
            before, city = _LOOSE, found[0, 0]

"""Taking the forbidden edges out of a tour of an incomplete graph, whatever that costs.

From one end of such an edge, a breadth-first search tries sequential moves of any length that add
only allowed edges. A move ends where it can close with an allowed edge, or cuts a second forbidden
one. If none gives a tour, one that only moves the forbidden edge is made, as in Pósa's rotations.
Finding a tour is NP-complete, so the effort is limited and some may be left.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from dmacs.compiled.jit import inline, kernel, routine, signed
from dmacs.compiled.random import draw
from dmacs.parallel.reporting import report
from dmacs.tsp.geometry.graph import are_forbidden, degree, forbidden_length, neighbour_of
from dmacs.tsp.geometry.space import Space, distance
from dmacs.tsp.search.sequence import write
from dmacs.tsp.search.tour import (
    FIXED,
    Tour,
    close_cycle,
    empty_tour,
    exchange,
    gives_tour,
    linked,
    load,
)

STAGE = "avoiding the forbidden legs"
_LEAST_REACH = 32  # nodes in a search
_EFFORT_PER_EDGE, _LEAST_EFFORT, _SLICE = 300, 2_000_000, 2_000_000  # in edges looked at
_ROTATIONS_TRIED, _ROTATIONS_COMPARED = 100, 8


class _Tree(NamedTuple):
    """Of one search. For a node that has lost an edge: to whom, and who was joined to that one."""

    cut_from: np.ndarray
    parent: np.ndarray
    search: np.ndarray  # the number of the last search that has reached it
    queue: np.ndarray
    move: np.ndarray
    counters: np.ndarray


_SEARCH, _EFFORT, _QUEUED = range(3)


def repair(space: Space, cities: np.ndarray) -> None:
    """Change a tour so that it has no more forbidden edges than before."""
    size = len(cities)
    tour, tree = empty_tour(size), _new_tree(size)
    allowed = _LEAST_EFFORT + _EFFORT_PER_EDGE * len(space.matrix)
    _load(space, tour, cities)
    while size > 3 and (effort := tree.counters[_EFFORT]) < allowed:
        if effort > _SLICE:
            report(STAGE, effort / allowed)
        links = np.flatnonzero(are_forbidden(space.matrix, tour.span))
        nodes = (links // 2)[links // 2 < tour.link[links]]  # one end of each
        if not len(nodes):
            return
        _repair_some(space, tour, tree, cities, nodes)


def _new_tree(size: int) -> _Tree:
    cut_from, parent, search, queue = np.zeros((4, size), np.int64)
    move, counters = np.zeros(2 * size + 32, np.int64), np.zeros(3, np.int64)
    return _Tree(cut_from, parent, search, queue, move, counters)


@kernel
def _load(space: Space, tour: Tour, cities: np.ndarray) -> None:
    load(space, tour, cities)


@kernel
def _repair_some(
    space: Space, tour: Tour, tree: _Tree, cities: np.ndarray, nodes: np.ndarray
) -> None:
    """Search from the nodes in turn, for a slice of the effort or until they have no such edge."""
    count, at, stop = len(nodes), 0, tree.counters[_EFFORT] + _SLICE
    while count and tree.counters[_EFFORT] < stop:
        at = (at + 1) % count
        link = 2 * nodes[at] + (tour.span[2 * nodes[at]] < forbidden_length(space.matrix))
        if tour.span[link] < forbidden_length(space.matrix):
            count -= 1
            nodes[at] = nodes[count]
            continue
        k = _find_move(space, tour, tree, signed(tour.link[link]), nodes[at])
        nodes[at] = tour.link[link]  # That end stays, and is searched from next.
        if k:
            tree.counters[_EFFORT] += exchange(space, tour, tree.move, k)
    write(tour.sequence, cities)


@inline
def _find_move(space: Space, tour: Tour, tree: _Tree, t0: int, t1: int) -> int:
    """Make ready a move that cuts the edge (t0, t1). Return its k, or 0."""
    tree.counters[_SEARCH] += 1
    tree.counters[_QUEUED], done = 0, 0
    # A half of the searches have the least reach, a quarter have twice that, and so on.
    reach = _LEAST_REACH << min(30, trailing_zeros(draw(tree.counters[_SEARCH], t0)))
    _enqueue(tree, signed(-1), t0, t1)
    while done < min(tree.counters[_QUEUED], reach):
        k = _go_on(space, tour, tree, t0, tree.queue[done])
        if k:
            return k
        done += 1
    return _find_rotation(space, tour, tree, t0) if done > 1 else 0


@inline
def _find_rotation(space: Space, tour: Tour, tree: _Tree, t0: int) -> int:
    """Of some nodes that the search has reached, take the forbidden edge to the nearest to t0."""
    best, shortest, found = -1, 0, 0
    for attempt in range(_ROTATIONS_TRIED):
        t3 = tree.queue[1 + draw(tree.counters[_SEARCH], attempt) % (tree.counters[_QUEUED] - 1)]
        length = distance(space, t3, t0)
        if best >= 0 and length >= shortest:
            found += 1
        elif _make_ready(tour, tree, tree.parent[t3], tree.cut_from[t3], t3):
            best, shortest, found = t3, length, found + 1
        if found == _ROTATIONS_COMPARED:
            break
    return _make_ready(tour, tree, tree.parent[best], tree.cut_from[best], best) if best >= 0 else 0


@inline
def _enqueue(tree: _Tree, node: int, t2: int, t3: int) -> None:
    if tree.search[t3] != tree.counters[_SEARCH]:
        tree.search[t3], tree.cut_from[t3], tree.parent[t3] = tree.counters[_SEARCH], t2, node
        tree.queue[tree.counters[_QUEUED]] = t3
        tree.counters[_QUEUED] += 1


@inline
def _go_on(space: Space, tour: Tour, tree: _Tree, t0: int, node: int) -> int:
    """Join a node to each t2, from a random one on, and cut that from a t3. Return k, or 0."""
    graph, forbidden = space.matrix, forbidden_length(space.matrix)
    count = degree(graph, node)
    start = draw(tree.counters[_SEARCH], node) % count
    tree.counters[_EFFORT] += count
    for step in range(2 * count):
        t2 = neighbour_of(graph, node, (start + step // 2) % count)
        t3, span = signed(tour.link[2 * t2 + step % 2]), tour.span[2 * t2 + step % 2]
        if span == FIXED or t3 == t0 or linked(tour, node, t2):
            continue
        if span >= forbidden or distance(space, t3, t0) < forbidden:
            k = _make_ready(tour, tree, node, t2, t3)
            if k:
                return k
        _enqueue(tree, node, t2, t3)
    return 0


@routine
def _make_ready(tour: Tour, tree: _Tree, node: int, t2: int, t3: int) -> int:
    """List the move through a node to t2 and t3, backwards. Return k if it gives a tour."""
    t, k = tree.move, 1
    t[0], t[1] = t3, t2
    while node >= 0:
        t[2 * k], t[2 * k + 1] = node, tree.cut_from[node]
        node, k = tree.parent[node], k + 1
    tree.counters[_EFFORT] += 4 * k
    close_cycle(tour, signed(0), k)
    if not gives_tour(tour, t, k):
        return 0
    for cut in range(1, k):
        if tour.cuts[cut] >> 32 == tour.cuts[cut - 1] >> 32:  # It cuts one edge twice.
            return 0
    return k

"""The minimum 1-tree over all n² edges, and the Held–Karp bound that it proves.

Borůvka's method again: each component finds its lightest way out in the k-d tree, skipping cells
that lie wholly within it or that are too far even with their lowest penalty. Each rank
searches from its block of the cities, and rank 0 joins the components.
"""

import math
from typing import NamedTuple

import numpy as np

from dmacs.colony.stages import SetUp
from dmacs.compiled.jit import inline, kernel, routine, signed
from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.tsp.bound.forest import Graph, find_root, graph_of, unite
from dmacs.tsp.geometry.graph import edges_at
from dmacs.tsp.geometry.nearest import squared_gap
from dmacs.tsp.geometry.numbering import WORD
from dmacs.tsp.geometry.space import (
    Space,
    distance,
    fixed_edges,
    is_graph,
    squared_line,
    tour_length,
)

STAGE = "finding the lightest tree"
_MIXED, _AT_ONCE = -1, 2**15


class _Forest(NamedTuple):
    """The components so far. Rank 0 writes them."""

    penalty: np.ndarray
    root: np.ndarray  # for each city
    cell_root: np.ndarray  # for each cell, the root of all its cities, or _MIXED
    cell_penalty: np.ndarray  # and their lowest penalty


class _Exits(NamedTuple):
    """The lightest way out of each of some components. Of equals, that from the lowest city."""

    weight: np.ndarray
    ends: np.ndarray


def _no_exits(count: int) -> _Exits:
    return _Exits(np.full(count, np.inf), np.zeros((count, 2), np.uint32))


def exact_tree(comm: Comm, space: Space, penalty: np.ndarray) -> Graph:
    """Return the minimum 1-tree of at least three cities on rank 0, and no edges on the others.

    The two edges at city 0 come last. The penalties are `rounded` first. Collective.
    """
    size, cells, is_first = len(penalty), len(space.cells), comm.rank == 0
    shapes = (size, float), (size, np.int64), (cells, np.int64), (cells, float)
    forest = _Forest(*(comm.shared_empty((count,), kind) for count, kind in shapes))
    ends, found = np.zeros((size * is_first, 2), np.uint32), 0
    if is_first:
        forest.penalty[:], forest.root[:] = rounded(space, penalty)[0], np.arange(size)
        at_zero = graph_of(space, np.c_[np.zeros(size - 1, int), np.arange(1, size)])
        weights = at_zero.weights(forest.penalty)
        for place in (-2, -1):
            ends[place], weights[weights.argmin()] = at_zero.ends[weights.argmin()], np.inf
        fixed, forest.penalty[0] = fixed_edges(space), np.inf
        fixed = fixed[fixed[:, 0] > 0]  # These are in the tree, whatever they weigh.
        ends[: (found := len(fixed))] = fixed
        unite(forest.root, fixed)
    comm.bcast_array(forest.penalty, 0)
    while comm.bcast(found) < size - 2:
        if is_first:
            _sum_up_cells(space, forest)
        for table in forest[1:]:
            comm.bcast_array(table, 0)
        offered = comm.concatenated(_own_exits(comm, space, forest))
        if is_first:
            found = _join_components(space, forest, offered, _no_exits(size), ends, found)
    return graph_of(space, ends)


def _own_exits(comm: Comm, space: Space, forest: _Forest) -> np.ndarray:
    size, stack = len(forest.root), np.empty(128, np.int64)
    own = block(size, comm.size, comm.rank)
    roots, places = np.unique(forest.root[own.start : own.stop], return_inverse=True)
    exits = _no_exits(len(roots))
    for rows in SetUp(comm).slices(STAGE, size, _AT_ONCE, comm):
        part = places[rows.start - own.start : rows.stop - own.start]
        _find_exits(space, forest, rows.start, part, exits, stack)
    return exits.ends[exits.weight < np.inf]


def _longest(space: Space) -> float:
    return max(float(space.matrix.max(initial=0)), 4 * float(np.ptp(space.boxes[1])), 1.0)


def rounded(space: Space, penalty: np.ndarray) -> tuple[np.ndarray, int]:
    """Return penalties with so few bits that all weights are exact, and the bits of a fraction."""
    largest = max(_longest(space), float(np.abs(penalty).max()))
    bits = max(0, min(10, 50 - math.frexp(largest)[1]))
    return np.ldexp(np.rint(np.ldexp(penalty, bits)), -bits), bits


def held_karp_bound(comm: Comm, space: Space, penalty: np.ndarray) -> int:
    """Return a length that no tour is below. Any penalties give a valid one. Collective."""

    def usable() -> tuple[np.ndarray, int]:
        return rounded(space, np.clip(penalty, -(longest := _longest(space)), longest))

    def bound() -> int:
        whole, is_fixed = np.ldexp(exact, bits).astype(np.int64), np.isinf(tree.length)
        total = sum(tour_length(space, edge) // 2 for edge in tree.ends[is_fixed])
        total = total + _sum(tree.length[~is_fixed].astype(np.int64)) << bits
        return -(-(total + _sum(whole[tree.ends]) - 2 * _sum(whole)) >> bits)

    exact, bits = comm.on_root(usable, shared=True)
    tree = exact_tree(comm, space, exact)
    return comm.on_root(bound)


def _sum(values: np.ndarray) -> int:
    """Add whole numbers without overflow."""
    return (int((values >> 32).sum()) << 32) + int((values & 2**32 - 1).sum())


@inline
def _is_leaf(space: Space, cell: int) -> bool:
    return space.cells[cell, 1] - space.cells[cell, 0] <= 1 or 2 * cell >= len(space.cells)


@inline
def _cities(space: Space, cell: int) -> range:
    return range(space.cells[cell, 0] * WORD, min(space.cells[cell, 1] * WORD, len(space.operands)))


@kernel
def _sum_up_cells(space: Space, forest: _Forest) -> None:
    roots, penalties = forest.cell_root, forest.cell_penalty
    for cell in range(len(space.cells) - 1, 0, -1):
        if _is_leaf(space, cell):
            roots[cell], penalties[cell] = forest.root[space.cells[cell, 0] * WORD], np.inf
            for city in _cities(space, cell):
                penalties[cell] = min(penalties[cell], forest.penalty[city])
                if forest.root[city] != roots[cell]:
                    roots[cell] = _MIXED
        else:
            roots[cell] = roots[2 * cell] if roots[2 * cell] == roots[2 * cell + 1] else _MIXED
            penalties[cell] = min(penalties[2 * cell], penalties[2 * cell + 1])


@inline
def _within(squared: float, limit: float) -> bool:
    """Tell whether a distance can be below a real limit. It is at least its line less ½."""
    return limit > 0 and not squared >= (limit + 1) * (limit + 1) * (1 + 1e-12)


@inline
def _find_exit(
    space: Space, forest: _Forest, city: int, place: int, exits: _Exits, stack: np.ndarray
) -> None:
    root, depth = forest.root[city], 1
    limit = exits.weight[place] - forest.penalty[city]
    stack[0] = 1
    while depth:
        depth -= 1
        cell = stack[depth]
        if forest.cell_root[cell] == root:
            continue
        if not _within(squared_gap(space, cell, city), limit - forest.cell_penalty[cell]):
            continue
        if not _is_leaf(space, cell):
            second = squared_gap(space, 2 * cell + 1, city) < squared_gap(space, 2 * cell, city)
            stack[depth], stack[depth + 1] = 2 * cell + 1 - second, 2 * cell + second
            depth += 2
            continue
        for other in _cities(space, cell):
            room = limit - forest.penalty[other]
            if (forest.root[other] != root) & _within(squared_line(space, city, other), room):
                length = distance(space, city, other)
                if length < room:
                    limit = length + forest.penalty[other]
                    exits.weight[place] = limit + forest.penalty[city]
                    exits.ends[place, 0], exits.ends[place, 1] = city, other


@routine
def _offer_exit(space: Space, forest: _Forest, a: int, b: int, place: int, exits: _Exits) -> None:
    if forest.root[a] != forest.root[b]:
        weight = distance(space, a, b) + forest.penalty[b] + forest.penalty[a]
        if weight < exits.weight[place]:
            exits.weight[place], exits.ends[place, 0], exits.ends[place, 1] = weight, a, b


@inline
def _find_exit_in_graph(
    space: Space, forest: _Forest, city: int, place: int, exits: _Exits
) -> None:
    """Of the forbidden edges, those between consecutive cities are enough to join any tree."""
    for at in edges_at(space.matrix, city):
        _offer_exit(space, forest, city, space.matrix[at, 0], place, exits)
    for other in range(city - 1, min(city + 2, len(forest.root))):
        _offer_exit(space, forest, city, other, place, exits)


@kernel
def _find_exits(
    space: Space, forest: _Forest, first: int, places: np.ndarray, exits: _Exits, stack: np.ndarray
) -> None:
    """Search from the cities from `first` on, whose components have these places in `exits`."""
    for city in range(max(1, first), first + len(places)):
        if is_graph(space):
            _find_exit_in_graph(space, forest, city, places[city - first], exits)
        else:
            _find_exit(space, forest, city, places[city - first], exits, stack)


@kernel
def _join_components(
    space: Space, forest: _Forest, offered: np.ndarray, exits: _Exits, ends: np.ndarray, found: int
) -> int:
    """Take the best of the ranks' exits, and return the number of edges found so far."""
    size, root = len(forest.root), forest.root
    for at in range(len(offered)):
        a, b = signed(offered[at, 0]), signed(offered[at, 1])
        weight = distance(space, a, b) + forest.penalty[a] + forest.penalty[b]
        if weight < exits.weight[root[a]]:
            exits.weight[root[a]], exits.ends[root[a], 0], exits.ends[root[a], 1] = weight, a, b
    for city in range(1, size):
        if exits.weight[city] < np.inf:
            a, b = signed(exits.ends[city, 0]), signed(exits.ends[city, 1])
            if find_root(root, a) != find_root(root, b):
                root[find_root(root, a)] = find_root(root, b)
                ends[found, 0], ends[found, 1] = a, b
                found += 1
    for city in range(size):
        root[city] = find_root(root, city)
    return found

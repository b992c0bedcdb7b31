"""The minimum 1-tree over all n² edges, and the Held–Karp bound that it proves.

Borůvka's method again: each component finds its lightest way out in the k-d tree, skipping cells
that lie wholly within it or that are too far even with their lowest penalty.
"""

import math
from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, kernel, signed
from dmacs.tsp.bound.one_tree import Graph, graph_of
from dmacs.tsp.geometry.nearest import squared_gap
from dmacs.tsp.geometry.numbering import WORD
from dmacs.tsp.geometry.space import Space, distance, fixed_edges, squared_line, tour_length

_MIXED = -1


class _Forest(NamedTuple):
    """The components so far."""

    penalty: np.ndarray
    root: np.ndarray  # for each city
    weight: np.ndarray  # for each root, of its lightest way out
    exit: np.ndarray  # and the two ends of that
    cell_root: np.ndarray  # for each cell, the root of all its cities, or _MIXED
    cell_penalty: np.ndarray  # and their lowest penalty
    stack: np.ndarray


def exact_tree(space: Space, penalty: np.ndarray) -> Graph:
    """Return the minimum 1-tree of at least three cities. The two edges at city 0 come last."""
    size, cells = len(penalty), len(space.cells)
    apart = penalty.copy()
    apart[0] = np.inf
    of_cities = apart, np.arange(size), np.empty(size), np.zeros((size, 2), np.int64)
    of_cells = np.empty(cells, np.int64), np.empty(cells)
    forest = _Forest(*of_cities, *of_cells, stack=np.empty(128, np.int64))
    ends, found = np.zeros((size, 2), np.uint32), 0
    for a, b in fixed_edges(space).tolist():  # These are in the tree, whatever they weigh.
        if a and b:
            ends[found], found = (a, b), found + 1
    unite(forest.root, ends[:found])
    while found < size - 2:
        found = _join_components(space, forest, ends, found)
    at_special = graph_of(space, np.c_[np.zeros(size - 1, int), np.arange(1, size)])
    ends[-2:] = at_special.ends[np.argsort(at_special.weights(penalty), kind="stable")[:2]]
    return graph_of(space, ends)


def held_karp_bound(space: Space, penalty: np.ndarray) -> int:
    """Return a length that no tour is below. Any penalties give a valid one."""
    # With so few bits in the penalties, floating point compares all weights exactly.
    longest = max(float(space.matrix.max(initial=0)), 4 * float(np.ptp(space.boxes[1])), 1.0)
    penalty = np.clip(penalty, -longest, longest)
    bits = max(0, min(10, 50 - math.frexp(longest)[1]))
    whole = np.rint(np.ldexp(penalty, bits))
    tree = exact_tree(space, np.ldexp(whole, -bits))
    excess = np.bincount(tree.ends.ravel()) - 2
    total = sum(tour_length(space, edge) // 2 for edge in tree.ends[np.isinf(tree.length)])
    total = total + sum(tree.length[np.isfinite(tree.length)].astype(np.int64).tolist()) << bits
    total += sum((whole.astype(np.int64) * excess.astype(object)).tolist())
    return -(-total >> bits)


@inline
def _is_leaf(space: Space, cell: int) -> bool:
    return space.cells[cell, 1] - space.cells[cell, 0] <= 1 or 2 * cell >= len(space.cells)


@inline
def _cities(space: Space, cell: int) -> range:
    return range(space.cells[cell, 0] * WORD, min(space.cells[cell, 1] * WORD, len(space.operands)))


@inline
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
def _find_exit(space: Space, forest: _Forest, city: int) -> None:
    root, stack, depth = forest.root[city], forest.stack, 1
    limit = forest.weight[root] - forest.penalty[city]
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
                    forest.weight[root] = limit + forest.penalty[city]
                    forest.exit[root, 0], forest.exit[root, 1] = city, other


@inline
def find_root(parent: np.ndarray, city: int) -> int:
    """Return the root of a city's tree in a union–find forest."""
    while parent[city] != city:
        parent[city] = parent[parent[city]]
        city = signed(parent[city])
    return city


@kernel
def unite(root: np.ndarray, ends: np.ndarray) -> None:
    """Join the ends of some edges in a union–find forest, and point every city at its root."""
    for edge in range(len(ends)):
        root[find_root(root, signed(ends[edge, 0]))] = find_root(root, signed(ends[edge, 1]))
    for city in range(len(root)):
        root[city] = find_root(root, city)


@kernel
def _join_components(space: Space, forest: _Forest, ends: np.ndarray, found: int) -> int:
    """Do one round, and return the number of edges found so far."""
    size, root = len(forest.root), forest.root
    _sum_up_cells(space, forest)
    for city in range(size):
        forest.weight[city] = np.inf
    for city in range(1, size):
        _find_exit(space, forest, city)
    for city in range(1, size):
        if forest.weight[city] < np.inf:
            a, b = forest.exit[city, 0], forest.exit[city, 1]
            if find_root(root, a) != find_root(root, b):
                root[find_root(root, a)] = find_root(root, b)
                ends[found, 0], ends[found, 1] = a, b
                found += 1
    for city in range(size):
        root[city] = find_root(root, city)
    return found

"""Minimum 1-trees of a sparse graph: a spanning tree of all cities but 0, and two edges at 0.

An edge weighs d + πi + πj. Borůvka's method contracts the graph, so a tree takes linear time in
practice. Weights are rounded to some 35 bits; `exact_tree.py` has the tree that a proof needs.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, kernel, routine, signed
from dmacs.tsp.geometry.space import Space, distance, is_fixed

_NONE = 2**63 - 1


class Graph(NamedTuple):
    """Undirected edges."""

    ends: np.ndarray  # m×2, uint32
    length: np.ndarray  # float64; −∞ for a fixed edge, which every tree then holds

    def weights(self, penalty: np.ndarray) -> np.ndarray:
        """Return the penalised lengths."""
        return self.length + penalty[self.ends[:, 0]] + penalty[self.ends[:, 1]]


def graph_of(space: Space, ends: np.ndarray) -> Graph:
    """Return the graph of some pairs of cities."""
    graph = Graph(np.ascontiguousarray(ends, dtype=np.uint32), np.empty(len(ends)))
    _measure(space, graph)
    return graph


@kernel
def _measure(space: Space, graph: Graph) -> None:
    for edge in range(len(graph.ends)):
        a, b = signed(graph.ends[edge, 0]), signed(graph.ends[edge, 1])
        graph.length[edge] = -np.inf if is_fixed(space, a, b) else distance(space, a, b)


class Forest(NamedTuple):
    """Working memory: the contracted graph, and what is known of each of its components."""

    ends: np.ndarray
    key: np.ndarray  # the rounded weight, then the edge's place in this list
    origin: np.ndarray  # its place in the whole graph
    lightest: np.ndarray
    parent: np.ndarray
    label: np.ndarray
    tree: np.ndarray  # the edges that are found; the two at city 0 come last
    excess: np.ndarray  # each city's degree in the tree, less 2
    longest: float  # of the graph's edges


def new_forest(size: int, graph: Graph) -> Forest:
    """Allocate it for a graph on so many cities."""
    edges, longest = len(graph.ends), float(graph.length.max(initial=0))
    pairs, origin = np.empty((edges, 2), np.uint32), np.empty(edges, np.uint32)
    key, lightest = np.empty(edges, np.int64), np.empty(size, np.int64)
    parent, label, tree = np.empty((3, size), np.uint32)
    return Forest(pairs, key, origin, lightest, parent, label, tree, np.empty(size), longest)


class OneTrees:
    """Finds the 1-trees of one graph, which must hold a tour, for changing penalties."""

    def __init__(self, space: Space, ends: np.ndarray) -> None:
        size, at_zero = len(space.operands), (ends[:, 0] == 0) | (ends[:, 1] == 0)
        at_special = np.unique(ends[at_zero].max(axis=1))
        self._first = len(at_special)
        self.graph = graph_of(space, np.r_[np.c_[0 * at_special, at_special], ends[~at_zero]])
        self._work = new_forest(size, self.graph)
        self.edges, self.excess = self._work.tree, self._work.excess

    def find(self, penalty: np.ndarray) -> None:
        """Fill `edges` and `excess`."""
        _find_one_tree(self.graph, self._first, penalty, self._work)


@inline
def _contract(work: Forest, components: int, mask: int, found: int) -> int:
    """Join each component along its lightest edge, and renumber them. Return the new `found`."""
    parent = work.parent
    for one in range(components):
        parent[one] = one
        if work.lightest[one] != _NONE:
            at = work.lightest[one] & mask
            other = signed(work.ends[at, 0]) + signed(work.ends[at, 1]) - one
            if work.lightest[other] != work.lightest[one] or other < one:
                parent[one], work.tree[found] = other, work.origin[at]
                found += 1
    roots = 0
    for one in range(components):
        work.label[one] = roots
        roots += parent[one] == one
    for one in range(components):
        root = parent[one]
        while parent[root] != root:
            parent[root] = parent[parent[root]]
            root = parent[root]
        work.label[one] = work.label[root]
    return found


@inline
def _store_edge(work: Forest, at: int, a: int, b: int, key: int) -> None:
    work.ends[at, 0], work.ends[at, 1], work.key[at] = a, b, key


@inline
def _rounding(graph: Graph, longest: float, penalty: np.ndarray) -> tuple[float, int]:
    """Return the factor on the weights, and the bits below them that hold an edge's place."""
    largest, shift = 0.0, 0
    for each in penalty:
        largest = max(largest, abs(each))
    while len(graph.ends) >> shift:
        shift += 1
    return 2.0 ** (61 - shift) / (longest + 1 + 2 * largest), shift


@inline
def _add_degrees(graph: Graph, work: Forest, first: int, stop: int) -> None:
    for place in range(first, stop):
        a, b = graph.ends[work.tree[place], 0], graph.ends[work.tree[place], 1]
        work.excess[a] += 1
        work.excess[b] += 1


@routine
def find_forest(graph: Graph, skipped: int, penalty: np.ndarray, work: Forest) -> None:
    """Fill `tree` and `excess` for the minimum spanning forest, without the first few edges."""
    scale, shift = _rounding(graph, work.longest, penalty)
    size, mask, count, found = len(penalty), (1 << shift) - 1, len(graph.ends) - skipped, 0
    lowest = -float(1 << (62 - shift))
    for at in range(count):
        a, b = graph.ends[skipped + at, 0], graph.ends[skipped + at, 1]
        weight = graph.length[skipped + at] + penalty[a] + penalty[b]
        _store_edge(work, at, a, b, int(max(weight * scale, lowest)) << shift)
        work.origin[at] = skipped + at
    while count:
        for one in range(size - found):
            work.lightest[one] = _NONE
        for at in range(count):
            a, b, key = work.ends[at, 0], work.ends[at, 1], work.key[at] + at
            work.lightest[a] = min(work.lightest[a], key)
            work.lightest[b] = min(work.lightest[b], key)
        found, kept = _contract(work, size - found, mask, found), 0
        for at in range(count):
            a, b = work.label[work.ends[at, 0]], work.label[work.ends[at, 1]]
            _store_edge(work, kept, a, b, work.key[at])
            work.origin[kept] = work.origin[at]
            kept += a != b
        count = kept
    for city in range(size):
        work.excess[city] = -2
    _add_degrees(graph, work, signed(0), found)


@kernel
def _find_one_tree(graph: Graph, at_special: int, penalty: np.ndarray, work: Forest) -> None:
    find_forest(graph, at_special, penalty, work)
    size, tree = len(penalty), work.tree
    for place in range(size - 2, size):
        least = np.inf
        for edge in range(at_special):
            weight = graph.length[edge] + penalty[graph.ends[edge, 1]]
            if weight < least and (place == size - 2 or edge != tree[size - 2]):
                least, tree[place] = weight, edge
    _add_degrees(graph, work, size - 2, size)

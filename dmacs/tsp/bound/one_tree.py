"""Minimum 1-trees of a sparse graph: a spanning tree of all cities but 0, and two edges at 0.

An edge weighs d + πi + πj. Borůvka's method contracts the graph, so a tree takes linear time in
practice. Weights are rounded to some 35 bits; `exact_tree.py` has the tree that a proof needs.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, kernel, signed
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


class _Work(NamedTuple):
    """The contracted graph, and what is known of each of its components."""

    ends: np.ndarray
    key: np.ndarray  # the rounded weight, then the edge's place in this list
    origin: np.ndarray  # its place in the whole graph
    lightest: np.ndarray
    parent: np.ndarray
    label: np.ndarray
    tree: np.ndarray  # the edges that are found; the two at city 0 come last
    excess: np.ndarray  # each city's degree in the tree, less 2


class OneTrees:
    """Finds the 1-trees of one graph, which must hold a tour, for changing penalties."""

    def __init__(self, space: Space, ends: np.ndarray) -> None:
        size, at_zero = len(space.operands), (ends[:, 0] == 0) | (ends[:, 1] == 0)
        at_special = np.unique(ends[at_zero].max(axis=1))
        self._first = len(at_special)
        self.graph = graph_of(space, np.r_[np.c_[0 * at_special, at_special], ends[~at_zero]])
        count = len(self.graph.ends)
        self._longest = float(self.graph.length.max(initial=0)) + 1
        self.edges, self.excess = np.empty(size, np.uint32), np.empty(size)
        pairs, origin = np.empty((count, 2), np.uint32), np.empty(count, np.uint32)
        key, lightest = np.empty(count, np.int64), np.empty(size, np.int64)
        parent, label = np.empty((2, size), np.uint32)
        self._work = _Work(pairs, key, origin, lightest, parent, label, self.edges, self.excess)

    def find(self, penalty: np.ndarray) -> None:
        """Fill `edges` and `excess`."""
        shift = len(self.graph.ends).bit_length()
        scale = 2.0 ** (61 - shift) / (self._longest + 2 * max(penalty.max(), -penalty.min()))
        _find(self.graph, self._first, penalty, scale, shift, self._work)


@inline
def _contract(work: _Work, components: int, mask: int, found: int) -> int:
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
def _store_edge(work: _Work, at: int, a: int, b: int, key: int) -> None:
    work.ends[at, 0], work.ends[at, 1], work.key[at] = a, b, key


@kernel
def _find(
    graph: Graph, at_special: int, penalty: np.ndarray, scale: float, shift: int, work: _Work
) -> None:
    size, mask, count, found = len(penalty), (1 << shift) - 1, len(graph.ends) - at_special, 0
    tree, excess, lowest = work.tree, work.excess, -float(1 << (62 - shift))
    for at in range(count):
        a, b = graph.ends[at_special + at, 0], graph.ends[at_special + at, 1]
        weight = graph.length[at_special + at] + penalty[a] + penalty[b]
        _store_edge(work, at, a, b, int(max(weight * scale, lowest)) << shift)
        work.origin[at] = at_special + at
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

    for place in range(size - 2, size):
        least = np.inf
        for edge in range(at_special):
            weight = graph.length[edge] + penalty[graph.ends[edge, 1]]
            if weight < least and (place == size - 2 or edge != tree[size - 2]):
                least, tree[place] = weight, edge
    for city in range(size):
        excess[city] = -2
    for place in range(size):
        a, b = graph.ends[tree[place], 0], graph.ends[tree[place], 1]
        excess[a] += 1
        excess[b] += 1

"""Minimum spanning forests of a sparse graph, whose edges weigh d + πi + πj.

Borůvka's method contracts the graph, so a forest takes linear time in practice. Weights are rounded
to some 35 bits; `exact_tree.py` has the tree that a proof needs.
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
    tree: np.ndarray  # the edges that are found


def new_forest(size: int, edges: int) -> Forest:
    """Allocate it for a graph of so many nodes and edges."""
    pairs, origin = np.empty((edges, 2), np.uint32), np.empty(edges, np.uint32)
    key, lightest = np.empty(edges, np.int64), np.empty(size, np.int64)
    parent, label, tree = np.empty((3, size), np.uint32)
    return Forest(pairs, key, origin, lightest, parent, label, tree)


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
def weigh(graph: Graph, penalty: np.ndarray, heaviest: float, bits: int, keys: np.ndarray) -> None:
    """Fill in the rounded weights, which must be within ±`heaviest`, above so many empty bits."""
    scale, lowest = 2.0 ** (61 - bits) / heaviest, -float(1 << (62 - bits))
    for at in range(len(keys)):
        weight = graph.length[at] + penalty[graph.ends[at, 0]] + penalty[graph.ends[at, 1]]
        keys[at] = int(max(weight * scale, lowest)) << bits


@routine
def find_forest(ends: np.ndarray, keys: np.ndarray, bits: int, size: int, work: Forest) -> int:
    """Fill `tree` for so many nodes, and return its number of edges. Of equals the first wins."""
    mask, count, found = (1 << bits) - 1, 0, 0
    for at in range(len(keys)):
        _store_edge(work, count, ends[at, 0], ends[at, 1], keys[at])
        work.origin[count] = at
        count += ends[at, 0] != ends[at, 1]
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
    return found


@inline
def add_degrees(ends: np.ndarray, edges: np.ndarray, first: int, degree: np.ndarray) -> None:
    """Count some edges at their ends, for the cities from `first` that `degree` has room for."""
    for at in range(len(edges)):
        for side in range(2):
            row = signed(ends[edges[at], side]) - first
            if 0 <= row < len(degree):
                degree[row] += 1


@inline
def find_root(parent: np.ndarray, city: int) -> int:
    """Return the root of a city's tree in a union–find forest."""
    while parent[city] != city:
        parent[city] = parent[parent[city]]
        city = signed(parent[city])
    return city


@kernel
def unite(root: np.ndarray, ends: np.ndarray) -> None:
    """Join the ends of some edges in a union–find forest. Each node then points at the lowest."""
    for edge in range(len(ends)):
        a, b = find_root(root, signed(ends[edge, 0])), find_root(root, signed(ends[edge, 1]))
        root[max(a, b)] = min(a, b)
    for city in range(len(root)):
        root[city] = root[root[city]]

"""Minimum 1-trees of a sparse graph: a spanning tree of all cities but 0, and two edges at 0.

Each rank takes its block of the cities. Those with an edge to another block are its *border*.

1. It spans the block with the whole border as one node. Those edges are in the tree.
2. Of the other edges inside, it keeps a spanning forest of the parts that this leaves.
3. All ranks span the borders, with those forests and the edges between blocks.

Ties go by the edges' ends, so the tree does not depend on the ranks.
"""

import math

import numpy as np

from dmacs.compiled.jit import kernel
from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.parallel.reporting import report, reported_pieces
from dmacs.parallel.transpose import to_row_owners
from dmacs.tsp.bound.forest import (
    Forest,
    Graph,
    add_degrees,
    find_forest,
    graph_of,
    new_forest,
    unite,
    weigh,
)
from dmacs.tsp.geometry.space import Space

_STAGE = "listing the edges"


def is_in(cities: np.ndarray, own: range) -> np.ndarray:
    return (cities >= own.start) & (cities < own.stop)


def edges_at_own_cities(comm: Comm, size: int, *given: np.ndarray) -> np.ndarray:
    """Given pairs of cities on any ranks, return the edges at this rank's block. Collective.

    Each comes once, with its lower end first, and they are in order.
    """
    own, keys, leaving = block(size, comm.size, comm.rank), [], [np.empty((0, 2), np.uint32)]
    with comm.sharing_errors():  # A rank may be halted meanwhile.
        for table in given:
            for rows in reported_pieces(_STAGE, *table.shape):
                is_own = is_in(pairs := table[rows].astype(np.uint32), own)
                leaving += [pairs[~is_own[:, 0]], pairs[~is_own[:, 1], ::-1]]
                keys.append(_distinct(_keys_of(pairs[is_own[:, 0] | is_own[:, 1]])))
    arrived = to_row_owners(comm, np.concatenate(leaving), size)
    return _ends_of(_distinct(np.concatenate([*keys, _keys_of(arrived)])))


def _keys_of(pairs: np.ndarray) -> np.ndarray:
    """Return a number for each pair of different cities, which sorts by the lower one."""
    lower, upper = np.minimum(*pairs.T), np.maximum(*pairs.T)
    return (lower.astype(np.int64) << 32 | upper)[lower < upper]


def _distinct(keys: np.ndarray) -> np.ndarray:
    keys.sort()
    return keys[np.r_[True, keys[1:] > keys[:-1]][: len(keys)]]


def _ends_of(keys: np.ndarray) -> np.ndarray:
    return np.stack([keys >> 32, keys], axis=1, dtype=np.uint32, casting="unsafe")


class OneTrees:
    """Finds the 1-trees of a graph that holds a tour, for changing penalties. Collective."""

    def __init__(self, comm: Comm, space: Space, ends: np.ndarray) -> None:
        """Take `edges_at_own_cities`. An edge belongs to its lower end, unless that is city 0."""
        self._comm, self._own = comm, (own := block(len(space.operands), comm.size, comm.rank))
        crossing = ends[~(is_in(ends[:, 0], own) & is_in(ends[:, 1], own)) & (ends[:, 0] > 0)]
        border = np.unique(crossing[is_in(crossing, own)])
        self._borders = comm.concatenated(border)
        ends = ends[is_in(np.where(ends[:, 0], ends[:, 0], ends[:, 1]), own)]
        self._graph, self._at_zero = graph_of(space, ends), np.flatnonzero(ends[:, 0] == 0)
        report(_STAGE, 0.0, comm)
        self._crossing = np.flatnonzero(ends[:, 1] >= own.stop)
        # The block's own numbers for its cities, in which the border comes first.
        self._border, numbers = border, np.full(len(own), -1)
        numbers[border - own.start] = np.arange(len(border))
        numbers[numbers < 0] = np.arange(len(border), len(own))
        self._inner = numbers.take(ends - np.int64(own.start), mode="clip").astype(np.uint32)
        self._inner[self._at_zero] = self._inner[self._crossing] = 0
        self._merged = self._inner * (self._inner >= len(border))
        comm.allreduce_sum(count := np.array([len(ends)]))
        self._bits, self._keys = int(count[0]).bit_length(), np.empty(len(ends), np.int64)
        self._longest = float(self._graph.length.max(initial=0))
        self._work, self.excess = new_forest(len(own), len(ends)), np.empty(len(own))

    def find(self, penalty: np.ndarray) -> None:
        """Fill `excess`: the degree of each city of the block, less 2."""
        comm, own, ends = self._comm, self._own, self._graph.ends
        largest = max(self._longest + 1, np.abs(penalty[own.start : own.stop]).max(initial=0))
        heaviest = 3 * 2.0 ** comm.max_of(math.frexp(largest)[1])[0]
        _weigh(self._graph, penalty, heaviest, self._bits, self._keys)
        self._certain = self._span(self._merged, self._keys, len(own), self._work)
        at_zero = _two_lightest(self._at_zero, self._keys)
        self._others = self._others_of_all(at_zero) if comm.size > 1 else ends[at_zero]
        self.excess[:] = -2
        _add_degrees(ends, self._certain, own.start, self.excess)
        every = np.arange(len(self._others), dtype=np.uint32)
        _add_degrees(self._others, every, own.start, self.excess)

    def ends(self) -> np.ndarray:
        """Return the last tree's edges in order, but with the two at city 0 last."""
        others, at_zero = self._others[:-2], self._others[-2:]
        certain = self._graph.ends.take(self._certain, axis=0)
        own = np.r_[certain, others[is_in(others[:, 0], self._own)]]
        own = _ends_of(np.sort(_keys_of(own)))
        is_last = self._comm.rank == self._comm.size - 1
        return self._comm.concatenated(np.r_[own, at_zero] if is_last else own)

    def _span(self, ends: np.ndarray, keys: np.ndarray, size: int, work: Forest) -> np.ndarray:
        return work.tree[: _find_forest(ends, keys, self._bits, size, work)].copy()

    def _others_of_all(self, at_zero: np.ndarray) -> np.ndarray:
        """Return the ends of the edges that step 3 finds, and then of the two at city 0."""
        rows = self._comm.concatenated(self._offered(at_zero))
        keys, ends, parts = (
            rows[:, 0].copy(),
            rows[:, 1:3],
            rows[:, 3:].astype(np.uint32, order="C"),
        )
        work = new_forest(len(self._borders), len(rows))
        between = self._span(parts, keys, len(self._borders), work)
        chosen = np.r_[between, _two_lightest(np.flatnonzero(ends[:, 0] == 0), keys)]
        return ends[chosen].astype(np.uint32, order="C")

    def _offered(self, at_zero: np.ndarray) -> np.ndarray:
        """Return each edge for step 3: its key, its ends, and their parts among the borders."""
        unite(root := np.arange(len(self._own)), self._inner.take(self._certain, axis=0))
        parts = root.astype(np.uint32).take(self._inner)
        inside = self._span(parts, self._keys, len(self._border), self._work)
        edges = np.sort(np.r_[at_zero, inside, self._crossing])
        ends = self._graph.ends[edges]
        cities = ends * (ends[:, :1] > 0)
        is_inner = (ends[:, 0] > 0) & (ends[:, 1] < self._own.stop)
        cities[is_inner] = self._border[parts[edges[is_inner]]]
        return np.c_[self._keys[edges], ends, np.searchsorted(self._borders, cities)]


def _two_lightest(edges: np.ndarray, keys: np.ndarray) -> np.ndarray:
    return edges[np.argsort(keys[edges], kind="stable")[:2]]


@kernel
def _weigh(graph: Graph, penalty: np.ndarray, heaviest: float, bits: int, keys: np.ndarray) -> None:
    weigh(graph, penalty, heaviest, bits, keys)


@kernel
def _find_forest(ends: np.ndarray, keys: np.ndarray, bits: int, size: int, work: Forest) -> int:
    return find_forest(ends, keys, bits, size, work)


@kernel
def _add_degrees(ends: np.ndarray, edges: np.ndarray, first: int, degree: np.ndarray) -> None:
    add_degrees(ends, edges, first, degree)

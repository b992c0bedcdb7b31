"""Subgradient ascent on Held and Karp's penalties π, which make the minimum 1-tree tour-like.

A city's step follows its excess degree, with momentum, in units of its own neighbourhood. A cluster
would then need thousands of steps to rise as a whole, so each cluster of the plain spanning tree,
at every scale, also moves by its total excess in units of that scale.

Trees come from a sparse graph of α-near edges, which is renewed at each of a few stages. Each
rank moves the penalties of its block of the cities, and the outcome does not depend on the ranks.
"""

import numpy as np

from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.parallel.reporting import report
from dmacs.tsp.bound.alpha import alpha_nearest, listed_pairs
from dmacs.tsp.bound.clusters import Clusters
from dmacs.tsp.bound.exact_tree import exact_tree
from dmacs.tsp.bound.forest import Graph, graph_of
from dmacs.tsp.bound.one_tree import OneTrees, edges_at_own_cities
from dmacs.tsp.geometry.candidates import Candidates
from dmacs.tsp.geometry.space import Space

STAGE = "making the ascent"
_FIRST_STEP, _CLUSTER_STEP = 0.3, 0.2
_SPARSE_NEIGHBOURS = 5
# Up to this size every stage takes its tree from all n² edges.
_EXACT_UP_TO = 30_000


class Ascent:
    """One ascent. `run` fills `penalty`. All is collective."""

    def __init__(self, comm: Comm, space: Space, near: Candidates, tour: np.ndarray) -> None:
        self._comm, self._space, self._near, self._size = comm, space, near, len(tour)
        self._own = own = block(len(tour), comm.size, comm.rank)
        self._rows = slice(own.start, own.stop)
        # This rank's share of the edges that the neighbour lists may lack.
        self._known = np.c_[tour[self._rows], tour[np.arange(own.start, own.stop) - 1]]
        self.penalty = comm.gathered(np.zeros(len(own)), len(tour))
        self._tree: Graph  # on rank 0

    def nearest(self, count: int) -> np.ndarray:
        """Return the α-nearest edges of each city of this rank's block."""
        graph = self._space, self._near, self._known
        return alpha_nearest(self._comm, *graph, self._tree, self.penalty, count)

    def run(self, steps: int) -> None:
        size, rows = self._size, self._rows
        stages = min(10, max(2, steps // (30 if size <= _EXACT_UP_TO else 60)))
        report(STAGE, 0.0, self._comm)
        trees = self._trees_of(self._near.city[rows, :3]) if size > _EXACT_UP_TO else None
        best = self._find_tree(trees), self.penalty[rows].copy(), self._tree
        clusters = Clusters(self._comm, self._tree, self._own)
        around = np.minimum(self._near.distance[rows, :5], 100 * clusters.typical).mean(axis=1)
        unit, cluster_unit = around + 0.1 * clusters.typical, _CLUSTER_STEP * clusters.scales
        momentum, shrink = 1 - max(0.1, 15 / steps), max(0.003, min(0.3, 300 / steps**2))
        trend, cluster_trend, damping = np.zeros(len(unit)), np.zeros(len(cluster_unit)), 1.0
        for stage in range(stages):
            trees = self._trees_of(self.nearest(_SPARSE_NEIGHBOURS))
            for step in range(stage * steps // stages, (stage + 1) * steps // stages):
                report(STAGE, step / steps, self._comm)
                trees.find(self.penalty)
                report(STAGE, step / steps, self._comm)
                of_clusters = _subgradient(cluster_trend, clusters.totals(trees.excess), momentum)
                move = unit * _subgradient(trend, trees.excess, momentum)
                move += clusters.at_cities(cluster_unit * of_clusters)
                length = damping * _FIRST_STEP * shrink ** (step / steps)
                self._set(self.penalty[rows] + length * move)
            value = self._find_tree(trees)
            if value > best[0]:
                best = value, self.penalty[rows].copy(), self._tree
            elif value < best[0] - 0.02 * abs(best[0]) or stage == stages - 1:
                # The sparse graph has misled the ascent. It has more edges now.
                self._set(best[1])
                self._tree, damping = best[2], damping / 2
                trend[:], cluster_trend[:] = 0, 0

    def _set(self, own: np.ndarray) -> None:
        self.penalty[self._rows] = own
        self._comm.allgather_rows(self.penalty)

    def _trees_of(self, lists: np.ndarray) -> OneTrees:
        pairs = listed_pairs(lists, self._own.start)
        ends = edges_at_own_cities(self._comm, self._size, pairs, self._known)
        report(STAGE, 0.0, self._comm)
        return OneTrees(self._comm, self._space, ends)

    def _find_tree(self, trees: OneTrees | None) -> float:
        """Find the tree for the present penalties, and return w(π) but for any fixed edges."""
        comm = self._comm
        report(STAGE, 0.0, comm)
        if trees is None or self._size <= _EXACT_UP_TO:
            self._tree = exact_tree(comm, self._space, self.penalty)
            self._known = edges_at_own_cities(comm, self._size, self._known, self._tree.ends)
        else:
            trees.find(self.penalty)
            report(STAGE, 0.0, comm)
            self._tree = graph_of(self._space, trees.ends()[: 0 if comm.rank else None])
        report(STAGE, 0.0, comm)
        return comm.on_root(self._value)

    def _value(self) -> float:
        excess = np.bincount(self._tree.ends.ravel()) - 2
        return float(np.maximum(self._tree.length, 0).sum() + (self.penalty * excess).sum())


def _subgradient(trend: np.ndarray, excess: np.ndarray, momentum: float) -> np.ndarray:
    """Bring the trend of some excess degrees up to date, and return the direction of a step."""
    trend += (1 - momentum) * (excess - trend)
    return trend + 0.3 * excess

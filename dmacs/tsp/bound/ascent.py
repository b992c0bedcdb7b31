"""Subgradient ascent on Held and Karp's penalties π, which make the minimum 1-tree tour-like.

A city's step follows its excess degree, with momentum, in units of its own neighbourhood. A cluster
would then need thousands of steps to rise as a whole, so each cluster of the plain spanning tree,
at every scale, also moves by its total excess in units of that scale.

Trees come from a sparse graph of α-near edges, which is renewed at each of a few stages.
"""

from collections.abc import Iterator

import numpy as np

from dmacs.tsp.bound.alpha import alpha_nearest, edges_in
from dmacs.tsp.bound.exact_tree import exact_tree, unite
from dmacs.tsp.bound.one_tree import Graph, OneTrees, graph_of
from dmacs.tsp.geometry.candidates import Candidates
from dmacs.tsp.geometry.space import Space

_FIRST_STEP, _CLUSTER_STEP = 0.3, 0.2
_SPARSE_NEIGHBOURS = 5
# Up to this size every stage takes its tree from all n² edges.
_EXACT_UP_TO = 30_000


class Ascent:
    """One ascent. `run` fills `penalty`."""

    def __init__(self, space: Space, near: Candidates, tour: np.ndarray) -> None:
        self._space, self._near, self._size = space, near, len(tour)
        self._tour_edges = np.c_[tour, np.roll(tour, 1)]
        self._known = self._tour_edges  # edges that the neighbour lists may lack
        self.penalty = np.zeros(len(tour))
        self._tree: Graph

    def nearest(self, count: int) -> np.ndarray:
        """Return each city's α-nearest edges."""
        others = graph_of(self._space, self._known)
        return alpha_nearest(self._space, self._near, others, self._tree, self.penalty, count)

    def run(self, steps: int) -> Iterator[None]:
        """Take the steps, yielding after each step."""
        space, size = self._space, self._size
        stages = min(10, max(2, steps // (30 if size <= _EXACT_UP_TO else 60)))
        trees = None
        if size > _EXACT_UP_TO:
            trees = OneTrees(space, np.r_[edges_in(self._near.city[:, :3]), self._tour_edges])
        best = self._find_tree(trees), self.penalty.copy(), self._tree
        own_scale, clusters = self._scales()
        momentum, shrink = 1 - max(0.1, 15 / steps), max(0.003, min(0.3, 300 / steps**2))
        trend, damping = np.zeros(size), 1.0
        for stage in range(stages):
            yield
            others = self._known if size <= _EXACT_UP_TO else self._tour_edges
            trees = OneTrees(space, np.r_[edges_in(self.nearest(_SPARSE_NEIGHBOURS)), others])
            for step in range(stage * steps // stages, (stage + 1) * steps // stages):
                yield
                trees.find(self.penalty)
                trend += (1 - momentum) * (trees.excess - trend)
                subgradient = trend + 0.3 * trees.excess
                move = own_scale * subgradient
                for scale, members, label in clusters:
                    move[members] += scale * np.bincount(label, subgradient[members])[label]
                self.penalty += damping * _FIRST_STEP * shrink ** (step / steps) * move
            value = self._find_tree(trees)
            if value > best[0]:
                best = value, self.penalty.copy(), self._tree
            elif value < best[0] - 0.02 * abs(best[0]) or stage == stages - 1:
                # The sparse graph has misled the ascent. It has more edges now.
                self.penalty, self._tree, damping = best[1].copy(), best[2], damping / 2
                trend[:] = 0

    def _find_tree(self, trees: OneTrees | None) -> float:
        """Find the tree for the present penalties, and return w(π) but for any fixed edges."""
        if trees is None or self._size <= _EXACT_UP_TO:
            self._tree = exact_tree(self._space, self.penalty)
            ends = np.sort(np.r_[self._known, self._tree.ends], axis=1).astype(np.int64)
            self._known = ends[np.unique(ends @ [2**32, 1], return_index=True)[1]].astype(np.uint32)
        else:
            trees.find(self.penalty)
            self._tree = Graph(trees.graph.ends[trees.edges], trees.graph.length[trees.edges])
        excess = np.bincount(self._tree.ends.ravel()) - 2
        return float(np.maximum(self._tree.length, 0).sum() + (self.penalty * excess).sum())

    def _scales(self) -> tuple[np.ndarray, list[tuple[float, np.ndarray, np.ndarray]]]:
        """Return each city's unit, and for each scale its unit, its clusters' cities and labels."""
        size, (ends, length) = self._size, self._tree
        free = np.maximum(length, 0)
        positive = free[free > 0]
        typical = float(np.minimum(free, 100 * np.median(positive)).mean()) if free.any() else 1.0
        around = np.minimum(self._near.distance[:, :5], 100 * typical).mean(axis=1)
        clusters: list[tuple[float, np.ndarray, np.ndarray]] = []
        scale = 2 * typical
        while scale < length[:-1].max() and len(clusters) < 16:
            root = np.arange(size)
            unite(root, ends[:-1][length[:-1] < scale])
            counts = np.bincount(root)
            # The largest cluster stays where it is, as only differences of penalties count.
            members = np.flatnonzero(root != counts.argmax())
            if len(members):
                label = np.unique(root[members], return_inverse=True)[1]
                clusters.append((_CLUSTER_STEP * scale, members, label))
            scale *= 2
        return around + 0.1 * typical, clusters

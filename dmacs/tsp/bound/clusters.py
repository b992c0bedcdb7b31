"""The clusters of a spanning tree at every scale, which an ascent moves as wholes."""

from typing import NamedTuple

import numpy as np

from dmacs.parallel.comm import Comm
from dmacs.parallel.reporting import report
from dmacs.tsp.bound.forest import Graph, unite

_MOST_SCALES = 16
_STAYS = -1


class _Found(NamedTuple):
    typical: float  # the length of an edge
    labels: list[np.ndarray]  # for each scale, each city's cluster. No two scales share one.
    scales: np.ndarray  # for each cluster
    sizes: np.ndarray


class Clusters:
    """Those that have cities in this rank's block. Rank 0 gives the tree. All is collective."""

    def __init__(self, comm: Comm, tree: Graph, own: range) -> None:
        found = comm.on_root(lambda: _find(tree), shared=True)
        self._comm, self._size, self.typical = comm, len(own), found.typical
        labels = np.array([each[own.start : own.stop] for each in found.labels], np.int64)
        labels = labels.reshape(-1, len(own))
        self._members = np.nonzero(labels != _STAYS)[1]
        clusters, self._places, sizes = np.unique(
            labels[labels != _STAYS], return_inverse=True, return_counts=True
        )
        self.scales, self._is_split = found.scales[clusters], sizes < found.sizes[clusters]
        split = np.unique(comm.concatenated(clusters[self._is_split]))
        self._among_split, self._split = split.searchsorted(clusters[self._is_split]), len(split)

    def totals(self, whole_numbers: np.ndarray) -> np.ndarray:
        """Return each cluster's sum, over all ranks, of a value of the cities."""
        totals = np.bincount(self._places, whole_numbers[self._members]).astype(float)
        if self._split:
            of_split = np.zeros(self._split)
            of_split[self._among_split] = totals[self._is_split]
            self._comm.allreduce_sum(of_split)
            totals[self._is_split] = of_split[self._among_split]
        return totals

    def at_cities(self, values: np.ndarray) -> np.ndarray:
        """Return each city's sum of a value of its clusters."""
        return np.bincount(self._members, values[self._places], self._size)


def _find(tree: Graph) -> _Found:
    free, (ends, length) = np.maximum(tree.length, 0), (each[:-1] for each in tree)
    typical = float(np.minimum(free, 100 * np.median(free[free > 0])).mean()) if free.any() else 1.0
    root, scale = np.arange(len(free)), 2 * typical
    labels: list[np.ndarray] = []
    scales, sizes = np.empty(0), np.empty(0, np.int64)
    while scale < length.max() and len(labels) < _MOST_SCALES:
        report("finding clusters", 0.0)
        unite(root, ends[length < scale])
        counts = np.bincount(root)
        counts[counts.argmax()] = 0  # The largest stays, as only differences of penalties count.
        if counts.any():
            numbers = np.where(counts, len(sizes) - 1 + np.cumsum(counts > 0), _STAYS)
            labels.append(numbers.astype(np.int32)[root])
            sizes = np.r_[sizes, counts[counts > 0]]
            scales = np.r_[scales, np.full(len(sizes) - len(scales), scale)]
        scale *= 2
    return _Found(typical, labels, scales, sizes)

"""A short subgradient ascent in each region by itself: penalties for local search, but no bound.

A region is a run of cities in the search's numbering, whatever the ranks. Its trees are the minimum
spanning forests of the listed edges inside it. A city with an edge that leaves keeps its penalty.
"""

from collections.abc import Iterator

import numpy as np

from dmacs.compiled.jit import kernel, signed
from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import Halted, ThreadPool
from dmacs.tsp.bound.one_tree import Forest, Graph, find_forest, graph_of, new_forest
from dmacs.tsp.prepared import PreparedTsp

_REGION = 4096
_STEPS, _FIRST_STEP, _SHRINK = 80, 0.15, 0.1


def regional_penalties(
    comm: Comm,
    pool: ThreadPool,
    prepared: PreparedTsp,
    lists: np.ndarray,
    penalty: np.ndarray,
    halted: Halted,
) -> np.ndarray:
    """Return π for some lists, from a start. If a rank is halted, it is unfinished. Collective."""
    regions, changes = -(-prepared.size // _REGION), np.zeros(prepared.size)

    def ascend(thread: int, region: int) -> Iterator[None]:
        cities = block(prepared.size, regions, region)
        rows = slice(cities.start, cities.stop)
        changes[rows] = _ascend_region(prepared, lists, rows, penalty[rows]) - penalty[rows]
        yield

    pool.run(ascend, block(regions, comm.size, comm.rank), halted)
    comm.allreduce_sum(changes)
    return penalty + changes


def _ascend_region(
    prepared: PreparedTsp, lists: np.ndarray, rows: slice, start: np.ndarray
) -> np.ndarray:
    space, size, penalty = prepared.space, len(start), start.copy()
    others = np.c_[lists[rows], space.fixed.reshape(prepared.size, -1)[rows]].astype(np.int64)
    others -= rows.start
    own = np.broadcast_to(np.arange(size)[:, None], others.shape)
    is_inside = (others >= 0) & (others < size)
    pairs = np.unique((np.minimum(own, others) * size + np.maximum(own, others))[is_inside])
    ends = np.c_[np.divmod(pairs, size)]
    ends = ends[ends[:, 0] < ends[:, 1]]
    graph = Graph(ends.astype(np.uint32), graph_of(space, ends + rows.start).length)
    around = prepared.near.distance[rows, :5].mean(axis=1)
    typical = np.median(around)
    unit = (np.minimum(around, 100 * typical) + 0.1 * typical) * is_inside.all(axis=1)
    if unit.any():
        _ascend(graph, unit, np.zeros(size), new_forest(size, graph), penalty)
    return penalty


@kernel
def _ascend(
    graph: Graph, unit: np.ndarray, trend: np.ndarray, forest: Forest, penalty: np.ndarray
) -> None:
    """Each step follows the excess degrees, with momentum, less their mean."""
    for step in range(_STEPS):
        find_forest(graph, signed(0), penalty, forest)
        total, free = 0.0, 0
        for city in range(len(penalty)):
            total, free = total + forest.excess[city] * (unit[city] > 0), free + (unit[city] > 0)
        length = _FIRST_STEP * _SHRINK ** (step / _STEPS)
        for city in range(len(penalty)):
            excess = forest.excess[city] - total / free
            trend[city] += (excess - trend[city]) / 4
            penalty[city] += length * unit[city] * (trend[city] + 0.3 * excess)

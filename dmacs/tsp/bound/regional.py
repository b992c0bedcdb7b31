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
from dmacs.tsp.bound.forest import (
    Forest,
    Graph,
    add_degrees,
    find_forest,
    graph_of,
    new_forest,
    weigh,
)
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
    regions = -(-prepared.size // _REGION)
    own = block(regions, comm.size, comm.rank)
    first, stop = (block(prepared.size, regions, each).start for each in (own.start, own.stop))
    found = penalty[first:stop].copy()

    def ascend(thread: int, region: int) -> Iterator[None]:
        cities = block(prepared.size, regions, region)
        rows = slice(cities.start, cities.stop)
        found[rows.start - first : rows.stop - first] = _ascend_region(
            prepared, lists, rows, penalty[rows]
        )
        yield

    pool.run(ascend, own, halted)
    return comm.concatenated(found)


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
        scratch = np.zeros(size), np.empty(size), np.empty(len(ends), np.int64)
        work, bits = new_forest(size, len(ends)), len(ends).bit_length()
        _ascend(graph, float(graph.length.max(initial=0)), bits, unit, scratch, work, penalty)
    return penalty


@kernel
def _ascend(
    graph: Graph,
    longest: float,
    bits: int,
    unit: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray, np.ndarray],
    forest: Forest,
    penalty: np.ndarray,
) -> None:
    """Each step follows the excess degrees, with momentum, less their mean."""
    trend, excess, keys = scratch
    for step in range(_STEPS):
        largest = 0.0
        for city in range(len(penalty)):
            largest, excess[city] = max(largest, abs(penalty[city])), -2
        weigh(graph, penalty, longest + 1 + 2 * largest, bits, keys)
        found = find_forest(graph.ends, keys, bits, len(penalty), forest)
        add_degrees(graph.ends, forest.tree[:found], signed(0), excess)
        total, free = 0.0, 0
        for city in range(len(penalty)):
            total, free = total + excess[city] * (unit[city] > 0), free + (unit[city] > 0)
        length = _FIRST_STEP * _SHRINK ** (step / _STEPS)
        for city in range(len(penalty)):
            relative = excess[city] - total / free
            trend[city] += (relative - trend[city]) / 4
            penalty[city] += length * unit[city] * (trend[city] + 0.3 * relative)

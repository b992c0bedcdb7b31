"""A rank's trails on a tour's edges.

A row's new values depend only on that row, so threads take a part of the block each.
"""

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.colony.pheromone import HIGHEST, Block, Edges
from dmacs.parallel.blocks import block
from dmacs.parallel.threads import ThreadPool
from dmacs.tsp.prepared import PreparedTsp
from dmacs.tsp.trails import change_edges, new_trails, refresh, scale


def edges_of(tours: np.ndarray) -> Edges:
    """Return the edges of a tour, or of all the rows of an array of tours."""
    return Edges(tours.ravel(), np.concatenate((tours[..., 1:], tours[..., :1]), -1).ravel())


def edges_not_in(tour: np.ndarray, other: np.ndarray) -> Edges:
    """Return the edges of one tour that another lacks."""
    following = np.empty_like(other)
    following[other] = edges_of(other).ends
    starts, ends = edges_of(tour)
    new = (following[starts] != ends) & (following[ends] != starts)
    return Edges(starts[new], ends[new])


class Pheromone(Block):
    """Sparse rows of a tour's edges. A change applies to both directions."""

    def __init__(
        self, prepared: PreparedTsp, rows: range, given: Parameters, level: float, pool: ThreadPool
    ) -> None:
        self.rows, self._space, self._pool = rows, prepared.space, pool
        self.trails = new_trails(prepared, rows, given, level)
        self.reweigh(given)

    def reweigh(self, given: Parameters | None = None) -> None:
        if given:
            self.trails = self.trails._replace(alpha=given.alpha, beta=given.beta)
        whole, threads = self.trails, self._pool.threads
        self._parts = []
        for thread in range(threads):
            share = block(len(self.rows), threads, thread)
            tables = {
                name: getattr(whole, name)[share.start : share.stop] for name in whole._fields[4:]
            }
            self._parts.append(whole._replace(first=whole.first + share.start, **tables))
        self._pool.each(lambda part: refresh(self._space, part), self._parts)

    def evaporate(self, keep: float, lowest: float, highest: float = HIGHEST) -> None:
        self._pool.each(lambda part: scale(part, float(keep), lowest, highest), self._parts)

    def change(
        self, edges: Edges, keep: float, add: np.ndarray | float, rest: float | None
    ) -> None:
        amounts = np.array(add, dtype=np.float64, ndmin=1)
        arguments = (*edges, float(keep), amounts, rest or 0.0, rest is not None)
        self._pool.each(lambda part: change_edges(self._space, part, *arguments), self._parts)

    def levels(self, edges: Edges) -> np.ndarray:
        rows = edges.starts.astype(np.int64) - self.rows.start
        here = (rows >= 0) & (rows < len(self.rows))
        slots = self.trails.city[rows[here]] == edges.ends[here, None]
        levels = np.zeros(len(rows), np.float32)
        levels[here] = self.trails.tau[rows[here], slots.argmax(axis=1)] * slots.any(axis=1)
        return levels

    def put(self, first: int, city: np.ndarray, tau: np.ndarray) -> None:
        theirs, own = self.overlap(slice(first, first + len(city)))
        self.trails.city[own], self.trails.tau[own] = city[theirs], tau[theirs]

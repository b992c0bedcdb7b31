"""Building the tours of a new population: greedy with noise, and then 3-opt.

The trails have no say here. A population that is built along them repeats the last one's mistakes.
"""

from collections.abc import Iterator

import numpy as np

from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.tsp.prepared import PreparedTsp
from dmacs.tsp.search import three_opt
from dmacs.tsp.search.greedy import short_edges, tour_from_edges
from dmacs.tsp.search.move_filter import MoveFilter
from dmacs.tsp.search.queue import Search, is_paused

_NOISE = 0.8  # An edge counts as up to so much longer than it is.
# A few tours get far more, or on some instances all would be the same.
_STRONG_NOISE, _STRONG_SHARE = 20.0, 0.03


class TourBuilder:
    """Takes the edges in order of length, with other noise for each tour.

    Making one is collective.
    """

    def __init__(self, comm: Comm, prepared: PreparedTsp) -> None:
        graph = short_edges(
            prepared.space, prepared.near, block(prepared.size, comm.size, comm.rank)
        )
        is_free = graph.length >= 0
        self._prepared, self._edges = prepared, comm.concatenated(graph.ends[is_free])
        self._lengths = comm.concatenated((1 + graph.length[is_free]).astype(np.float32))

    def _shuffled_edges(self, key: int) -> np.ndarray:
        random = np.random.default_rng(key)
        most = _STRONG_NOISE if random.random() < _STRONG_SHARE else _NOISE
        noise = most * random.random(len(self._edges), np.float32)
        bits = (self._lengths * (1 + noise)).view(np.int32)  # They keep their order.
        keys = (bits.astype(np.int64) << 32) + np.arange(len(bits))  # No two are equal.
        keys.sort()
        return self._edges.take(keys & 2**32 - 1, axis=0)

    def build(
        self, key: int, search: Search, moves: MoveFilter, tour: np.ndarray, length: np.ndarray
    ) -> Iterator[None]:
        """Fill in a tour and its length, which is an array of one. Both hold at each pause."""
        space, near = self._prepared.space, self._prepared.near
        tour[:] = tour_from_edges(space, self._shuffled_edges(key))
        effort = three_opt.CITIES_PER_SLICE
        while True:
            three_opt.improve(space, near, moves, search, tour[None], length, 3, effort)
            yield
            if not is_paused(search):
                return

"""Randall's parallel ants: each rank builds whole tours, on its host's copy of all weights.

The trails stand still meanwhile. Then the owner of each row counts and applies its local updates,
so the tours depend on neither ranks nor threads.
"""

from collections.abc import Iterator

import numpy as np

from dmacs.colony.stages import SetUp
from dmacs.compiled.jit import kernel, unsigned
from dmacs.parallel.threads import Halted
from dmacs.tsp.ants.ants import Ants, TransitionRule, new_ants, place, visit
from dmacs.tsp.ants.choice import choose
from dmacs.tsp.ants.colony import WholeTourColony
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.trails import STAGE, Weights, prefetch_weights

_AT_ONCE = 2**18


@kernel
def advance(
    space: Space, weights: Weights, ants: Ants, q0: float, tours: np.ndarray, steps: int
) -> bool:
    """Take some steps, and tell whether more are to come. Taking turns lets rows be prefetched."""
    first = ants.visited[0]
    for step in range(first, min(first + steps, ants.size)):
        for ant in range(len(tours)):
            city = choose(space, weights, ants.position[ant], ants, ant, q0)
            tours[ant, unsigned(step)] = city
            prefetch_weights(weights, city)
            visit(ants, ant, city)
    return ants.visited[0] < ants.size


class ReplicatedColony(WholeTourColony):
    """Each thread moves a group of the rank's ants."""

    def set_up(self) -> None:
        super().set_up()
        space, (city, weight) = self.prepared.space, self._own_rows()
        if self.comm.size > 1:
            shape = self.prepared.size, city.shape[1]
            city, weight = (self.comm.shared_empty(shape, own.dtype) for own in (city, weight))
            for rows in SetUp(self.comm).slices(STAGE, len(city), _AT_ONCE, self.comm):
                city[rows], weight[rows] = 0, 0  # The first write is slow, and can be halted here.
        self._weights = Weights(city, weight)
        self._groups = [
            (share, new_ants(space, share.stop - share.start, city.shape[1]))
            for share in self.pool.shares(len(self.ants.own))
        ]

    def _own_rows(self) -> tuple[np.ndarray, np.ndarray]:
        return self.pheromone.trails.city, self.pheromone.trails.weight

    def _share_rows(self) -> None:
        rows = self.pheromone.rows
        for table, own in zip(self._weights, self._own_rows(), strict=True):
            table[rows.start : rows.stop] = own
            self.comm.allgather_rows(table)

    def build_tours(self, transition: TransitionRule, halted: Halted) -> int:
        space, key = self.prepared.space, self.random_key()

        def walk(thread: int, group: tuple[slice, Ants]) -> Iterator[None]:
            share, ants = group
            place(ants, key, self.ants.own_ants[share.start])
            tours = self.ants.own[share]
            tours[:, 0], steps = ants.start, self.rounds_per_slice(len(tours))
            while advance(space, self._weights, ants, transition.q0, tours, steps):
                yield

        if self.comm.size > 1:
            self._share_rows()
        self.pool.run(walk, self._groups, halted)
        return self.end_with_local_updates(halted)

"""What lockstep and run-ahead share: the owner of a city moves the ants that stand on it."""

from collections.abc import Callable

import numpy as np

from dmacs.parallel.threads import Halted
from dmacs.tsp.ants.ants import TransitionRule, close_tours, new_ants, place
from dmacs.tsp.ants.colony import WholeTourColony


class DistributedColony(WholeTourColony):
    """Calls `advance` in slices. That runs rounds of moves, each ended by one collective."""

    advance: Callable[..., tuple[int, int]]
    moves_per_round: int  # of each ant

    def set_up(self) -> None:
        super().set_up()
        ants, width = self.ants, self.pheromone.tau.shape[1]
        space, first = self.prepared.space, ants.own_ants.start
        self._walking = new_ants(space, ants.count, first, ants.own, width)
        self._moves = np.empty((ants.count, self.moves_per_round), np.int32)

    def build_tours(self, transition: TransitionRule, halted: Halted) -> int:
        comm, space, trails = self.comm, self.prepared.space, self.pheromone.trails
        ants, moves, most = self._walking, self._moves, self.rounds_per_slice(self._moves)
        place(ants, self.random_key(), 0)
        while True:
            rounds, error = self.advance(space, trails, ants, transition, comm.handles, moves, most)
            comm.check(error)
            comm.collectives += rounds
            if rounds < most:
                close_tours(trails, ants, transition)
                return 0
            if reason := comm.max_of(halted())[0]:
                return reason

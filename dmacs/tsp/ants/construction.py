"""Driving the constructions. Each fills `tours` with the tours of this rank's share of the ants."""

from collections.abc import Iterator

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.colony.solutions import every_ranks_tours
from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm, MpiHandles
from dmacs.parallel.threads import Halted, ThreadPool
from dmacs.tsp.ants import lockstep, runahead
from dmacs.tsp.ants.ants import TransitionRule, close_tours, new_ants, place
from dmacs.tsp.pheromone import Pheromone, edges_of
from dmacs.tsp.prepared import PreparedTsp

# Each is some hundredths of a second of work.
_SLOTS_PER_SLICE = 20_000_000
_ROUNDS_PER_SLICE = 4096


def _rounds_per_slice(moves: np.ndarray, width: int) -> int:
    return max(1, min(_ROUNDS_PER_SLICE, _SLOTS_PER_SLICE // (moves.size * width)))


class Distributed:
    """Lockstep and run-ahead: the owner of a city moves the ants that stand on it."""

    def __init__(
        self,
        comm: Comm,
        prepared: PreparedTsp,
        given: Parameters,
        pheromone: Pheromone,
        pool: ThreadPool,
    ) -> None:
        self._comm, self._space, self._pheromone = comm, prepared.space, pheromone
        width = pheromone.trails.city.shape[1]
        kept = block(given.ants, comm.size, comm.rank)
        self.tours = np.zeros((len(kept), prepared.size), np.uint32)
        self._ants = new_ants(prepared.space, given.ants, kept.start, self.tours, width)
        ahead = given.construction == "runahead"
        self._advance = runahead.advance if ahead else lockstep.advance
        self._moves = np.empty((given.ants, runahead.MOVES_PER_ROUND if ahead else 1), np.int32)
        self._rounds = _rounds_per_slice(self._moves, width)

    def build(self, key: int, transition: TransitionRule, halted: Halted) -> int:
        """Build the tours. Return the reason, agreed by all ranks, if they gave up."""
        comm, trails = self._comm, self._pheromone.trails
        place(self._ants, key, 0)
        while True:
            rounds, error = self._advance(
                self._space, trails, self._ants, transition, comm.handles, self._moves, self._rounds
            )
            comm.check(error)
            comm.collectives += rounds
            if rounds < self._rounds:
                close_tours(trails, self._ants, transition)
                return 0
            if reason := comm.max_of(halted())[0]:
                return reason


class Replicated:
    """Randall's parallel ants: each rank has all the trails, and builds whole tours.

    The trails stand still meanwhile. Then all ranks apply all local updates in ant order, so the
    copies agree, and the tours depend on neither ranks nor threads.
    """

    def __init__(
        self,
        comm: Comm,
        prepared: PreparedTsp,
        given: Parameters,
        pheromone: Pheromone,
        pool: ThreadPool,
    ) -> None:
        self._comm, self._space, self._pheromone, self._pool = comm, prepared.space, pheromone, pool
        self._count, self._width = given.ants, pheromone.trails.city.shape[1]
        self._kept = block(given.ants, comm.size, comm.rank)
        self.tours = np.zeros((len(self._kept), prepared.size), np.uint32)
        self._groups = [
            (
                share.start,
                new_ants(
                    prepared.space, share.stop - share.start, 0, self.tours[share], self._width
                ),
            )
            for share in pool.shares(len(self._kept))
        ]

    def build(self, key: int, transition: TransitionRule, halted: Halted) -> int:
        """Build the tours. Return the reason, agreed by all ranks, if they gave up."""
        trails, without_update = self._pheromone.trails, transition._replace(xi=0.0)

        def walk(thread: int, group: int) -> Iterator[None]:
            first, ants = self._groups[group]
            moves = np.empty((len(ants.key), 1), np.int32)
            rounds = _rounds_per_slice(moves, self._width)
            place(ants, key, self._kept.start + first)
            arguments = (self._space, trails, ants, without_update, MpiHandles(), moves, rounds)
            while lockstep.advance(*arguments)[0] == rounds:
                yield

        self._pool.run(walk, range(len(self._groups)), halted)
        reason = self._comm.max_of(halted(), while_waiting=halted)[0]
        if transition.xi and not reason:
            for _, tours in every_ranks_tours(self._comm, self.tours, self._count):
                self._pheromone.change(
                    edges_of(tours), 1 - transition.xi, transition.xi * transition.tau0, None
                )
        return reason

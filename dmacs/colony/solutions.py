"""The solutions of one iteration's ants."""

from collections.abc import Iterator

import numpy as np

from dmacs.parallel.blocks import block, owner
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import Halted


class AntSolutions:
    """Each rank holds the solutions of a block of the ants, and learns the objectives of all."""

    def __init__(self, comm: Comm, ants: int) -> None:
        self._comm, self.count = comm, ants
        self.own_ants = block(ants, comm.size, comm.rank)
        self._message = np.empty(ants + 2, np.int64)
        self.objectives = self._message[:-2]  # −1 while one is unknown here

    def allocate(self, example: np.ndarray) -> None:
        """Make `own`, with a row like `example` for each of this rank's ants."""
        self.own = np.zeros((len(self.own_ants), len(example)), example.dtype)

    def share_objectives(self, halted: Halted, wants_save: bool) -> tuple[int, bool]:
        """Also return any rank's reason to halt, and whether any wants a checkpoint."""
        self._message[-2:] = wants_save, halted()
        self._comm.allreduce_max(self._message, while_waiting=halted)
        return int(self._message[-1]), bool(self._message[-2])

    def fetch(self, ant: int | np.integer) -> np.ndarray:
        """Return a copy of an ant's solution on every rank."""
        rank = owner(self.count, self._comm.size, int(ant))
        return self._broadcast(rank, range(ant, ant + 1))[0].copy()

    def of_each_rank(self) -> Iterator[tuple[range, np.ndarray]]:
        """Yield each rank's ants and their solutions in turn, on all ranks."""
        for rank in range(self._comm.size):
            ants = block(self.count, self._comm.size, rank)
            yield ants, self._broadcast(rank, ants)

    def _broadcast(self, rank: int, ants: range) -> np.ndarray:
        if rank == self._comm.rank:
            solutions = self.own[ants.start - self.own_ants.start :][: len(ants)]
        else:
            solutions = np.empty((len(ants), self.own.shape[1]), self.own.dtype)
        self._comm.bcast_array(solutions, rank)
        self._comm.collectives += 1
        return solutions

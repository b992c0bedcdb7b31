"""The solutions of one iteration's ants."""

import numpy as np

from dmacs.parallel.blocks import block, owner
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import Halted


class AntSolutions:
    """Each rank holds the solutions of a block of the ants, and learns the objectives of all."""

    def __init__(self, comm: Comm, ants: int) -> None:
        self.comm, self.count = comm, ants
        self.own_ants = block(ants, comm.size, comm.rank)
        self._message = np.empty(ants + 2, np.int64)
        self.objectives = self._message[:-2]  # −1 while one is unknown here

    def allocate(self, example: np.ndarray) -> None:
        """Make `own`, with a row like `example` for each of this rank's ants."""
        self._own = np.zeros((len(self.own_ants), len(example)), example.dtype)

    @property
    def own(self) -> np.ndarray:
        return self._own

    def share_objectives(self, halted: Halted, wants_save: bool) -> tuple[int, bool]:
        """Also return any rank's reason to halt, and whether any wants a checkpoint."""
        self._message[-2:] = wants_save, halted()
        self.comm.allreduce_max(self._message, while_waiting=halted)
        return int(self._message[-1]), bool(self._message[-2])

    def fetch_own(self, row: int) -> np.ndarray:
        """Return a copy of one of this rank's solutions."""
        return self.own[row].copy()

    def fetch(self, ant: int | np.integer) -> np.ndarray:
        """Return a copy of an ant's solution on every rank."""
        if int(ant) in self.own_ants:
            solution = self.fetch_own(int(ant) - self.own_ants.start)
        else:
            solution = np.empty(self._own.shape[1], self._own.dtype)
        self.comm.bcast_array(solution, owner(self.count, self.comm.size, int(ant)))
        self.comm.collectives += 1
        return solution

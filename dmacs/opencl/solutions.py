"""The ants' tours on a device."""

import threading

import numpy as np

from dmacs.arrays import is_permutation
from dmacs.colony.solutions import AntSolutions
from dmacs.opencl.program import Program


class DeviceTours(AntSolutions):
    """The host gets the shortest tour, and others only if it asks for them."""

    def allocate_on(self, program: Program, size: int) -> None:
        self._program, self._size, count = program, size, len(self.own_ants)
        self.tours, self.lengths = program.empty(4 * size * count), program.empty(8 * count)
        self._found, self._reading = program.empty(4 * size + 4), threading.Lock()
        self.forget()

    def forget(self) -> None:
        """Drop what the host has, as a kernel is about to change the tours."""
        self._is_read, self._shortest = False, dict[int, np.ndarray]()

    @property
    def own(self) -> np.ndarray:
        with self._reading:  # A second thread's copy would undo the first one's local search.
            if not self._is_read:
                self._program.copy(self._own, self.tours)
                for tour in self._own:
                    self._checked(tour)
            self._is_read = True
        return self._own

    def send(self) -> None:
        """Give the device what the host has made of `own`."""
        if self._is_read:
            self._program.copy(self.tours, self._own)

    def find_shortest(self) -> int:
        """Return its row, by the device's `lengths`."""
        arguments = self._size, len(self.own_ants), self.tours, self.lengths, self._found
        self._program.for_ants("find_shortest", 1, *arguments)
        self._program.copy(found := np.empty(self._size + 1, np.uint32), self._found)
        self._shortest = {int(found[-1]): self._checked(found[:-1])}
        return int(found[-1])

    def fetch_own(self, row: int) -> np.ndarray:
        if self._is_read:
            return self._own[row].copy()
        if row in self._shortest:
            return self._shortest[row].copy()
        tour = np.empty(self._size, np.uint32)
        self._program.copy(tour, self.tours, src_offset=row * tour.nbytes)
        return self._checked(tour)

    def _checked(self, tour: np.ndarray) -> np.ndarray:
        self._program.require_valid(is_permutation(tour, self._size))
        return tour

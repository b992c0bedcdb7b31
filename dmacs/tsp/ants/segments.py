"""Copies of the rows of trails, for the rank that moves ants along their segment of a tour."""

import numpy as np

from dmacs.parallel.comm import Comm
from dmacs.parallel.transpose import owners_of
from dmacs.tsp.trails import Trails

_TABLES = ("city", "tau", "eta", "weight")


class Segments:
    """A tour is cut as the rows are, so a rank gets as many rows as it owns."""

    def __init__(self, comm: Comm, own: Trails) -> None:
        self._comm = comm
        self._copies = {name: np.empty_like(getattr(own, name)) for name in _TABLES}
        self._out, self._into = np.empty_like(own.city), np.empty_like(own.city)

    def copy_rows(self, own: Trails, tour: np.ndarray, positions: np.ndarray) -> Trails:
        """Return the rows of this rank's segment, in its order. `positions` inverts `tour`."""
        comm, (rows, width) = self._comm, own.city.shape
        going, wanted = (each[own.first : own.first + rows] for each in (positions, tour))
        leaving = np.argsort(going)
        # Rows arrive by their owners' ranks, and from each owner in tour order.
        arriving = np.argsort(owners := owners_of(wanted, len(tour), comm.size), kind="stable")
        sent = width * np.bincount(owners_of(going, len(tour), comm.size), minlength=comm.size)
        received = width * np.bincount(owners, minlength=comm.size)
        for name, copy in self._copies.items():
            getattr(own, name).view(np.uint32).take(leaving, 0, self._out, "clip")
            comm.alltoall(self._out, sent.tolist(), self._into, received.tolist())
            copy.view(np.uint32)[arriving] = self._into
        return own._replace(**self._copies)

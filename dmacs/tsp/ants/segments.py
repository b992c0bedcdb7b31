"""Copies of the rows of trails, for the rank that moves ants along their segment of a tour."""

import numpy as np

from dmacs.parallel.blocks import owners_of
from dmacs.parallel.comm import Comm
from dmacs.tsp.trails import Trails

_TABLES = ("city", "tau", "eta", "weight")


class Segments:
    """A tour is cut as the rows are, so a rank gets as many rows as it owns."""

    def __init__(self, comm: Comm, own: Trails) -> None:
        self._comm = comm
        self._copies = {name: np.empty_like(getattr(own, name)) for name in _TABLES}
        self._out, self._into = np.empty_like(own.city), np.empty_like(own.city)

    def copy_rows(self, own: Trails, tour: np.ndarray, positions: np.ndarray) -> Trails:
        """Return the rows of this rank's segment. `positions` is the inverse of `tour`.

        They go by their positions in the tour, not by their cities, so they serve only for choices
        and local updates.
        """
        comm, (rows, width) = self._comm, own.city.shape
        block = slice(own.first, own.first + rows)
        receivers = owners_of(positions[block], len(tour), comm.size)
        senders = owners_of(tour[block], len(tour), comm.size)
        sent = (width * np.bincount(receivers, minlength=comm.size)).tolist()
        received = (width * np.bincount(senders, minlength=comm.size)).tolist()
        # Rows leave in tour order, and so arrive in that order from each sender in turn.
        send_order, receive_order = np.argsort(positions[block]), np.argsort(senders, kind="stable")
        for name, copy in self._copies.items():
            table = getattr(own, name).view(np.uint32)
            table.take(send_order, axis=0, out=self._out, mode="clip")  # "raise" would buffer.
            comm.alltoall(self._out, sent, self._into, received)
            copy.view(np.uint32)[receive_order] = self._into
        return own._replace(**self._copies)

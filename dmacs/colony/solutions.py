"""The solutions of one iteration's ants."""

from collections.abc import Iterator

import numpy as np

from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm


def every_ranks_tours(
    comm: Comm, tours: np.ndarray, ants: int
) -> Iterator[tuple[range, np.ndarray]]:
    """Yield each rank's ants and their tours in turn, on all ranks."""
    for rank in range(comm.size):
        share = block(ants, comm.size, rank)
        theirs = tours if rank == comm.rank else np.empty((len(share), tours.shape[1]), tours.dtype)
        comm.bcast_array(theirs, rank)
        comm.collectives += 1
        yield share, theirs

"""Moving a table of ants × cities between ranks that hold blocks of ants and blocks of cities.

A rank sends and receives only its share, with one `Alltoallv`.
"""

import numpy as np

from dmacs.parallel.blocks import blocks
from dmacs.parallel.comm import Comm


def to_city_owners(comm: Comm, table: np.ndarray, ants: int) -> np.ndarray:
    """Given this rank's ants × all cities × some values, return all ants × this rank's cities."""
    cities = blocks(table.shape[1], comm.size)
    own, values = len(cities[comm.rank]), table.shape[2]
    parts = [table[:, theirs.start : theirs.stop] for theirs in cities]
    sizes = [len(theirs) * own * values for theirs in blocks(ants, comm.size)]
    return comm.alltoall(parts, sizes).reshape(ants, own, values)


def to_ant_owners(comm: Comm, table: np.ndarray, out: np.ndarray) -> None:
    """Given all ants × this rank's cities, fill in this rank's ants × all cities."""
    parts = [table[theirs.start : theirs.stop] for theirs in blocks(len(table), comm.size)]
    own, cities = len(out), blocks(out.shape[1], comm.size)
    arrived = comm.alltoall(parts, [own * len(theirs) for theirs in cities])
    for theirs in cities:
        part = arrived[own * theirs.start : own * theirs.stop]
        out[:, theirs.start : theirs.stop] = part.reshape(own, len(theirs))

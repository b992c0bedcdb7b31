"""Moving what ranks know of their ants to the owners of the cities, and back.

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


def to_row_owners(comm: Comm, records: np.ndarray, rows: int) -> np.ndarray:
    """Send records to the owners of the rows that their first entries name. They arrive sorted."""
    records = _sorted(records)
    if comm.size == 1:
        return records
    starts = [theirs.start for theirs in blocks(rows, comm.size)[1:]]
    parts = np.split(records, np.searchsorted(records[:, 0], starts))
    return _sorted(comm.alltoall(parts).reshape(-1, records.shape[1]))


def _sorted(records: np.ndarray) -> np.ndarray:
    return records.take(np.argsort(records[:, 0]), axis=0)

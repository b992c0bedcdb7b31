"""Moving what ranks know of their ants to the owners of the cities, and back.

A rank sends and receives only its share, with `Alltoallv`.
"""

import math

import numpy as np

from dmacs.parallel.blocks import blocks, owners_of
from dmacs.parallel.comm import Comm, Counts


def _exchange(comm: Comm, parts: list[np.ndarray], received: Counts) -> np.ndarray:
    if comm.size == 1:  # A lone rank keeps its table, and is spared two copies of it.
        comm.collectives += 1
        return parts[0].ravel()
    into = np.empty(sum(received), parts[0].dtype)
    comm.alltoall(np.concatenate(parts, axis=None), [part.size for part in parts], into, received)
    return into


def to_city_owners(
    comm: Comm, table: np.ndarray, ants: int, each: int = 1, piece: slice = slice(None)
) -> np.ndarray:
    """Given this rank's ants × all cities × some values, return all ants × this rank's cities.

    An ant has `each` consecutive rows in both. Only a `piece` of each rank's cities travels.
    """
    cities = [theirs[piece] for theirs in blocks(table.shape[1], comm.size)]
    own, values = len(cities[comm.rank]), table.shape[2]
    parts = [table[:, theirs.start : theirs.stop] for theirs in cities]
    sizes = [len(theirs) * each * own * values for theirs in blocks(ants, comm.size)]
    return _exchange(comm, parts, sizes).reshape(ants * each, own, values)


def from_ants_ahead(comm: Comm, table: np.ndarray, ants: int, shift: int, out: np.ndarray) -> None:
    """Given a row for each of this rank's ants, give ant a that of ant (a + shift) mod `ants`."""
    bounds = np.array([0, *(theirs.stop for theirs in blocks(ants, comm.size))])
    first, width = bounds[comm.rank], math.prod(table.shape[1:])
    for offset in (shift, shift - ants):  # The second part wraps around.
        sent = np.clip(bounds + offset - first, 0, len(table))
        received = np.clip(bounds - offset - first, 0, len(table))
        leaving, arriving = table[sent[0] : sent[-1]], out[received[0] : received[-1]]
        if comm.size == 1:
            arriving[:] = leaving
        else:
            counts = ((width * np.diff(each)).tolist() for each in (sent, received))
            comm.alltoall(leaving, next(counts), arriving, next(counts))


def to_ant_owners(comm: Comm, table: np.ndarray, out: np.ndarray) -> None:
    """Given all ants × this rank's cities, fill in this rank's ants × all cities."""
    parts = [table[theirs.start : theirs.stop] for theirs in blocks(len(table), comm.size)]
    own, cities = len(out), blocks(out.shape[1], comm.size)
    arrived = _exchange(comm, parts, [own * len(theirs) for theirs in cities])
    for theirs in cities:
        part = arrived[own * theirs.start : own * theirs.stop]
        out[:, theirs.start : theirs.stop] = part.reshape(own, len(theirs))


def to_row_owners(comm: Comm, records: np.ndarray, rows: int) -> np.ndarray:
    """Send records to the owners of the rows that their first entries name. They arrive sorted."""
    records = _sorted(records)
    if comm.size == 1:
        return records
    owners = owners_of(records[:, 0], rows, comm.size)
    sent = records.shape[1] * np.bincount(owners, minlength=comm.size)
    received, ones = np.empty_like(sent), [1] * comm.size
    comm.alltoall(sent, ones, received, ones)
    into = np.empty(received.sum(), records.dtype)
    comm.alltoall(records, sent.tolist(), into, received.tolist())
    return _sorted(into.reshape(-1, records.shape[1]))


def _sorted(records: np.ndarray) -> np.ndarray:
    return records.take(np.argsort(records[:, 0]), axis=0)

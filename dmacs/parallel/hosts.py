"""The hosts of a group of ranks: arrays that each holds once, and how those get to the others."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI

from dmacs.messages import print_message
from dmacs.parallel.shared import NotSharedError, shared_pages

_BYTES_AT_ONCE = 2**30  # MPI counts in 32 bits.


def split_by_host(raw: Any) -> Any:
    """Return the communicator of the ranks that can share memory with this one."""
    return raw.Split_type(MPI.COMM_TYPE_SHARED, raw.Get_rank())


class Hosts:
    """One rank's view. The first rank of each host sends and receives for it.

    Making one is collective, like all that it does. `wrap` makes an `MpiComm` of a communicator.
    """

    def __init__(self, group: Any, wrap: Callable[[Any], Any]) -> None:
        self._group, self._own = group, wrap(split_by_host(group.raw))
        self._firsts = wrap(group.raw.Split(int(self._own.rank > 0), group.rank))
        self._host_of_rank: list[int] = group.allgather(self._own.bcast(self._firsts.rank))

    def shared_bytes(self, size: int) -> np.ndarray | None:
        """Return memory that each host has once, or else warn. Lone ranks need none."""
        if len(set(self._host_of_rank)) == self._group.size:
            return None
        try:
            pages = shared_pages(self._group, self._own, size)
        except NotSharedError as error:
            if self._group.rank == 0:
                print_message(f"warning: {error}, so each rank holds its own copy of the instance")
            return None
        return np.ndarray(size, np.uint8, pages)

    def bcast(self, array: np.ndarray, root: int) -> None:
        """Give all hosts the shared array that one rank has filled in."""
        self._own.barrier()
        if self._own.rank == 0:
            bcast_in_pieces(self._firsts.raw, array, self._host_of_rank[root])
        self._own.barrier()

    def allgather_rows(self, table: np.ndarray, filled: tuple[range, ...]) -> None:
        """Complete a shared table, given the rows that each rank has filled in."""
        self._own.barrier()
        if self._own.rank == 0 and self._firsts.size > 1:
            for parts in itertools.zip_longest(*self._runs(filled), fillvalue=range(0)):
                allgather_parts(self._firsts.raw, table, parts)
        self._own.barrier()

    def _runs(self, filled: tuple[range, ...]) -> list[list[range]]:
        """Return each host's runs of rows. It has one, if its ranks are consecutive."""
        runs: list[list[range]] = [[] for _ in range(self._firsts.size)]
        for host, theirs in zip(self._host_of_rank, filled, strict=True):
            if runs[host] and runs[host][-1].stop == theirs.start:
                theirs = range(runs[host].pop().start, theirs.stop)
            runs[host].append(theirs)
        return runs


def bcast_in_pieces(raw: Any, array: np.ndarray, root: int) -> None:
    """Overwrite a contiguous array of any size with the root's."""
    data = array.reshape(-1).view(np.uint8)
    for start in range(0, len(data), _BYTES_AT_ONCE):
        raw.Bcast(data[start : start + _BYTES_AT_ONCE], root)


def allgather_parts(raw: Any, table: np.ndarray, parts: tuple[range, ...]) -> None:
    """Complete a contiguous table, given the rows that each rank has. MPI counts whole rows."""
    if table.size:
        row = MPI.BYTE.Create_contiguous(table[:1].nbytes).Commit()
        layout = [len(part) for part in parts], [part.start for part in parts]
        raw.Allgatherv(MPI.IN_PLACE, [table, layout, row])
        row.Free()

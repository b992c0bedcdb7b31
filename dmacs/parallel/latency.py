"""Timing the collective that construction waits for."""

import time

import numpy as np

from dmacs.compiled.jit import kernel
from dmacs.parallel.collectives import allreduce_max
from dmacs.parallel.comm import Comm, MpiHandles


@kernel
def _repeat(handles: MpiHandles, values: np.ndarray, times: int) -> int:
    for _ in range(times):
        error = allreduce_max(handles, values)
        if error:
            return error
    return 0


def allreduce_seconds(comm: Comm, count: int) -> float:
    """Return the time of one compiled Allreduce(max) over `count` integers."""
    values, times = np.zeros(count, np.int32), 1
    while True:
        start = time.perf_counter()
        comm.check(_repeat(comm.handles, values, times))
        seconds = max(comm.allgather(time.perf_counter() - start))
        if (seconds > 0.1 and times > 1) or times > 10**6:
            return seconds / times
        times *= 4

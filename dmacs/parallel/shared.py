"""Memory that the ranks of a host share: a file without a name, which each of them maps.

It lies where MPI's shared windows do, but is none. Open MPI does not support those under
--fault-tolerant, and freeing one is collective, whereas these pages go with their last user.
"""

import _thread
import atexit
import contextlib
import mmap
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from dmacs.errors import DmacsError
from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.parallel.reporting import report

DIRECTORY = "/dev/shm"
_LEFT_FOR_MPI = 2**24  # bytes, for each rank: it dies if its own segments find no room
_BYTES_PER_STEP = 2**26  # Reserving or first writing a gigabyte can take seconds.
_SECONDS_TO_CLOSE = 30  # A Ctrl-C can leave a file listed that no thread frees.
_closing: list[int] = []  # the files that threads are freeing
os.register_at_fork(after_in_child=_closing.clear)


class NotSharedError(DmacsError):
    """Says why ranks cannot share some memory."""


class Pages(mmap.mmap):
    """The base of a shared array."""

    sharers: Comm
    file: int | None = None
    is_exiting = False

    def __del__(self, is_finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        """Unmapping and freeing gigabytes takes seconds, so a thread does both."""
        if self.file is not None and not self.is_exiting and not is_finalizing():
            _closing.append(self.file)
            try:  # `threading` takes locks, which the code that is interrupted here may hold.
                _thread.start_new_thread(_close, (self, self.file))
            except RuntimeError:
                _close(self, self.file)


def _close(pages: Pages, file: int) -> None:
    try:
        pages.close()
        os.close(file)
    finally:
        _closing.remove(file)


def _wait_for_closing(is_needed: Callable[[], bool] = lambda: True) -> None:
    deadline = time.monotonic() + _SECONDS_TO_CLOSE
    while _closing and is_needed() and time.monotonic() < deadline:
        time.sleep(0.01)


@atexit.register
def _finish_closing() -> None:
    """A thread that starts while Python exits can crash it (CPython's gh-108987)."""
    Pages.is_exiting = True
    _wait_for_closing()


class _OpenFile(NamedTuple):
    """How another process finds a file that has no name."""

    path: str
    status: os.stat_result


def pages_of(array: np.ndarray) -> Pages | None:
    """Return the shared memory that holds an array, if any does."""
    base: Any = array
    while isinstance(base, np.ndarray):
        base = base.base
    return base if isinstance(base, Pages) else None


def shared_pages(group: Comm, host: Comm, size: int) -> Pages:
    """Return the same bytes on the ranks of a host, or raise on the whole group. Collective."""
    with contextlib.suppress(OSError):
        _wait_for_closing(lambda: _free_bytes() < size + host.size * _LEFT_FOR_MPI)
    host.barrier()
    with contextlib.ExitStack() as held:
        with group.sharing_errors(), _naming_the_cause("the ranks cannot open each other's memory"):
            made = host.on_root(lambda: _create(size, host.size, held))
            if not os.path.samestat(os.stat(made.path), made.status):
                raise OSError(0, "their process ids differ")
            file = held.enter_context(open(made.path, "r+b"))
            pages = Pages(file.fileno(), size)
            pages.sharers, pages.file = host, os.dup(file.fileno())
        try:
            _reserve(group, host, file.fileno(), size)
        except DmacsError:
            pages.close()  # The error's frames would keep what is reserved so far.
            raise
    return pages


def reported_steps(stage: str, size: int, group: Comm) -> Iterator[slice]:
    """Cut so many bytes into steps, between which the ranks may give up together."""
    for start in range(0, size, _BYTES_PER_STEP):
        if start:
            report(stage, start / size, group)
        yield slice(start, min(start + _BYTES_PER_STEP, size))


def capacity() -> int:
    """Return the bytes that shared memory can have, in use or not."""
    try:
        system = os.statvfs(DIRECTORY)
    except OSError:
        return 0
    return system.f_blocks * system.f_frsize


def _free_bytes() -> int:
    system = os.statvfs(DIRECTORY)
    return system.f_bavail * system.f_frsize


def _create(size: int, ranks: int, held: contextlib.ExitStack) -> _OpenFile:
    with _naming_the_cause(f"{DIRECTORY} cannot be used"):
        file = os.open(DIRECTORY, os.O_TMPFILE | os.O_RDWR, 0o600)
        held.callback(os.close, file)
        if size + ranks * _LEFT_FOR_MPI > (free := _free_bytes()):
            raise NotSharedError(f"{DIRECTORY} has only {free / 1e6:.0f} MB free")
        os.ftruncate(file, size)
    return _OpenFile(f"/proc/{os.getpid()}/fd/{file}", os.fstat(file))


def _reserve(group: Comm, host: Comm, file: int, size: int) -> None:
    """A write to a page that finds no room would kill the rank."""
    for part in reported_steps("reserving memory", size, group):
        own = block(part.stop - part.start, host.size, host.rank)
        with group.sharing_errors(), _naming_the_cause(f"{DIRECTORY} is too small"):
            os.posix_fallocate(file, part.start + own.start, max(1, len(own)))


@contextlib.contextmanager
def _naming_the_cause(cause: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise NotSharedError(f"{cause} ({error.strerror})") from None

"""The memory that this process may use: the host's, or less by a control group."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

_OWN_GROUPS, _HIERARCHIES = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def physical_memory() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def memory_limit() -> int:
    """Return the bytes that this host has, or that it gives this job or container."""
    limit = physical_memory()
    for file in _limit_files():
        with contextlib.suppress(OSError, ValueError):  # Without a limit it says "max".
            limit = min(limit, int(file.read_text()))
    return limit


def _limit_files() -> Iterator[Path]:
    """A limit may be on any group above ours. Slurm puts it on the job's and the step's."""
    try:
        entries = _OWN_GROUPS.read_text().splitlines()
    except OSError:
        return
    for entry in entries:
        _, controllers, path = entry.split(":", 2)
        name = "memory.limit_in_bytes" if controllers else "memory.max"  # of version 1, and of 2
        if not controllers or "memory" in controllers.split(","):
            own = Path(path.lstrip("/"))
            yield from (_HIERARCHIES / controllers / group / name for group in (own, *own.parents))

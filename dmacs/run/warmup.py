"""Compiling the kernels once, ahead of the search."""

import contextlib
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dmacs.compiled.cache import cache_directory
from dmacs.files.writing import try_lock
from dmacs.messages import print_message
from dmacs.parallel.comm import Comm
from dmacs.parallel.environment import allowed_cores
from dmacs.parallel.signals import StopRequest
from dmacs.problem.construction import KernelGroup
from dmacs.problem.instance import Instance
from dmacs.run.clock import Clock
from dmacs.run.execute import execute
from dmacs.run.job import Job
from dmacs.run.options.settings import Settings
from dmacs.run.registry import PROBLEM_KINDS, constructions_of, kind_named


def kernels_for(job: Job) -> list[KernelGroup]:
    groups = list(job.kind.kernels)
    for colony in job.colonies():
        wanted = colony.local_search, job.settings.lower_bound, colony.recombine
        groups += job.construction(colony).kernels(*wanted)
    return groups


def all_kernels() -> list[KernelGroup]:
    """Return those that any job can need."""
    groups: list[KernelGroup] = []
    for kind in map(kind_named, PROBLEM_KINDS):
        groups += kind.kernels
        for construction in constructions_of(kind.family):
            for search in construction.local_searches:
                groups += construction.kernels(search, True, True)
    return groups


def ensure_compiled(comm: Comm, groups: list[KernelGroup]) -> float:
    """Compile what the cache lacks, and return the seconds that took on the slowest rank.

    Of the processes that share a cache directory, one compiles and the others wait for it.
    """
    start = time.monotonic()
    with comm.sharing_errors():
        directory = cache_directory()
    if not any(comm.allgather(bool(_missing(groups)))):
        return 0.0
    if comm.rank == 0:
        print_message("compiling the kernels for this machine, once; this takes a minute or two")
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # In a read-only cache, each compiles for itself.
            lock = held.enter_context((directory / "lock").open("a"))
            while not try_lock(lock):
                time.sleep(0.05)
        todo = _missing(groups)
        while todo:
            first, *others = todo
            with _second_process(others if first.is_slow and len(allowed_cores()) > 1 else []):
                _compile(first)
            todo = _missing(others)
    comm.allgather(None)
    return time.monotonic() - start


def _mark(group: KernelGroup) -> Path:
    return cache_directory() / f"ready.{group.name}"


def _missing(groups: list[KernelGroup]) -> list[KernelGroup]:
    """Return each group that is not compiled once: the shared ones first, and then the slow."""
    missing = {group.name: group for group in groups if not _mark(group).exists()}
    return sorted(missing.values(), key=lambda group: (not group.is_shared, not group.is_slow))


def _compile(group: KernelGroup) -> None:
    def solve(problem: Instance, iterations: int = 8, **options: Any) -> None:
        settings = Settings(iterations=iterations, quiet=True, **options)
        execute(Job(problem, settings), Comm(), Clock(), StopRequest())

    group.warm_up(solve)
    with contextlib.suppress(OSError):
        _mark(group).touch()


@contextlib.contextmanager
def _second_process(groups: list[KernelGroup]) -> Iterator[None]:
    """Have some groups compiled meanwhile. What that fails to do stays missing."""
    if not groups:
        yield
        return
    command = [sys.executable, "-m", __name__, *(group.name for group in groups)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
            process.wait()
        finally:
            process.terminate()


if __name__ == "__main__":
    for wanted in _missing([group for group in all_kernels() if group.name in sys.argv[1:]]):
        _compile(wanted)

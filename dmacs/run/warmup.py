"""Compiling the kernels once, ahead of the search."""

import contextlib
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dmacs.binpacking.instance import BinPacking
from dmacs.compiled.cache import cache_directory
from dmacs.files.locks import try_lock
from dmacs.knapsack.instance import Knapsack
from dmacs.messages import print_message
from dmacs.parallel.comm import Comm
from dmacs.parallel.environment import allowed_cores
from dmacs.parallel.latency import allreduce_seconds
from dmacs.parallel.signals import StopRequest
from dmacs.problem.instance import Solvable
from dmacs.run.clock import Clock
from dmacs.run.execute import execute
from dmacs.run.job import Job
from dmacs.run.options.settings import Settings
from dmacs.tsp.focused import tasks
from dmacs.tsp.instance import Tsp
from dmacs.tsp.prepared import PreparedTsp

PARTS = ("tours", "ascent", "focused", "lk", "binpacking", "knapsack")


def parts_for(job: Job) -> list[str]:
    """Return the groups of kernels that a job needs."""
    if job.problem.kind != "tsp":
        return [job.problem.kind] if job.problem.kind in PARTS else []
    focused = {
        each.construction == "focused"
        for each in job.colonies()
        if each.local_search == "lk" or each.construction == "focused"
    }
    deep = ["focused" if each else "lk" for each in sorted(focused)]
    return ["tours", *["ascent"] * bool(deep or job.settings.lower_bound), *deep]


def ensure_compiled(comm: Comm, parts: Sequence[str] = PARTS) -> float:
    """Compile what the cache lacks, and return the seconds that took on the slowest rank.

    Of the processes that share a cache directory, one compiles and the others wait for it.
    """
    start = time.monotonic()
    with comm.sharing_errors():
        directory = cache_directory()
    marks = {part: directory / ("ready" if part == "tours" else f"ready.{part}") for part in parts}
    if all(comm.allgather(all(mark.exists() for mark in marks.values()))):
        return 0.0
    if comm.rank == 0:
        print_message("compiling the kernels for this machine, once; this takes up to a minute")
    with _turn(directory / "lock"):
        missing = [part for part, mark in marks.items() if not mark.exists()]
        with contextlib.ExitStack() as helpers:
            for part in missing:
                if part == "focused" and missing[-1] != part and len(allowed_cores()) > 1:
                    # The parts after this one share no kernel with it, so they can go beside it.
                    rest = [sys.executable, "-m", __name__, *missing[missing.index(part) + 1 :]]
                    helper = helpers.enter_context(
                        subprocess.Popen(rest, stderr=subprocess.DEVNULL)
                    )
                    helpers.callback(helper.terminate)
                    _use_every_kernel(part)
                    helper.wait()
                _use_every_kernel(part)
                with contextlib.suppress(OSError):
                    marks[part].touch()
    comm.allgather(None)
    return time.monotonic() - start


@contextlib.contextmanager
def _turn(path: Path) -> Iterator[None]:
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # In a read-only cache, each compiles for itself.
            lock = held.enter_context(path.open("a"))
            while not try_lock(lock):
                time.sleep(0.05)
        yield


def _use_every_kernel(part: str) -> None:
    def run(problem: Solvable, **options: Any) -> None:
        settings = Settings(iterations=8, quiet=True, **options)
        execute(Job(problem, settings), Comm(), Clock(), StopRequest())

    cities = Tsp.from_coordinates(np.arange(80).reshape(40, 2) ** 3 % 97)
    if part == "tours":
        run(cities)
        run(cities.with_ends(start=0, end=1), construction="runahead", algorithm="as")
        allreduce_seconds(Comm(), 1)
    elif part == "ascent":
        run(cities, lower_bound=True)
    elif part == "lk":
        run(cities, local_search="lk")
    elif part == "focused":
        run(cities, preset="best")
        tasks.call_rare_kernels(PreparedTsp(cities, Comm()).space)
    elif part == "binpacking":
        run(BinPacking([4, 4, 4, 4, 4], 10))
    else:
        run(Knapsack([3, 2, 2], [2, 1, 2], 3))


if __name__ == "__main__":
    for name in sys.argv[1:]:
        _use_every_kernel(name)

"""This checkout beside a release: --release is the `python` of an environment that has that."""

import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from harness import (
    DATA,
    DMACS,
    benchmark,
    flags,
    hard_packing,
    heading,
    row,
    shuffled,
    timed,
    warm_up,
)

_OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


def agrees(before: Any, now: Any) -> bool:
    """Tell whether two JSON values are equal, but for fields that have been added."""
    if isinstance(before, dict):
        return all(name in now and agrees(value, now[name]) for name, value in before.items())
    if isinstance(before, list):
        return len(before) == len(now) and all(map(agrees, before, now))
    return before == now


def solutions(work: Path, seeds: range, release: Path) -> None:
    heading("Equal seeds: solution, history and trails", "Ranks", "Runs", "Those that differ")
    for ranks in (1, 2, 3):
        found, results = [], work / "results.json"
        for python in (release, Path(sys.executable)):
            launcher = [python.with_name("mpiexec"), "--oversubscribe", "--bind-to", "none"]
            script = [python, Path(__file__).with_name("same_runs.py"), DATA, results]
            timed([*launcher, "-n", ranks, *script], _OPEN_MPI)
            found.append(json.loads(results.read_text()))
        differing = []
        for case, before in found[0].items():
            now = found[1][case]
            if fields := [name for name in before if not agrees(before[name], now[name])]:
                differing.append(f"{case}: {', '.join(fields)}")
        row(ranks, len(found[0]), "; ".join(differing) or "none")


def wall(python: Path, *arguments: Any, **variables: str) -> float:
    # -P keeps the working directory, which may be this checkout, off the module path.
    return timed([python, "-P", "-m", "dmacs", *arguments], variables)[0]


def compare(title: str, release: Path, runs: list[Callable[[Path], float]]) -> None:
    """Time both in turns, each going first as often as the other, and print the medians."""
    pythons = release, Path(sys.executable)
    times: list[list[float]] = [[], []]
    for turn, run in enumerate(runs):
        for which in (turn % 2, 1 - turn % 2):
            times[which].append(run(pythons[which]))
    before, now = map(median, times)
    row(title, f"{before:.2f} s", f"{now:.2f} s", f"{now / before:.2f}")


def solving(path: Path, **options: Any) -> Callable[[Path], float]:
    return lambda python: wall(python, "solve", path, "--quiet", *flags(options))


def speed(work: Path, seeds: range, release: Path) -> None:
    heading("Equal work", "Work", "Release", "Now", "Ratio")
    warm_up(release)
    tours: dict[str, dict[str, Any]] = {
        "Lockstep, 1 rank": {"tours": 4096},
        "Lockstep": {"tours": 4096, "ranks": 2},
        "Run-ahead": {"tours": 4096, "ranks": 2, "construction": "runahead"},
        "Replicated": {
            "tours": 1024,
            "ranks": 2,
            "construction": "replicated",
            "algorithm": "mmas",
        },
        "Lin–Kernighan": {"tours": 32, "ranks": 2, "local_search": "lk"},
    }
    for title, options in tours.items():
        runs = [solving(shuffled("pr2392", seed, work), seed=seed, **options) for seed in seeds]
        compare(title, release, runs)
    items = hard_packing(work)
    runs = [solving(items, problem="binpacking", seed=s, tours=512, ranks=2) for s in seeds]
    compare("Bin packing", release, runs)
    path = DATA / "knapsack/mknapcb9.txt"
    runs = [solving(path, problem="knapsack", index=0, seed=s, tours=512, ranks=2) for s in seeds]
    compare("Knapsack", release, runs)


def start(work: Path, seeds: range, release: Path) -> None:
    heading("Start-up", "Command", "Release", "Now", "Ratio")
    warm_up(release)
    path = work / "fifty.tsp"
    timed([*DMACS, "generate", "--size", 50, "--output", path])
    compare("`--help`", release, [lambda python: wall(python, "--help")] * 30)
    compare("Solve 50 cities", release, [solving(path)] * 20)
    compare("The same on two ranks", release, [solving(path, ranks=2)] * 10)

    def cold(cache: Path, arguments: list[Any], python: Path) -> float:
        return wall(python, *arguments, DMACS_CACHE_DIR=str(cache), XDG_CACHE_HOME=str(work))

    for title, arguments in (("the default", ["solve", path, "--quiet"]), ("all", ["doctor"])):
        runs = [partial(cold, work / f"{title} {turn}", arguments) for turn in range(2)]
        compare(f"Compile {title}", release, list(runs))


if __name__ == "__main__":
    benchmark(__doc__, [solutions, speed, start], seeds=4)

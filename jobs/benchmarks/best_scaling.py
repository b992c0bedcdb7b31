"""--preset best on emulated ranks: --vcluster is the emulator's launcher.

Times are whole, with reading and set-up. The emulator keeps both cores busy, which slows each, so
the runs on one rank go two at a time. A shared machine's speed drifts, so the races follow at once.
"""

import math
import operator
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from statistics import mean, median

from harness import (
    Run,
    benchmark,
    best_known,
    emulated,
    heading,
    in_pairs,
    read_history,
    row,
    shuffled,
    solve,
)

import dmacs

# The seconds of one rank, and the numbers of ranks that race it.
RACES = {
    "E100k.0": (240, [16]),
    "sra104815": (240, [16]),
    "rl11849": (160, [16, 32]),
    "xmc10150": (160, [16]),
    "sw24978": (160, [16]),
}
_LEAST_SPEEDUP = 5  # below which the many ranks give up


def one_rank(work: Path, name: str, seed: int) -> Run:
    path = shuffled(name, seed, work)
    history = path.with_suffix(".csv")
    run = solve(path, preset="best", seed=seed, time_limit=RACES[name][0], history=history)
    return run | {"path": path, "found_at": read_history(history)[-1][0]}


def race(vcluster: Path, ranks: int, one: Run, seconds: float) -> float:
    """Return when so many ranks have a tour as short as the one rank's."""
    options = {"seed": one["seed"], "target": one["cost"], "time_limit": seconds / _LEAST_SPEEDUP}
    run = emulated(vcluster, ranks, one["path"], preset="best", **options)
    return run["seconds"] if run["stopped_by"] == "target" else math.inf


def races(work: Path, seeds: range, vcluster: Path) -> Iterator[Run]:
    """Yield each run on one rank, with the `times` of those that race it."""
    cases = list(product(RACES, seeds))
    for pair in (cases[n : n + 2] for n in range(0, len(cases), 2)):
        for one in in_pairs(partial(one_rank, work, *case) for case in pair):
            seconds, counts = RACES[one["name"]]
            yield one | {"times": [race(vcluster, ranks, one, seconds) for ranks in counts]}


def speedup(work: Path, seeds: range, vcluster: Path) -> None:
    columns = "Its gap", "Found at", "Ranks", "They have it at", "Sooner", "Sooner than found"
    heading("The tour that one rank has at the end", "Instance", "One rank", *columns)
    runs = races(work, seeds, vcluster)
    for name, (seconds, counts) in RACES.items():
        ones = [next(runs) for _ in seeds]
        gap, found = median(one["gap_percent"] for one in ones), [one["found_at"] for one in ones]
        cells = f"{seconds} s", f"{gap:.4f}%", ", ".join(f"{each:.0f}" for each in found) + " s"
        for ranks, *times in zip(counts, *(one["times"] for one in ones), strict=True):
            listed = ", ".join(f"{each:.1f}" for each in times) + " s"
            ratios = seconds / median(times), median(map(operator.truediv, found, times))
            row(name, *cells, ranks, listed, *(f"{ratio:.1f}×" for ratio in ratios))


def colonies(work: Path, seeds: range, vcluster: Path) -> None:
    heading("16 ranks, 15 s: median gap", "Instance", "One colony", "16 colonies")
    gaps = []
    for name in ("rl5934", "rl11849", "sw24978"):
        known = best_known(dmacs.read(shuffled(name, 1, work)))
        run = partial(emulated, vcluster, 16, preset="best", time_limit=15, target=known)
        by_seed = [
            [run(shuffled(name, seed, work), seed=seed, colonies=count) for count in (1, 16)]
            for seed in seeds
        ]
        gaps.append([median(r["gap_percent"] for r in each) for each in zip(*by_seed, strict=True)])
        row(name, *(f"{gap:.4f}%" for gap in gaps[-1]))
    row("Mean", *(f"{mean(column):.4f}%" for column in zip(*gaps, strict=True)))


if __name__ == "__main__":
    benchmark(__doc__, [speedup, colonies], seeds=3)

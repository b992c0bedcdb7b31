"""--preset best on emulated ranks: --vcluster is the emulator's launcher.

Times are whole, with reading and set-up. A shared machine's speed drifts, so a race follows its
run on one rank at once, on the same core. Another race keeps the other core busy.
"""

import math
import operator
from functools import partial
from pathlib import Path
from statistics import mean, median

from harness import (
    Run,
    benchmark,
    best_known,
    emulated,
    heading,
    on_a_core_each,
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


def race(vcluster: Path, work: Path, name: str, seed: int) -> Run:
    """Run one rank, and then note when each number of ranks has a tour as short."""
    path, (seconds, counts) = shuffled(name, seed, work), RACES[name]
    history = path.with_suffix(".csv")
    one = solve(path, preset="best", seed=seed, time_limit=seconds, history=history)
    options = {"seed": seed, "target": one["cost"], "time_limit": seconds / _LEAST_SPEEDUP}
    runs = [emulated(vcluster, ranks, path, preset="best", **options) for ranks in counts]
    times = [run["seconds"] if run["stopped_by"] == "target" else math.inf for run in runs]
    return one | {"found_at": read_history(history)[-1][0], "times": times}


def speedup(work: Path, seeds: range, vcluster: Path) -> None:
    columns = "Its gap", "Found at", "Ranks", "They have it at", "Sooner", "Sooner than found"
    heading("The tour that one rank has at the end", "Instance", "One rank", *columns)
    races = on_a_core_each(partial(race, vcluster, work, n, seed) for n in RACES for seed in seeds)
    for name, (seconds, counts) in RACES.items():
        ones = [next(races) for _ in seeds]
        gap, found = median(one["gap_percent"] for one in ones), [one["found_at"] for one in ones]
        cells = f"{seconds} s", f"{gap:.4f}%", ", ".join(f"{each:.0f}" for each in found) + " s"
        for ranks, *times in zip(counts, *(one["times"] for one in ones), strict=True):
            listed = ", ".join(f"{each:.1f}" for each in times) + " s"
            ratios = seconds / median(times), median(map(operator.truediv, found, times))
            row(name, *cells, ranks, listed, *(f"{ratio:.1f}×" for ratio in ratios))


def colonies(work: Path, seeds: range, vcluster: Path) -> None:
    def run(name: str, seed: int) -> Run:
        path = shuffled(name, seed, work)
        options = {"seed": seed, "time_limit": 15, "target": best_known(dmacs.read(path))}
        runs = (emulated(vcluster, 16, path, preset="best", colonies=n, **options) for n in (1, 16))
        return {"gaps": [each["gap_percent"] for each in runs]}

    heading("16 ranks, 15 s: median gap", "Instance", "One colony", "16 colonies")
    names, gaps = ("rl5934", "rl11849", "sw24978"), []
    runs = on_a_core_each(partial(run, name, seed) for name in names for seed in seeds)
    for name in names:
        gaps.append(
            [median(each) for each in zip(*(next(runs)["gaps"] for _ in seeds), strict=True)]
        )
        row(name, *(f"{gap:.4f}%" for gap in gaps[-1]))
    row("Mean", *(f"{mean(column):.4f}%" for column in zip(*gaps, strict=True)))


if __name__ == "__main__":
    benchmark(__doc__, [speedup, colonies], seeds=3)

"""--preset best on emulated ranks: --vcluster is the emulator's launcher.

Times are whole, with reading and set-up. The emulator keeps both cores busy, which slows each, so
the runs on one rank go two at a time.
"""

import math
from functools import partial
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
_SECONDS_ALONE = 30


def one_rank(path: Path, seed: int, seconds: float) -> Run:
    history = path.with_suffix(".csv")
    run = solve(path, preset="best", seed=seed, time_limit=seconds, history=history)
    return run | {"history": read_history(history)}


def faster_alone(path: Path, paired: Run) -> float:
    """Return how much sooner a run comes to the same tour when the other core is idle."""
    *_, (seconds, cost) = one_rank(path, paired["seed"], _SECONDS_ALONE)["history"]
    return next(at for at, found in paired["history"] if found == cost) / seconds


def race(vcluster: Path, ranks: int, path: Path, one: Run, seconds: float) -> float:
    """Return when so many ranks have a tour as short as the one rank's."""
    options = {"seed": one["seed"], "target": one["cost"], "time_limit": seconds / _LEAST_SPEEDUP}
    run = emulated(vcluster, ranks, path, preset="best", **options)
    return run["seconds"] if run["stopped_by"] == "target" else math.inf


def speedup(work: Path, seeds: range, vcluster: Path) -> None:
    columns = "Its gap", "Found at", "Alone, faster by", "Ranks", "They have it at", "Sooner"
    heading("The tour that one rank has at the end", "Instance", "One rank", *columns)
    paths = {(name, seed): shuffled(name, seed, work) for name in RACES for seed in seeds}
    calls = (partial(one_rank, path, seed, RACES[name][0]) for (name, seed), path in paths.items())
    runs = dict(zip(paths, in_pairs(calls), strict=True))
    for name, (seconds, counts) in RACES.items():
        ones = [(paths[name, seed], runs[name, seed]) for seed in seeds]
        gap = median(one["gap_percent"] for _, one in ones)
        found_at = median(one["history"][-1][0] for _, one in ones)
        cells = f"{seconds} s", f"{gap:.4f}%", f"{found_at:.0f} s", f"{faster_alone(*ones[0]):.2f}×"
        for ranks in counts:
            times = [race(vcluster, ranks, path, one, seconds) for path, one in ones]
            listed = ", ".join(f"{each:.1f}" for each in times)
            row(name, *cells, ranks, f"{listed} s", f"{seconds / median(times):.1f}×")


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

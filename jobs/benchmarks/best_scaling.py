"""--preset best on emulated ranks: --vcluster is the emulator's launcher.

Times are whole, with reading and set-up. The emulator keeps both cores busy, which slows each, so
the runs on one rank go two at a time.
"""

import csv
from functools import partial
from pathlib import Path
from statistics import mean, median

from harness import Run, benchmark, emulated, heading, in_pairs, row, shuffled, solve

# The seconds of one rank, and the numbers of ranks that race it.
RACES = {
    "E100k.0": (240, [16]),
    "sra104815": (240, [16]),
    "rl11849": (160, [16, 32]),
    "xmc10150": (160, [16]),
    "sw24978": (160, [16]),
}
_LEAST_SPEEDUP = 5  # below which the many ranks give up


def alone(path: Path, seed: int, seconds: float) -> Run:
    """Solve on one rank, and note when it found its last tour."""
    history = path.with_suffix(".csv")
    run = solve(path, preset="best", seed=seed, time_limit=seconds, history=history)
    *_, last = csv.DictReader(history.read_text().splitlines())
    return run | {"found_at": float(last["seconds"])}


def speedup(work: Path, seeds: range, vcluster: Path) -> None:
    columns = "Its gap", "Found at", "Ranks", "They have it at", "Median", "Sooner"
    heading("The tour that one rank has at the end", "Instance", "One rank", *columns)
    for name, (seconds, counts) in RACES.items():
        paths = {seed: shuffled(name, seed, work) for seed in seeds}
        ones = in_pairs(partial(alone, path, seed, seconds) for seed, path in paths.items())
        gap, found_at = (median(one[key] for one in ones) for key in ("gap_percent", "found_at"))
        for ranks in counts:
            race = partial(emulated, vcluster, ranks, preset="best")
            limit = seconds / _LEAST_SPEEDUP
            runs = [
                race(paths[seed], seed=seed, target=one["cost"], time_limit=limit)
                for seed, one in zip(seeds, ones, strict=True)
            ]
            times = [r["seconds"] if r["stopped_by"] == "target" else float("inf") for r in runs]
            many = ranks, ", ".join(f"{each:.1f}" for each in times), f"{median(times):.1f} s"
            sooner = f"{seconds / median(times):.1f}×"
            row(name, f"{seconds} s", f"{gap:.4f}%", f"{found_at:.0f} s", *many, sooner)


def colonies(work: Path, seeds: range, vcluster: Path) -> None:
    heading("16 ranks, 15 s: median gap", "Instance", "One colony", "16 colonies")
    gaps = []
    for name in ("rl5934", "rl11849", "sw24978"):
        run = partial(emulated, vcluster, 16, preset="best", time_limit=15)
        by_seed = [
            [run(shuffled(name, seed, work), seed=seed, colonies=count) for count in (1, 16)]
            for seed in seeds
        ]
        gaps.append([median(r["gap_percent"] for r in each) for each in zip(*by_seed, strict=True)])
        row(name, *(f"{gap:.4f}%" for gap in gaps[-1]))
    row("Mean", *(f"{mean(column):.4f}%" for column in zip(*gaps, strict=True)))


if __name__ == "__main__":
    benchmark(__doc__, [speedup, colonies], seeds=3)

"""--preset best on two ranks, beside LKH and FACO. Run it with nothing else running."""

import json
import math
import re
import sys
from pathlib import Path
from statistics import mean

import numpy as np
from harness import (
    DATA,
    DMACS,
    Run,
    average,
    benchmark,
    best_known,
    heading,
    peer_run,
    row,
    shuffled,
    solve,
    time_and_gap,
    timed,
)

import dmacs

BEST: Run = {"preset": "best", "ranks": 2}


def run_lkh(binary: Path, path: Path, seed: int, seconds: float, candidates: str) -> Run:
    """Run LKH on one core. Its time limit leaves out its set-up."""
    settings = {"PROBLEM_FILE": path, "RUNS": 1, "SEED": seed, "INITIAL_PERIOD": 100}
    settings |= {"CANDIDATE_SET_TYPE": candidates, "TIME_LIMIT": seconds, "MAX_TRIALS": 10**8}
    (parameters := path.with_suffix(".par")).write_text(
        "".join(f"{k} = {v}\n" for k, v in settings.items())
    )
    wall, output = timed([binary.resolve(), parameters])
    return peer_run(path, wall, int(re.findall(r"Cost.min = (\d+)", output)[-1]))


def run_faco(binary: Path, path: Path, seed: int, seconds: float) -> Run:
    """Run FACO on two threads, for as many iterations as two short runs say will fill the time."""

    def run(iterations: int) -> Run:
        options = f"--alg=faco_apt --threads 2 --picture=0 -i {iterations} --seed {seed}".split()
        results = path.with_name(f"faco-{path.stem}-{iterations}")
        wall = timed([binary.resolve(), *options, "-p", path, "--results-dir", results])[0]
        cost = re.findall(r'"final cost": ?([\d.]+)', next(results.glob("*.json")).read_text())[-1]
        return peer_run(path, wall, int(float(cost)))

    short, longer = run(20)["wall"], run(220)["wall"]
    return run(max(1, int(20 + 200 * (seconds - short) / (longer - short))))


def until_optimal(path: Path, seed: int, seconds: float) -> Run:
    """Solve, and stop at the optimum. A target has no bearing on the search before it is met."""
    return solve(path, seed=seed, time_limit=seconds, target=best_known(dmacs.read(path)), **BEST)


def peers(work: Path, seeds: range, faco: Path, lkh: Path) -> None:
    heading("30 s; the peers on the first seed", "Instance", "dmacs, mean", "Worst", "LKH", "FACO")
    gaps = []
    for name in ("pr2392", "rl5934", "pla7397", "rl11849", "brd14051"):
        ours = [until_optimal(shuffled(name, s, work), s, 30) for s in seeds]
        first = shuffled(name, 1, work)
        theirs = run_lkh(lkh, first, 1, 27, "POPMUSIC"), run_faco(faco, first, 1, 30)
        gaps.append([average(ours, "gap_percent"), *(run["gap_percent"] for run in theirs)])
        worst = max(run["gap_percent"] for run in ours)
        row(name, time_and_gap(ours), f"{worst:.3f}%", *(time_and_gap([run]) for run in theirs))
    own, *others = (f"{mean(column):.3f}%" for column in zip(*gaps, strict=True))
    row("Mean", own, "", *others)


def small(work: Path, seeds: range) -> None:
    heading("TSPLIB up to 1000 cities, 5 s", "Runs", "Optimal", "Mean time", "Missed")
    problems = {path.stem: dmacs.read(path) for path in sorted(DATA.glob("tsplib/*.tsp"))}
    names = [name for name, each in problems.items() if each.size <= 1000 and best_known(each)]
    runs = [until_optimal(shuffled(name, s, work), s, 5) for name in names for s in seeds]
    missed = [f"{run['name']} {run['gap_percent']:.3f}%" for run in runs if run["gap_percent"]]
    row(
        len(runs),
        f"{1 - len(missed) / len(runs):.1%}",
        f"{average(runs, 'wall'):.1f} s",
        ", ".join(missed),
    )


def drilling(work: Path, seeds: range) -> None:
    heading("Clustered instances, 30 s or until optimal", "Instance", "Mean", "Worst")
    for name in ("fl1400", "d1655", "u2152", "rl1889"):
        runs = [until_optimal(shuffled(name, seed, work), seed, 30) for seed in seeds]
        row(name, time_and_gap(runs), f"{max(run['gap_percent'] for run in runs):.3f}%")


def directed(work: Path, seeds: range) -> None:
    heading("Asymmetric instances, 10 s or until optimal", "Instance", "Mean", "Optimal")
    for path in sorted(DATA.glob("atsp/*.atsp")):
        runs = [until_optimal(shuffled(path.stem, seed, work), seed, 10) for seed in seeds]
        row(
            path.stem,
            time_and_gap(runs),
            f"{sum(not r['gap_percent'] for r in runs)} of {len(runs)}",
        )


def large(work: Path, seeds: range, lkh: Path) -> None:
    heading("150 s; LKH on the first seed", "Instance", "Solver", "Time, gap", "Memory of a rank")
    for name in ("mona-lisa100K", "pla85900"):
        runs = [solve(shuffled(name, s, work), seed=s, time_limit=150, **BEST) for s in seeds]
        row(name, "dmacs", time_and_gap(runs), f"{average(runs, 'peak_memory_mb'):.0f} MB")
    theirs = run_lkh(lkh, shuffled("mona-lisa100K", 1, work), 1, 130, "DELAUNAY")
    row("mona-lisa100K", "LKH", time_and_gap([theirs]), "")


def million(work: Path, seeds: range) -> None:
    heading(
        "10⁶ uniform cities, against 0.7124·√(n·area)",
        "First tour",
        "At the end",
        "Memory of a rank",
    )
    path, history = work / "million.tsp", work / "history.csv"
    timed([*DMACS, "generate", "--size", 10**6, "--output", path])
    low, high = (extreme(dmacs.read(path).map_points(), 0) for extreme in (np.min, np.max))
    estimate = 0.7124 * math.sqrt(10**6 * math.prod(high - low))
    run = solve(path, time_limit=90, history=history, **BEST)
    _, _, seconds, cost = map(float, history.read_text().split()[1].split(","))
    cells = (
        f"{s:.0f} s, {c / estimate - 1:.2%}"
        for s, c in ((seconds, cost), (run["wall"], run["cost"]))
    )
    row(*cells, f"{run['peak_memory_mb']:.0f} MB")


def ranks(work: Path, seeds: range) -> None:
    heading(
        "mona-lisa100K: the length that one rank has after 70 s",
        "Seed",
        "1 rank",
        "2 ranks",
        "Sooner",
    )
    for seed in seeds:
        path = shuffled("mona-lisa100K", seed, work)
        one = solve(path, seed=seed, preset="best", time_limit=70)
        two = solve(path, seed=seed, target=one["cost"], time_limit=70, **BEST)
        sooner = (
            f"{one['wall'] / two['wall']:.2f}×" if two["stopped_by"] == "target" else "not reached"
        )
        row(seed, time_and_gap([one]), time_and_gap([two]), sooner)


def ablated_gap(part: str, path: Path, seed: int) -> float:
    command = [sys.executable, Path(__file__).with_name("ablated.py"), part, path]
    return json.loads(timed([*command, f"--seed={seed}", "--time-limit=8"])[1])["gap_percent"]


def ablation(work: Path, seeds: range) -> None:
    names = ("rl5934", "rl11849", "brd14051")
    heading("Ablation, 8 s: mean gap", "Without", *names, "Mean")
    for part in ("nothing", "trails", "merge", "alpha"):
        gaps = [
            mean(ablated_gap(part, shuffled(name, seed, work), seed) for seed in seeds)
            for name in names
        ]
        row(part, *(f"{gap:.3f}%" for gap in (*gaps, mean(gaps))))


if __name__ == "__main__":
    benchmark(__doc__, [peers, small, drilling, directed, large, million, ranks, ablation], seeds=3)

"""Millions of cities, and large matrices. Run it with nothing else running.

Memory is the sum of the ranks' proportional set sizes, at its peak.
"""

import json
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from harness import (
    DMACS,
    Run,
    benchmark,
    best_known,
    flags,
    heading,
    in_pairs,
    read_history,
    row,
    shuffled,
    solve,
    timed,
    warm_up,
)
from memory import gigabytes, watched
from peers import LKH_LARGE_SETTINGS, run_lkh

import dmacs
from dmacs.problem.best_known import gap_percent
from dmacs.tsp.generate import SIDE

_BEST_ON_TWO: dict[str, Any] = {"preset": "best", "ranks": 2}
# Prints the seconds to the first tour without those of reading; and again, with all code loaded.
_WITHOUT_READING = """
import sys, time, dmacs
from mpi4py import MPI
from dmacs.run import start as job
load, reading = job.load_problem, []
def timed_load(*arguments):
    start = time.monotonic()
    problem = load(*arguments)
    reading.append(time.monotonic() - start)
    return problem
job.load_problem = timed_load
for _ in range(2):
    MPI.COMM_WORLD.Barrier()
    result = dmacs.solve(sys.argv[1], preset="best", iterations=1)
    MPI.COMM_WORLD.rank or print(result.history[0].seconds - reading[-1])
"""
# Prints the seconds of each part of an ascent of 300 steps, and the bound.
_ASCENT = """
import sys, time, dmacs
from dmacs.colony.stages import SetUp
from dmacs.parallel.world import world
from dmacs.tsp.bound.ascent import Ascent
from dmacs.tsp.bound.exact_tree import held_karp_bound
from dmacs.tsp.prepared import PreparedTsp
with world().private_copy() as comm:
    tsp = PreparedTsp(comm.on_root(lambda: dmacs.read(sys.argv[1]), shared=True), SetUp(comm))
    ascent = Ascent(comm, tsp.space, tsp.near, tsp.greedy_tour)
    parts = lambda: ascent.run(300), lambda: ascent.nearest(5)
    for part in *parts, lambda: held_karp_bound(comm, tsp.space, ascent.penalty):
        comm.barrier()
        start, bound = time.monotonic(), part()
        comm.barrier()
        comm.rank or print(time.monotonic() - start)
    comm.rank or print(bound)
"""
# Prints the seconds to the result from a signal that comes some time after a method's first call.
_SIGNAL_IN_A_STEP = """
import json, os, pkgutil, signal, sys, threading, time, dmacs
from mpi4py import MPI
path, owner, name, delay, options = json.loads(sys.argv[1])
step, began = getattr(owner := pkgutil.resolve_name(owner), name), []
def signalling(*arguments, **keywords):
    setattr(owner, name, step)
    began.append(time.monotonic())
    threading.Timer(delay, os.kill, (os.getpid(), signal.SIGUSR1)).start()
    return step(*arguments, **keywords)
setattr(owner, name, signalling)
dmacs.solve(path, on_signal="return", construction="replicated", **options)
MPI.COMM_WORLD.rank or print(time.monotonic() - began[0] - delay)
"""


def eight_ranks(work: Path, seeds: range) -> None:
    heading("Eight ranks", "Work", "Memory")
    run = watched("solve", shuffled("E1M.0", 1, work), preset="best", ranks=8, iterations=3)
    row("E1M.0, `best`, 3 iterations", gigabytes(run["memory"]))
    half = np.random.default_rng(1).integers(10**6, size=(10_000, 10_000), dtype=np.int32)
    np.save(work / "matrix.npy", half + half.T)
    del half
    head = "TYPE: TSP\nDIMENSION: 10000\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION"
    np.savetxt(work / "matrix.tsp", np.load(work / "matrix.npy"), "%d", header=head, comments="")
    np.savetxt(work / "matrix.csv", np.load(work / "matrix.npy"), "%d", ",")
    for name in ("matrix.npy", "matrix.tsp", "matrix.csv"):
        run = watched("solve", work / name, ranks=8, iterations=1)
        row(f"A 10 000 × 10 000 {name}", gigabytes(run["memory"]))


def first(work: Path, seeds: range, release: Path) -> None:
    heading("The first tour of E1M.0 on one rank", "Install", "Median time", "Gap")
    warm_up(release)
    found: dict[Path, list[tuple[float, float]]] = {release: [], Path(sys.executable): []}
    for seed in seeds:
        path, history = shuffled("E1M.0", seed, work), work / "history.csv"
        options = flags({"preset": "best", "iterations": 1, "history": history, "quiet": True})
        for python, own in found.items():
            timed([python, "-P", "-m", "dmacs", "solve", path, *options])
            own.append(read_history(history)[0])
    known = best_known(dmacs.read(path))
    for title, own in zip(("Release", "Now"), found.values(), strict=True):
        seconds, cost = map(median, zip(*own, strict=True))
        row(title, f"{seconds:.1f} s", f"{gap_percent(cost, known):.2f}%")


def _emulated(vcluster: Path, count: int, code: str, path: Path) -> list[float]:
    output = timed([vcluster.resolve(), count, sys.executable, "-c", code, path])[1]
    return list(map(float, output.split()))


def ranks(work: Path, seeds: range, vcluster: Path) -> None:
    heading("The first tour of E1M.0 without reading, emulated", "", "1 rank", "16 ranks", "Sooner")
    paths = [shuffled("E1M.0", seed, work) for seed in seeds]
    times = [[_emulated(vcluster, n, _WITHOUT_READING, path) for path in paths] for n in (1, 16)]
    titles = "With loading numba and the kernels", "In a second call"
    for title, (one, many) in zip(titles, np.median(times, axis=1).T, strict=True):
        row(title, f"{one:.2f} s", f"{many:.2f} s", f"{one / many:.1f}×")


def ascent(work: Path, seeds: range, vcluster: Path) -> None:
    heading("On 1 and 16 emulated ranks", "Instance", "Ascent", "α-values", "Bound", "Same bound")
    for name in ("rl11849", "E100k.0", "E1M.0"):
        one, many = (_emulated(vcluster, n, _ASCENT, shuffled(name, 1, work)) for n in (1, 16))
        cells = (f"{a:.2f} s, {b:.2f} s" for a, b in zip(one[:3], many, strict=False))
        row(name, *cells, one[3] == many[3])


def million(work: Path, seeds: range) -> None:
    minutes, history = (1, 2, 5, 10), work / "history.csv"
    heading("E1M.0 on two ranks: gap", "Seed", *(f"{each} min" for each in minutes), "Memory")
    for seed in seeds:
        path = shuffled("E1M.0", seed, work)
        run = watched("solve", path, history=history, seed=seed, time_limit=600, **_BEST_ON_TWO)
        costs = (min(c for at, c in read_history(history) if at <= 60 * each) for each in minutes)
        gaps = (f"{gap_percent(cost, run['best_known']):.3f}%" for cost in costs)
        row(seed, *gaps, gigabytes(run["memory"]))


def peer(work: Path, seeds: range, lkh: Path) -> None:
    """LKH has one thread, so two of its settings run side by side."""
    heading("LKH on E1M.0, with 10 min after its set-up", "Settings", "Wall time", "Gap")
    path = shuffled("E1M.0", 1, work)
    for run in in_pairs(partial(run_lkh, lkh, path, 1, 600, name) for name in LKH_LARGE_SETTINGS):
        row(run["settings"], f"{run['wall']:.0f} s", f"{run['gap_percent']:.3f}%")


def uniform(size: int, work: Path) -> Path:
    timed([*DMACS, "generate", "--size", size, "--output", path := work / f"random{size}.tsp"])
    return path


def growth(work: Path, seeds: range) -> None:
    heading("Uniform cities on two ranks", "Cities", "Set-up", "First tour", "Memory")
    for size in (10**6, 10**7):
        path = uniform(size, work)
        runs = [solve(path, iterations=1, **_BEST_ON_TWO) for _ in seeds]
        times = median(r["phases"]["setup"] for r in runs), median(r["seconds"] for r in runs)
        peak = watched("solve", path, iterations=1, **_BEST_ON_TWO)["memory"]
        row(size, *(f"{each:.1f} s" for each in times), gigabytes(peak))


def ten_million(work: Path, seeds: range) -> None:
    """The first run is killed after 15 minutes, and the second has the rest of the 30."""
    heading("10⁷ uniform cities on two ranks", "Run", "Wall time", "Above 0.7124·√(n·A)", "Memory")
    path, saved, tour = uniform(10**7, work), work / "run.h5", work / "best.tour"

    def show(title: str, run: Run, cost: float) -> None:
        gap = gap_percent(cost, 0.7124 * SIDE * 10**3.5)
        row(title, f"{run['wall']:.0f} s", f"{gap:.3f}%", gigabytes(run["memory"]))

    killed = watched("solve", path, 900, checkpoint=saved, time_limit=1800, **_BEST_ON_TWO)
    show("Killed", killed, json.loads(timed([*DMACS, "inspect", saved, "--json"])[1])["cost"])
    resumed = watched("resume", saved, ranks=2, time_limit=1790 - killed["wall"], output=tour)
    show("Resumed", resumed, json.loads(timed([*DMACS, "check", path, tour, "--json"])[1])["cost"])


def halts(work: Path, seeds: range) -> None:
    """Moments are in percent of the time to a first tour, to meet the same stages on any host."""
    large, small = uniform(10**7, work), uniform(10**6, work)
    first_tour = solve(large, iterations=1, **_BEST_ON_TWO)["seconds"]
    title = f"Seconds from a signal on two ranks, which need {first_tour:.0f} s for a first tour"
    heading(title, "Work", "Sent at", "To the result", "To the exit")
    np.save(matrix := work / "matrix.npy", np.random.default_rng(1).random((10_000, 10_000)))
    saving = {"preset": "best", "checkpoint": work / "halted.h5", "overwrite": True}
    bounding = {"preset": "best", "lower_bound": True}
    for title, path, options, percents in (
        ("10⁷ cities, `best`", large, {"preset": "best"}, (6, 12, 18, 24, 30, 36, 45, 75)),
        ("The same in later iterations, with a checkpoint", large, saving, (120, 140, 160, 180)),
        ("The same in the ascent of `--lower-bound`", large, bounding, (120, 140, 160, 180)),
        ("10⁷ cities, `replicated`", large, {"construction": "replicated"}, range(35, 200, 23)),
        ("10⁶ cities, `lk`", small, {"local_search": "lk"}, (6, 9, 12, 15, 18, 24, 36)),
        ("A 10 000 × 10 000 matrix", matrix, {}, (3, 6, 9, 12, 18, 24)),
    ):
        moments = (first_tour * percent / 100 for percent in percents)
        command = [*DMACS, "solve", str(path), "--ranks=2", "--quiet", *flags(options)]
        columns = zip(*((at, *_delays_of_signal(command, at)) for at in moments), strict=True)
        row(title, *(", ".join(f"{each:.1f}" for each in column) for column in columns))


def _delays_of_signal(command: list[str], moment: float) -> tuple[float, float]:
    """A run that is halted in reading prints no result, so both are the time to its exit."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        time.sleep(moment)
        process.terminate()
        start = time.perf_counter()
        process.stdout.readline()
        printed = time.perf_counter()
        process.communicate()
    return printed - start, time.perf_counter() - start


def halts_in_steps(work: Path, seeds: range) -> None:
    heading("Seconds from a signal on 10⁷ cities, two ranks", "Step", "Sent after", "To the result")
    path, launcher = str(uniform(10**7, work)), Path(sys.executable).with_name("mpiexec")
    update = "dmacs.colony.updates:Updates", "global_update"
    crossing = "dmacs.tsp.ants.recombination:Recombination", "cross"
    plain, two_opt = ({"ants": 2, "local_search": each} for each in ("none", "2opt"))
    for title, step, options, moments in (
        ("The update of `as`", update, plain | {"algorithm": "as", "ants": 16}, (0.5, 3)),
        ("The update of `bwas`", update, plain | {"algorithm": "bwas"}, (1.2,)),
        ("A crossing after 2-opt", crossing, two_opt | {"recombine": True}, (0.1, 1.5)),
        ("The same without local search", crossing, plain | {"recombine": True}, (0.1, 1.5)),
    ):
        jobs = (json.dumps([path, *step, at, options]) for at in moments)
        command = [launcher, "-n", 2, sys.executable, "-c", _SIGNAL_IN_A_STEP]
        delays = [float(timed([*command, job])[1]) for job in jobs]
        row(title, *(", ".join(f"{each:.1f}" for each in column) for column in (moments, delays)))


if __name__ == "__main__":
    searches = eight_ranks, first, ranks, ascent, million, peer, growth, ten_million
    benchmark(__doc__, [*searches, halts, halts_in_steps], seeds=3)

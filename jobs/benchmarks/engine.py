"""Speed, quality and memory of one colony. Run it with nothing else running."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import itemgetter
from pathlib import Path
from statistics import geometric_mean

from harness import (
    DMACS,
    TCP_ON_LOOPBACK,
    Run,
    average,
    benchmark,
    heading,
    row,
    run_acotsp,
    shuffled,
    solve,
    time_and_gap,
    timed,
)

ACS = "--acs -m 8 -e 0.1 --xi 0.1 -q 0.9 --restart never"


def peer(work: Path, seeds: range, acotsp: Path) -> None:
    heading("One rank against ACOTSP", "Instance", "Tours", "ACOTSP", "dmacs", "Faster")
    ratios = []
    for name, tours in (("pr1002", 32768), ("pr2392", 8192), ("pcb3038", 8192), ("fnl4461", 4096)):
        theirs, ours = [], []
        for seed in seeds:
            path = shuffled(name, seed, work)
            theirs.append(run_acotsp(acotsp, path, seed, tours, ACS))
            ours.append(solve(path, seed=seed, tours=tours))
        ratios.append(average(theirs, "wall") / average(ours, "wall"))
        row(name, tours, time_and_gap(theirs), time_and_gap(ours), f"{ratios[-1]:.1f}×")
    row("Geometric mean", "", "", "", f"{geometric_mean(ratios):.1f}×")


def quality(work: Path, seeds: range) -> None:
    heading("Quality at 32768 tours, 10 seeds", "Instance", "Mean gap", "Worst", "Optimal")
    for name in ("pr1002", "pr2392"):
        runs = [solve(shuffled(name, s, work), seed=s, tours=32768) for s in range(1, 11)]
        gaps = [run["gap_percent"] for run in runs]
        row(name, f"{average(runs, 'gap_percent'):.3f}%", f"{max(gaps):.3f}%", gaps.count(0))


def ranks(work: Path, seeds: range) -> None:
    """Two separate processes with half the tours each show what the two cores allow."""
    columns = "1 rank", "2, lockstep", "2, run-ahead", "2 separate processes"
    heading("Two ranks against one, 32768 tours", "Instance", *columns)
    for name in ("pr2392", "fnl4461"):
        runs: list[list[Run]] = [[], [], [], []]
        for seed in seeds:
            run = partial(solve, shuffled(name, seed, work), seed=seed)
            runs[0].append(run(tours=32768))
            runs[1].append(run(tours=32768, ranks=2))
            runs[2].append(run(tours=32768, ranks=2, construction="runahead"))
            with ThreadPoolExecutor(2) as pool:
                halves = [pool.submit(run, tours=32768 // 2) for _ in range(2)]
            runs[3].append(max((half.result() for half in halves), key=itemgetter("wall")))
        alone = average(runs[0], "wall")
        seconds = (average(two, "wall") for two in runs[1:])
        row(name, f"{alone:.1f} s", *(f"{each:.1f} s, {alone / each:.2f}×" for each in seconds))


def tcp(work: Path, seeds: range) -> None:
    heading("Two ranks over TCP, pr2392, 8192 tours", "Construction", "Time, gap", "Collectives")
    for how in ("lockstep", "runahead"):
        options = {"tours": 8192, "ranks": 2, "construction": how}
        runs = [
            solve(shuffled("pr2392", s, work), TCP_ON_LOOPBACK, seed=s, **options) for s in seeds
        ]
        row(how, time_and_gap(runs), f"{average(runs, 'collectives'):.0f}")


def memory(work: Path, seeds: range) -> None:
    heading("Peak memory of a rank", "Instance", "1 rank", "2 ranks")
    for name in ("rl11849", "mona-lisa100K"):
        runs = [solve(shuffled(name, 1, work), iterations=4, ranks=count) for count in (1, 2)]
        row(name, *(f"{run['peak_memory_mb']:.0f} MB" for run in runs))


def size(work: Path, seeds: range) -> None:
    heading("Time per tour, uniform cities, 256 tours", "Cities", "Search alone", "Whole process")
    for cities in (10**4, 10**5):
        runs, path = [], work / "uniform.tsp"
        for seed in seeds:
            timed([*DMACS, "generate", "--size", cities, "--seed", seed, "--output", path])
            runs.append(solve(path, seed=seed, tours=256))
        times = (average(runs, field) / 0.256 for field in ("search_seconds", "wall"))
        row(cities, *(f"{each:.1f} ms" for each in times))


if __name__ == "__main__":
    benchmark(__doc__, [peer, quality, ranks, tcp, memory, size], seeds=3)

"""`--device opencl` beside the processor. `speed` needs no public instances."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import mean, stdev
from typing import Any

import numpy as np
from harness import DATA, benchmark, emulated, heading, row, shuffled

import dmacs
from dmacs.opencl.devices import find_devices
from dmacs.opencl.program import GROUP_SIZE, Program
from dmacs.study.comparisons import rank_test
from dmacs.tsp.generate import GENERATORS
from dmacs.tsp.instance import instance_of_legs
from dmacs.tsp.leg_list import shortest_of_each

_TOURS = "d198", "a280", "lin318", "pcb442", "rat783", "pr1002", "pcb1173", "d1291", "pr2392"
# Its check of uninitialised values does not know all that the optimiser emits.
_CHECKS = "--data-races --uniform-writes --uninitialized --build-options -cl-opt-disable"


def _knapsack(size: int, rows: int) -> dmacs.Knapsack:
    random = np.random.default_rng(1)
    weights = random.integers(1, 1000, (rows, size))
    profits = weights.mean(axis=0) + 500 * random.random(size)
    return dmacs.Knapsack(profits, weights, weights.sum(axis=1) // 4)


def _packing(size: int) -> dmacs.BinPacking:
    return dmacs.BinPacking(np.random.default_rng(1).integers(250, 500, size), 1000)


def speed(work: Path, seeds: range) -> None:
    device = find_devices()[0]
    title = f"Solutions a second with {device.ants} ants, on all cores and on {device.name}"
    heading(title, "Work", "Local search", "Processor", "Device", "Ratio")
    runs: list[tuple[str, Any, str, str]] = []
    every = ("acs", "2opt"), ("acs", "none"), ("mmas", "2opt"), ("mmas", "none")
    for size, rules in ((200, every[:1]), (1000, every), (10_000, every[:1]), (50_000, every[:1])):
        problem = GENERATORS["random"](size, 1)[0]
        runs += [(f"{size} cities, `{rule}`", problem, rule, search) for rule, search in rules]
    runs += [("A knapsack of 500 items and 30 capacities", _knapsack(500, 30), "acs", "none")]
    runs += [("500 items in bins", _packing(500), "acs", "none")]
    for name, problem, rule, search in runs:
        options: dict[str, Any] = {"algorithm": rule, "local_search": search, "ants": device.ants}
        options |= {"construction": "replicated", "threads": "auto"}
        pace, rates = dmacs.solve(problem, iterations=2, device="opencl", **options), []
        iterations = max(2, round(4 / pace.search_seconds))  # some 2 s of the device's time
        for where in ("cpu", "opencl"):
            result = dmacs.solve(problem, iterations=iterations, device=where, **options)
            rates.append(result.tours / result.search_seconds)
        row(name, search, *(f"{rate:.0f}" for rate in rates), f"{rates[1] / rates[0]:.2f}")


def _quality_runs(work: Path) -> Iterator[tuple[str, Any, str, str]]:
    for name in _TOURS:
        yield name, dmacs.read(shuffled(name, 1, work)), "acs", "2opt"
    for name, search in (("d198", "none"), ("pr1002", "2opt")):
        problem = dmacs.read(shuffled(name, 1, work))
        yield from ((name, problem, rule, search) for rule in ("as", "eas", "ras", "mmas", "bwas"))
    yield "pr1002", problem, "acs", "none"
    for name, index in (("mknap1", 6), ("mknapcb5", 0)):
        path = DATA / f"knapsack/{name}.txt"
        yield f"{name}, {index}", dmacs.read(path, problem="knapsack", index=index), "acs", "none"
    for name in ("u1000_00", "t501_00"):
        path = next(DATA.glob(f"binpacking/*/Falkenauer_{name}.txt"))
        yield name, dmacs.read(path, problem="binpacking"), "acs", "none"


def quality(work: Path, seeds: range) -> None:
    title = "Gap after 4096 solutions of 32 ants: mean and standard deviation"
    heading(title, "Instance", "Rule", "Local search", "Processor", "Device", "p")
    for name, problem, rule, search in _quality_runs(work):
        options: dict[str, Any] = {"algorithm": rule, "local_search": search, "ants": 32}
        options |= {"construction": "replicated", "threads": "auto", "tours": 4096}
        gaps: list[Any] = [
            [dmacs.solve(problem, device=where, seed=s, **options).gap_percent for s in seeds]
            for where in ("cpu", "opencl")
        ]
        cells = (f"{mean(each):.2f} ± {stdev(each):.2f}%" for each in gaps)
        row(name, f"`{rule}`", search, *cells, f"{rank_test(*gaps)[1]:.2f}")


def ranks(work: Path, seeds: range, vcluster: Path) -> None:
    """PoCL's `basic` device works in the rank's own thread, which is what the emulator times."""
    heading("pr2392, 64 ants a rank, 8 iterations, emulated", "Rule", "1 rank", "4", "16", "32")
    path, os.environ["POCL_DEVICES"] = shuffled("pr2392", 1, work), "basic"
    for rule in ("acs", "as", "mmas"):
        options = {"device": "opencl", "algorithm": rule, "iterations": 8}
        runs = (emulated(vcluster, n, path, ants=64 * n, **options) for n in (1, 4, 16, 32))
        row(f"`{rule}`", *(f"{run['search_seconds']:.2f} s" for run in runs))
    del os.environ["POCL_DEVICES"]


def run_every_kernel() -> None:
    """On every kind of instance, and at sizes that are no multiple of a word or a group."""
    random, cities = np.random.default_rng(1), np.arange(37)
    points = dmacs.Tsp.from_coordinates(random.uniform(-80, 80, (37, 2)), metric="great-circle")
    ends = np.r_[np.roll(cities, 1), np.roll(cities, 5)]
    legs = shortest_of_each(37, np.tile(cities, 2), ends, random.random(74))
    runs: list[tuple[Any, dict[str, Any]]] = [
        (GENERATORS["clustered"](70, 1)[0], {"algorithm": "acs", "candidates": 3}),
        (points.with_ends(open=True, start=1), {"algorithm": "as"}),
        (dmacs.Tsp.from_matrix(random.random((19, 19))), {"local_search": "2opt"}),
        (instance_of_legs(legs.both_ways(), "graph", cities), {"algorithm": "bwas"}),
        (_knapsack(37, 3), {"local_search": "none"}),
        (_packing(37), {"local_search": "none"}),
    ]
    for problem, options in runs:
        print(dmacs.solve(problem, device="opencl", ants=3, iterations=2, q0=0.5, **options).device)


def run_faulty_kernel() -> None:
    """Fill a knapsack without any barrier, to see that the checks can fail."""
    build = Program._build
    without = "#undef barrier\n#define barrier(fences)\n"
    Program._build = lambda self, source: build(self, without + source)  # type: ignore[method-assign]
    dmacs.solve(_knapsack(37, 3), device="opencl", ants=1, iterations=1)


def races(work: Path, seeds: range, oclgrind: Path) -> None:
    heading("Under Oclgrind", "Kernels", "Work group", "Runs on the simulator", "Faults")
    cases = [("All", "run_every_kernel", size) for size in (1, 32, 64, 256)]
    for title, function, size in [*cases, ("Without barriers", "run_faulty_kernel", 32)]:
        code, log = f"import devices; devices.{function}()", work / "oclgrind.log"
        done = subprocess.run(
            [oclgrind, *_CHECKS.split(), "--log", log, sys.executable, "-c", code],
            env=os.environ | {GROUP_SIZE: str(size)},
            cwd=Path(__file__).parent,
            stdout=subprocess.PIPE,
            text=True,
            check=title == "All",
            timeout=3600,
        )
        faults = re.findall(r"^\S.*", log.read_text(), re.MULTILINE)
        row(title, size, done.stdout.count("Oclgrind"), len(faults))
        if faults and title == "All":
            sys.exit(log.read_text()[:4000])


if __name__ == "__main__":
    benchmark(__doc__, [speed, quality, ranks, races], seeds=10)

"""Bin packing, the knapsack and the protocol, on two ranks. Needs SciPy, for HiGHS."""

import runpy
import time
from pathlib import Path
from statistics import mean
from typing import Any

import numba
import numpy as np
from harness import DATA, Run, average, benchmark, best_known, hard_packing, heading, row, solve

import dmacs
from dmacs.compiled.random import draw
from dmacs.parallel.comm import MpiHandles
from dmacs.problem.best_known import gap_percent
from dmacs.skeleton.kernels import TransitionRule
from dmacs.skeleton.worker import Worker

QAP = Path(__file__).parents[2] / "docs/qap.py"
TEN_SECONDS: Run = {"ranks": 2, "time_limit": 10}


def binpacking(work: Path, seeds: range) -> None:
    heading("Falkenauer's instances, 10 s", "Class", "Optimal", "Most bins over", "Mean time")
    for kind in ("uniform", "triplets"):
        runs = [
            solve(p, problem="binpacking", **TEN_SECONDS)
            for p in sorted(DATA.glob(f"binpacking/{kind}/*"))
        ]
        over = [run["cost"] - run["best_known"] for run in runs]
        row(kind, f"{over.count(0)} of {len(runs)}", max(over), f"{average(runs, 'wall'):.1f} s")


def classics(work: Path, seeds: range) -> None:
    heading("Small knapsacks, 10 s or until optimal", "File", "Optimal", "Mean time")
    for name, count in (("mknap1", 7), ("mknap2", 48)):
        path, runs = DATA / f"knapsack/{name}.txt", []
        for index in range(count):
            best = best_known(dmacs.read(path, problem="knapsack", index=index))
            runs.append(solve(path, problem="knapsack", index=index, target=best, **TEN_SECONDS))
        optimal = sum(run["gap_percent"] == 0 for run in runs)
        row(name, f"{optimal} of {count}", f"{average(runs, 'wall'):.1f} s")


def highs_gap(problem: dmacs.Knapsack) -> float:
    from scipy.optimize import Bounds, LinearConstraint, milp

    limits = LinearConstraint(problem.weights, ub=problem.capacities)
    found = milp(
        -problem.profits,
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=limits,
        options={"time_limit": 10},
    )
    return gap_percent(problem.cost(np.flatnonzero(found.x > 0.5)), best_known(problem), -1) or 0.0


def knapsack(work: Path, seeds: range) -> None:
    heading("Chu and Beasley's instances 0, 5, …, 25; 10 s: mean gap", "File", "dmacs", "HiGHS")
    for name in ("mknapcb1", "mknapcb5", "mknapcb9"):
        path, indices = DATA / f"knapsack/{name}.txt", range(0, 30, 5)
        ours = [
            solve(path, problem="knapsack", index=i, seed=s, **TEN_SECONDS)
            for i in indices
            for s in seeds
        ]
        theirs = mean(highs_gap(dmacs.read(path, problem="knapsack", index=i)) for i in indices)
        row(name, f"{average(ours, 'gap_percent'):.3f}%", f"{theirs:.3f}%")


def ranks(work: Path, seeds: range) -> None:
    heading(
        "Two ranks against one, equal solutions",
        "Problem",
        "Solutions",
        "1 rank",
        "2 ranks",
        "Faster",
    )
    for path, kind, tours in (
        (DATA / "knapsack/mknapcb9.txt", "knapsack", 4096),
        (hard_packing(work), "binpacking", 3072),
    ):
        one, two = (
            solve(path, problem=kind, index=0, tours=tours, ants=32, ranks=count)
            for count in (1, 2)
        )
        row(
            kind,
            two["tours"],
            f"{one['wall']:.1f} s",
            f"{two['wall']:.1f} s",
            f"{one['wall'] / two['wall']:.2f}×",
        )


def random_qap(work: Path, size: int) -> Path:
    half = np.random.default_rng(1).integers(9, size=(2, size, size))
    (path := work / "random.qap").write_text(
        " ".join(map(str, [size, *(half + half.transpose(0, 2, 1)).ravel()]))
    )
    return path


@numba.njit
def one_kernel(
    solution: np.ndarray, taken: np.ndarray, seed: int, tau: np.ndarray, weights: np.ndarray
) -> None:
    """The tutorial's construction, with α = 1, no heuristic and q0 = 0 written in."""
    taken[:] = False
    for facility in range(len(solution)):
        total = 0.0
        for site in range(len(taken)):
            weights[site] = 0.0 if taken[site] else tau[facility, site]
            total += weights[site]
        chosen, left = 0, total * (draw(seed, facility) & 0xFFFFFFFFFF) * 2.0**-40
        while chosen + 1 < len(taken) and left >= weights[chosen]:
            chosen, left = chosen + 1, left - weights[chosen]
        solution[facility], taken[chosen] = chosen, True


def overhead(work: Path, seeds: range) -> None:
    heading("The tutorial's construction, an ant", "Size", "One kernel", "Protocol", "Cost")
    for size in (100, 300, 1000):
        worker = Worker(runpy.run_path(str(QAP))["problem"](random_qap(work, size)), False)
        tau = np.random.default_rng(1).random((size, size), np.float32)
        choice = TransitionRule(1.0, 2.0, 0.0, 0, size, False)
        one = np.zeros(size, np.int32)
        other = np.zeros(size, np.int32)
        taken = np.zeros(size, bool)
        weights = np.zeros(size)
        ways: list[Any] = [
            (one_kernel, one, (taken,), (tau, weights)),
            (worker.build, other, (), (tau, choice, MpiHandles())),
        ]
        times, ants = np.zeros((9, 2)), 20_000 // size
        for trial, way in np.ndindex(times.shape):
            (build, solution, before, after), start = ways[way], time.perf_counter()
            for seed in range(ants):
                build(solution, *before, seed, *after)
            times[trial, way] = (time.perf_counter() - start) / ants
        assert (one == other).all()
        plain, ours = times.min(axis=0)
        row(size, f"{plain * 1e6:.0f} µs", f"{ours * 1e6:.0f} µs", f"{ours / plain - 1:+.0%}")


_COSTLY = """
def attraction(data, ant, facility, site):
    total = 1.0
    for k in range(0 if ant.scratch[site] else {terms}):
        total += np.sqrt(k + data[0][facility, site])
    return 0.0 if ant.scratch[site] else 1 / total
"""


def split(work: Path, seeds: range) -> None:
    heading(
        "One ant on two ranks, size 100, 100 solutions",
        "Terms in the heuristic",
        "`replicated`",
        "`split`",
        "Faster",
    )
    for terms in (1000, 10_000):
        (work / "costly.py").write_text(QAP.read_text() + _COSTLY.format(terms=terms))
        options: Run = {
            "problem": f"{work}/costly:problem",
            "ants": 1,
            "tours": 100,
            "ranks": 2,
            "local_search": "none",
        }
        runs = (
            solve(random_qap(work, 100), construction=how, **options)
            for how in ("replicated", "split")
        )
        alone, shared = (run["seconds"] - run["phases"]["setup"] for run in runs)
        row(terms, f"{alone:.2f} s", f"{shared:.2f} s", f"{alone / shared:.2f}×")


if __name__ == "__main__":
    benchmark(__doc__, [binpacking, classics, knapsack, ranks, overhead, split], seeds=1)

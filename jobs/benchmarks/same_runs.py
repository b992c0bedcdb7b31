"""Seeded runs of every construction and problem, through the public interface alone.

release.py starts this under two installs:  same_runs.py DATA RESULTS.json
"""

import json
import runpy
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
from mpi4py import MPI

import dmacs

ROOT = Path(__file__).parents[2]
RECORDED = ROOT / "tests/promises/ef24940"
RULES = ("acs", "as", "eas", "ras", "mmas", "bwas")
REPEATABLE_POLICIES = ("none", "sync", "pheromone", "hypercube", "fitness", "dissimilarity")

Case = tuple[str, Any, dict[str, Any]]


def tour_cases(data: Path) -> Iterator[Case]:
    cities = dmacs.read(data / "tsplib/pr1002.tsp")
    shapes = {
        "directed": dmacs.read(data / "atsp/ftv70.atsp"),
        "matrix": dmacs.read(data / "tsplib/si175.tsp"),
        "fixed edge": dmacs.read(data / "tsplib/linhp318.tsp"),
        "open": dmacs.read(ROOT / "data/world418.tsp", metric="great-circle", start=3, end=7),
    }
    for how in ("lockstep", "runahead", "replicated"):
        for rule in RULES:
            yield "pr1002", cities, {"construction": how, "algorithm": rule, "iterations": 40}
        for search in ("2opt", "lk"):
            yield "pr1002", cities, {"construction": how, "local_search": search, "iterations": 3}
        yield "pr1002", cities, {"construction": how, "threads": 2, "candidates": "all"}
        yield "pr1002", cities, {"construction": how, "initial": cities.ids, "lower_bound": True}
        for name, problem in shapes.items():
            yield name, problem, {"construction": how}


def other_cases(data: Path) -> Iterator[Case]:
    packing = data / "binpacking/triplets/Falkenauer_t120_00.txt"
    problems = {
        "bin packing": dmacs.read(packing, problem="binpacking"),
        "knapsack": dmacs.read(data / "knapsack/mknapcb5.txt", problem="knapsack", index=2),
        "qap": runpy.run_path(str(ROOT / "docs/qap.py"))["problem"](ROOT / "data/office12.qap"),
    }
    for name, problem in problems.items():
        for how in ("replicated", "split"):
            yield name, problem, {"construction": how, "ants": 3, "threads": 2, "iterations": 3}
            for rule in RULES:
                options = {"construction": how, "algorithm": rule, "local_search": "none"}
                yield name, problem, options | {"ants": 3, "iterations": 4}


def colony_cases(data: Path) -> Iterator[Case]:
    cities = dmacs.read(data / "tsplib/pr1002.tsp")
    knapsack = dmacs.read(data / "knapsack/mknapcb5.txt", problem="knapsack", index=2)
    for policy in REPEATABLE_POLICIES:
        options: dict[str, Any] = {"colonies": 2, "exchange": policy, "iterations": 20}
        options |= {} if policy == "none" else {"adapt": True, "exchange_every": 2}
        yield "pr1002", cities, options
        yield "knapsack", knapsack, options | {"local_search": "none"}
    mixed = {"config": RECORDED / "inputs/colonies.toml", "colonies": 2, "exchange": "sync"}
    yield "pr1002", cities, mixed | {"exchange_every": 2}


def outcome(result: dmacs.Result, checkpoint: Path) -> dict[str, Any]:
    """Return all that must not differ, the final trails included."""
    if MPI.COMM_WORLD.rank:
        return {}
    fields = ("solution", "cost", "lower_bound", "colonies", "tours", "stopped_by")
    history = [(entry.iteration, entry.tours, entry.cost) for entry in result.history]
    with h5py.File(checkpoint) as file:
        trails = [zlib.crc32(colony["trails/tau"][:]) for colony in file["colonies"].values()]
    return {name: getattr(result, name) for name in fields} | {"history": history, "trails": trails}


def main(data: Path, output: Path, scratch: Path) -> None:
    ranks, found = MPI.COMM_WORLD.size, {}
    saving: dict[str, Any] = {"checkpoint": scratch / "run.h5", "overwrite": True}
    cases = [*tour_cases(data), *other_cases(data), *(colony_cases(data) if ranks > 1 else ())]
    for seed, (name, problem, options) in enumerate(cases):
        keywords: dict[str, Any] = {"iterations": 8, "seed": seed, **options, **saving}
        result = dmacs.solve(problem, **keywords)
        found[f"{name} {options}"] = outcome(result, scratch / "run.h5")
    own = runpy.run_path(str(RECORDED / "program.py"))["assignment"](
        RECORDED / "inputs/profits.txt"
    )
    for path in sorted(RECORDED.glob("checkpoints/*.h5")):
        if path.stem != "mid_run":  # Its colonies are asynchronous.
            code = {"problem": own} if path.stem == "users_problem" else {}
            if MPI.COMM_WORLD.rank == 0:
                shutil.copy(path, scratch / "run.h5")
            result = dmacs.resume(scratch / "run.h5", iterations=20, **code)
            found[f"resume {path.stem}"] = outcome(result, scratch / "run.h5")
    if MPI.COMM_WORLD.rank == 0:
        output.write_text(json.dumps(found))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        main(Path(sys.argv[1]), Path(sys.argv[2]), Path(MPI.COMM_WORLD.bcast(directory)))
        MPI.COMM_WORLD.Barrier()

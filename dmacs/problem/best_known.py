"""Recognising public benchmarks by content, to report a gap. The search never sees this."""

import csv
import hashlib
from pathlib import Path

import numpy as np

from dmacs.binpacking.instance import BinPacking
from dmacs.knapsack.instance import Knapsack
from dmacs.problem.instance import Instance
from dmacs.tsp.instance import Tsp


def fingerprint(problem: Tsp | BinPacking | Knapsack) -> str:
    """Hash what an instance is made of. Names, ids and file order do not count."""
    if isinstance(problem, Tsp):
        kind = problem.metric.name
        table = problem.coordinates if problem.matrix is None else np.sort(problem.matrix, axis=1)
    elif isinstance(problem, BinPacking):
        kind, table = repr(problem.capacity), problem.sizes[:, None]
    else:
        kind, table = repr(problem.capacities.tolist()), np.c_[problem.profits, problem.weights.T]
    assert table is not None
    table = table[np.lexsort(table.T)].astype("<f8") + 0.0  # −0 becomes 0.
    return hashlib.sha256(kind.encode() + table.tobytes()).hexdigest()[:16]


def best_known(problem: Instance) -> int | float | None:
    """Return the best published cost for this instance, if it is a benchmark."""
    if not isinstance(problem, Tsp | BinPacking | Knapsack):
        return None
    if isinstance(problem, Tsp) and (problem.open or problem.fixed):
        return None
    with Path(__file__).with_name("best_known.csv").open(encoding="ascii") as file:
        rows = [row for row in csv.DictReader(file) if int(row["size"]) == problem.size]
    costs = {row["fingerprint"]: row["cost"] for row in rows}
    cost = costs.get(fingerprint(problem)) if costs else None
    return None if cost is None else (float if "." in cost else int)(cost)


def gap_percent(cost: float, best: float | None, sense: int = 1) -> float | None:
    """Return by how much a cost is worse than the best known one."""
    return None if best is None else 100 * sense * (cost - best) / best + 0.0

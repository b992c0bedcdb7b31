"""Recognising public benchmarks by content, to report a gap. The search never sees this."""

import csv
import hashlib
from pathlib import Path

import numpy as np

from dmacs.problems.tsp.instance import Tsp


def fingerprint(problem: Tsp) -> str:
    """Hash the metric and the cities. Names, ids and file order do not count."""
    table = problem.coordinates if problem.matrix is None else np.sort(problem.matrix, axis=1)
    assert table is not None
    table = table[np.lexsort(table.T)].astype("<f8") + 0.0  # −0 becomes 0.
    return hashlib.sha256(problem.metric.name.encode() + table.tobytes()).hexdigest()[:16]


def best_known(problem: Tsp) -> int | None:
    """Return the shortest published length for this instance, if it is a benchmark."""
    with Path(__file__).with_name("best_known.csv").open(encoding="ascii") as file:
        rows = [row for row in csv.DictReader(file) if int(row["size"]) == problem.size]
    lengths = {row["fingerprint"]: int(row["length"]) for row in rows}
    return lengths.get(fingerprint(problem)) if lengths else None


def gap_percent(cost: float, best: int | None) -> float | None:
    """Return how far a cost lies above the best known one."""
    return None if best is None else 100 * (cost - best) / best

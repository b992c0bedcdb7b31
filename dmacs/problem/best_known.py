"""Recognising public benchmarks by content, to report a gap. The search never sees this."""

import csv
import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np


def look_up(size: int, content: Callable[[], tuple[str, np.ndarray]]) -> int | float | None:
    """Return the best published cost of an instance, which is some text and rows in any order."""
    with Path(__file__).with_name("best_known.csv").open(encoding="ascii") as file:
        rows = [row for row in csv.DictReader(file) if int(row["size"]) == size]
    if not rows:
        return None
    text, table = content()
    table = table[np.lexsort(table.T)].astype("<f8") + 0.0  # −0 becomes 0.
    fingerprint = hashlib.sha256(text.encode() + table.tobytes()).hexdigest()[:16]
    cost = next((row["cost"] for row in rows if row["fingerprint"] == fingerprint), None)
    return None if cost is None else (float if "." in cost else int)(cost)


def gap_percent(cost: float, best: float | None, sense: int = 1) -> float | None:
    """Return by how much a cost is worse than the best known one."""
    return None if best is None else 100 * sense * (cost - best) / best + 0.0

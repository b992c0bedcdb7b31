"""The kinds of instance, and what a run needs to know of any of them."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmacs.binpacking.instance import BinPacking
from dmacs.knapsack.instance import Knapsack
from dmacs.skeleton.protocol import Custom, Problem
from dmacs.tsp.geometry.nodes import to_visits
from dmacs.tsp.instance import Tsp


@dataclass(frozen=True)
class Outline(Custom):
    """What a checkpoint keeps of a user's problem: enough to report on it and to know it again."""

    name: str
    elements: int
    rows: int
    length: int
    maximise: bool
    digest: str  # of the data
    file: str  # that it was made from, if any

    @classmethod
    def of(cls, problem: Problem) -> "Outline":
        """Return a problem's outline."""
        shape = problem.elements, problem.rows, problem.length, bool(problem.maximise)
        return cls(problem.name, *shape, _digest(problem.data), problem.file)


Solvable = Tsp | BinPacking | Knapsack | Problem
Instance = Solvable | Outline


def _digest(data: Any) -> str:
    if isinstance(data, tuple):
        content = "".join(map(_digest, data)).encode()
    else:
        content = np.asarray(data).tobytes() if np.asarray(data).dtype.kind != "O" else b""
    return hashlib.sha256(content).hexdigest()[:16]


def solution_of(problem: Instance, rows: np.ndarray, vector: np.ndarray) -> list[Any]:
    """Turn the search's form of a solution into the user's."""
    if isinstance(problem, Tsp):
        return problem.solution(to_visits(problem, rows, vector))
    return problem.solution(vector)

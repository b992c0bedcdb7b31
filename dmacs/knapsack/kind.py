"""The knapsack problem, as the code that serves all problems sees it."""

from pathlib import Path
from typing import Any

import numpy as np

from dmacs.colony.prepared import NO_NUMBERING
from dmacs.errors import require
from dmacs.files.spreadsheet import csv_text
from dmacs.knapsack.files import read_knapsack
from dmacs.knapsack.instance import Knapsack
from dmacs.problem.best_known import look_up
from dmacs.problem.construction import KernelGroup
from dmacs.problem.kind import Stored
from dmacs.skeleton.files import read_items
from dmacs.skeleton.item_tables import TABLE_OPTIONS
from dmacs.skeleton.kind import SkeletonKind


class KnapsackKind(SkeletonKind):
    options = (*TABLE_OPTIONS, "checked")
    kernels = (
        KernelGroup("knapsack", lambda solve: solve(Knapsack([3, 2, 2], [2, 1, 2], 3), trace=True)),
    )
    read = staticmethod(read_knapsack)

    def read_solution(self, path: Path, problem: Knapsack) -> list[Any]:
        return read_items(path)

    def best_known(self, problem: Knapsack) -> int | float | None:
        items = np.c_[problem.profits, problem.weights.T]
        return look_up(problem.size, lambda: (repr(problem.capacities.tolist()), items))

    def format_solution(self, suffix: str, problem: Any, solution: list[Any], cost: float) -> str:
        return csv_text([("item", "profit"), *((item, problem.profits[item]) for item in solution)])

    def element_labels(self, problem: Knapsack, count: int) -> np.ndarray:
        return problem.core

    def restore_instance(self, stored: Stored) -> tuple[Knapsack, np.ndarray]:
        shapes = {"profits": 1, "weights": 2, "capacities": 1}
        arrays = {name: stored.array(name, "f", axes) for name, axes in shapes.items()}
        return Knapsack(**arrays, name=stored.text("name")), NO_NUMBERING

    def checked_cost(self, problem: Knapsack, vector: np.ndarray) -> int | float:
        require(vector.min() >= 0 and vector.max() <= 1, "a solution is out of range")
        return problem.cost(problem.solution(vector))

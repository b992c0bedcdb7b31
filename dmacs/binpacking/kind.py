"""Bin packing, as the code that serves all problems sees it."""

from pathlib import Path
from typing import Any

import numpy as np

from dmacs.binpacking.files import read_packing
from dmacs.binpacking.instance import BinPacking
from dmacs.colony.prepared import NO_NUMBERING
from dmacs.errors import require
from dmacs.files.spreadsheet import csv_text
from dmacs.problem.best_known import look_up
from dmacs.problem.construction import KernelGroup
from dmacs.problem.kind import Stored
from dmacs.skeleton.files import read_items
from dmacs.skeleton.item_tables import TABLE_OPTIONS
from dmacs.skeleton.kind import SkeletonKind


class BinPackingKind(SkeletonKind):
    options = (*TABLE_OPTIONS, "lower_bound", "checked")
    kernels = (KernelGroup("binpacking", lambda solve: solve(BinPacking([4] * 5, 10), trace=True)),)
    read = staticmethod(read_packing)

    def read_solution(self, path: Path, problem: BinPacking) -> list[Any]:
        return read_items(path, grouped_by="bin")

    def best_known(self, problem: BinPacking) -> int | float | None:
        return look_up(problem.size, lambda: (repr(problem.capacity), problem.sizes[:, None]))

    def format_solution(self, suffix: str, problem: Any, solution: list[Any], cost: float) -> str:
        sizes = problem.sizes.tolist()
        rows = ((item, at, sizes[item]) for at, items in enumerate(solution) for item in items)
        return csv_text([("item", "bin", "size"), *rows])

    def element_labels(self, problem: BinPacking, count: int) -> np.ndarray:
        return problem.group_sizes

    def restore_instance(self, stored: Stored) -> tuple[BinPacking, np.ndarray]:
        sizes, (capacity,) = stored.array("sizes", "f"), stored.array("capacity", "f")
        return BinPacking(sizes, capacity, name=stored.text("name")), NO_NUMBERING

    def checked_cost(self, problem: BinPacking, vector: np.ndarray) -> int:
        bins = len(np.unique(vector))
        require(vector.min() >= 0 and vector.max() < bins, "a solution is out of range")
        return problem.cost(problem.solution(vector))

"""A user's own problem, as the code that serves all problems sees it."""

import dataclasses
import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from dmacs.colony.prepared import NO_NUMBERING
from dmacs.colony.state import ColonyState
from dmacs.errors import InputError, require
from dmacs.files.spreadsheet import csv_text
from dmacs.problem.kind import Contents, Stored
from dmacs.problem.options import ReadOptions
from dmacs.skeleton.importing import import_problem
from dmacs.skeleton.kind import SkeletonKind
from dmacs.skeleton.protocol import Custom, Problem


@dataclasses.dataclass(frozen=True)
class Outline(Custom):
    """What a checkpoint keeps of a problem: enough to report on it and to know it again."""

    name: str
    elements: int
    rows: int
    length: int
    maximise: bool
    digest: str  # of the data
    file: str  # that it was made from, if any

    @classmethod
    def of(cls, problem: Problem) -> "Outline":
        shape = problem.elements, problem.rows, problem.length, bool(problem.maximise)
        return cls(problem.name, *shape, _digest(problem.data), problem.file)


def _digest(data: Any) -> str:
    if isinstance(data, tuple):
        content = "".join(map(_digest, data)).encode()
    else:
        content = np.asarray(data).tobytes() if np.asarray(data).dtype.kind != "O" else b""
    return hashlib.sha256(content).hexdigest()[:16]


class CustomKind(SkeletonKind):
    """A checkpoint holds only the outline, so a resume needs the code again."""

    options = ("checked",)
    needs_file = reads_solutions = False
    compiles_each_run = True

    def read(self, path: Path | None, options: ReadOptions) -> Problem:
        return import_problem(options.problem, str(path) if path else None)

    def format_solution(self, suffix: str, problem: Any, solution: list[Any], cost: float) -> str:
        return csv_text([("position", "value"), *enumerate(solution)])

    def store_instance(self, problem: Problem, numbering: np.ndarray) -> Contents:
        return {"outline": json.dumps(dataclasses.asdict(Outline.of(problem)))}, {}

    def restore_instance(self, stored: Stored) -> tuple[Outline, np.ndarray]:
        outline = Outline(**json.loads(stored.text("outline")))
        for field in dataclasses.fields(outline):
            require(type(getattr(outline, field.name)) is field.type, f"{field.name} is mistyped")
        return outline, NO_NUMBERING

    def checked_cost(self, problem: Outline, vector: np.ndarray) -> None:
        return None

    def resume(self, saved: Outline, path: Path, named: Any, file: Path | None) -> Problem:
        if not isinstance(named, Problem) and ":" not in (named or ""):
            raise InputError(f"{path} holds no code: give --problem MODULE:NAME again to resume it")
        if saved.file and not (file or isinstance(named, Problem) or Path(saved.file).exists()):
            raise InputError(f"{saved.file} is gone: say where it is now with --instance FILE")
        problem = import_problem(named, str(file or saved.file) or None)
        if not self.is_saved_as(problem, saved):
            raise InputError(f"the problem's data or shape is not that of {saved.name} in {path}")
        return problem

    def is_saved_as(self, problem: Problem, saved: Outline) -> bool:
        return dataclasses.replace(Outline.of(problem), name=saved.name, file=saved.file) == saved

    def verify(self, prepared: Any, state: ColonyState) -> None:
        prepared.verify(state.solution, state.cost)

"""A user's own problem, as the code that serves all problems sees it."""

import contextlib
import dataclasses
import hashlib
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dmacs.colony.prepared import NO_NUMBERING
from dmacs.colony.rule_state import solutions_in
from dmacs.colony.state import ColonyState
from dmacs.errors import CodeError, InputError, require
from dmacs.files.spreadsheet import csv_text
from dmacs.problem.kind import Contents, Stored
from dmacs.problem.options import ReadOptions
from dmacs.skeleton.files import read_values
from dmacs.skeleton.importing import import_problem, is_complete
from dmacs.skeleton.kind import SkeletonKind
from dmacs.skeleton.problem import Problem
from dmacs.skeleton.protocol import Custom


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

    options = ("checked", "initial")
    needs_file = False
    compiles_in_set_up = True

    def read(self, path: Path | None, options: ReadOptions) -> Problem:
        return import_problem(options.problem, str(path) if path else None)

    def is_complete(self, options: ReadOptions) -> bool:
        return is_complete(options.problem)

    def read_solution(self, path: Path, problem: Problem) -> list[Any]:
        return read_values(path)

    def initial(self, problem: Problem, given: Path | Iterable[Any]) -> np.ndarray:
        values = read_values(given) if isinstance(given, Path) else given
        with _prefixed(f"--initial is no solution of {problem.name}"):
            return problem.vector(values)

    def verify_initial(self, problem: Problem, vector: np.ndarray) -> None:
        with _prefixed(f"--initial is no solution of {problem.name}"):
            problem.cost(vector)

    def verify_result(self, problem: Problem, solution: Any) -> None:
        from dmacs.skeleton.compiler import place_of
        from dmacs.skeleton.worker import Worker, shown

        vector = np.array(solution, np.int32)
        if problem.valid and not Worker(problem, checked=False).is_valid(vector):
            fault = f"it rejects the result, {shown(vector)}"
            advice = "--checked names the function that makes such solutions"
            raise InputError(f"{place_of(problem, 'valid')}: {fault}; {advice}")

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

    def verify(self, problem: Problem, state: ColonyState) -> None:
        from dmacs.skeleton.worker import Worker

        refusal = "the problem does not accept the saved solution"
        with _prefixed(refusal):
            cost = problem.cost(state.solution)
        if cost != state.cost:
            raise InputError(f"{refusal} at its saved cost")
        for solution in solutions_in(state.rule_state):
            Worker(problem, checked=True).trails(solution._vector)


@contextlib.contextmanager
def _prefixed(words: str) -> Iterator[None]:
    try:
        yield
    except CodeError:
        raise
    except InputError as error:
        raise InputError(f"{words}: {error}") from None

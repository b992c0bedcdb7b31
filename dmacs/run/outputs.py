"""The files that a run leaves."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from dmacs.colony.state import Improvement
from dmacs.errors import DmacsError, InputError, describe
from dmacs.files.figures import check_picture
from dmacs.files.writing import check_writable, suffix_of, write_text
from dmacs.problem.instance import Instance
from dmacs.run.options.settings import Settings, flag_of
from dmacs.run.result import Result
from dmacs.skeleton import files
from dmacs.tsp.files import solutions
from dmacs.tsp.instance import Tsp


class UnsavedResultError(DmacsError):
    """An output file could not be written. The run's result is in `result`."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message, result)
        self.result = result

    def __str__(self) -> str:
        return str(self.args[0])


def check_outputs(settings: Settings, inputs: Mapping[str, Path | None]) -> None:
    """Raise, before the search, if an output cannot be written or would replace another file."""
    check_format(settings.output, None)
    if settings.plot:
        check_picture(settings.plot)
    taken = {path.resolve(): role for role, path in inputs.items() if path}
    for name in ("checkpoint", "output", "history", "plot"):
        if path := getattr(settings, name):
            role = flag_of(name)
            check_writable(path)
            if (other := taken.setdefault(path.resolve(), role)) != role:
                raise InputError(f"{role} {path} is the same file as {other}")


def check_format(path: Path | None, problem: Instance | None) -> None:
    """Raise if a solution of this problem, or of any, cannot be written under this name."""
    kinds = solutions.KINDS if isinstance(problem, Tsp | None) else files.KINDS
    if path and suffix_of(path) not in kinds:
        raise InputError(f"--output {path}: the name must end in {' or '.join(kinds)}")
    if path and suffix_of(path) == ".geojson" and getattr(problem, "matrix", None) is not None:
        raise InputError(f"--output {path}: a matrix has no coordinates to put on a map")


def solution_text(path: Path, problem: Instance, report: Mapping[str, Any]) -> str:
    """Return a result's fields in the format that a file name asks for."""
    if suffix_of(path) == ".json":
        return json.dumps(report) + "\n"
    if isinstance(problem, Tsp):
        return solutions.format_solution(
            suffix_of(path), problem, report["solution"], report["cost"]
        )
    return files.format_selection(problem, report["solution"])


def write_outputs(settings: Settings, result: Result, earlier_failure: str | None) -> str | None:
    """Write every output that can be written, and return what could not."""
    rows = (f"{i},{tours},{seconds:.4f},{cost}\n" for i, tours, seconds, cost in result.history)
    writers: dict[str, Callable[[Path], Any]] = {
        "output": lambda path: write_text(
            path, solution_text(path, result.scene.instance, result.to_dict())
        ),
        "history": lambda path: write_text(
            path, ",".join(Improvement._fields) + "\n" + "".join(rows)
        ),
        "plot": lambda path: result.plot(path, by_rank=settings.plot_ranks),
    }
    failures = [earlier_failure] if earlier_failure else []
    for name, write in writers.items():
        try:
            if path := getattr(settings, name):
                write(path)
        except Exception as error:  # Whatever it is, it must not cost the user the result.
            known = isinstance(error, DmacsError)
            failures.append(str(error) if known else f"cannot write {path}: {describe(error)}")
    return "; ".join(failures) or None

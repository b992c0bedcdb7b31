"""The files that a run leaves."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dmacs.colony.state import Improvement
from dmacs.errors import DmacsError, InputError
from dmacs.formats.files import check_writable, kind_of, write_text
from dmacs.formats.solutions import KINDS, format_tour
from dmacs.run.result import Result
from dmacs.run.settings import Settings, flag_of


class UnsavedResultError(DmacsError):
    """An output file could not be written. The run's result is in `result`."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message, result)
        self.result = result

    def __str__(self) -> str:
        return str(self.args[0])


def check_outputs(settings: Settings, inputs: Mapping[str, Path | None]) -> None:
    """Raise, before the search, if an output cannot be written or would replace another file."""
    if settings.output and kind_of(settings.output) not in KINDS:
        raise InputError(f"--output {settings.output}: the name must end in {' or '.join(KINDS)}")
    taken = {path.resolve(): role for role, path in inputs.items() if path}
    for name in ("checkpoint", "output", "history"):
        if path := getattr(settings, name):
            role = flag_of(name)
            check_writable(path)
            if (other := taken.setdefault(path.resolve(), role)) != role:
                raise InputError(f"{role} {path} is the same file as {other}")


def solution_text(path: Path, report: Mapping[str, Any]) -> str:
    """Return a result's fields in the format that a file name asks for."""
    if kind_of(path) == ".json":
        return json.dumps(report) + "\n"
    return format_tour(report["name"], report["solution"], report["cost"])


def write_outputs(settings: Settings, result: Result, earlier_failure: str | None) -> str | None:
    """Write every output that can be written, and return what could not."""
    texts = {}
    if settings.output:
        texts[settings.output] = solution_text(settings.output, result.to_dict())
    if settings.history:
        rows = (f"{i},{tours},{seconds:.4f},{cost}\n" for i, tours, seconds, cost in result.history)
        texts[settings.history] = ",".join(Improvement._fields) + "\n" + "".join(rows)
    failures = [earlier_failure] if earlier_failure else []
    for path, text in texts.items():
        try:
            write_text(path, text)
        except DmacsError as error:
            failures.append(str(error))
    return "; ".join(failures) or None

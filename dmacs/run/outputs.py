"""The files that a run leaves."""

import json
from collections.abc import Mapping
from pathlib import Path

from dmacs.colony.state import Improvement
from dmacs.errors import DmacsError, InputError
from dmacs.formats.files import check_writable, kind_of, write_text
from dmacs.formats.solutions import KINDS, format_tour
from dmacs.run.result import Result
from dmacs.run.settings import Settings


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
    for role, path in (("--output", settings.output), ("--history", settings.history)):
        if path:
            check_writable(path)
            if (other := taken.setdefault(path.resolve(), role)) != role:
                raise InputError(f"{role} {path} is the same file as {other}")


def write_outputs(settings: Settings, result: Result) -> None:
    """Write every output that can be written, then raise if one could not."""
    texts = {}
    if settings.output:
        if kind_of(settings.output) == ".json":
            texts[settings.output] = json.dumps(result.to_dict()) + "\n"
        else:
            texts[settings.output] = format_tour(result.name, result.solution, result.cost)
    if settings.history:
        rows = (f"{i},{tours},{seconds:.4f},{cost}\n" for i, tours, seconds, cost in result.history)
        texts[settings.history] = ",".join(Improvement._fields) + "\n" + "".join(rows)
    failures = []
    for path, text in texts.items():
        try:
            write_text(path, text)
        except DmacsError as error:
            failures.append(str(error))
    if failures:
        raise UnsavedResultError("; ".join(failures), result)

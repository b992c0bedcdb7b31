"""What a user can say about how to read a file."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class ReadOptions:
    """The options of the Input group. None leaves the choice to the file."""

    problem: Any = None
    metric: str | None = None
    layout: str | None = None
    columns: tuple[str, ...] | None = None
    id_column: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    index: int | None = None
    capacity: float | None = None
    open: bool = False
    start: str | None = None
    end: str | None = None

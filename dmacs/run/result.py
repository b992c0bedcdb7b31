"""What a run returns."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

from dmacs.colony.state import Improvement
from dmacs.version import VERSION


@dataclass(frozen=True)
class Result:
    """The fields of `--json`, and the history of improvements. The same on every rank."""

    problem: str
    name: str
    size: int
    cost: int | float
    solution: list[int] = field(repr=False)
    best_known: int | None
    gap_percent: float | None
    iterations: int
    tours: int
    seconds: float
    stopped_by: str
    seed: int
    ranks: int
    threads: int
    colonies: list[dict[str, Any]] = field(repr=False)
    lost_ranks: list[int]
    parameters: dict[str, Any]
    phases: dict[str, float]
    collectives: int
    peak_memory_mb: float
    history: list[Improvement] = field(repr=False)
    version: str = VERSION

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        names = (each.name for each in dataclasses.fields(self) if each.name != "history")
        return {name: getattr(self, name) for name in names}

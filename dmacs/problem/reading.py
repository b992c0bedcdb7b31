"""How a file was read, which every run reports."""

import dataclasses
import json
from dataclasses import dataclass, field
from typing import Any

from dmacs.errors import require
from dmacs.messages import counted

_FORMATS = {
    "table": "a table",
    "xlsx": "a workbook",
    "npy": "a NumPy array",
    "json": "JSON",
    "geojson": "GeoJSON",
    "osrm": "OSRM's table",
    "tsplib": "a TSPLIB file",
    "bpplib": "a BPPLIB file",
    "or-library": "an OR-Library file",
    "pisinger": "a 0/1 knapsack file",
}
_SINGULAR = {"cities": "city", "capacities": "capacity"}


@dataclass(frozen=True)
class Reading:
    """The JSON field `reading`."""

    format: str
    layout: str
    counts: dict[str, int]
    columns: dict[str, str | int] = field(default_factory=dict)  # by role: a name, or a number
    metric: str | None = None
    unit: str | None = None
    details: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    @classmethod
    def from_json(cls, text: str) -> "Reading":
        """Return what a checkpoint holds, or raise."""
        reading = cls(**json.loads(text))
        texts = [
            reading.format,
            reading.layout,
            *reading.details,
            *reading.counts,
            *reading.columns,
        ]
        texts += [each for each in (reading.metric, reading.unit) if each is not None]
        are_typed = all(type(each) is str for each in texts) and type(reading.details) is list
        are_typed &= all(type(each) is int for each in reading.counts.values())
        are_typed &= all(type(each) in (int, str) for each in reading.columns.values())
        require(are_typed, "the reading is mistyped")
        return reading

    def __str__(self) -> str:
        what = ", ".join(
            [f"{self.layout} in {_FORMATS.get(self.format, self.format)}", *self.details]
        )
        columns = (f"{role} = {shown_label(label)}" for role, label in self.columns.items())
        counts = (counted(count, _singular(name)) for name, count in self.counts.items())
        return "; ".join(filter(None, [what, ", ".join(columns), self._measure, ", ".join(counts)]))

    @property
    def _measure(self) -> str:
        if not self.metric:
            return f"in {self.unit}" if self.unit else ""
        metric = "lengths as given" if self.metric == "explicit" else self.metric
        return f"{metric}, in {self.unit or 'the unit of the file'}"


def shown_label(label: str | int) -> str:
    return f"column {label}" if isinstance(label, int) else repr(label)


def _singular(name: str) -> str:
    return _SINGULAR.get(name, name.removesuffix("s").replace("_", " "))

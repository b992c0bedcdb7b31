"""A point in one cell: `47.4, 8.5`, `(3 4)`, or as well-known text (WKT), `POINT (8.5 47.4)`."""

import re

import numpy as np

from dmacs.files.numerals import is_number

_NUMBER = r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?)°?"
_WKT = re.compile(
    rf"(?:srid=\d+;)?point ?(?:z ?)?\(\s*{_NUMBER}\s+{_NUMBER}(?:\s+{_NUMBER})?\s*\)", re.IGNORECASE
)
_PAIR = re.compile(rf"[(\[]?\s*{_NUMBER}(?:\s*[,;]\s*|\s+){_NUMBER}\s*[)\]]?", re.IGNORECASE)


def _match(cell: str) -> re.Match[str] | None:
    cell = cell.strip().replace("−", "-")
    return _PAIR.fullmatch(cell) or _WKT.fullmatch(cell)


def is_wkt(cell: str) -> bool:
    return bool(_WKT.fullmatch(cell.strip()))


def is_pair(cell: str) -> bool:
    """A number such as 120,340 is one too."""
    return bool(_match(cell))


def is_enclosed_pair(cell: str) -> bool:
    return cell.rstrip().endswith((")", "]")) and is_pair(cell)


def holds_numbers(cell: str) -> bool:
    return is_number(cell) or is_pair(cell)


def convert_pairs(cells: np.ndarray) -> np.ndarray:
    """Return a row of three values for each cell, with NaN for those that it lacks."""
    found = (_match(cell) for cell in cells.tolist())
    rows = [(*each.groups("nan"), "nan")[:3] if each else ("nan",) * 3 for each in found]
    return np.array(rows, np.float64).reshape(-1, 3)

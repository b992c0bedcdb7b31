"""Numbers as people write them: with decimal commas, grouped thousands, or a typeset minus."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from dmacs.messages import excerpt

# Doubles hold every whole number below this, and sums of a few.
LARGEST_VALUE = 1e15
_TYPESET = str.maketrans({"−": "-", "∞": "inf", "°": None})
_SPACES = " '’\u00a0\u202f"
_SPELLINGS = {
    name: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:e[+-]?\d+)?|[+-]?(?:inf|infinity|nan)",
        re.IGNORECASE,
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_TO_PLAIN = {
    "point": str.maketrans("", "", "," + _SPACES),
    "comma": str.maketrans(",", ".", "." + _SPACES),
}
_PLAIN_COMMAS = re.compile(r"[-+0-9,eE\n]*")


def plain(cell: str, decimal: str) -> str | None:
    """Return a number in Python's spelling, or None if the cell is not one."""
    cell = cell.translate(_TYPESET).strip()
    return cell.translate(_TO_PLAIN[decimal]) if _SPELLINGS[decimal].fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return bool(plain(cell, "point") or (plain(cell, "comma") and not cell.strip().endswith(",")))


def find_decimal(rows: Iterable[Sequence[str]], on_ambiguity: Callable[[str], str]) -> str:
    """Return "point" or "comma", from the first cell that can be read only one way.

    If there is none, but one such as 1,234 reads two ways, `on_ambiguity` decides.
    """
    ambiguous = None
    for cells in rows:
        for cell in cells:
            if "," in cell or "." in cell:
                point, comma = plain(cell, "point"), plain(cell, "comma")
                if bool(point) != bool(comma):
                    return "point" if point else "comma"
                if point and "," in cell:
                    ambiguous = ambiguous or cell
    return on_ambiguity(ambiguous) if ambiguous else "point"


def convert(cells: Sequence[str], decimal: str) -> np.ndarray:
    """Return the cells' values, with NaN for any that is not a number."""
    text = "\n".join(cells)
    try:
        if decimal == "point" and "_" not in text:
            return np.array(cells, dtype=np.float64)
        if decimal == "comma" and _PLAIN_COMMAS.fullmatch(text):
            return np.array(text.replace(",", ".").split("\n"), np.float64).reshape(len(cells))
    except ValueError:
        pass
    return np.array([plain(cell, decimal) or "nan" for cell in cells], dtype=np.float64)


def number_fault(cell: str, decimal: str) -> str:
    """Say why a cell is no good as a coordinate or a distance."""
    if not cell.strip():
        return "a number is missing"
    if np.isfinite(convert([cell], decimal)[0]):
        return f"{excerpt(cell)} is beyond ±{LARGEST_VALUE:g}"
    mark = f" with a decimal {decimal}" if "," in cell or "." in cell else ""
    return f"{excerpt(cell)} is not a finite number{mark}"

"""Numbers as people write them: with decimal commas, grouped thousands, or a typeset minus."""

import contextlib
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from dmacs.files.cells import codes_of
from dmacs.files.spans import spans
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
_MOST_DIGITS = 18
# Translates digits to 0, keeps what else may stand among whole numbers, and marks the rest.
_CLASSES = re.sub(rb"[^-0 \t,;]", b"?", re.sub(rb"\d", b"0", bytes(range(256))))
_PLAIN_COMMAS = re.compile(r"[-+0-9,eEna\n]*")
# What spreadsheets, R, pandas, JSON and people write where there is no value.
_MISSING = {"", "null", "none", "nil", "na", "n/a", "#n/a", "<na>", "nan", "-", "–", "—", "x"}


def plain(cell: str, decimal: str) -> str | None:
    """Return a number in Python's spelling, or None if the cell is not one."""
    cell = cell.translate(_TYPESET).strip()
    return cell.translate(_TO_PLAIN[decimal]) if _SPELLINGS[decimal].fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return bool(plain(cell, "point") or (plain(cell, "comma") and not cell.strip().endswith(",")))


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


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
    """Return the cells' values: NaN for one that is missing, and −∞ for any other non-number."""
    if (values := _convert_plain(cells, decimal)) is None:
        cells = ["nan" if is_missing(cell) else cell for cell in cells]
        if (values := _convert_plain(cells, decimal)) is None:
            return np.array([plain(cell, decimal) or "-inf" for cell in cells], dtype=np.float64)
    return values


def _convert_plain(cells: Sequence[str], decimal: str) -> np.ndarray | None:
    text = "\n".join(cells)
    with contextlib.suppress(ValueError):
        if decimal == "point" and "_" not in text:
            return np.array(cells, dtype=np.float64)
        if decimal == "comma" and _PLAIN_COMMAS.fullmatch(text):
            return np.array(text.replace(",", ".").split("\n"), np.float64).reshape(len(cells))
    return None


def convert_column(cells: np.ndarray, decimal: str) -> np.ndarray:
    """Do the same for an array. If all are plain numbers, none becomes a Python object."""
    codes = codes_of(cells)
    if codes.max() < 128:
        ends = np.full((len(cells), 1), ord(";"), np.uint8)
        line = np.c_[codes.astype(np.uint8), ends].tobytes().replace(b"\0", b"").decode()[:-1]
        if decimal == "point" or "." not in line:
            values = parse_line(line.replace(",", ".") if decimal == "comma" else line, ";")
            if values is not None and len(values) == len(cells):
                return values.astype(np.float64)
    return convert(cells.tolist(), decimal)


def parse_line(line: str, delimiter: str | None = None) -> np.ndarray | None:
    """Return the numbers between delimiters or white space, if all are in Python's spelling.

    They are integers if all are written as such, which is the quicker to read.
    """
    classes = line.encode("ascii", "replace").translate(_CLASSES)
    is_whole = b"?" not in classes and b"0" * (_MOST_DIGITS + 1) not in classes
    with contextlib.suppress(ValueError):
        if line.strip():
            return np.loadtxt([line], np.int64 if is_whole else float, None, delimiter, ndmin=1)
    return None


def parse_whole_numbers(text: str, start: int, stop: int, comma: bool = False) -> np.ndarray | None:
    """Return those in a part of a text, if it has only white space, or commas, between them."""
    parts = [np.empty(0, np.int64)]
    for span in spans(text, start, stop, "," if comma else r"\s"):
        line = text[span].replace("\n", " ").removesuffix("," * (comma and span.stop < stop))
        if line.strip():
            values = parse_line(line, "," if comma else None)
            if values is None or values.dtype.kind != "i":
                return None
            parts.append(values)
    return np.concatenate(parts)


def whole_numbers(cells: np.ndarray) -> np.ndarray | None:
    """Return the cells' values, if each has up to 18 digits and nothing else, nor a leading 0."""
    lengths = np.strings.str_len(cells)
    if lengths.min() < 1 or lengths.max() > _MOST_DIGITS:
        return None
    values, codes = np.zeros(len(cells), np.int64), codes_of(cells)
    for place in range(lengths.max()):
        digits, is_used = codes[:, place] - ord("0"), place < lengths
        if (is_used & ((digits > 9) | ((values == 0) & (place > 0)))).any():
            return None
        values = np.where(is_used, 10 * values + digits, values)
    return values


def number_fault(cell: str, decimal: str) -> str:
    """Say why a cell is no good as a coordinate or a distance."""
    if not cell.strip():
        return "a number is missing"
    if np.isfinite(convert([cell], decimal)[0]):
        return f"{excerpt(cell)} is beyond ±{LARGEST_VALUE:g}"
    mark = f" with a decimal {decimal}" if "," in cell or "." in cell else ""
    return f"{excerpt(cell)} is not a finite number{mark}"

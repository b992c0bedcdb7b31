"""CSV for spreadsheets, in which a user's text stays text."""

import csv
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

from dmacs.files.numerals import is_number

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r", "\n")
_WRITER = csv.writer(SimpleNamespace(write=str), lineterminator="\n")  # It returns each line.
BYTE_ORDER_MARK = "\ufeff"  # Without it, a spreadsheet does not take a file for UTF-8.


def as_text(cell: Any) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    cell = str(cell)
    is_formula = cell.lstrip(" ").startswith(_FORMULA_MARKS) and not is_number(cell)
    return "'" + cell if is_formula else cell


def csv_line(row: Iterable[Any]) -> str:
    """Write a row, with its newline."""
    return _WRITER.writerow([as_text(cell) if isinstance(cell, str) else cell for cell in row])


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Write rows for a spreadsheet."""
    text = "".join(map(csv_line, rows))
    return text if text.isascii() else BYTE_ORDER_MARK + text

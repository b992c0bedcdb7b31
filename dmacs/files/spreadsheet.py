"""CSV for spreadsheets, in which a user's text stays text."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from dmacs.files.numerals import is_number

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r", "\n")


def as_text(cell: Any) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    cell = str(cell)
    is_formula = cell.lstrip(" ").startswith(_FORMULA_MARKS) and not is_number(cell)
    return "'" + cell if is_formula else cell


def csv_text(rows: Sequence[Sequence[Any]]) -> str:
    """Write rows for a spreadsheet, which needs a byte-order mark to take them for UTF-8."""
    buffer = io.StringIO()
    safe = ([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(buffer, lineterminator="\n").writerows(safe)
    return "\ufeff" * (not buffer.getvalue().isascii()) + buffer.getvalue()

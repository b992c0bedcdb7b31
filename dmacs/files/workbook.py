"""A sheet of an .xlsx workbook as CSV. openpyxl is an extra, and is loaded only for one."""

import importlib.util
import io
import re
import shlex
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from dmacs.errors import DmacsError, InputError, warn
from dmacs.files.delimiters import join_rows
from dmacs.files.reading import check_unpacked_size
from dmacs.messages import excerpt
from dmacs.parallel.reporting import READING, report

_CELLS_AT_ONCE = 20_000
_TWO_WAYS = re.compile(r"\s*[-+−]?[1-9]\d{0,2},\d{3}\s*")


class Sheet(NamedTuple):
    name: str
    text: str  # with a line for each row
    decimal: str | None  # the mark of its fractions, unless only cells of text have any


def read_sheet(data: bytearray, path: Path, wanted: str | None, decimal: str | None) -> Sheet:
    """Cells that hold numbers are written with the decimal mark that cells of text have."""
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles and drawings.
            names, name, rows = _read(data, path, wanted)
    except (DmacsError, MemoryError):
        raise
    except Exception as error:  # openpyxl turns damage into exceptions of many kinds.
        raise InputError(f"{path}: the workbook is damaged: {error!s:.100}") from None
    if wanted is None and len(names) > 1:
        others = f"or one of {excerpt(', '.join(names[1:]))}"
        advice = f"give --sheet {shlex.quote(name)}, {others}"
        warn(f"{path}: of its {len(names)} sheets, the first is read; {advice}")
    if not decimal and any(isinstance(value, float) for row in rows for value in row):
        decimal = "point"
        texts = (value for row in rows for value in row if isinstance(value, str))
        if cell := next(filter(_TWO_WAYS.fullmatch, texts), None):
            advice = "give --decimal point, or --decimal comma"
            warn(f"{path}: the text {excerpt(cell)} is taken to be in thousands; {advice}")
    return Sheet(name, _as_csv(rows, "," if decimal == "comma" else "."), decimal)


def _read(
    data: bytearray, path: Path, wanted: str | None
) -> tuple[list[str], str, list[list[Any]]]:
    parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if not any(part.filename == "xl/workbook.xml" for part in parts):
        raise InputError(f"{path}: a zip archive, but no .xlsx workbook: save the sheet as CSV")
    check_unpacked_size(sum(part.file_size for part in parts), len(data), path)
    if not importlib.util.find_spec("openpyxl"):
        raise InputError(f"{path}: a workbook needs openpyxl: pip install 'dmacs[xlsx]'")
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
    sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
    names = [sheet.title for sheet in sheets if any(map(_has_values, _rows(sheet)))]
    name = _chosen(names, wanted, path)
    results: Iterator[tuple[Any, ...]] | None = None
    rows = []
    for number, row in enumerate(_rows(book[name])):
        if results is None and any(cell.data_type == "f" for cell in row):
            saved = load_workbook(io.BytesIO(data), True, data_only=True, keep_links=False)
            results = _rows(saved[name], first=number + 1)
        cells = zip(row, next(results) if results else row, strict=True)
        rows.append([_value(cell, result, path) for cell, result in cells])
    return names, name, rows


def _rows(sheet: Any, first: int = 1) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs state wrong ones.
    cells = 0
    for row in sheet.iter_rows(min_row=first):
        yield row
        if (cells := cells + 1 + len(row)) > _CELLS_AT_ONCE:
            report(READING, cells := 0)


def _has_values(row: tuple[Any, ...]) -> bool:
    return any(cell.value is not None for cell in row)


def _chosen(names: list[str], wanted: str | None, path: Path) -> str:
    if not names:
        raise InputError(f"{path}: the workbook is empty")
    matches = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    matches += [name for number, name in enumerate(names, 1) if str(number) == wanted]
    if not matches:
        advice = f"give --sheet one of {excerpt(', '.join(names))}"
        raise InputError(f"{path}: no sheet with data is named {excerpt(str(wanted))}: {advice}")
    return matches[0]


def _value(cell: Any, result: Any, path: Path) -> Any:
    if result.value is not None:
        return result.value
    if cell.data_type == "f" and result.data_type != "str":  # That is an empty text.
        advice = "open the workbook in a spreadsheet, and save it"
        raise InputError(f"{path}: the formula in {cell.coordinate} has no saved value: {advice}")
    return ""


def _as_csv(values: list[list[Any]], mark: str) -> str:
    """Leave out the empty columns before and behind the data."""

    def as_text(value: Any) -> str:
        return str(value).replace(".", mark) if isinstance(value, float) else str(value)

    rows = [list(map(as_text, row)) for row in values]
    used = {at for row in rows for at, cell in enumerate(row) if cell}
    first, stop = min(used, default=0), max(used, default=0) + 1
    return join_rows((row + [""] * stop)[first:stop] if any(row) else [] for row in rows)

"""Delimited text: finding its separator, its title, its header and where the data starts."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dmacs.errors import InputError, warn
from dmacs.files import numerals
from dmacs.files.cells import Columns, split_columns
from dmacs.files.columns import role_of
from dmacs.files.numerals import is_number
from dmacs.files.spans import CHARACTERS, lines_of, spans
from dmacs.messages import excerpt

Row = tuple[int, list[str]]  # a line number and the cells

_TOTALS = ("total", "totals", "grand total", "sum", "summe")
_SAMPLE_ROWS = 60
_SAMPLE_CELLS = 64


def split_rows(text: str, delimiter: str, path: Path, first_line: int = 1) -> Iterator[Row]:
    """Yield the rows that are not blank. A delimiter of " " stands for any white space."""
    lines = itertools.islice(lines_of(text), first_line - 1, None)
    if delimiter == " ":
        if '"' not in text:
            yield from (row for row in enumerate(map(str.split, lines), first_line) if row[1])
            return
        lines = (line.strip().replace("\t", " ") for line in lines)  # type: ignore[assignment]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
    line = first_line
    try:
        for cells in reader:
            if cells and (cells[0].strip() or "".join(cells).strip()):
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: a quote is not closed ({error})") from None


@dataclass(frozen=True)
class Table:
    """A table whose rows are read on demand."""

    path: Path
    text: str
    delimiter: str
    header: list[str] | None
    first_line: int  # of the data
    width: int
    numeric: list[bool]  # for each column, whether it mostly holds numbers

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Return an error that points at the file, or at a line."""
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    def rows(self, needed: int | None = None) -> Iterator[Row]:
        """Yield the data, `width` cells a row. A spreadsheet may leave out those past `needed`."""
        width = self.width
        least = width if needed is None or self.delimiter == " " else needed
        for line, cells in split_rows(self.text, self.delimiter, self.path, self.first_line):
            if len(cells) != width:
                if len(cells) < least or any(cell.strip() for cell in cells[width:]):
                    raise self.error(f"expected {width} cells, found {len(cells)}", line)
                cells = (cells + [""] * width)[:width]
            yield line, cells
        self._refuse_sums(cells[0], line)

    def _refuse_sums(self, cell: str, line: int) -> None:
        if cell.strip(" :").casefold() in _TOTALS:
            raise self.error(f"{excerpt(cell)} looks like a row of sums: remove it", line)

    def columns(self, wanted: Sequence[int], needed: int | None = None) -> Iterator[Columns]:
        """Yield some columns of `rows`, a piece at a time.

        From the first piece that is too irregular to split at once, they are read row by row.
        """
        above = itertools.islice(lines_of(self.text), self.first_line - 1)
        line, last = self.first_line, ("", 0)
        for span in spans(self.text, sum(map(len, above))):
            found = split_columns(
                piece := self.text[span], self.delimiter, self.width, [0, *wanted]
            )
            if found is None:
                yield from _in_columns((r for r in self.rows(needed) if r[0] >= line), wanted)
                return
            if len(found.lines):
                last = str(found.cells[0][-1]), line + int(found.lines[-1])
                yield Columns(line + found.lines, found.cells[1:])
            line += piece.count("\n")
        self._refuse_sums(*last)

    def decimal(self, rows: Iterable[Sequence[str]]) -> str:
        """Return the decimal mark of some rows of cells."""

        def on_ambiguity(cell: str) -> str:
            if self.delimiter == ";":
                return "comma"
            raise self.error(f"{excerpt(cell)} reads two ways: give --decimal point or comma")

        if self.delimiter == "," and '"' not in self.text:
            return "point"
        return numerals.find_decimal(rows, on_ambiguity) if "," in self.text else "point"


def _in_columns(rows: Iterator[Row], wanted: Sequence[int]) -> Iterator[Columns]:
    def gathered(some: list[Row]) -> Columns:
        cells = [np.array([row[at] for _, row in some]) for at in wanted]
        return Columns(np.array([line for line, _ in some]), cells)

    some: list[Row] = []
    longest = 1
    for row in rows:
        own = max(map(len, row[1]))
        if some and len(some) * max(longest, own) > CHARACTERS:
            yield gathered(some)
            some, longest = [], 1
        some.append(row)
        longest = max(longest, own)
    if some:
        yield gathered(some)


def open_table(text: str, path: Path) -> Table:
    """Work out a table's form from its first rows."""
    hint = re.match(r'"?sep=(.)"?\n', text)  # Excel's own way to name the separator.
    delimiter = hint[1] if hint else _find_delimiter(text, path)
    sample = list(itertools.islice(split_rows(text, delimiter, path, 1 + bool(hint)), _SAMPLE_ROWS))
    if not sample:
        raise InputError(f"{path}: the table is empty")
    body = [cells for _, cells in sample[len(sample) // 2 :]]
    width = _commonest(map(len, body))
    numeric = [at >= _SAMPLE_CELLS or 2 * _numbers_in(body, at) >= len(body) for at in range(width)]
    heading, start = _find_header(sample, numeric)
    if start == len(sample):
        raise InputError(f"{path}: there is no row of numbers")
    for line, cells in sample[: start if heading is None else heading]:
        if not cells[0].startswith("#"):
            warn(f"{path}, line {line}: {excerpt(' '.join(cells))} is taken as a title")
    header = None if heading is None else _names(sample[heading][1], width)
    width = _true_width(header, [cells for _, cells in sample[start:]], width, delimiter)
    numeric = (numeric + [False] * width)[:width]
    return Table(path, text, delimiter, header, sample[start][0], width, numeric)


def _numbers_in(rows: list[list[str]], column: int) -> int:
    return sum(column < len(cells) and is_number(cells[column]) for cells in rows)


def _commonest(values: Iterable[int]) -> int:
    return Counter(values).most_common(1)[0][0]


def _filled(cells: Sequence[str]) -> int:
    """Return the number of cells up to the last that is not empty."""
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1].strip()), 0)


def _true_width(header: list[str] | None, body: list[list[str]], usual: int, delimiter: str) -> int:
    """Leave out empty last columns, but keep those that only the header or a few rows fill."""
    filled = max(min(_filled(cells), usual) for cells in body)
    return max(filled, _filled(header) if header and delimiter != " " else 0)


def _find_delimiter(text: str, path: Path) -> str:
    def numbers(delimiter: str) -> tuple[int, float]:
        try:
            rows = list(itertools.islice(split_rows(head, delimiter, path), _SAMPLE_ROWS))
        except InputError:
            return 0, 0.0
        body = [cells[:_SAMPLE_CELLS] for _, cells in rows[len(rows) // 2 :]] or [[""]]
        if _commonest(map(len, body)) < 2:
            return 0, 0.0
        counts = [sum(map(is_number, cells)) for cells in body]
        return max(counts), sum(counts) / sum(map(len, body))

    head = text[: 2**21]
    for delimiter in "\t;|":
        if delimiter in head and numbers(delimiter)[0] >= 1:
            return delimiter
    (by_comma, comma_share), (by_space, space_share) = numbers(","), numbers(" ")
    if by_comma and (by_space < 2 or comma_share >= space_share):
        return ","
    return " " if by_space or "," not in head else ","


def _names(cells: list[str], width: int) -> list[str]:
    """Return a header's names, without the comment mark that NumPy puts before them."""
    names = [cell.strip() for cell in cells]
    if names[0] == "#":
        return names[len(names) > width :]
    return [names[0].removeprefix("#").strip(), *names[1:]]


def _find_header(sample: list[Row], numeric: list[bool]) -> tuple[int | None, int]:
    """Return the places in the sample of the header, if there is one, and of the first data."""
    columns = [column for column in range(min(len(numeric), _SAMPLE_CELLS)) if numeric[column]]
    texts: list[int] = []
    for place, (_, cells) in enumerate(sample):
        count = sum(column < len(cells) and is_number(cells[column]) for column in columns)
        if _labels_a_matrix(sample, place, len(numeric)):
            return place, place + 1
        if count == len(columns) > 0:
            break
        if not count or (len(cells) != len(numeric) and not is_number(cells[-1])):
            texts.append(place)
    if not texts:
        return None, 0
    # Below the header every row is data, so that a damaged first row is refused, not skipped.
    named = [p for p in texts if sum(bool(role_of(cell)) for cell in sample[p][1]) >= 2]
    wide = [p for p in texts if sum(bool(c.strip()) for c in sample[p][1]) >= max(2, len(columns))]
    fitting = [p for p in wide if abs(len(sample[p][1]) - len(numeric)) <= 1]
    if heading := named[-1:] or fitting[:1]:
        return heading[0], heading[0] + 1
    return None, next((at for at, place in enumerate(texts) if at != place), len(texts))


def _labels_a_matrix(sample: list[Row], place: int, width: int) -> bool:
    """Tell whether a row, perhaps of numbers, is a header: it lists the first column, or 0, 1, …"""
    cells = [cell.strip() for cell in sample[place][1]]
    has_corner = len(cells) == width and not is_number(cells[0])
    if not has_corner and len(cells) != width - 1:
        return False
    labels, below = cells[has_corner:], [row[0].strip() for _, row in sample[place + 1 :]]
    counting = not cells[0] and labels == [str(number) for number in range(len(labels))]
    return bool(below) and (counting or set(below) <= set(labels)) and len(labels) > 1


def column_named(table: Table, name: str) -> int:
    """Return the place of a column given by its name, or by its number from 1."""
    header = [each.casefold() for each in table.header or ()]
    if header.count(name.casefold()) == 1:
        return header.index(name.casefold())
    if re.fullmatch(r"[0-9]{1,9}", name) and 1 <= int(name) <= table.width:
        return int(name) - 1
    names = f"{excerpt(', '.join(table.header))}, or " if table.header else ""
    raise table.error(f"no single column is {excerpt(name)}: use {names}1 to {table.width}")

"""A table with a row for each thing: its form, its columns, and the numbers in them."""

import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dmacs.files import numerals
from dmacs.files.cells import Columns, split_columns
from dmacs.files.columns import counts_up, header_names, role_of
from dmacs.files.delimiters import SAMPLE_CELLS, Row, commonest, filled
from dmacs.files.document import Document, counts_in
from dmacs.files.header import find_header
from dmacs.files.numerals import LARGEST_VALUE, is_number, number_fault
from dmacs.files.pairs import holds_numbers
from dmacs.files.spans import CHARACTERS, spans
from dmacs.messages import counted, excerpt

_TOTALS = ("total", "totals", "grand total", "sum", "summe")
_ROW_NUMBERS_OF_R = re.compile(r'\n"1"[ ,;\t].*\n"2"')


class Numbers(NamedTuple):
    """A whole column, as `numerals.convert` gives it."""

    column: int
    lines: np.ndarray
    values: np.ndarray
    decimal: str


@dataclass(frozen=True)
class Table:
    """Its rows are read on demand."""

    document: Document
    above: list[Row]  # titles, comments and counts
    header: list[str] | None
    first_line: int  # of the data
    width: int
    numeric: list[bool]  # for each column, whether it mostly holds numbers
    _numbers: dict[int, Numbers] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        """One for each column, which is empty if the header has none."""
        return ((self.header or []) + [""] * self.width)[: self.width]

    def sample(self, column: int) -> list[str]:
        """Return a column's first cells."""
        rows = (cells for line, cells in self.document.sample if line >= self.first_line)
        return [cells[column].strip() if column < len(cells) else "" for cells in rows]

    def column_named(self, name: str) -> int:
        """Return the place of a column given by its name, or by its number from 1."""
        header = [each.casefold() for each in self.header or ()]
        if header.count(name.casefold()) == 1 and header.index(name.casefold()) < self.width:
            return header.index(name.casefold())
        if re.fullmatch(r"[0-9]{1,9}", name) and 1 <= int(name) <= self.width:
            return int(name) - 1
        names = f"{excerpt(', '.join(self.header))}, or " if self.header else ""
        cause = f"no single column is {excerpt(name)}: use {names}1 to {self.width}"
        raise self.document.error(cause)

    def is_none(self, name: str) -> bool:
        """Tell whether an option's value asks for no column."""
        return name == "none" and name not in map(str.casefold, self.names)

    def label(self, column: int) -> str | int:
        """Return what `column_named` takes for a column: its name if it can, or its number."""
        name, every = self.names[column], [each.casefold() for each in self.names]
        is_usable = 0 < len(name) <= 60 and "," not in name and name.isprintable()
        return name if is_usable and every.count(name.casefold()) == 1 else column + 1

    def shown(self, column: int) -> str:
        """Return a column's name for a message."""
        return excerpt(self.names[column]) if self.names[column] else f"column {column + 1}"

    def option(self, *columns: int | str, flag: str = "--columns") -> str:
        """Return the option that names some columns, as a shell takes it. Text stays as it is."""
        labels = (str(self.label(each)) if isinstance(each, int) else each for each in columns)
        return f"{flag} {shlex.quote(','.join(labels))}"

    def rows(self, needed: int | None = None) -> Iterator[Row]:
        """Yield the data, `width` cells a row. A spreadsheet may leave out those past `needed`."""
        document, width = self.document, self.width
        least = width if needed is None or document.delimiter == " " else needed
        for line, cells in document.rows(self.first_line):
            if len(cells) != width:
                if len(cells) < least or any(cell.strip() for cell in cells[width:]):
                    raise document.error(f"expected {width} cells, found {len(cells)}", line)
                cells = (cells + [""] * width)[:width]
            yield line, cells
        self._refuse_sums(cells[0], line)

    def _refuse_sums(self, cell: str, line: int) -> None:
        if cell.strip(" :").casefold() in _TOTALS:
            raise self.document.error(f"{excerpt(cell)} looks like a row of sums: remove it", line)

    def columns(self, wanted: Sequence[int], needed: int | None = None) -> Iterator[Columns]:
        """Yield some columns of `rows`, a piece at a time.

        From the first piece that is too irregular to split at once, they are read row by row.
        """
        text, delimiter = self.document.text, self.document.delimiter
        line, last = self.first_line, ("", 0)
        for span in spans(text, self.document.offset_of(line)):
            found = split_columns(piece := text[span], delimiter, self.width, [0, *wanted])
            if found is None:
                yield from _in_columns((r for r in self.rows(needed) if r[0] >= line), wanted)
                return
            if len(found.lines):
                last = str(found.cells[0][-1]), line + int(found.lines[-1])
                yield Columns(line + found.lines, found.cells[1:])
            line += piece.count("\n")
        self._refuse_sums(*last)

    def read(
        self, numeric: Sequence[int], textual: Sequence[int] = ()
    ) -> tuple[list[Numbers], list[list[np.ndarray]]]:
        """Return some columns as numbers, which are converted only once, and others in pieces."""
        if self.header and len(self.header) < self.width:
            cause = f"the header has {len(self.header)} cells, but this row has {self.width}"
            raise self.document.error(cause, self.first_line)
        new = [at for at in numeric if at not in self._numbers]
        decimal = self.document.decimal(self._cells_with_marks(new)) if new else "point"
        lines, pieces = [], []
        for found, cells in self.columns([*new, *textual]) if new or textual else ():
            lines.append(found)
            values = [numerals.convert_column(each, decimal) for each in cells[: len(new)]]
            pieces.append(values + cells[len(new) :])
        whole = list(map(list, zip(*pieces, strict=True)))
        if new:
            every = np.concatenate(lines)
            for at, parts in zip(new, whole, strict=False):
                self._numbers[at] = Numbers(at, every, np.concatenate(parts), decimal)
        return [self._numbers[at] for at in numeric], whole[len(new) :]

    def _cells_with_marks(self, columns: list[int]) -> Iterator[list[str]]:
        for _, found in self.columns(columns):
            for cells in found:
                has_mark = (np.strings.find(cells, ",") >= 0) | (np.strings.find(cells, ".") >= 0)
                yield cells[has_mark].tolist()

    def finite(self, columns: Sequence[Numbers]) -> list[np.ndarray]:
        """Return the values, or raise on the first row in which one is no good."""
        wrong = [~(np.abs(each.values) <= LARGEST_VALUE) for each in columns]
        if faults := [(each.argmax(), at) for at, each in enumerate(wrong) if each.any()]:
            row, at = min(faults)
            line, cell = self.cell(columns[at], row)
            raise self.document.error(number_fault(cell, columns[at].decimal), line)
        return [each.values for each in columns]

    def cell(self, numbers: Numbers, row: int | np.integer) -> tuple[int, str]:
        """Return the line and the text of a value, for a message."""
        line, cells = next(self.document.rows(int(numbers.lines[row])))
        return line, cells[numbers.column]

    def check_above(self, rows: int, *other_counts: int) -> None:
        """Once the rows are counted, hold a count line to them, and warn of any title."""
        line, cells = self.above[-1] if self.above else (0, [])
        is_count = counts_in(cells) and self.numeric[0] and not self.header
        if is_count and not {rows, *other_counts} & set(counts_in(cells)):
            cause = f"{excerpt(' '.join(cells))} is too short for a row, and is not the number of"
            advice = f"if it is a title, give --skip-rows {line}"
            raise self.document.error(f"{cause} the {counted(rows, 'row')} below: {advice}", line)
        self.document.skip(self.above, [rows, *other_counts])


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


def open_table(document: Document) -> Table:
    """Work out a table's form from its first rows."""
    sample = document.sample
    body = [cells for _, cells in sample[len(sample) // 2 :]]
    usual = commonest(map(len, body))
    numeric, has_numbers = (_mostly(test, body, usual) for test in (is_number, holds_numbers))
    is_from_r = bool(_ROW_NUMBERS_OF_R.search(document.text, 0, 2**12))
    heading, start = find_header(sample, has_numbers, max(map(filled, body)), is_from_r)
    if heading is None and document.skip_rows != 0 and _has_numbers_as_names(sample[start:]):
        heading, start = start, start + 1
    if start == len(sample):
        raise document.error("there is no row of numbers")
    # Empty last columns are left out, but not those that only the header or a few rows fill.
    width = max(min(filled(cells), usual) for _, cells in sample[start:])
    header = None if heading is None else header_names(sample[heading][1], usual)
    if header and len(header) == width - 1 and _lacks_first_name(header, sample[start:], is_from_r):
        header = ["", *header]
    elif header and document.delimiter != " ":
        width = max(width, filled(header))
    elif header and width == 1:
        header = [" ".join(header)]
    above = sample[: start if heading is None else heading]
    numeric = (numeric + [False] * width)[:width]
    return Table(document, above, header, sample[start][0], width, numeric)


def _lacks_first_name(header: list[str], rows: list[Row], is_from_r: bool) -> bool:
    """R's write.table has none for its row numbers. In other files the last may be missing."""
    is_likely = is_from_r or role_of(header[0]) not in (None, "id", "name")
    return is_likely and counts_up([cells[0] for _, cells in rows])


def _mostly(test: Callable[[str], bool], rows: list[list[str]], width: int) -> list[bool]:
    def count(column: int) -> int:
        return sum(column < len(cells) and test(cells[column]) for cells in rows)

    return [at >= SAMPLE_CELLS or 2 * count(at) >= len(rows) for at in range(width)]


def _has_numbers_as_names(rows: list[Row]) -> bool:
    """Tell whether the first row is pandas' 0, 1, …, above rows of decimal fractions."""
    if len(rows) < 2 or rows[0][1][0] != "0" or not counts_up(rows[0][1]):
        return False
    has_mark = ["." in cell or "," in cell for _, cells in rows[1:] for cell in cells]
    return 4 * sum(has_mark) > 3 * len(has_mark)

"""A user's file as text, from which every reader of instances starts."""

import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from dmacs.errors import InputError, warn
from dmacs.files import numerals
from dmacs.files.delimiters import (
    SAMPLE_CELLS,
    SAMPLE_ROWS,
    Row,
    filled,
    find_delimiter,
    split_rows,
)
from dmacs.files.reading import stem_of
from dmacs.files.spans import lines_of
from dmacs.messages import excerpt


@dataclass(frozen=True)
class Document:
    """What is not text, such as a sheet of a workbook, comes as CSV."""

    path: Path
    text: str
    format: str = "table"
    skip_rows: int | None = None  # If the user gives it, even as 0, a row of numbers is data.
    decimal_mark: str | None = None
    known_delimiter: str | None = None
    row_noun: str = "line"
    details: tuple[str, ...] = ()  # for the report of the reading, like the unit
    unit: str | None = None
    _doubted: set[str] = field(default_factory=set)  # the decimal marks, so as to warn once

    @property
    def name(self) -> str:
        return stem_of(self.path)

    def place(self, line: int | None = None) -> str:
        return f"{self.path}, {self.row_noun} {line}" if line else str(self.path)

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Return an error that points at the file, or at a line."""
        return InputError(f"{self.place(line)}: {cause}")

    def guess(self, what: str, advice: str, line: int | None = None) -> None:
        """Warn of a guess. The advice names first the options that confirm it."""
        warn(f"{self.place(line)}: {what}; give {advice}")

    @functools.cached_property
    def _hint(self) -> re.Match[str] | None:
        return re.match(r'"?sep=(.)"?\n', self.text)  # Excel's own way to name the separator.

    @property
    def first_line(self) -> int:
        return 1 + max(self.skip_rows or 0, bool(self._hint))

    def offset_of(self, line: int) -> int:
        return sum(map(len, itertools.islice(lines_of(self.text), line - 1)))

    @functools.cached_property
    def body(self) -> str:
        """The text with the skipped lines blank, for what is not read as a table."""
        skipped = self.first_line - 1
        return "\n" * skipped + self.text[self.offset_of(skipped + 1) :] if skipped else self.text

    @functools.cached_property
    def delimiter(self) -> str:
        known = self._hint[1] if self._hint else self.known_delimiter
        return known or find_delimiter(self.text, self.path, self.first_line)

    def rows(self, first_line: int | None = None) -> Iterator[Row]:
        """Yield those that are not blank."""
        return split_rows(self.text, self.delimiter, self.path, first_line or self.first_line)

    @functools.cached_property
    def sample(self) -> list[Row]:
        """The first rows."""
        if not (rows := list(itertools.islice(self.rows(), SAMPLE_ROWS))):
            raise self.error("the table is empty")
        return rows

    @functools.cached_property
    def last_cells(self) -> list[str]:
        """Those of the last line that has any."""
        stop = len(self.text)
        while stop and self.text[stop - 1] in f"{self.delimiter} \t\n":
            stop -= 1
        line = self.text[self.text.rfind("\n", 0, stop) + 1 : stop]
        return next(split_rows(line, self.delimiter, self.path), (0, []))[1]

    def decimal(self, rows: Iterable[Sequence[str]]) -> str:
        """Return the decimal mark of some rows of cells."""

        def on_ambiguity(cell: str) -> str:
            if self.delimiter == ";":
                return "comma"
            raise self.error(f"{excerpt(cell)} reads two ways: give --decimal point or comma")

        if self.decimal_mark:
            return self.decimal_mark
        if self.delimiter == "," and '"' not in self.text and "," in self.text:
            return "point"
        mark = numerals.find_decimal(rows, on_ambiguity) if "," in self.text else "point"
        if mark not in self._doubted:
            self._doubted.add(mark)
            self._doubt_thousands(mark)
        return mark

    def _doubt_thousands(self, mark: str) -> None:
        """Warn of a column with 1.200 beside 800, unless another number has that decimal mark."""
        sign, other = (".", "comma") if mark == "point" else (",", "point")
        rows = (map(str.strip, cells[:SAMPLE_CELLS]) for _, cells in self.sample)
        columns = list(itertools.zip_longest(*rows, fillvalue=""))
        marked = {cell for column in columns for cell in column if sign in cell}
        marked = {cell for cell in marked if numerals.plain(cell, mark)}
        if not all(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked):
            return
        for column in columns:
            if (found := marked & set(column)) and any(re.fullmatch(r"\d{2,3}", c) for c in column):
                what = f"{excerpt(min(found))} is taken to have a decimal {mark}"
                self.guess(what, f"--decimal {mark}, or --decimal {other} if it is in thousands")
                return

    def skip(self, above: Sequence[Row], counts: Sequence[int]) -> None:
        """Warn of the rows above a table, unless they are comments or give one of its counts."""
        for line, cells in above:
            if not cells[0].startswith("#") and not set(counts_in(cells)) & set(counts):
                title = f"{excerpt(' '.join(cells))} is taken as a title"
                self.guess(title, f"--skip-rows {above[-1][0]}", line)


def counts_in(cells: Sequence[str]) -> list[int]:
    """Return the numbers in a row that has only one or two whole ones, as a count line has."""
    words = [cell.strip() for cell in cells[: filled(cells)]]
    are_counts = len(words) <= 2 and all(re.fullmatch(r"[0-9]{1,18}", word) for word in words)
    return list(map(int, words)) if are_counts else []

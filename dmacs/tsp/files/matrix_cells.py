"""A matrix's shape in a table, and the questions about cells from which it is worked out."""

import itertools
from typing import NamedTuple

from dmacs.files.columns import header_names
from dmacs.files.delimiters import SAMPLE_CELLS, Row, filled
from dmacs.files.document import Document, counts_in
from dmacs.files.numerals import is_missing, is_number, plain

Cells = list[list[str]]  # of some rows


class Shape(NamedTuple):
    size: int
    above: list[Row]  # titles, comments and counts
    header: Row | None
    first_line: int  # of the lengths
    has_row_labels: bool
    half: str | None = None  # "lower" or "upper", if a row has only the cells on that side
    has_diagonal: bool = True
    is_indented: bool = False  # whether row i of an upper half begins with i blank cells
    first_row: int = 0  # A lower half may leave out its empty first row.
    may_lack_last_row: bool = False

    def span(self, row: int) -> range:
        """Return the columns of a row's cells."""
        if self.half == "lower":
            return range(row + self.has_diagonal)
        return range(row + 1 - self.has_diagonal if self.half else 0, self.size)


def is_length(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def has_lengths(cells: list[str]) -> bool:
    """The first cell may be a label."""
    given = list(itertools.islice(filter(str.strip, cells[1:]), SAMPLE_CELLS)) or cells[:1]
    return 2 * sum(map(is_length, given)) > len(given)


def has_text_labels(rows: Cells) -> bool:
    return 2 * sum(not is_length(cells[0]) for cells in rows) > len(rows)


def value_of(cell: str) -> float | None:
    """Return the number in a cell with either decimal mark, if there is one."""
    number = None if is_missing(cell) else plain(cell, "point") or plain(cell, "comma")
    return float(number) if number else None


def has_even_diagonal(rows: Cells, skip: int) -> bool:
    """Tell whether the diagonal holds one value, or none, once `skip` columns are left out."""
    cells = ("".join(cells[at : at + 1]) for at, cells in enumerate(rows, skip))
    return len(rows) > 2 and len(set(map(value_of, cells))) == 1


def first_cells(rows: Cells) -> list[str]:
    return [cells[0].strip() for cells in rows]


def header_above(document: Document, top: int, width: int) -> tuple[list[Row], Row | None]:
    """Split the rows above the lengths into titles and a header, which has about their width."""
    above = document.sample[:top]
    if above and not counts_in(cells := above[-1][1]):
        names = header_names(cells[: filled(cells)], width)
        if sum(map(bool, names)) > 1 and abs(len(names) - width) <= 1:
            return above[:-1], (above[-1][0], names)
    return above, None

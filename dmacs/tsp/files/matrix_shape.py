"""Telling from a table's first rows whether it is a matrix, and where its lengths are."""

import itertools
from typing import NamedTuple

from dmacs.files.columns import counts_up, header_names
from dmacs.files.delimiters import SAMPLE_CELLS, SAMPLE_ROWS, Row, commonest, filled
from dmacs.files.document import Document, counts_in
from dmacs.files.numerals import is_missing, is_number, plain
from dmacs.files.pairs import is_pair
from dmacs.problem.options import ReadOptions
from dmacs.tsp.files.corner import Corner, judge_corner
from dmacs.tsp.files.leg_columns import names_legs
from dmacs.tsp.files.point_columns import names_coordinates

AMBIGUOUS = "may be points or a matrix: give --layout points or --layout matrix"

_Cells = list[list[str]]


class Shape(NamedTuple):
    size: int
    above: list[Row]  # titles, comments and counts
    header: Row | None
    first_line: int  # of the lengths
    has_row_labels: bool
    half: str | None = None  # "lower" or "upper", if a row has only the cells on that side
    has_diagonal: bool = True
    first_row: int = 0  # A lower half may leave out its empty first row.
    may_lack_last_row: bool = False

    def span(self, row: int) -> range:
        """Return the columns of a row's cells."""
        if self.half == "lower":
            return range(row + self.has_diagonal)
        return range(row + 1 - self.has_diagonal if self.half else 0, self.size)


def find_shape(document: Document, options: ReadOptions) -> Shape | None:
    """Return None if the table is no matrix, and raise if the user must say."""
    if options.layout not in (None, "matrix"):
        return None
    if not options.layout and (options.columns or options.id_column or options.metric):
        return None
    top = next((at for at, row in enumerate(document.sample) if _has_lengths(row[1])), None)
    if top is None:
        if options.layout:
            raise document.error("there is no row of numbers")
        return None
    shape, corner = _triangle(document, top), None
    if not shape:
        shape, corner = _square(document, top, options.id_column)
    if not (options.layout or _is_matrix(document, shape)):
        return None
    if corner and corner.is_guess:
        choices = ["--layout matrix --id-column 1", "--layout matrix --id-column none"]
        meant, other = ("labels", "lengths") if corner.has_labels else ("lengths", "labels")
        first, second = choices if corner.has_labels else choices[::-1]
        what = f"the first row and column are taken as {meant}"
        document.guess(what, f"{first}, or {second} if they are {other}")
    return shape


def _is_length(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def _has_lengths(cells: list[str]) -> bool:
    """The first cell may be a label."""
    given = list(itertools.islice(filter(str.strip, cells[1:]), SAMPLE_CELLS)) or cells[:1]
    return 2 * sum(map(_is_length, given)) > len(given)


def _has_text_labels(rows: _Cells) -> bool:
    return 2 * sum(not _is_length(cells[0]) for cells in rows) > len(rows)


def _value(cell: str) -> float | None:
    number = None if is_missing(cell) else plain(cell, "point") or plain(cell, "comma")
    return float(number) if number else None


def has_even_diagonal(rows: _Cells, skip: int) -> bool:
    """Tell whether the diagonal holds one value, or none, once `skip` columns are left out."""
    cells = ("".join(cells[at : at + 1]) for at, cells in enumerate(rows, skip))
    return len(rows) > 2 and len(set(map(_value, cells))) == 1


def _first_cells(rows: _Cells) -> list[str]:
    return [cells[0].strip() for cells in rows]


def _are_listed(rows: _Cells, header: list[str]) -> bool:
    """Tell whether the rows begin with different names that a header has."""
    names = set(_first_cells(rows[:6]))
    return len(names) > 1 and names <= {cell.strip() for cell in header}


def _header_above(document: Document, top: int, width: int) -> tuple[list[Row], Row | None]:
    """Split the rows above the lengths into titles and a header, which has about their width."""
    above = document.sample[:top]
    if above and not counts_in(cells := above[-1][1]):
        names = header_names(cells[: filled(cells)], width)
        if sum(map(bool, names)) > 1 and abs(len(names) - width) <= 1:
            return above[:-1], (above[-1][0], names)
    return above, None


def _triangle(document: Document, top: int) -> Shape | None:
    """Return the shape if each row has one cell more than the last, or one fewer."""
    sample = document.sample
    for start in range(top, min(top + 3, len(sample) - 2)):  # A count and a header may come first.
        rows = [cells[: filled(cells)] for _, cells in sample[start:]]
        steps = {len(below) - len(cells) for cells, below in itertools.pairwise(rows)}
        is_header = not rows[0][0].strip() or (counts_up(rows[0]) and not counts_up(rows[1]))
        if steps in ({1}, {-1}) and not is_header and (shape := _half(document, start, rows)):
            return shape
    return None


def _half(document: Document, start: int, rows: _Cells) -> Shape | None:
    sample, firsts = document.sample, _first_cells(rows)
    is_lower, is_labelled = len(rows[1]) > len(rows[0]), _has_text_labels(rows)
    if is_labelled and is_number(firsts[0]):
        return None
    shortest = len(rows[0] if is_lower else document.last_cells)
    skip = int(is_labelled or shortest == 2 or (shortest == 1 and counts_up(firsts)))
    if shortest > 1 + skip:
        return None
    edge = {_value(cells[-1 if is_lower else skip]) or 0 for cells in rows if len(cells) > skip}
    longest = max(_value(cell) or 0 for cells in rows for cell in cells[skip:SAMPLE_CELLS])
    has_diagonal = len(edge) == 1 and not 0 < edge.pop() < longest
    size = len(document.last_cells if is_lower else rows[0]) - skip + (not has_diagonal)
    first_row = int(is_lower and not has_diagonal and shortest > skip)
    if first_row and is_labelled and start and filled(cells := sample[start - 1][1]) == 1:
        start, first_row = (start, 1) if is_number(cells[0]) else (start - 1, 0)
    above, header = _header_above(document, start, size - first_row + skip)
    form = "lower" if is_lower else "upper", has_diagonal, first_row
    return Shape(size, above, header, sample[start][0], bool(skip), *form, not has_diagonal)


def _square(document: Document, top: int, id_column: str | None) -> tuple[Shape, Corner | None]:
    sample = document.sample
    usual = commonest(len(cells) for _, cells in sample[max(top, len(sample) // 2) :])
    later = [document.last_cells, *(cells for _, cells in sample[top:])]
    width = max(min(filled(cells), usual) for cells in later)
    while top + 1 < len(sample) and _is_above(sample[top][1], usual, width):
        top += 1
    if top > 1 and filled(cells := sample[top - 1][1]) == 1 and cells[0] in sample[top - 2][1]:
        top -= 1  # The first city has only a label.
    above, header = _header_above(document, top, width)
    rows, corner = [cells for _, cells in sample[top:]], None
    if not header and not _has_text_labels(rows[1:]):
        corner = judge_corner(rows, width, id_column)
    if (corner and corner.has_labels) or (not header and _is_header(document, top, width)):
        header, top = (sample[top][0], header_names(rows[0][:width], width)), top + 1
    if header and len(header[1]) == width + 1 <= usual:  # The last column has no length.
        width += 1
    has_labels = bool(corner and corner.has_labels) or _has_row_labels(document, top, width, header)
    blanks = (not "".join(cells[: at + 1]).strip() for at, (_, cells) in enumerate(sample[top:]))
    shape = Shape(width - has_labels, above, header, sample[top][0], has_labels)
    return shape._replace(may_lack_last_row=all(blanks)), corner


def _is_above(cells: list[str], usual: int, width: int) -> bool:
    """Tell whether a row with a number is a count line or a title."""
    if counts := counts_in(cells):
        return width > 2 and counts[0] in (width, width - 1) and counts[-1] == counts[0]
    return not _is_length(cells[0]) and abs(len(cells) - usual) > 1


def _has_rows(document: Document, top: int, count: int) -> bool:
    """Tell whether so many are left. A long table is counted only if it can have so many."""
    sample = document.sample
    if len(sample) < SAMPLE_ROWS or count < len(sample) - top:
        return len(sample) - top == count
    return sum(1 for _ in itertools.islice(document.rows(sample[top][0]), count + 1)) == count


def _is_header(document: Document, top: int, width: int) -> bool:
    """Tell whether a row of numbers labels the columns."""
    first, *rest = (cells for _, cells in document.sample[top:])
    if len(rest) < 2:
        return False
    if len(first) == width - 1:
        return _are_listed(rest, first) or has_even_diagonal(rest, 1)
    if _has_text_labels(rest):
        is_likely = counts_up(first[1:width]) or has_even_diagonal(rest, 1)
        return not first[0].strip() or (is_likely and _has_rows(document, top, width))
    is_likely = counts_up(first[:width]) or has_even_diagonal(rest, 0)
    return is_likely and width > 2 and _has_rows(document, top, width + 1)


def _has_row_labels(document: Document, top: int, width: int, header: Row | None) -> bool:
    rows = [cells for _, cells in document.sample[top:]]
    if _has_text_labels(rows) or (header and (not header[1][0] or _are_listed(rows, header[1]))):
        return True
    firsts = _first_cells(rows)
    if len(set(firsts)) < len(firsts) or (has_even_diagonal(rows, 0) and not counts_up(firsts)):
        return False
    return has_even_diagonal(rows, 1) and _has_rows(document, top, width - 1)


def _is_matrix(document: Document, shape: Shape) -> bool:
    size, skip, names = shape.size, int(shape.has_row_labels), (shape.header or (0, []))[1]
    top = next(at for at, (line, _) in enumerate(document.sample) if line == shape.first_line)
    rows = [cells for _, cells in document.sample[top:]]
    if skip and _are_listed(rows, names[-size:]):
        return True
    is_even = has_even_diagonal(rows[:size], skip)
    if size < 2 or (is_pair(rows[0][0]) and not is_number(rows[0][0])):
        return False
    if (names_coordinates(names) or names_legs(names)) and not (
        size > 4 and (is_even or shape.half)
    ):
        return False
    if shape.half or (shape.may_lack_last_row and len(rows) > 2):
        return True
    columns = list(
        itertools.zip_longest(*(cells[skip:][:SAMPLE_CELLS] for cells in rows), fillvalue="")
    )[:size]
    if any(2 * sum(map(_is_length, column)) < len(rows) for column in columns):
        return False
    is_full = all(2 * sum(map(is_number, column)) >= len(rows) for column in columns)
    if is_full and (size > 4 or (size == 4 and is_even)):
        return True
    if not _has_rows(document, top, size):
        return False
    if size > 4 or (is_even and (size == 4 or skip or names or not is_full)):
        return True
    if size == 4 or any(len(cells) == len(rows[0]) for _, cells in shape.above):
        return False
    raise document.error(f"a {size}×{size} table {AMBIGUOUS}, or --layout legs")

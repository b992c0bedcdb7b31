"""Telling from a table's first rows whether it is a matrix, and where its lengths are."""

import itertools

from dmacs.files.columns import counts_up, header_names
from dmacs.files.delimiters import SAMPLE_CELLS, SAMPLE_ROWS, Row, commonest, filled
from dmacs.files.document import Document, counts_in
from dmacs.files.numerals import is_number
from dmacs.files.pairs import is_pair
from dmacs.problem.options import ReadOptions
from dmacs.tsp.files.leg_columns import names_legs
from dmacs.tsp.files.matrix_cells import (
    Cells,
    Shape,
    first_cells,
    has_even_diagonal,
    has_lengths,
    has_text_labels,
    header_above,
    is_length,
)
from dmacs.tsp.files.matrix_corner import Corner, judge_corner
from dmacs.tsp.files.matrix_halves import find_half
from dmacs.tsp.files.point_columns import names_coordinates

AMBIGUOUS = "may be points or a matrix: give --layout points or --layout matrix"


def find_shape(document: Document, options: ReadOptions) -> Shape | None:
    """Return None if the table is no matrix, and raise if the user must say."""
    if options.layout not in (None, "matrix"):
        return None
    if not options.layout and (options.columns or options.id_column or options.metric):
        return None
    top = next((at for at, row in enumerate(document.sample) if has_lengths(row[1])), None)
    if top is None:
        if options.layout:
            raise document.error("there is no row of numbers")
        return None
    shape, corner = find_half(document, top), None
    if not shape:
        shape, corner = _square(document, top, options.id_column)
    if not (options.layout or _is_matrix(document, shape)):
        return None
    if shape.size < 1:
        raise document.error("there is no column of lengths beside the labels")
    if corner and corner.is_guess:
        choices = ["--layout matrix --id-column 1", "--layout matrix --id-column none"]
        meant, other = ("labels", "lengths") if corner.has_labels else ("lengths", "labels")
        first, second = choices if corner.has_labels else choices[::-1]
        what = f"the first row and column are taken as {meant}"
        document.guess(what, f"{first}, or {second} if they are {other}")
    return shape


def _are_listed(rows: Cells, header: list[str]) -> bool:
    """Tell whether the rows begin with different names that a header has."""
    names = set(first_cells(rows[:6]))
    return len(names) > 1 and names <= {cell.strip() for cell in header}


def _square(document: Document, top: int, id_column: str | None) -> tuple[Shape, Corner | None]:
    sample = document.sample
    usual = commonest(len(cells) for _, cells in sample[max(top, len(sample) // 2) :])
    later = [document.last_cells, *(cells for _, cells in sample[top:])]
    width = max(min(filled(cells), usual) for cells in later)
    while top + 1 < len(sample) and _is_above(sample[top][1], usual, width):
        top += 1
    if top > 1 and filled(cells := sample[top - 1][1]) == 1 and cells[0] in sample[top - 2][1]:
        top -= 1  # The first city has only a label.
    above, header = header_above(document, top, width)
    rows, corner = [cells for _, cells in sample[top:]], None
    if not header and not has_text_labels(rows[1:]):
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
    return not is_length(cells[0]) and abs(len(cells) - usual) > 1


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
    if has_text_labels(rest):
        is_likely = counts_up(first[1:width]) or has_even_diagonal(rest, 1)
        return not first[0].strip() or (is_likely and _has_rows(document, top, width))
    is_likely = counts_up(first[:width]) or has_even_diagonal(rest, 0)
    return is_likely and width > 2 and _has_rows(document, top, width + 1)


def _has_row_labels(document: Document, top: int, width: int, header: Row | None) -> bool:
    rows = [cells for _, cells in document.sample[top:]]
    if has_text_labels(rows) or (header and (not header[1][0] or _are_listed(rows, header[1]))):
        return True
    firsts = first_cells(rows)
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
    names_others = names_coordinates(names) or names_legs(names)
    if names_others and not (size > 4 and (is_even or shape.half)):
        return False
    if shape.half or (shape.may_lack_last_row and len(rows) > 2):
        return True
    lengths = (cells[skip:][: min(size, SAMPLE_CELLS)] for cells in rows)
    columns = list(itertools.zip_longest(*lengths, fillvalue=""))
    if any(2 * sum(map(is_length, column)) < len(rows) for column in columns):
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

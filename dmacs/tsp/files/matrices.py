"""Tables of distances: row i, column j is the leg from i to j."""

import re

import numpy as np

from dmacs.files import numerals
from dmacs.files.columns import counts_up
from dmacs.files.delimiters import Row
from dmacs.files.document import Document
from dmacs.messages import counted, excerpt
from dmacs.parallel.reporting import CHECKING, reported_pieces
from dmacs.problem.options import ReadOptions
from dmacs.tsp.checks import check_matrix_size
from dmacs.tsp.files.labels import ids_from
from dmacs.tsp.files.lengths import first_unusable, length_fault, matrix_instance
from dmacs.tsp.files.matrix_cells import Shape, has_even_diagonal, value_of
from dmacs.tsp.instance import Tsp

_OTHER_LAYOUTS = "for points give --columns, and for a list of legs --layout legs"


def read_matrix(document: Document, shape: Shape, options: ReadOptions) -> Tsp:
    """Return the instance. Whatever stands on the diagonal is not used."""
    check_matrix_size(shape.size)
    across = _column_labels(document, shape)
    places = _places(document, shape, across)
    matrix, lines, down = _read_rows(document, shape, places, options)
    if places:
        _match_columns(document, matrix, lines, down, places)
    labels, ids = _city_labels(shape, across, down), None
    if len(labels) == shape.size:
        lines = lines if labels is down else [shape.first_line - 1] * shape.size
        ids = ids_from(document, np.array(lines), [np.array(labels)])
    document.skip(shape.above, [shape.size])
    return matrix_instance(document, matrix, ids, options)


def _column_labels(document: Document, shape: Shape) -> list[str]:
    if not shape.header:
        return []
    names = shape.header[1]
    if shape.half:
        return names[-shape.size :] if names[0] else names[1:]
    if len(labels := names[: shape.size + shape.has_row_labels][-shape.size :]) < shape.size:
        cause = f"the header has {len(labels)} labels for {shape.size} columns"
        raise document.error(cause, shape.header[0])
    return labels


def _city_labels(shape: Shape, across: list[str], down: list[str]) -> list[str]:
    """A half without its diagonal may have no row for one city."""
    if len(down) == shape.size or not across:
        return down
    if not down:
        return across
    return across[:1] + down if shape.first_row else down + across[-1:]


def _simplified(label: str) -> str:
    """R writes New.York and X101 in a header, for the rows New York and 101."""
    return re.sub(r"^x(?=\d)|[\W_]", "", label.casefold())


def _places(document: Document, shape: Shape, across: list[str]) -> dict[str, int]:
    """Return the column for each row's label, or nothing if they are in the same order."""
    if shape.half or not (across and shape.has_row_labels):
        return {}
    rows = [cells for line, cells in document.sample if line >= shape.first_line]
    simple = {_simplified(label): at for at, label in enumerate(across)}
    known = [_simplified(cells[0]) in simple for cells in rows]
    is_even = has_even_diagonal(rows[: shape.size], 1)
    if not all(known) and (counts_up(across) if any(known) else is_even or counts_up(across)):
        return {}
    exact = {label: at for at, label in enumerate(across)}
    return simple | exact if len(simple) == len(across) else exact


def _place_of(label: str, places: dict[str, int]) -> int | None:
    return places.get(label, places.get(_simplified(label)))


def _read_rows(
    document: Document, shape: Shape, places: dict[str, int], options: ReadOptions
) -> tuple[np.ndarray, list[int], list[str]]:
    """Return the matrix, with NaN where a length is missing, and the rows' lines and labels."""
    size, skip = shape.size, int(shape.has_row_labels)
    decimal = document.decimal(cells[skip:] for _, cells in document.rows(shape.first_line))
    matrix, lines, down, on_diagonal = np.empty((size, size)), [], [], set()
    matrix[0] = matrix[-1] = np.nan
    for row, (line, cells) in enumerate(document.rows(shape.first_line), shape.first_row):
        if row == size:
            cause = f"a matrix of {size} columns has more rows"
            raise document.error(f"{cause}; {_OTHER_LAYOUTS}", line)
        lines.append(line)
        down += [cells[0].strip()] * skip
        span, own = shape.span(row), _place_of(cells[0].strip(), places)
        diagonal = (row if own is None else own) - span.start
        first = skip + row * shape.is_indented
        cells = _cells_in(document, (line, cells), first, len(span), diagonal)
        if 0 <= diagonal < len(span):
            on_diagonal.add(value_of(cells[diagonal]) or 0)
            cells[diagonal] = "0"
        values = numerals.convert(cells, decimal) if cells else np.empty(0)
        if (column := first_unusable(values, options.no_route)) is not None:
            cause = length_fault(cells[column], decimal)
            raise document.error(f"column {first + column + 1}: {cause}", line)
        if shape.half:
            matrix[row] = np.nan
        matrix[row, span.start : span.stop] = values
    if shape.first_row + len(lines) + shape.may_lack_last_row < size:
        cause = f"a matrix of {size} columns ends after {counted(len(lines), 'row')}"
        raise document.error(f"{cause}; {_OTHER_LAYOUTS}", lines[-1])
    if len(on_diagonal) > 1 and not options.layout:
        what = "it is taken as a matrix, but its diagonal has different values"
        check = "if the rows are in the columns' order and none holds sums"
        document.guess(what, f"--layout matrix {check}, or name coordinates with --columns")
    return matrix, lines, down


def _cells_in(document: Document, row: Row, first: int, count: int, diagonal: int) -> list[str]:
    """Return a row's lengths. A spreadsheet may leave out a blank last one on the diagonal."""
    (line, cells), stop = row, first + count
    if len(cells) == stop - 1 and diagonal == count - 1 and document.delimiter != " ":
        return [*cells[first:], ""]
    if len(cells) < stop or any(cell.strip() for cell in cells[stop:]):
        raise document.error(f"expected {stop} cells, found {len(cells)}", line)
    return cells[first:stop]


def _match_columns(
    document: Document,
    matrix: np.ndarray,
    lines: list[int],
    down: list[str],
    places: dict[str, int],
) -> None:
    """Put the columns in the order of the rows."""
    columns: dict[int, None] = {}
    for line, label in zip(lines, down, strict=True):
        if (column := _place_of(label, places)) is None:
            raise document.error(f"no column is labelled {excerpt(label)}", line)
        if column in columns:
            raise document.error(f"the id {excerpt(label)} appears twice", line)
        columns[column] = None
    if list(columns) != list(range(len(matrix))):
        for rows in reported_pieces(CHECKING, *matrix.shape):
            matrix[rows] = matrix[rows].take(list(columns), axis=1)

"""Tables of distances: row i, column j is the leg from i to j."""

import itertools

import numpy as np

from dmacs.files import numerals
from dmacs.files.columns import role_of
from dmacs.files.numerals import LARGEST_VALUE, number_fault
from dmacs.files.table import Table
from dmacs.messages import excerpt
from dmacs.parallel.reporting import CHECKING, reported_pieces
from dmacs.problem.options import ReadOptions
from dmacs.tsp.checks import check_matrix_size
from dmacs.tsp.files.points import ids_from
from dmacs.tsp.instance import Tsp, instance_holding

AMBIGUOUS = "may be points or a matrix: give --layout points or --layout matrix"


def is_matrix(table: Table, options: ReadOptions) -> bool:
    """Tell a matrix from a table of points, or ask."""
    if options.layout or options.columns or options.id_column or options.metric:
        return options.layout == "matrix"
    head = [cells for _, cells in itertools.islice(table.rows(0), 6)]
    labels = set(_column_labels(table, True) or ())
    if len(head) > 1 and all(cells[0].strip() in labels for cells in head):
        return True
    roles = {role_of(name) for name in table.header or ()}
    if {"x", "y"} <= roles or {"latitude", "longitude"} <= roles:
        return False
    size = table.width - _has_row_labels(table)
    if size < 2 or not all(table.numeric[-size:] if size > 2 else [True]):
        return False
    if size > 4:
        return True
    diagonal = {cells[at - size].strip() for at, cells in enumerate(head[:size])}
    if size == 4 and len(diagonal) == 1 and len(head) > 2:
        return True
    if len(head) == size:
        raise table.error(f"a {size}×{size} table {AMBIGUOUS}")
    return False


def _has_row_labels(table: Table) -> bool:
    if not table.numeric[0] or (table.header and not table.header[0]):
        return True
    first = [cells[0].strip() for _, cells in itertools.islice(table.rows(0), 6)]
    return len(set(first)) > 1 and set(first) <= set(_column_labels(table, True) or ())


def _column_labels(table: Table, row_labels: bool) -> list[str] | None:
    return table.header and table.header[: table.width][-(table.width - row_labels) :]


def read_matrix(table: Table, options: ReadOptions, name: str) -> Tsp:
    """Return the instance. Whatever stands on the diagonal is not used."""
    skip = int(_has_row_labels(table))
    size = table.width - skip
    check_matrix_size(size)
    across = _column_labels(table, bool(skip))
    if across and len(across) != size:
        raise table.error(f"the header has {len(across)} labels for {size} columns")
    if skip and across and next(table.rows(0))[1][0].strip() not in across:
        spelling = {cells[0].strip().casefold(): cells[0].strip() for _, cells in table.rows(0)}
        across = [spelling.get(label.casefold(), label) for label in across]
    diagonal = {label: at for at, label in enumerate(across or ())} if skip else {}
    decimal = options.decimal or table.decimal(cells[skip:] for _, cells in table.rows(0))
    matrix = np.empty((size, size))
    lines: list[int] = []
    down = []
    for line, cells in table.rows(table.width - 1):
        if (row := len(lines)) == size:
            cause = f"a matrix of {size} columns has more rows"
            raise table.error(f"{cause}; for points, give --columns", line)
        lines.append(line)
        down.append(cells[0].strip())
        cells = cells[skip:]
        cells[diagonal.get(down[-1], row)] = "0"
        matrix[row] = values = numerals.convert(cells, decimal)
        if (wrong := ~((np.abs(values) <= LARGEST_VALUE) | (values == np.inf))).any():
            column = int(wrong.argmax())
            cause = number_fault(cells[column], decimal)
            raise table.error(f"column {column + skip + 1}: {cause}", line)
    if len(lines) < size:
        cause = f"a matrix of {size} columns ends after {len(lines)} rows"
        raise table.error(f"{cause}; for points, give --columns", lines[-1])
    if skip and across:
        if unknown := [at for at, label in enumerate(down) if label not in diagonal]:
            cause = f"no column is labelled {excerpt(down[unknown[0]])}"
            raise table.error(cause, lines[unknown[0]])
        if down != across:
            columns = [diagonal[label] for label in down]
            for rows in reported_pieces(CHECKING, size, size):
                matrix[rows] = matrix[rows].take(columns, axis=1)
    if not skip and across:
        lines, down = [table.first_line - 1] * size, across
    ids = ids_from(table, np.array(lines), [np.array(down)]) if skip or across else None
    return instance_holding(matrix, name, ids)

"""Finding a matrix of which each row has one cell more than the last, or one fewer."""

import itertools

from dmacs.files.columns import counts_up
from dmacs.files.delimiters import SAMPLE_CELLS, filled
from dmacs.files.document import Document
from dmacs.files.numerals import is_number
from dmacs.tsp.files.matrix_cells import (
    Cells,
    Shape,
    first_cells,
    has_text_labels,
    header_above,
    value_of,
)


def find_half(document: Document, top: int) -> Shape | None:
    """`top` is the place in the sample of the first row with numbers."""
    sample = document.sample
    for start in range(top, min(top + 3, len(sample) - 2)):  # A count and a header may come first.
        rows = [cells[: filled(cells)] for _, cells in sample[start:]]
        if not rows[0][0].strip() or (counts_up(rows[0]) and not counts_up(rows[1])):
            continue
        steps = {len(below) - len(cells) for cells, below in itertools.pairwise(rows)}
        shape = None
        if steps in ({1}, {-1}):
            shape = _shape(document, start, rows, len(document.last_cells))
        elif steps == {0}:
            shape = _indented_shape(document, start, rows)
        if shape:
            return shape
    return None


def _indented_shape(document: Document, start: int, rows: Cells) -> Shape | None:
    """With its diagonal, such an upper half is a whole matrix with blank cells."""
    skip = int(bool(rows[1][0].strip()))
    if any("".join(cells[skip : skip + at]).strip() for at, cells in enumerate(rows)):
        return None
    packed = [cells[:skip] + cells[skip + at :] for at, cells in enumerate(rows)]
    if not all(cells[skip:] and cells[skip].strip() for cells in packed):
        return None
    shape = _shape(document, start, packed, sum(bool(cell.strip()) for cell in document.last_cells))
    return shape._replace(is_indented=True) if shape and not shape.has_diagonal else None


def _shape(document: Document, start: int, rows: Cells, last_length: int) -> Shape | None:
    sample, firsts = document.sample, first_cells(rows)
    is_lower, has_text = len(rows[1]) > len(rows[0]), has_text_labels(rows)
    shortest, longest = (len(rows[0]), last_length) if is_lower else (last_length, len(rows[0]))
    skip = int(has_text or shortest == 2 or (shortest == 1 and counts_up(firsts)))
    if shortest > 1 + skip or (has_text and is_number(firsts[0])):
        return None
    has_diagonal = _ends_on_diagonal(rows, skip, is_lower)
    size = longest - skip + (not has_diagonal)
    first_row = int(is_lower and not has_diagonal and shortest > skip)
    before = sample[start - 1][1] if start else []
    if first_row and has_text and filled(before) == 1 and not is_number(before[0]):
        start, first_row = start - 1, 0  # The first city has only a label.
    above, header = header_above(document, start, size - first_row + skip)
    return Shape(
        size,
        above,
        header,
        first_line=sample[start][0],
        has_row_labels=bool(skip),
        half="lower" if is_lower else "upper",
        has_diagonal=has_diagonal,
        first_row=first_row,
        may_lack_last_row=not (is_lower or has_diagonal),
    )


def _ends_on_diagonal(rows: Cells, skip: int, is_lower: bool) -> bool:
    """The diagonal has one value: none, 0, or one that is as large as any."""
    edge = {value_of(cells[-1 if is_lower else skip]) or 0 for cells in rows if len(cells) > skip}
    largest = max(value_of(cell) or 0 for cells in rows for cell in cells[skip:SAMPLE_CELLS])
    return len(edge) == 1 and not 0 < edge.pop() < largest

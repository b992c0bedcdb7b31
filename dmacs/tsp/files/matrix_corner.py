"""Whether the numbers in a matrix's first row and column are labels.

They repeat each other as labels do in any symmetric matrix too. If the corner also looks like the
rest of the diagonal, only the values can tell.
"""

from typing import NamedTuple

import numpy as np

from dmacs.files.columns import counts_up
from dmacs.files.numerals import convert, is_missing, is_number

_COMPARED = 30  # rows
_FEWEST = 5  # The first lengths of a smaller example are often 1, 2, 3.


class Corner(NamedTuple):
    has_labels: bool
    is_guess: bool = False


def judge_corner(rows: list[list[str]], width: int, id_column: str | None) -> Corner:
    """`rows` are the first ones, and begin with numbers."""
    if id_column:
        return Corner(id_column != "none" and len(rows[0]) >= width and len(rows) > 1)
    corner, *across = (cell.strip() for cell in rows[0][:width])
    down = [cells[0].strip() for cells in rows[1:]]
    if len(across) < max(2, width - 1) or not down:
        return Corner(False)
    diagonal = {"".join(cells[at : at + 1]).strip() for at, cells in enumerate(rows[:_COMPARED])}
    is_blank = not is_number(corner)  # Any word may stand all along the diagonal.
    if is_blank and len(diagonal) > 1:
        is_listed = set(down) <= set(across) or counts_up(across)
        return Corner(is_listed or not is_missing(corner))
    count = min(len(down), len(across), _COMPARED)
    table = np.array([_values(cells, count + 1) for cells in rows[: count + 1]])
    labels, inner = table[0, 1:], table[1:, 1:]
    are_whole = (labels == np.floor(labels)).all() and len(set(labels)) == count
    if not (are_whole and np.isfinite(labels).all() and (labels == table[1:, 0]).all()):
        return Corner(not corner and counts_up(across) and counts_up(down))
    return _by_values(labels, inner, is_blank)


def _values(cells: list[str], count: int) -> np.ndarray:
    return convert([cell.replace(",", ".") for cell in (cells + [""] * count)[:count]], "point")


def _by_values(labels: np.ndarray, inner: np.ndarray, is_blank: bool) -> Corner:
    """Lengths from a first city would mostly keep the triangle inequality, and labels do not."""
    is_leg = np.isfinite(inner) & ~np.eye(len(inner), dtype=bool)
    gaps, sums = np.abs(labels - labels[:, None])[is_leg], (labels + labels[:, None])[is_leg]
    legs, steps = inner[is_leg], np.diff(labels)
    if not len(legs) or (legs == gaps).all():  # Cities on a line.
        return Corner(False)
    broken = float(((legs < gaps - 1) | (legs > sums + 1)).mean())
    is_large, is_rising = len(labels) >= _FEWEST, bool((steps > 0).all())
    if (steps == 1).all():
        return Corner(is_blank or is_large, not is_blank)
    differs = bool((legs != np.floor(legs)).any() or (legs != inner.T[is_leg]).any())
    if is_large and (broken >= 0.95 or (is_rising and (is_blank or differs or broken >= 0.5))):
        return Corner(True, True)
    return Corner(is_blank and is_rising, is_blank and (is_rising or differs or broken > 0.25))

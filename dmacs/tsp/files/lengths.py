"""What the lengths in a file mean: an empty half, marks for no route, and missing ones.

Until the instance is made, a missing length is NaN.
"""

from collections.abc import Iterator

import numpy as np

from dmacs.files.document import Document
from dmacs.files.numerals import LARGEST_VALUE, convert, number_fault
from dmacs.parallel.reporting import CHECKING, reported_pieces
from dmacs.problem.options import ReadOptions
from dmacs.tsp.files.describe import reading_of
from dmacs.tsp.instance import Tsp, instance_holding

_MARKS = (-1, -9, -99, -999, -9999, -99999)
_ZEROS_TRIED = 100


def _parts(array: np.ndarray) -> Iterator[np.ndarray]:
    return (array[rows] for rows in reported_pieces(CHECKING, *array.shape))


def first_unusable(lengths: np.ndarray, no_route: float | str | None) -> int | None:
    """Return the place of the first that is no number, or too large without being a mark."""
    is_wrong = (np.abs(lengths) > LARGEST_VALUE) & (lengths != np.inf)
    if isinstance(no_route, int | float):
        is_wrong &= lengths != float(no_route)
    return int(is_wrong.argmax()) if is_wrong.any() else None


def length_fault(cell: str, decimal: str) -> str:
    """Say why a cell is no good as a length."""
    fault, (value,) = number_fault(cell, decimal), convert([cell], decimal)
    is_large = 0 < value < 1e300
    return f"{fault}: if it marks a missing leg, give --no-route {value}" if is_large else fault


def remove_marks(document: Document, lengths: np.ndarray, no_route: float | str | None) -> None:
    """Make the lengths that stand for no route missing."""
    if no_route is None:
        negatives = [each for part in _parts(lengths) if len(each := part[part < 0])]
        if not negatives:
            return
        lowest, highest = min(map(np.min, negatives)), max(map(np.max, negatives))
        if lowest == highest and lowest in _MARKS:
            advice = f"--no-route {lowest:g}, or --no-route none if it is a length"
            document.guess(f"{lowest:g} is taken to mean that there is no route", advice)
            no_route = lowest
        else:
            advice = f"--no-route none, or --no-route {lowest:.15g} if that marks a missing leg"
            document.guess(f"negative numbers such as {lowest:g} are taken as lengths", advice)
    if isinstance(no_route, int | float):
        for part in _parts(lengths):
            part[part == float(no_route)] = np.nan


def matrix_instance(
    document: Document, matrix: np.ndarray, ids: np.ndarray | None, options: ReadOptions
) -> Tsp:
    """Return the instance for a square array of doubles, which is changed and kept."""
    np.fill_diagonal(matrix, 1)
    is_plain = options.no_route is None and all(part.min() > 0 for part in _parts(matrix))
    details = [] if is_plain else _interpret(document, matrix, options)
    problem = instance_holding(matrix, document.name, ids)
    is_whole = problem.matrix is not matrix  # Then none is infinite.
    count = 0 if is_whole else sum(int(np.isinf(part).sum()) for part in _parts(matrix))
    reading = reading_of(document, problem, "matrix", details=details, forbidden_legs=count)
    return problem.read_as(reading)


def _interpret(document: Document, matrix: np.ndarray, options: ReadOptions) -> list[str]:
    """Fill an empty half, and forbid the legs that are still missing. Return what to report."""
    np.fill_diagonal(matrix, np.nan)
    remove_marks(document, matrix, options.no_route)
    half, has_zeros = _empty_half(matrix)
    if has_zeros and not options.legs:
        what = f"the {half} half is all zero, and is taken to mirror the other"
        document.guess(what, "--legs both-ways, or --legs one-way if the zeros are lengths")
    is_both_ways = options.legs == "both-ways" if options.legs else bool(half)
    if is_both_ways:
        _mirror(matrix, half)
    if options.no_route is None and document.format != "tsplib" and (is_both_ways or not has_zeros):
        doubt_zeros(document, matrix)
    for part in _parts(matrix):
        part[np.isnan(part)] = np.inf
    given = {"lower": ["upper half"], "upper": ["lower half"], None: []}[half]
    return [*given, "both ways"] if is_both_ways else []


def _empty_half(matrix: np.ndarray) -> tuple[str | None, bool]:
    """Return the half that alone has nothing but zeros and gaps, and whether it has zeros."""
    has_lengths, has_zeros = {"lower": False, "upper": False}, {"lower": False, "upper": False}
    for rows in reported_pieces(CHECKING, *matrix.shape):
        is_length, is_zero = np.abs(matrix[rows]) > 0, matrix[rows] == 0
        for half, cut in (("lower", np.tril), ("upper", np.triu)):
            has_lengths[half] |= bool(cut(is_length, rows.start).any())
            has_zeros[half] |= bool(cut(is_zero, rows.start).any())
        if all(has_lengths.values()):
            break
    empty = [half for half, has in has_lengths.items() if not has]
    return (empty[0], has_zeros[empty[0]]) if len(empty) == 1 else (None, False)


def _mirror(matrix: np.ndarray, empty_half: str | None) -> None:
    """Give each missing leg the length of its way back."""
    for rows in reported_pieces(CHECKING, *matrix.shape):
        is_missing = np.isnan(matrix[rows])
        if empty_half:
            cut = np.tril if empty_half == "lower" else np.triu
            is_missing = cut(np.ones_like(is_missing), rows.start)
        np.copyto(matrix[rows], matrix[:, rows].T, where=is_missing)


def doubt_zeros(document: Document, matrix: np.ndarray) -> None:
    """Two cities with no distance between them have about the same distances to the others."""
    for rows in reported_pieces(CHECKING, *matrix.shape):
        for row, column in np.argwhere(matrix[rows] == 0)[:_ZEROS_TRIED]:
            both = matrix[[rows.start + row, column]]
            one, other = both[:, np.isfinite(both).all(axis=0)]
            if np.abs(one - other).max(initial=0) > np.abs(one).max(initial=0) / 4:
                warn_of_zeros(document)
                return


def warn_of_zeros(document: Document) -> None:
    advice = "--no-route none, or --no-route 0 if it means that there is no route"
    document.guess("0 is taken as a length between different places", advice)

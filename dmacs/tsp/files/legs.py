"""Lists of legs: a row for each, with its two cities and its length. Any other leg is forbidden."""

import numpy as np

from dmacs.files.columns import unit_of
from dmacs.files.document import Document
from dmacs.files.numerals import LARGEST_VALUE
from dmacs.files.table import Table
from dmacs.parallel.reporting import CHECKING, report
from dmacs.problem.options import ReadOptions
from dmacs.tsp.checks import LARGEST_MATRIX
from dmacs.tsp.files.describe import reading_of
from dmacs.tsp.files.labels import numbers_or_text
from dmacs.tsp.files.lengths import doubt_zeros, remove_marks
from dmacs.tsp.instance import Tsp, instance_holding, instance_of_legs
from dmacs.tsp.leg_list import LegList, shortest_of_each


def read_legs(table: Table, columns: list[int], options: ReadOptions) -> Tsp:
    """Return the instance, given the columns of the start, the end and the length."""
    document = table.document
    (numbers,), (starts, ends) = table.read(columns[2:], columns[:2])
    if (wrong := (np.abs(numbers.values) > LARGEST_VALUE) & (numbers.values != np.inf)).any():
        raise table.fault(numbers, wrong.argmax())
    ids, cities = _cities(document, numbers.lines, numbers_or_text([*starts, *ends]))
    table.check_above(len(numbers.lines), len(ids))
    is_leg = cities[0] != cities[1]
    lengths = numbers.values[is_leg]
    remove_marks(document, lengths, options.no_route)
    lengths[np.isnan(lengths)] = np.inf
    listed = shortest_of_each(len(ids), cities[0, is_leg], cities[1, is_leg], lengths)
    is_both_ways = _go_both_ways(document, listed, options)
    legs = (listed.both_ways() if is_both_ways else listed).allowed()
    if 2 * len(legs.lengths) < len(ids) * (len(ids) - 1) or len(ids) > LARGEST_MATRIX:
        problem = instance_of_legs(legs, document.name, ids)
    else:  # A matrix takes no more room, and is quicker to search.
        matrix = legs.to_matrix()
        if options.no_route is None:
            doubt_zeros(document, matrix)
        problem = instance_holding(matrix, document.name, ids)
    roles = dict(zip(("from", "to", "length"), map(table.label, columns), strict=True))
    counts = {"legs": len(listed.lengths), "repeated_legs": len(lengths) - len(listed.lengths)}
    counts["forbidden_legs"] = len(ids) * (len(ids) - 1) - len(legs.lengths)
    unit, how = unit_of(table.names[columns[2]]), "both ways" if is_both_ways else "as listed"
    return problem.read_as(reading_of(document, problem, "legs", roles, unit, [how], **counts))


def _cities(
    document: Document, lines: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the ids, and the starts and ends as their rows. Text keeps the order of the file."""
    by_row = labels.reshape(2, -1).T.ravel()
    if labels.dtype.kind != "i" and (is_missing := by_row == "").any():
        raise document.error("a city is missing", lines[is_missing.argmax() // 2])
    report(CHECKING, 0.0)
    ids, firsts, rows = np.unique(by_row, return_index=True, return_inverse=True)
    if labels.dtype.kind != "i":
        order = np.argsort(firsts)
        ids, rows = ids[order], np.argsort(order)[rows]
    report(CHECKING, 0.0)
    return ids, rows.reshape(-1, 2).T


def _go_both_ways(document: Document, listed: LegList, options: ReadOptions) -> bool:
    """Decide for the legs that are listed in one direction only."""
    if options.legs:
        return options.legs == "both-ways"
    starts, ends = listed.ends()
    back = listed.between(ends, starts, missing=np.nan)
    is_single, size = np.isnan(back), listed.size
    if not is_single.any() or (back != listed.lengths)[~is_single].any():
        return False
    # Taken one way, a tour needs a leg from each city and a leg to it. A path can spare one.
    lacking = max(size - np.count_nonzero(np.bincount(each)) for each in (starts, ends))
    is_complete = is_single.all() and 2 * len(starts) == size * (size - 1)
    if is_complete or lacking > bool(options.open or options.end):
        return True
    is_both_ways = 2 * is_single.sum() > len(starts)
    meant, other = ("both-ways", "one-way") if is_both_ways else ("one-way", "both-ways")
    what = f"legs that are listed in only one direction are taken to go {meant.replace('-', ' ')}"
    document.guess(what, f"--legs {meant}, or --legs {other}")
    return bool(is_both_ways)

"""Lists of legs: a row for each, with its two cities and its length. Any other leg is forbidden."""

import re

import numpy as np

from dmacs.files.columns import unit_of
from dmacs.files.document import Document
from dmacs.files.numerals import LARGEST_VALUE, convert, is_number
from dmacs.files.table import Table
from dmacs.parallel.reporting import CHECKING, report
from dmacs.problem.options import ReadOptions
from dmacs.tsp.checks import LARGEST_MATRIX
from dmacs.tsp.files.describe import reading_of
from dmacs.tsp.files.labels import numbers_or_text
from dmacs.tsp.files.lengths import (
    doubt_zeros,
    first_unusable,
    length_fault,
    remove_marks,
    warn_of_zeros,
)
from dmacs.tsp.instance import Tsp, instance_holding, instance_of_legs
from dmacs.tsp.leg_list import LegList, shortest_of_each

_DIRECTION = re.compile(r"(?:one|two|both).?way|direct", re.IGNORECASE)


def read_legs(table: Table, columns: list[int], options: ReadOptions) -> Tsp:
    """Return the instance, given the columns of the start, the end and the length."""
    document = table.document
    (numbers,), (starts, ends) = table.read(columns[2:], columns[:2])
    if (row := first_unusable(numbers.values, options.no_route)) is not None:
        line, cell = table.cell(numbers, row)
        raise document.error(length_fault(cell, numbers.decimal), line)
    ids, cities = _cities(document, numbers.lines, numbers_or_text([*starts, *ends]))
    table.check_above(len(numbers.lines), len(ids))
    is_leg = cities[0] != cities[1]
    lengths = numbers.values[is_leg]
    remove_marks(document, lengths, options.no_route)
    lengths[np.isnan(lengths)] = np.inf
    listed = shortest_of_each(len(ids), cities[0, is_leg], cities[1, is_leg], lengths)
    is_both_ways = _go_both_ways(table, columns, listed, options)
    legs = (listed.both_ways() if is_both_ways else listed).allowed()
    problem = _instance(document, legs, ids, options)
    roles = dict(zip(("from", "to", "length"), map(table.label, columns), strict=True))
    counts = {"legs": len(listed.lengths), "repeated_legs": len(lengths) - len(listed.lengths)}
    counts["forbidden_legs"] = len(ids) * (len(ids) - 1) - len(legs.lengths)
    unit, how = unit_of(table.names[columns[2]]), "both ways" if is_both_ways else "as listed"
    return problem.read_as(reading_of(document, problem, "legs", roles, unit, [how], **counts))


def _instance(document: Document, legs: LegList, ids: np.ndarray, options: ReadOptions) -> Tsp:
    """If each city has legs to half of the others, a matrix is no larger, and quicker to search."""
    fewest = min(np.bincount(each, minlength=legs.size).min() for each in legs.ends())
    if 2 * fewest < legs.size - 1 or legs.size > LARGEST_MATRIX:
        if options.no_route is None and (legs.lengths == 0).any():
            warn_of_zeros(document)
        return instance_of_legs(legs, document.name, ids)
    matrix = legs.to_matrix()
    if options.no_route is None:
        doubt_zeros(document, matrix)
    return instance_holding(matrix, document.name, ids)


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
        if (numbers := _as_numbers(ids)) is not None:
            return _cities(document, lines, numbers[rows].reshape(-1, 2).T.ravel())
    report(CHECKING, 0.0)
    return ids, rows.reshape(-1, 2).T


def _as_numbers(ids: np.ndarray) -> np.ndarray | None:
    """Return the ids as whole numbers if one of them is spelt in two ways, such as 1 and 1.0."""
    if not all(map(is_number, ids[:100].tolist())):
        return None
    values = convert(ids.tolist(), "point")
    are_whole = ((values == np.floor(values)) & (np.abs(values) <= LARGEST_VALUE)).all()
    return values.astype(np.int64) if are_whole and len(np.unique(values)) < len(ids) else None


def _go_both_ways(table: Table, columns: list[int], listed: LegList, options: ReadOptions) -> bool:
    """Decide for the legs that are listed in one direction only."""
    if options.legs:
        return options.legs == "both-ways"
    starts, ends = listed.ends()
    back = listed.between(ends, starts, missing=np.nan)
    is_single, size = np.isnan(back), listed.size
    if not is_single.any():
        return False
    are_most = bool(2 * is_single.sum() > len(starts))
    differs = (back != listed.lengths)[~is_single].any()
    # Taken one way, a tour needs a leg from each city and a leg to it. A path can spare one.
    lacking = max(size - np.count_nonzero(np.bincount(each)) for each in (starts, ends))
    is_complete = is_single.all() and 2 * len(starts) == size * (size - 1)
    allows_one_way = not is_complete and lacking <= bool(options.open or options.end)
    needs_both = not (differs or allows_one_way)
    is_both_ways = bool(needs_both or (are_most and not (differs and allows_one_way)))
    named = (at for at, name in enumerate(table.names) if _DIRECTION.search(name))
    unused = [at for at in named if at not in columns]
    if unused or not (needs_both or (differs and not are_most)):
        meant, other = ("both-ways", "one-way") if is_both_ways else ("one-way", "both-ways")
        what = f"legs that are listed in one direction are taken to go {meant.replace('-', ' ')}"
        what += f", whatever {table.shown(unused[0])} says" if unused else ""
        table.document.guess(what, f"--legs {meant}, or --legs {other}")
    return is_both_ways

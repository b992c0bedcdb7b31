"""Telling a list of legs from a table of points, and finding its columns."""

import numpy as np

from dmacs.files.columns import role_of, words_of
from dmacs.files.table import Table
from dmacs.problem.options import ReadOptions
from dmacs.tsp.files.labels import numbers_or_text
from dmacs.tsp.files.point_columns import likely_degrees, pair_columns

_STARTS = {"from", "source", "src", "origin", "orig", "start", "tail", "u", "i"}
_ENDS = {"to", "target", "destination", "dest", "dst", "end", "head", "v", "j"}
_LENGTHS = {"distance", "dist", "length", "cost", "weight", "km", "miles"}
_COORDINATES = {"latitude", "longitude", "x", "y", "z"}


def look_like_legs(starts: np.ndarray, ends: np.ndarray, lengths: np.ndarray | None) -> bool:
    """Tell whether two columns of numbers name the same cities, in pairs that could make a tour."""
    for each in (starts[:1000], ends[:1000], starts, ends):
        if not ((each == np.floor(each)) & (each >= 0) & (each < 2**53)).all():
            return False
    is_loop = starts == ends
    if is_loop.any() and (lengths is None or (lengths[is_loop] > 0).any()):
        return False
    if (starts[1:] > starts[:-1]).all() and starts.sum() != ends.sum():  # Those are ids.
        return False
    named = np.sort(np.r_[starts[~is_loop], ends[~is_loop]])
    degrees = np.diff(np.flatnonzero(np.r_[True, named[1:] != named[:-1], True]))
    if not 3 <= len(degrees) <= len(starts) or (degrees < 2).mean() > 0.1:
        return False
    return len(np.unique(starts + 1j * ends)) >= 0.9 * len(starts)


def names_legs(header: list[str]) -> list[int]:
    """Return the columns that are named like "from" and "to", if both are there."""
    usable = [at for at, name in enumerate(header) if role_of(name) not in _COORDINATES]
    found = [
        [at for at in usable if known & set(words_of(header[at]))] for known in (_STARTS, _ENDS)
    ]
    starts, ends = (sorted(set(one) - set(other)) for one, other in (found, found[::-1]))
    return [starts[0], ends[0]] if starts and ends else []


def find_leg_columns(table: Table, options: ReadOptions) -> list[int] | None:
    """Return those of the start, the end and the length, or None if the table has points."""
    if options.layout == "points" or (options.layout is None and _is_about_points(table, options)):
        return None
    given = list(map(table.column_named, options.columns or ()))
    named = names_legs(table.names)
    ends = given[:2] if len(given) > 1 else named or _first_two(table)
    lengths = given[2:] if len(given) > 1 else given
    lengths = lengths or _length_columns(table, ends)
    if len(ends) < 2 or not lengths:
        if options.layout:
            raise table.document.error("a list of legs needs three columns: from, to and a length")
        if named and set(ends) == set(named):
            what = "the header speaks of legs, but without lengths its columns are taken as points"
            table.document.guess(what, f"--layout points {table.option(*ends)}, or add the lengths")
        return None
    columns, is_named = [*ends, lengths[0]], set(ends) == set(named)
    advice = "--layout legs " * (not is_named) + table.option(*columns)
    if not options.layout and not (is_named and (given or len(lengths) == 1)):
        if not _have_legs(table, columns, is_given=bool(given)):
            return None
        if not is_named and sum(table.numeric[at] for at in ends) == 2:
            if given or options.metric or options.id_column:
                what = "the table looks like a list of legs, but is taken as points"
                table.document.guess(what, f"--layout points, or {advice}")
                return None
            advice = advice if table.header or len(lengths) > 1 else "--layout legs"
            table.document.guess(
                "the table is taken as a list of legs", f"{advice}, or --layout points"
            )
            return columns
    if len(lengths) > 1 or (table.header and not (is_named or given)):
        start, end, length = map(table.shown, columns)
        what = f"legs are taken to go from {start} to {end}, with the length in {length}"
        table.document.guess(what, f"{advice}, or name others")
    return columns


def _is_about_points(table: Table, options: ReadOptions) -> bool:
    """Tell whether the names or the options speak of one set of coordinates."""
    if options.columns:
        named = [name for name in options.columns if role_of(name) in _COORDINATES or ":" in name]
        return len(options.columns) < 2 or bool(named)
    roles = [role for name in table.names if (role := role_of(name)) in _COORDINATES]
    if len(roles) > len(set(roles)):  # Each end has its own.
        return not names_legs(table.names)
    return len(roles) > 1 or len(pair_columns(table)) == 1 or bool(likely_degrees(table))


def _is_index(table: Table, column: int) -> bool:
    name, cells = table.names[column], table.sample(column)
    is_named = role_of(name) == "id" or bool(table.header and not name)
    return (is_named or table.width > 3) and len(set(cells)) == len(cells) > 2 and column == 0


def _first_two(table: Table) -> list[int]:
    first = int(table.width > 3 and _is_index(table, 0) and table.numeric[1] == table.numeric[2])
    return list(range(table.width))[first : first + 2]


def _length_columns(table: Table, ends: list[int]) -> list[int]:
    """Return those that may hold the lengths, the likeliest first."""
    others = [at for at in range(table.width) if table.numeric[at] and at not in ends]
    others = [at for at in others if role_of(table.names[at]) not in {*_COORDINATES, "id"}]
    others = [at for at in others if not _is_index(table, at)] or others
    return sorted(others, key=lambda at: not _LENGTHS & set(words_of(table.names[at])))


def _have_legs(table: Table, columns: list[int], is_given: bool) -> bool:
    """Look at the cells. What is converted for this is not converted again for points."""
    ends, are_numbers = columns[:2], [table.numeric[at] for at in columns[:2]]
    if all(are_numbers):
        if not all(cell.removesuffix(".0").isdigit() for at in ends for cell in table.sample(at)):
            return False
        wanted = ends if is_given else [at for at in range(table.width) if table.numeric[at]]
        values = {each.column: each.values for each in table.read(wanted)[0]}
        return look_like_legs(values[ends[0]], values[ends[1]], values.get(columns[2]))
    if any(are_numbers):
        return False
    _, (starts, stops) = next(table.columns(ends))
    if not set(np.strings.strip(starts)) & set(np.strings.strip(stops)) - {""}:
        return False
    if is_given or sum(table.numeric) == 1:  # They cannot be points.
        return True
    pieces = table.read([], ends)[1]
    cities = np.unique(numbers_or_text([*pieces[0], *pieces[1]]), return_inverse=True)[1]
    starts, stops = cities.reshape(2, -1)
    return look_like_legs(starts, stops, np.zeros(len(starts)))

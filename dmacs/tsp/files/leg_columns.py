"""Telling a list of legs from a table of points, and finding its columns."""

from typing import NamedTuple

import numpy as np

from dmacs.files.columns import role_of, unit_of, words_of
from dmacs.files.table import Table
from dmacs.problem.options import ReadOptions
from dmacs.tsp.files.labels import numbers_or_text
from dmacs.tsp.files.point_columns import likely_degrees, pair_columns

_SURE_STARTS = {"from", "source", "src", "origin", "orig"}
_STARTS = _SURE_STARTS | {"start", "tail", "u", "i"}  # These may name coordinates too.
_ENDS = {"to", "target", "destination", "dest", "dst", "end", "head", "v", "j"}
_DISTANCES = {"distance", "dist", "length", "cost", "weight", "km", "miles"}
_LENGTHS = _DISTANCES | {"time", "duration", "value", "d", "w"}
_COORDINATES = {"latitude", "longitude", "x", "y", "z"}


class _Choice(NamedTuple):
    """The columns that the table has if it is a list of legs."""

    ends: list[int]
    lengths: list[int]  # all that may hold them, the likeliest first
    is_named: bool  # whether the header names the ends


def names_legs(header: list[str]) -> list[int]:
    """Return the columns that are named like "from" and "to", if both are there."""
    words = [set() if role_of(name) in _COORDINATES else set(words_of(name)) for name in header]
    starts = [at for at, own in enumerate(words) if own & _STARTS and not own & _ENDS]
    ends = [at for at, own in enumerate(words) if own & _ENDS and not own & _STARTS]
    return [starts[0], ends[0]] if starts and ends else []


def find_leg_columns(table: Table, options: ReadOptions) -> list[int] | None:
    """Return those of the start, the end and the length, or None if the table has points."""
    if options.layout == "points" or (not options.layout and _is_about_points(table, options)):
        return None
    given = list(map(table.column_named, options.columns or ()))
    choice = _choose(table, given)
    if not options.layout and not _has_legs(table, choice, options):
        return None
    if len(choice.ends) < 2 or not choice.lengths:
        raise table.document.error("a list of legs needs three columns: from, to and a length")
    columns = [*choice.ends, choice.lengths[0]]
    has_names = choice.is_named and _is_named_length(table.names[columns[2]])
    is_by_position = len(choice.lengths) > 1 or bool(table.header and not (has_names or given))
    if not options.layout and not choice.is_named and _are_numbers(table, choice):
        advice = _advice(table, choice) if is_by_position else "--layout legs"
        table.document.guess(
            "the table is taken as a list of legs", f"{advice}, or --layout points"
        )
    elif is_by_position:
        start, end, length = map(table.shown, columns)
        what = f"legs are taken to go from {start} to {end}, with the length in {length}"
        table.document.guess(what, f"{_advice(table, choice)}, or name others")
    return columns


def _advice(table: Table, choice: _Choice) -> str:
    return f"--layout legs {table.option(*choice.ends, choice.lengths[0])}"


def _is_about_points(table: Table, options: ReadOptions) -> bool:
    """Tell whether the names or the options speak of one set of coordinates."""
    if options.columns:
        if len(options.columns) == 1:  # A pair in one cell, or the length.
            return not names_legs(table.names)
        return any(role_of(name) in _COORDINATES or ":" in name for name in options.columns)
    roles = [role for name in table.names if (role := role_of(name)) in _COORDINATES]
    if len(roles) > len(set(roles)):  # Each end has its own.
        return not names_legs(table.names)
    return len(roles) > 1 or len(pair_columns(table)) == 1 or bool(likely_degrees(table))


def _choose(table: Table, given: list[int]) -> _Choice:
    """One given column is the length, and two are the ends."""
    named = names_legs(table.names)
    if len(given) > 1:
        ends, lengths = given[:2], given[2:]
    else:
        ends, lengths = named or _first_two(table), given
    return _Choice(ends, lengths or _length_columns(table, ends), set(ends) == set(named))


def _is_index(table: Table, column: int) -> bool:
    name, cells = table.names[column], table.sample(column)
    is_named = role_of(name) == "id" or bool(table.header and not name)
    return (is_named or table.width > 3) and len(set(cells)) == len(cells) > 2 and column == 0


def _first_two(table: Table) -> list[int]:
    first = int(table.width > 3 and _is_index(table, 0) and table.numeric[1] == table.numeric[2])
    return list(range(table.width))[first : first + 2]


def _is_named_length(name: str) -> bool:
    return bool(_LENGTHS & set(words_of(name)) or unit_of(name))


def _length_columns(table: Table, ends: list[int]) -> list[int]:
    """One that is named as the length counts even with cells such as "12 km", which are refused."""
    found = []
    for at, name in enumerate(table.names):
        is_meant = _is_named_length(name) and table.sample(at)[0][:1].isdigit()
        is_other = at in ends or role_of(name) in {*_COORDINATES, "id"}
        if (table.numeric[at] or is_meant) and not is_other:
            found.append(at)

    def doubt(column: int) -> tuple[bool, bool]:
        name = table.names[column]
        return not _DISTANCES & set(words_of(name)), not _is_named_length(name)

    return sorted([at for at in found if not _is_index(table, at)] or found, key=doubt)


def _are_numbers(table: Table, choice: _Choice) -> bool:
    return all(table.numeric[at] for at in choice.ends)


def _has_legs(table: Table, choice: _Choice, options: ReadOptions) -> bool:
    """Warn if the table looks like legs, but the options or its columns make it points."""
    if len(choice.ends) < 2:
        return False
    words = {word for at in choice.ends for word in words_of(table.names[at])}
    has_no_others = bool(options.columns) or len(choice.lengths) < 2
    is_sure = choice.is_named and bool(words & _SURE_STARTS) and has_no_others
    if not _are_numbers(table, choice):
        return bool(choice.lengths) and (is_sure or _names_repeat(table, choice, has_no_others))
    if not (is_sure or (table.width > 2 and _numbers_repeat(table, choice, bool(options.columns)))):
        return False
    if not choice.lengths:
        what = "the table looks like a list of legs, but without lengths it is taken as points"
        table.document.guess(what, f"--layout points {table.option(*choice.ends)}, or add them")
        return False
    if options.metric or options.id_column or (options.columns and not is_sure):
        what = "the table looks like a list of legs, but is taken as points"
        table.document.guess(what, f"--layout points, or {_advice(table, choice)}")
        return False
    return True


def _numbers_repeat(table: Table, choice: _Choice, is_given: bool) -> bool:
    """What is converted for this is not converted again for points."""
    cells = (cell for at in choice.ends for cell in table.sample(at))
    if not all(cell.removesuffix(".0").isdigit() for cell in cells):
        return False
    wanted = choice.ends if is_given else [at for at in range(table.width) if table.numeric[at]]
    values = {each.column: each.values for each in table.read(wanted)[0]}
    starts, ends = (values[at] for at in choice.ends)
    return _look_like_legs(starts, ends, values.get(choice.lengths[0]) if choice.lengths else None)


def _names_repeat(table: Table, choice: _Choice, cannot_be_points: bool) -> bool:
    _, (starts, ends) = next(table.columns(choice.ends))
    if not set(np.strings.strip(starts)) & set(np.strings.strip(ends)) - {""}:
        return False
    if cannot_be_points and not any(table.numeric[at] for at in choice.ends):
        return True
    pieces = table.read([], choice.ends)[1]
    names = numbers_or_text([*pieces[0], *pieces[1]])
    cities = np.unique(names, return_inverse=True)[1].reshape(2, -1)
    return _look_like_legs(cities[0], cities[1], np.zeros(cities.shape[1]))


def _look_like_legs(starts: np.ndarray, ends: np.ndarray, lengths: np.ndarray | None) -> bool:
    """Tell whether two columns of numbers name the same cities, in pairs that could make a tour."""
    if (starts[1:] > starts[:-1]).all() and starts.sum() != ends.sum():  # Those are ids.
        return False
    for each in (starts, ends):
        if not ((each == np.floor(each)) & (each >= 0) & (each < 2**53)).all():
            return False
    is_loop = starts == ends
    if is_loop.any() and (lengths is None or (lengths[is_loop] > 0).any()):
        return False
    named = np.sort(np.r_[starts[~is_loop], ends[~is_loop]])
    degrees = np.diff(np.flatnonzero(np.r_[True, named[1:] != named[:-1], True]))
    if not 3 <= len(degrees) <= len(starts) or (degrees < 2).mean() > 0.1:
        return False
    return len(np.unique(starts + 1j * ends)) >= 0.9 * len(starts)

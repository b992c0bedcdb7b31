"""Which of a table's columns hold the coordinates and the ids, by their names and first cells."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from dmacs.files.columns import misspelt_role, role_of, unit_of, words_of
from dmacs.files.numerals import is_number
from dmacs.files.pairs import is_pair, is_wkt
from dmacs.files.table import Table

ADVICE = "name the coordinates with --columns"
GEOGRAPHIC = ("latitude", "longitude")
_NAMED_PAIRS = (GEOGRAPHIC, ("x", "y"))
_PLACE_WORDS = ("coord", "location", "position", "point", "geo", "gps", "xy", "latl", "lonl")
_PLAIN_WORDS = (*_PLACE_WORDS, "pos", "loc", "axis", "utm", "cent")  # beside x, y or z


class PairColumn(NamedTuple):
    """One that has both coordinates in each cell."""

    column: int
    parts: list[int]  # the order in which they are taken
    roles: list[str | None]  # of the first part and the second
    is_wkt: bool


def names_coordinates(header: Sequence[str]) -> bool:
    roles = set(map(role_of, header))
    return any(set(pair) <= roles for pair in _NAMED_PAIRS)


def named_axes(table: Table) -> list[int]:
    """Return the columns that the header names as coordinates, if it does."""
    roles = list(map(role_of, table.names))
    if not (found := [pair for pair in _NAMED_PAIRS if set(pair) <= set(roles)]):
        return []
    names = [*found[0], *["z"] * (found[0][0] == "x" and "z" in roles)]
    if len(found) > 1 or any(roles.count(name) > 1 for name in names):
        raise table.document.error(f"the header has more than one set of coordinates: {ADVICE}")
    return [roles.index(name) for name in names]


def doubtful_names(table: Table, axes: list[int]) -> list[int]:
    """Return those of the named axes whose names say more, as `z_score` and `lat_rad` do."""
    has_others = any(table.numeric[at] and not role_of(name) for at, name in enumerate(table.names))
    found = []
    for at in axes:
        role, words = role_of(table.names[at]), words_of(table.names[at])
        others = [word for word in words if not (role_of(word) or word.startswith(_PLAIN_WORDS))]
        if role in GEOGRAPHIC:
            is_doubtful = any(word.startswith("rad") for word in others)
        else:
            is_doubtful = (
                bool(others) and not unit_of(table.names[at]) and (has_others or role == "z")
            )
        if is_doubtful:
            found.append(at)
    return found


def geographic_role(name: str) -> str | None:
    return role if (role := role_of(name)) in GEOGRAPHIC else misspelt_role(name)


def likely_degrees(table: Table) -> list[int]:
    """Return latitude and longitude where a name is misspelt, or only one is known.

    The other is then in the next column of numbers, or else in the one before.
    """
    numeric = [at for at in range(table.width) if table.numeric[at]]
    found = {geographic_role(table.names[at]): at for at in reversed(numeric)}
    for role, other in (GEOGRAPHIC, GEOGRAPHIC[::-1]):
        if role in found and other not in found:
            beside = (found[role] + step for step in ((1, -1) if role == "latitude" else (-1, 1)))
            unnamed = [at for at in beside if at in numeric and not role_of(table.names[at])]
            with_points = [at for at in unnamed if re.search(r"[.,]", "".join(table.sample(at)))]
            if with_points:
                found[other] = with_points[0]
    return [found[role] for role in GEOGRAPHIC] if set(GEOGRAPHIC) <= found.keys() else []


def pair_columns(table: Table) -> list[PairColumn]:
    """Return those whose cells are mostly pairs, WKT first."""
    found = []
    for at, name in enumerate(table.names[:64]):
        cells = table.sample(at)
        is_named = any(word.startswith(_PLACE_WORDS) for word in words_of(name))
        are_pairs = 2 * sum(map(is_pair, cells)) > len(cells)
        if are_pairs and (
            not all(map(is_number, filter(None, cells))) or (is_named and sum(table.numeric) == 1)
        ):
            found.append(_pair_column(table, at, [0, 1]))
    return sorted(found, key=lambda each: not each.is_wkt)


def given_pair(table: Table, names: Sequence[str]) -> PairColumn | None:
    """Return the column that --columns names alone, or by its parts as in `place:2,place:1`."""
    if len(names) == 1:
        at = table.column_named(names[0])
        return _pair_column(table, at, [0, 1]) if any(map(is_pair, table.sample(at))) else None
    columns, _, parts = zip(*(name.rpartition(":") for name in names), strict=True)
    is_split = columns[0] == columns[1] != "" and sorted(parts) == ["1", "2"]
    if not is_split or names[0] in table.names:
        return None
    pair = _pair_column(table, table.column_named(columns[0]), [int(part) - 1 for part in parts])
    return pair._replace(roles=[None, None])


def _pair_column(table: Table, at: int, parts: list[int]) -> PairColumn:
    has_wkt = any(map(is_wkt, table.sample(at)))
    name = table.names[at].lower()
    latitude, longitude = re.search(r"lat(?![a-hj-km-z])", name), re.search(r"lo?ng|lon", name)
    roles: list[str | None] = ["x", "y"] if has_wkt else [None, None]
    if latitude and longitude and not has_wkt:
        roles = [*GEOGRAPHIC[:: 1 if latitude.start() < longitude.start() else -1]]
    return PairColumn(at, parts, roles, has_wkt)


def id_candidates(table: Table, axes: Sequence[int]) -> list[int]:
    """Return the columns that may hold the ids, the likeliest first."""
    roles = list(map(role_of, table.names))
    others = [at for at in range(table.width) if at not in axes]
    choices = [at for role in ("id", "name") for at in others if roles[at] == role]
    choices += [0] if table.header and not table.header[0] and 0 in others else []
    choices += [at for at in others if not table.numeric[at] and table.sample(at)[0]]
    return list(dict.fromkeys(choices))

"""Which columns of a table of items hold their numbers, and which says how many there are."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from dmacs.files.columns import counts_up, role_of, words_of
from dmacs.files.delimiters import SAMPLE_ROWS
from dmacs.files.numerals import is_number
from dmacs.files.table import Numbers, Table
from dmacs.messages import excerpt

MEASURES = {"size", "sizes", "weight", "weights", "length", "width", "height", "volume", "mass"}
PROFITS = {"value", "values", "profit", "profits", "price", "benefit", "gain"}
_NO_SIZES = {*PROFITS, "cost"}
_SURE_QUANTITIES = {"quantity", "qty", "count", "demand"}
_QUANTITIES = _SURE_QUANTITIES | {"quantities", "copies", "pieces", "pcs"}
_FILLERS = {"no", "number", "num", "of", "item", "part", "piece", "required", "needed"}

Roles = Mapping[str, set[str]]  # the words in a header that name each


def _having(table: Table, words: set[str]) -> list[int]:
    return [at for at, name in enumerate(table.names) if words & set(words_of(name))]


def _begins_as_quantity(name: str) -> bool:
    return any(word in _SURE_QUANTITIES for word in words_of(name)[:1])


def _named_quantities(table: Table) -> list[int]:
    """The surest comes first. "No. of pieces" is one, but "Page count" counts something else."""
    sure = [at for at, name in enumerate(table.names) if _begins_as_quantity(name)]
    named = [at for at in _having(table, _QUANTITIES) if at not in sure]
    return sure + [at for at in named if set(words_of(table.names[at])) <= _QUANTITIES | _FILLERS]


def _is_index(table: Table, column: int) -> bool:
    name, cells = table.names[column], table.sample(column)
    is_first = column == 0 and (role_of(name) in ("id", "name") or counts_up(cells))
    return len(set(cells)) == len(cells) and (is_first or "id" in words_of(name))


def _has_digits(table: Table, column: int) -> bool:
    """Cells such as "1400 mm" are meant as numbers, and "XL" is not."""
    return table.numeric[column] or table.sample(column)[0][:1].isdigit()


def _candidates(table: Table, roles: Roles) -> tuple[list[list[int]], list[int]]:
    """Return the columns that are named for each role, and the other columns of numbers."""
    numeric = [at for at in range(table.width) if table.numeric[at]]
    named, taken = [], {at for at, name in enumerate(table.names) if _begins_as_quantity(name)}
    if len(numeric) > len(roles):  # Else a column of "pieces" is their sizes.
        taken |= set(_named_quantities(table)[:1])
    for words in roles.values():
        own = [at for at in _having(table, words) if at not in taken]
        named.append([at for at in own if _has_digits(table, at)] or own)
        taken |= set(own)
    others = [at for at in numeric if at not in taken]
    without_index = [at for at in others if not (table.header and _is_index(table, at))]
    return named, without_index if len(without_index) >= named.count([]) else others


def value_columns(table: Table, roles: Roles, capacity: float) -> list[int]:
    """Return a column for each role, by the header or else by position."""
    named, others = _candidates(table, roles)
    if (unnamed := named.count([])) and len(others) != unnamed:
        among = f" among {excerpt(', '.join(table.header))}" if table.header else ""
        wanted = ",".join(roles).upper()
        advice = f"give --columns {wanted} or {wanted},QUANTITY"
        raise table.document.error(f"the {'s and '.join(roles)}s are not clear{among}: {advice}")
    columns = [_best_fit(table, own, capacity) if own else others.pop(0) for own in named]
    is_only = len(roles) == 1 and (table.width == 1 or not table.header)
    rivals = [at for own in named for at in own if at not in columns]
    unknown = [at for at in others if at not in _having(table, _NO_SIZES)]
    if unknown and (better := _best_fit(table, [columns[-1], *unknown], capacity)) != columns[-1]:
        rivals.append(better)
    if rivals or (unnamed and not is_only):
        taken = (
            f"{table.shown(at)} as the {role}" for role, at in zip(roles, columns, strict=True)
        )
        what = f"it takes {' and '.join(taken)}"
        what += f", and not {' or '.join(map(table.shown, rivals))}" * bool(rivals)
        table.document.guess(what, f"{table.option(*columns)}, or name others")
    return columns


def _best_fit(table: Table, columns: list[int], capacity: float) -> int:
    """The capacity is likeliest to be in the unit of the largest values that fit into it."""
    numeric = [at for at in columns if table.numeric[at]]
    if len(numeric) < 2:
        return (numeric or columns)[0]
    largest = {each.column: each.values.max() for each in table.read(numeric)[0]}
    return max(numeric, key=lambda at: largest[at] if largest[at] <= capacity else -np.inf)


def quantity_column(
    table: Table, roles: Roles, columns: list[int], given: Sequence[str]
) -> Numbers | None:
    """Return the one that --columns or the header names, and warn of another that could be it."""
    if len(given) > len(roles):
        name = given[len(roles)]
        return None if table.is_none(name) else table.read([table.column_named(name)])[0][0]
    named = [at for at in _named_quantities(table) if at not in columns]
    for at in named[:1]:
        (numbers,), _ = table.read([at])
        if are_counts(numbers).all() or (not given and _begins_as_quantity(table.names[at])):
            _doubt(table, columns, named[1:], f"and {table.shown(at)} is", at)
            return numbers
        line = numbers.lines[are_counts(numbers).argmin()]
        advice = (
            f"{table.option(*columns, 'none')}, or mend it and give {table.option(*columns, at)}"
        )
        what = f"{table.shown(at)} has no whole number here, so it is not taken as the quantity"
        table.document.guess(what, advice, line)
        return None
    # --columns says that there is none, unless it was needed to choose among the others.
    by_names, others = _candidates(table, roles)
    are_clear = all(len(own) == 1 for own in by_names) or len(others) == by_names.count([]) > 0
    if not given or (table.header and not are_clear):
        known = _having(table, MEASURES | _NO_SIZES)
        others += [at for at in range(1, table.width) if not table.numeric[at]]
        unused = [at for at in others if at not in (*columns, *known)]
        _doubt(table, columns, unused, "so each row is one item", "none")
    return None


def are_counts(numbers: Numbers) -> np.ndarray:
    values = numbers.values
    return np.isfinite(values) & (values >= 0) & (values == np.floor(values))


def _doubt(table: Table, columns: list[int], unused: list[int], so: str, used: int | str) -> None:
    """Warn of the unused columns that mostly have counts such as 2 or "2 pcs", and not only 1."""

    def could_count(column: int) -> bool:
        cells = [cell for cell in table.sample(column) if cell]
        counts = [cell for cell in cells if re.fullmatch(r"\d+(?:\.0|/\d+| ?[^\W\d]+\.?)?", cell)]
        has_fractions = any(is_number(cell) for cell in cells if cell not in counts)
        is_all_ones = set(counts) == {"1"} and len(cells) < SAMPLE_ROWS // 2
        return 2 * len(counts) > len(cells) and not (has_fractions or is_all_ones)

    if found := list(filter(could_count, unused)):
        what = f"{' or '.join(map(table.shown, found))} is not taken as the quantity, {so}"
        advice = f"{table.option(*columns, used)}, or {table.option(*columns, found[0])}"
        table.document.guess(what, advice)

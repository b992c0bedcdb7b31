"""Tables with a row for each city."""

from collections.abc import Iterator, Sequence

import numpy as np

from dmacs.errors import warn
from dmacs.files import numerals
from dmacs.files.columns import role_of
from dmacs.files.numerals import LARGEST_VALUE, number_fault
from dmacs.files.table import Table, column_named
from dmacs.messages import excerpt
from dmacs.parallel.reporting import CHECKING, report
from dmacs.problem.options import ReadOptions
from dmacs.tsp.checks import MOST_CITIES, check_degrees
from dmacs.tsp.geometry.metrics import Metric, metric_named
from dmacs.tsp.ids import first_repeat, joined
from dmacs.tsp.instance import Source, Tsp

_ADVICE = "name the coordinates with --columns"


def read_points(table: Table, options: ReadOptions, name: str) -> Tsp:
    """Return the instance. Every row is a city, or an error."""
    key = None if options.id_column is None else column_named(table, options.id_column)
    given = [column_named(table, each) for each in options.columns or ()]
    axes = named = given or _named_axes(table)
    key = _named_key(table, axes) if key is None else key
    axes = axes or [at for at in range(table.width) if table.numeric[at] and at != key]
    may_hold_ids = not options.columns and key is None and not table.header and len(axes) in (3, 4)
    if len(axes) < 2:
        raise table.error("there are no two columns of numbers", table.first_line)
    if len(axes) > 3 - bool(table.header) and not (may_hold_ids or named):
        raise table.error(f"{len(axes)} columns hold numbers, and it is no matrix: {_ADVICE}")

    lines, values, labels = _read_columns(table, axes, key, options.decimal)
    if may_hold_ids and _first_is_id(table, values):
        key, labels = axes.pop(0), [values.pop(0).astype(np.int64)]
    metric, order = _metric(table, options, axes)
    points = np.stack([values[at] for at in order], axis=1)
    if metric == Metric.GREAT_CIRCLE:
        check_degrees(points, lambda row: f"{table.path}, line {lines[row]}")
    is_name = key is not None and options.id_column is None and _is_only_a_name(table, key)
    ids = None if key is None else ids_from(table, lines, labels, is_name)
    axes = [axes[at] for at in order]
    header, key = _header(table, key, axes, metric), None if ids is None else key
    source = Source.of(table.text, table.delimiter, table.first_line, header, key, axes)
    return Tsp.from_coordinates(points, metric=metric.name, name=name, ids=ids).read_from(source)


def _roles(table: Table) -> list[str | None]:
    return [role_of(name) for name in ((table.header or []) + [""] * table.width)[: table.width]]


def _named_axes(table: Table) -> list[int]:
    roles = _roles(table)
    found = [pair for pair in (("latitude", "longitude"), ("x", "y")) if set(pair) <= set(roles)]
    if not found:
        return []
    names = [*found[0], *["z"] * (found[0][0] == "x" and "z" in roles)]
    if len(found) > 1 or any(roles.count(name) > 1 for name in names):
        raise table.error(f"the header has more than one set of coordinates: {_ADVICE}")
    return [roles.index(name) for name in names]


def _named_key(table: Table, axes: list[int]) -> int | None:
    roles, others = _roles(table), [at for at in range(table.width) if at not in axes]
    first_row = next(table.rows(0))[1]
    unnamed_index = [0] if table.header and not table.header[0] and 0 in others else []
    choices = [at for role in ("id", "name") for at in others if roles[at] == role] + unnamed_index
    choices += [at for at in others if not table.numeric[at] and first_row[at].strip()]
    return choices[0] if choices else None


def _is_only_a_name(table: Table, key: int) -> bool:
    return _roles(table)[key] != "id" and (bool(table.header) or key > 0)


def _read_columns(
    table: Table, axes: list[int], key: int | None, decimal: str | None
) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
    """Return the rows' lines, the values on each axis, and the key's cells in pieces."""
    if table.header and len(table.header) < table.width:
        cause = f"the header has {len(table.header)} cells, but this row has {table.width}"
        raise table.error(cause, table.first_line)
    decimal = decimal or table.decimal(_cells_with_marks(table, axes))
    lines, values, labels, fault = [], [], [], None
    for found, cells in table.columns(axes if key is None else [*axes, key]):
        lines.append(found)
        if sum(map(len, lines)) > MOST_CITIES:
            raise table.error(f"more than {MOST_CITIES} cities, which is the limit")
        values.append([numerals.convert_column(each, decimal) for each in cells[: len(axes)]])
        labels += cells[len(axes) :]
        for column, own in zip(cells, values[-1], strict=False):
            if not fault and (wrong := ~(np.abs(own) <= LARGEST_VALUE)).any():
                at = wrong.argmax()
                fault = table.error(number_fault(str(column[at]), decimal), found[at])
    if fault:  # One in the table's form would explain more.
        raise fault
    return np.concatenate(lines), list(map(np.concatenate, zip(*values, strict=True))), labels


def _cells_with_marks(table: Table, axes: list[int]) -> Iterator[list[str]]:
    for _, columns in table.columns(axes):
        for cells in columns:
            has_mark = (np.strings.find(cells, ",") >= 0) | (np.strings.find(cells, ".") >= 0)
            yield cells[has_mark].tolist()


def _first_is_id(table: Table, values: list[np.ndarray]) -> bool:
    """Tell `id x y` from `x y z` in a table without a header, or ask."""
    first, count = values[0], len(values[0])
    distinct = 1 + np.count_nonzero(np.diff(np.sort(first)))
    if (first != np.floor(first)).any() or first.min() < 0 or count - distinct > max(1, count / 10):
        if len(values) == 4:
            raise table.error(f"4 columns hold numbers, and it is no matrix: {_ADVICE}")
        return False
    counts_up = first.min() <= 1 and np.ptp(first) < count
    if counts_up or len(values) == 4 or any((each != np.floor(each)).any() for each in values[1:]):
        return True
    advice = "give --id-column 1 or --columns 1,2,3"
    raise table.error(f"the first column may be an id or a coordinate: {advice}")


def _metric(table: Table, options: ReadOptions, axes: list[int]) -> tuple[Metric, list[int]]:
    """Return the metric, and the order in which it takes the axes."""
    roles = [_roles(table)[at] for at in axes]
    geographic = set(roles) == {"latitude", "longitude"}
    metric = metric_named(options.metric or ("great-circle" if geographic else "euclidean"))
    backwards = metric.is_geographic and roles in (["longitude", "latitude"], ["x", "y"])
    return metric, [1, 0] if backwards else list(range(len(axes)))


def ids_from(
    table: Table, lines: np.ndarray, parts: Sequence[np.ndarray], is_name: bool = False
) -> np.ndarray | None:
    """Return ids: whole numbers if all are, else text. Repeated names give way to row numbers."""
    ids = parts[0] if parts[0].dtype.kind == "i" else _numbers_or_text(parts)
    missing = np.flatnonzero(ids == "")[:1].tolist() if ids.dtype.kind != "i" else []
    repeat = first_repeat(ids)
    if (at := min(missing if repeat is None else [*missing, repeat], default=None)) is None:
        return ids
    cause = "is missing" if at in missing else f"{excerpt(str(ids[at]))} appears twice"
    if not is_name:
        raise table.error(f"the id {cause}", lines[at])
    warn(f"{table.error(f'the name {cause}', lines[at])}, so cities are numbered from 0")
    return None


def _numbers_or_text(parts: Sequence[np.ndarray]) -> np.ndarray:
    def each(arrays: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
        for done, part in enumerate(arrays):
            if done:
                report(CHECKING, done / len(arrays))
            yield part

    def as_whole(part: np.ndarray) -> np.ndarray:
        return np.strings.replace(part, ".0", "", 1)

    labels = list(map(np.strings.strip, each(parts)))
    were_floats = (
        np.strings.endswith(part, ".0").all() and np.strings.isdigit(as_whole(part)).all()
        for part in each(labels)
    )
    if all(were_floats):
        labels = list(map(as_whole, each(labels)))
    numbers = []
    for part in each(labels):
        if (values := numerals.whole_numbers(part)) is None:
            return joined(labels)
        numbers.append(values)
    return np.concatenate(numbers)


def _header(table: Table, key: int | None, axes: list[int], metric: Metric) -> list[str]:
    names = dict(zip(axes, metric.axis_names, strict=False)) | {key: "id"}
    given = (table.header or [""] * table.width)[: table.width]
    return [name or names.get(at, f"column{at + 1}") for at, name in enumerate(given)]

"""Tables with a row for each city."""

import operator
import re
from collections.abc import Sequence

import numpy as np

from dmacs.errors import warn
from dmacs.files import numerals
from dmacs.files.columns import role_of
from dmacs.files.numerals import LARGEST_VALUE, number_fault
from dmacs.files.table import Table, column_named
from dmacs.messages import excerpt
from dmacs.problem.options import ReadOptions
from dmacs.tsp.checks import MOST_CITIES, check_degrees
from dmacs.tsp.geometry.metrics import Metric, metric_named
from dmacs.tsp.instance import Source, Tsp

_WHOLE_NUMBERS = re.compile(r"(?:(?:0|[1-9][0-9]{0,17})\n)*+")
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

    wanted = axes if key is None else [*axes, key]
    lines, columns = _read_columns(table, wanted)
    decimal = options.decimal or table.decimal(columns[: len(axes)])
    values = [_coordinates(table, lines, cells, decimal) for cells in columns[: len(axes)]]
    labels = None if key is None else columns[-1]
    if may_hold_ids and _first_is_id(table, values):
        key, labels = axes.pop(0), [str(number) for number in values.pop(0).astype(int).tolist()]
    metric, order = _metric(table, options, axes)
    points = np.stack([values[at] for at in order], axis=1)
    if metric == Metric.GREAT_CIRCLE:
        check_degrees(points, lambda row: f"{table.path}, line {lines[row]}")
    is_name = key is not None and options.id_column is None and _is_only_a_name(table, key)
    ids = None if labels is None else ids_from(table, lines, labels, is_name)
    axes = [axes[at] for at in order]
    header, key = _header(table, key, axes, metric), None if ids is None else key
    source = Source(table.text, table.delimiter, table.first_line, header, key, axes)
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


def _read_columns(table: Table, wanted: list[int]) -> tuple[list[int], list[list[str]]]:
    if table.header and len(table.header) < table.width:
        cause = f"the header has {len(table.header)} cells, but this row has {table.width}"
        raise table.error(cause, table.first_line)
    pick, lines, cells = operator.itemgetter(*wanted), [], []
    for line, row in table.rows():
        lines.append(line)
        cells += pick(row)
        if len(lines) > MOST_CITIES:
            raise table.error(f"more than {MOST_CITIES} cities, which is the limit")
    return lines, [cells[at :: len(wanted)] for at in range(len(wanted))]


def _coordinates(table: Table, lines: list[int], cells: list[str], decimal: str) -> np.ndarray:
    values = numerals.convert(cells, decimal)
    if (wrong := ~(np.abs(values) <= LARGEST_VALUE)).any():
        raise table.error(number_fault(cells[wrong.argmax()], decimal), lines[wrong.argmax()])
    return values


def _first_is_id(table: Table, values: list[np.ndarray]) -> bool:
    """Tell `id x y` from `x y z` in a table without a header, or ask."""
    first, count = values[0], len(values[0])
    distinct = len(np.unique(first))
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
    table: Table, lines: Sequence[int], cells: Sequence[str], is_name: bool = False
) -> np.ndarray | None:
    """Return ids: whole numbers if all are, else text. Repeated names give way to row numbers."""
    labels = list(map(str.strip, cells))
    if all(label.endswith(".0") and label[:-2].isdigit() for label in labels):  # They were floats.
        labels = [label[:-2] for label in labels]
    if len(set(labels)) < len(labels) or "" in labels:
        seen = {""}
        at = next(at for at, label in enumerate(labels) if label in seen or seen.add(label))  # type: ignore[func-returns-value]
        cause = f"{excerpt(labels[at])} appears twice" if labels[at] else "is missing"
        if not is_name:
            raise table.error(f"the id {cause}", lines[at])
        warn(f"{table.error(f'the name {cause}', lines[at])}, so cities are numbered from 0")
        return None
    if _WHOLE_NUMBERS.fullmatch("\n".join(labels) + "\n") and all(map(str.isdigit, labels)):
        return np.array(labels, dtype=np.int64)
    return np.array(labels, dtype=object)


def _header(table: Table, key: int | None, axes: list[int], metric: Metric) -> list[str]:
    names = dict(zip(axes, metric.axis_names, strict=False)) | {key: "id"}
    given = (table.header or [""] * table.width)[: table.width]
    return [name or names.get(at, f"column{at + 1}") for at, name in enumerate(given)]

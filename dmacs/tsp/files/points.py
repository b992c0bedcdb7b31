"""Tables with a row for each city."""

import operator
import re
from collections.abc import Sequence

import numpy as np

from dmacs.errors import warn
from dmacs.files import numerals
from dmacs.files.columns import role_of
from dmacs.files.numerals import LARGEST_VALUE, fault_of
from dmacs.files.options import Hints
from dmacs.files.table import Sheet, column_named
from dmacs.messages import excerpt
from dmacs.tsp.checks import MOST_CITIES, check_degrees
from dmacs.tsp.geometry.metrics import Metric, metric_named
from dmacs.tsp.instance import Source, Tsp

_WHOLE_NUMBERS = re.compile(r"(?:(?:0|[1-9][0-9]{0,17})\n)*+")
_SETTLE = "name the coordinates with --columns"


def read_points(sheet: Sheet, hints: Hints, name: str) -> Tsp:
    """Return the instance. Every row is a city, or an error."""
    key = None if hints.id_column is None else column_named(sheet, hints.id_column)
    axes = named = [column_named(sheet, each) for each in hints.columns or ()] or _named_axes(sheet)
    key = _named_key(sheet, axes) if key is None else key
    axes = axes or [at for at in range(sheet.width) if sheet.numeric[at] and at != key]
    may_hold_ids = not hints.columns and key is None and not sheet.header and len(axes) in (3, 4)
    if len(axes) < 2:
        raise sheet.error("there are no two columns of numbers", sheet.first_line)
    if len(axes) > 3 - bool(sheet.header) and not (may_hold_ids or named):
        raise sheet.error(f"{len(axes)} columns hold numbers, and it is no matrix: {_SETTLE}")

    wanted = axes if key is None else [*axes, key]
    lines, columns = _read_columns(sheet, wanted)
    decimal = hints.decimal or sheet.decimal(columns[: len(axes)])
    values = [_coordinates(sheet, lines, cells, decimal) for cells in columns[: len(axes)]]
    labels = None if key is None else columns[-1]
    if may_hold_ids and _first_is_id(sheet, values):
        key, labels = axes.pop(0), [str(number) for number in values.pop(0).astype(int).tolist()]
    metric, order = _metric(sheet, hints, axes)
    points = np.stack([values[at] for at in order], axis=1)
    if metric == Metric.GREAT_CIRCLE:
        check_degrees(points, lambda row: f"{sheet.path}, line {lines[row]}")
    is_name = key is not None and hints.id_column is None and _is_mere_name(sheet, key)
    ids = None if labels is None else ids_from(sheet, lines, labels, is_name)
    source = Source(
        sheet.text,
        sheet.delimiter,
        sheet.first_line,
        _header(sheet, key, [axes[at] for at in order], metric),
        None if ids is None else key,
        [axes[at] for at in order],
    )
    return Tsp.from_coordinates(points, metric=metric.name, name=name, ids=ids).read_from(source)


def _roles(sheet: Sheet) -> list[str | None]:
    return [role_of(name) for name in ((sheet.header or []) + [""] * sheet.width)[: sheet.width]]


def _named_axes(sheet: Sheet) -> list[int]:
    roles = _roles(sheet)
    found = [pair for pair in (("latitude", "longitude"), ("x", "y")) if set(pair) <= set(roles)]
    if not found:
        return []
    names = [*found[0], *["z"] * (found[0][0] == "x" and "z" in roles)]
    if len(found) > 1 or any(roles.count(name) > 1 for name in names):
        raise sheet.error(f"the header has more than one set of coordinates: {_SETTLE}")
    return [roles.index(name) for name in names]


def _named_key(sheet: Sheet, axes: list[int]) -> int | None:
    roles, others = _roles(sheet), [at for at in range(sheet.width) if at not in axes]
    first_row = next(sheet.rows(0))[1]
    unnamed_index = [0] if sheet.header and not sheet.header[0] and 0 in others else []
    choices = [at for role in ("id", "name") for at in others if roles[at] == role] + unnamed_index
    choices += [at for at in others if not sheet.numeric[at] and first_row[at].strip()]
    return choices[0] if choices else None


def _is_mere_name(sheet: Sheet, key: int) -> bool:
    return _roles(sheet)[key] != "id" and (bool(sheet.header) or key > 0)


def _read_columns(sheet: Sheet, wanted: list[int]) -> tuple[list[int], list[list[str]]]:
    if sheet.header and len(sheet.header) < sheet.width:
        cause = f"the header has {len(sheet.header)} cells, but this row has {sheet.width}"
        raise sheet.error(cause, sheet.first_line)
    pick, lines, cells = operator.itemgetter(*wanted), [], []
    for line, row in sheet.rows():
        lines.append(line)
        cells += pick(row)
        if len(lines) > MOST_CITIES:
            raise sheet.error(f"more than {MOST_CITIES} cities, which is the limit")
    return lines, [cells[at :: len(wanted)] for at in range(len(wanted))]


def _coordinates(sheet: Sheet, lines: list[int], cells: list[str], decimal: str) -> np.ndarray:
    values = numerals.convert(cells, decimal)
    if (wrong := ~(np.abs(values) <= LARGEST_VALUE)).any():
        raise sheet.error(fault_of(cells[wrong.argmax()], decimal), lines[wrong.argmax()])
    return values


def _first_is_id(sheet: Sheet, values: list[np.ndarray]) -> bool:
    """Tell `id x y` from `x y z` in a table without a header, or ask."""
    first, count = values[0], len(values[0])
    distinct = len(np.unique(first))
    if (first != np.floor(first)).any() or first.min() < 0 or count - distinct > max(1, count / 10):
        if len(values) == 4:
            raise sheet.error(f"4 columns hold numbers, and it is no matrix: {_SETTLE}")
        return False
    counts_up = first.min() <= 1 and np.ptp(first) < count
    if counts_up or len(values) == 4 or any((each != np.floor(each)).any() for each in values[1:]):
        return True
    raise sheet.error(
        "the first column may be an id or a coordinate: give --id-column 1 or --columns 1,2,3"
    )


def _metric(sheet: Sheet, hints: Hints, axes: list[int]) -> tuple[Metric, list[int]]:
    """Return the metric, and the order in which it takes the axes."""
    roles = [_roles(sheet)[at] for at in axes]
    geographic = set(roles) == {"latitude", "longitude"}
    metric = metric_named(hints.metric or ("great-circle" if geographic else "euclidean"))
    backwards = metric.is_geographic and roles in (["longitude", "latitude"], ["x", "y"])
    return metric, [1, 0] if backwards else list(range(len(axes)))


def ids_from(
    sheet: Sheet, lines: Sequence[int], cells: Sequence[str], is_name: bool = False
) -> np.ndarray | None:
    """Return ids: whole numbers if all are, else text. Repeated names give way to row numbers."""
    labels = list(map(str.strip, cells))
    if all(
        label.endswith(".0") and label[:-2].isdigit() for label in labels
    ):  # From a float column.
        labels = [label[:-2] for label in labels]
    if len(set(labels)) < len(labels) or "" in labels:
        seen = {""}
        at = next(at for at, label in enumerate(labels) if label in seen or seen.add(label))  # type: ignore[func-returns-value]
        cause = f"{excerpt(labels[at])} appears twice" if labels[at] else "is missing"
        if not is_name:
            raise sheet.error(f"the id {cause}", lines[at])
        warn(f"{sheet.error(f'the name {cause}', lines[at])}, so cities are numbered from 0")
        return None
    if _WHOLE_NUMBERS.fullmatch("\n".join(labels) + "\n") and all(map(str.isdigit, labels)):
        return np.array(labels, dtype=np.int64)
    return np.array(labels, dtype=object)


def _header(sheet: Sheet, key: int | None, axes: list[int], metric: Metric) -> list[str]:
    names = dict(zip(axes, metric.axis_names, strict=False)) | {key: "id"}
    given = (sheet.header or [""] * sheet.width)[: sheet.width]
    return [name or names.get(at, f"column{at + 1}") for at, name in enumerate(given)]

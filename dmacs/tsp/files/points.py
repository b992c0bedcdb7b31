"""Tables with a row for each city."""

from typing import NamedTuple

import numpy as np

from dmacs.files.columns import role_of, unit_of, words_of
from dmacs.files.pairs import convert_pairs
from dmacs.files.table import Table
from dmacs.messages import excerpt
from dmacs.problem.options import ReadOptions
from dmacs.tsp.checks import MOST_CITIES, check_degrees
from dmacs.tsp.files import point_columns
from dmacs.tsp.files.degrees import fit_the_globe, have_fractions
from dmacs.tsp.files.describe import reading_of
from dmacs.tsp.files.labels import first_fault, numbers_or_text
from dmacs.tsp.files.point_columns import ADVICE, GEOGRAPHIC, PairColumn, geographic_role
from dmacs.tsp.files.point_metric import Axes, choose_metric, turning_advice
from dmacs.tsp.geometry.metrics import Metric
from dmacs.tsp.instance import Source, Tsp

_FOR_LEGS = "for legs --layout legs --columns FROM,TO,LENGTH"
_NO_MATRIX = f"and it is no matrix: {ADVICE}, or give {_FOR_LEGS}"


class _Found(NamedTuple):
    axes: Axes
    lines: np.ndarray
    key: int | None  # the column of the ids
    labels: list[np.ndarray]  # its cells, in pieces


def read_points(table: Table, options: ReadOptions) -> Tsp:
    """Return the instance. Every row is a city, or an error."""
    document = table.document
    axes, lines, key, labels = _read_columns(table, options)
    if len(lines) > MOST_CITIES:
        raise document.error(f"more than {MOST_CITIES} cities, which is the limit")
    table.check_above(len(lines))
    if not table.header and document.skip_rows is None:
        _doubt_first_row(table, len(lines))
    metric, order = choose_metric(document, axes, options.metric)
    points = np.stack([axes.values[at] for at in order], axis=1)
    if metric == Metric.GREAT_CIRCLE:
        check_degrees(points, lambda row: document.place(lines[row]), turning_advice(axes, order))
    columns = [axes.columns[at] for at in order]
    id_column, ids = _ids(table, _Found(axes, lines, key, labels), options.id_column)
    problem = Tsp.from_coordinates(points, metric=metric.name, name=document.name, ids=ids)
    own = [] if axes.is_pair else columns
    header = _header(table, key if ids is None else id_column, own, metric)
    source = Source.of(document.text, document.delimiter, table.first_line, header, id_column, own)
    roles = dict(zip(metric.axis_names, (axes.labels[at] for at in order), strict=False))
    roles |= {} if id_column is None else {"id": table.label(id_column)}
    reading = reading_of(document, problem, "points", roles, unit_of(table.names[columns[0]]))
    return problem.read_from(source).read_as(reading)


def _read_columns(table: Table, options: ReadOptions) -> _Found:
    """Take the columns that the user names, or the header, or else go by their cells."""
    if options.columns:
        if pair := point_columns.given_pair(table, options.columns):
            return _read_pairs(table, pair, options)
        return _read_axes(table, list(map(table.column_named, options.columns)), options)
    if axes := point_columns.named_axes(table):
        if doubtful := point_columns.doubtful_names(table, axes):
            what = f"{_listed(table, axes)} are taken as coordinates, but"
            what += f" {table.shown(doubtful[0])} may be something else"
            table.document.guess(what, f"{table.option(*axes)}, or name others")
        return _read_axes(table, axes, options)
    if pairs := point_columns.pair_columns(table):
        is_certain = pairs[0].is_wkt or any(pairs[0].roles) or sum(table.numeric) < 2
        if len(pairs) > 1 or not is_certain:
            what = f"{table.shown(pairs[0].column)} is taken to hold both coordinates"
            table.document.guess(what, f"{table.option(pairs[0].column)}, or name others")
        return _read_pairs(table, pairs[0], options)
    if axes := point_columns.likely_degrees(table):
        found = _read_axes(table, axes, options)
        if found.axes.roles == list(GEOGRAPHIC):
            if not all(geographic_role(table.names[at]) for at in axes):
                what = f"{_listed(table, axes)} are taken as latitude and longitude"
                table.document.guess(what, f"{table.option(*axes)}, or name others")
            return found
    return _read_by_position(table, options)


def _listed(table: Table, columns: list[int]) -> str:
    return " and ".join(map(table.shown, columns))


def _key(table: Table, axes: list[int], options: ReadOptions) -> int | None:
    if options.id_column:
        return None if table.is_none(options.id_column) else table.column_named(options.id_column)
    return next(iter(point_columns.id_candidates(table, axes)), None)


def _read_axes(table: Table, columns: list[int], options: ReadOptions) -> _Found:
    if len(columns) < 2:
        raise table.document.error("there are no two columns of numbers", table.first_line)
    key = _key(table, columns, options)
    numbers, texts = table.read(columns, [] if key is None else [key])
    values = table.finite(numbers)
    axes = Axes(columns, list(map(table.label, columns)), _roles(table, columns, values), values)
    return _Found(axes, numbers[0].lines, key, texts[0] if texts else [])


def _roles(table: Table, columns: list[int], values: list[np.ndarray]) -> list[str | None]:
    """A misspelt name, or one without its partner, counts if the values agree."""
    roles = [role_of(table.names[at]) for at in columns]
    likely = [geographic_role(table.names[at]) for at in columns]
    if len(columns) == 2 and set(roles) != set(GEOGRAPHIC) and any(likely):
        step = 1 if likely[0] == "latitude" or likely[1] == "longitude" else -1
        if fit_the_globe(*values[::step]) and have_fractions(values):
            return [*GEOGRAPHIC[::step]]
    return roles


def _read_pairs(table: Table, pair: PairColumn, options: ReadOptions) -> _Found:
    key = _key(table, [pair.column], options)
    lines, pieces, labels = [], [], []
    for found, cells in table.columns([pair.column] + ([] if key is None else [key])):
        values = convert_pairs(cells[0])
        if (wrong := ~np.isfinite(values[:, :2]).all(axis=1)).any():
            cause = f"{excerpt(str(cells[0][wrong.argmax()]))} is not a pair of coordinates"
            raise table.document.error(cause, found[wrong.argmax()])
        lines.append(found)
        pieces.append(values)
        labels += cells[1:]
    every = np.concatenate(pieces).T
    parts = pair.parts + [2] * bool(np.isfinite(every[2]).all() and np.ptp(every[2]))
    names: list[str | int] = [f"{table.label(pair.column)}:{part + 1}" for part in parts]
    roles = [[*pair.roles, "z"][part] for part in parts]
    axes = Axes([pair.column] * len(parts), names, roles, list(every[parts]), True, pair.is_wkt)
    return _Found(axes, np.concatenate(lines), key, labels)


def _read_by_position(table: Table, options: ReadOptions) -> _Found:
    document, key = table.document, _key(table, [], options)
    columns = [at for at in range(table.width) if table.numeric[at] and at != key]
    may_hold_ids = not table.header and (key is None or not table.numeric[key])
    if len(columns) > (3 + may_hold_ids if not table.header else 2):
        raise document.error(f"{len(columns)} columns hold numbers, {_NO_MATRIX}")
    found = _read_axes(table, columns, options)
    if len(columns) > 2 and may_hold_ids and _first_is_id(table, found, options):
        labels = [found.axes.values[0].astype(np.int64)]
        found = found._replace(axes=found.axes.without_first())
        if key is None and not options.id_column:
            found = found._replace(key=columns[0], labels=labels)
    columns = found.axes.columns
    if table.header:
        what = f"no column is named as a coordinate, so {_listed(table, columns)} are taken"
        document.guess(what, f"{table.option(*columns)}, or name others")
    elif len(columns) == 3:
        ids = "" if found.key is None else table.option(found.key, flag="--id-column") + " "
        flat, legs = table.option(*columns[:2]), ", or --layout legs" * (found.key is None)
        advice = f"{ids}{table.option(*columns)}, or {ids}{flat} to leave it out{legs}"
        document.guess(f"{table.shown(columns[2])} is taken as z", advice)
    return found


def _first_is_id(table: Table, found: _Found, options: ReadOptions) -> bool:
    """Tell `id x y` from `x y z` in a table without a header, or ask."""
    document, (first, *others), column = table.document, found.axes.values, found.axes.columns[0]
    repeats = len(first) - 1 - np.count_nonzero(np.diff(np.sort(first)))
    may_be = (first == np.floor(first)).all() and first.min() >= 0
    may_be = may_be and repeats <= max(1, len(first) / 10)
    if may_be and first.min() <= 1 and np.ptp(first) < len(first):
        return not (found.key is not None and repeats)
    if not may_be or found.key is not None or options.id_column:
        if len(others) == 3:
            raise document.error(f"4 columns hold numbers, {_NO_MATRIX}")
        return False
    advice = f"{table.option(column, flag='--id-column')} or {table.option(*found.axes.columns)}"
    if len(others) == 2:
        if all((each == np.floor(each)).all() for each in others):
            cause = "the first column may be an id or a coordinate"
            raise document.error(f"{cause}: give {advice}, or {_FOR_LEGS}")
        document.guess(f"{table.shown(column)} is taken as the ids, and not as x", advice)
    return True


def _doubt_first_row(table: Table, rows: int) -> None:
    """It may be the header that pandas writes, or the number of the rows below it and another."""
    cells = [table.sample(at)[0] for at in range(table.width)]
    is_count = table.width == 2 and cells[0] == str(rows - 1) and cells[1].isdigit()
    if rows > 2 and (is_count or cells == list(map(str, range(table.width)))):
        line = table.first_line
        advice = f"--skip-rows {line - 1}, or --skip-rows {line} to leave it out"
        other = "count" if is_count else "header"
        what = f"{excerpt(' '.join(cells))} is taken as a city, and not as a {other}"
        table.document.guess(what, advice, line)


def _ids(table: Table, found: _Found, given: str | None) -> tuple[int | None, np.ndarray | None]:
    """Return the column of the ids, and those. Names that repeat give way to row numbers."""
    if (key := found.key) is None:
        return None, None
    ids, name = numbers_or_text(found.labels), table.names[key]
    if not (fault := first_fault(ids)):
        return key, ids
    line, is_id = found.lines[fault[0]], role_of(name) == "id" or not (table.header or key)
    # A name such as "House No" only may mean an id.
    if given or (is_id and (len(words_of(name)) < 2 or "id" in words_of(name))):
        advice = "" if given else "; --id-column names another column, or none"
        raise table.document.error(f"the id {fault[1]}{advice}", line)
    for other in point_columns.id_candidates(table, found.axes.columns)[1:] if is_id else ():
        if not first_fault(ids := numbers_or_text(table.read([], [other])[1][0])):
            return other, ids
    what = f"the name {fault[1]}, so cities are numbered from 0"
    table.document.guess(what, "--id-column none, or name a column", line)
    return None, None


def _header(table: Table, key: int | None, axes: list[int], metric: Metric) -> list[str]:
    names = dict(zip(axes, metric.axis_names, strict=False)) | {key: "id"}
    return [name or names.get(at, f"column{at + 1}") for at, name in enumerate(table.names)]

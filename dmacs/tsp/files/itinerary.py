"""A tour as the user's own rows in visiting order: CSV and GeoJSON.

The rows are put into text in the order of the file, and that text is then given out in pieces.
"""

import array
import itertools
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dmacs.files.delimiters import split_rows
from dmacs.files.document import Document
from dmacs.files.numerals import whole_numbers
from dmacs.files.spreadsheet import BYTE_ORDER_MARK, as_text, csv_line
from dmacs.files.table import open_table
from dmacs.parallel.blocks import pieces
from dmacs.tsp.geometry.metrics import Metric
from dmacs.tsp.ids import UNKNOWN, RowIndex, joined
from dmacs.tsp.instance import Tsp

_NUMBERS_FOR_A_ROW = 64  # as a measure of its memory while it is made of Python's objects


def _unused(name: str, header: list[str]) -> str:
    return _unused(name + "_", header) if name in header else name


def _id_column(problem: Tsp) -> tuple[int, str]:
    """Return the place and the name of the ids in an itinerary."""
    source = problem.source
    if source is None:
        return 0, "id"
    if source.key is None:
        return len(source.header), _unused("id", source.header)
    return source.key, source.header[source.key]


def _header(problem: Tsp) -> list[str]:
    """The last two columns follow the user's. `leg` leads to the next row."""
    if (source := problem.source) is not None:
        header = source.header + [_id_column(problem)[1]] * (source.key is None)
    else:
        axes = 0 if problem.coordinates is None else problem.coordinates.shape[1]
        header = ["id", *problem.metric.axis_names[:axes]]
    return [*header, _unused("leg", header), _unused("running_distance", header)]


def _values(*columns: np.ndarray) -> Iterator[tuple[Any, ...]]:
    for rows in pieces(range(len(columns[0])), _NUMBERS_FOR_A_ROW):
        yield from zip(*(column[rows].tolist() for column in columns), strict=True)


def _rows(problem: Tsp) -> Iterator[list[Any]]:
    """Yield the user's cells for each city."""
    source, points = problem.source, problem.coordinates
    points = np.empty((problem.size, 0)) if points is None else points
    if source is None:
        if problem.metric.is_geographic:  # In degrees, not degrees and minutes.
            points = problem.map_points()[:, ::-1].round(9)
        yield from ([city, *point] for city, point in _values(problem.ids, points))
        return
    width, key = len(_header(problem)) - 2, _id_column(problem)[0]
    found = split_rows(source.text, source.delimiter, Path(problem.name), source.first_line)
    for (_, cells), (city, point) in zip(found, _values(problem.ids, points), strict=True):
        row = (cells + [""] * width)[:width]
        row[key] = city
        for column, value in zip(source.axes, point, strict=False):
            row[column] = row[column].strip() if _is_plain(row[column], value) else value
        yield row


class _Texts:
    """A text for each row, all in one buffer."""

    def __init__(self, texts: Iterable[str]) -> None:
        self.data, self._starts = bytearray(), array.array("q", [0])
        for text in texts:
            self.data += text.encode("utf-8", "replace")
            self._starts.append(len(self.data))

    def __getitem__(self, row: int) -> str:
        return self.data[self._starts[row] : self._starts[row + 1]].decode()


def _distances(problem: Tsp, visits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the leg from each visit, and the running distance."""
    legs = problem.legs(visits)
    legs = np.append(legs, [0] * (len(visits) - len(legs))).astype(legs.dtype)
    running = legs.cumsum()
    running[-1 - problem.open * (len(visits) > 1) :] = problem.length(visits)
    return legs, running


def _is_plain(cell: str, value: float) -> bool:
    try:
        return float(cell) == value
    except ValueError:
        return False


def format_csv(problem: Tsp, visits: np.ndarray) -> Iterator[str]:
    """Yield the itinerary with commas and decimal points, however the input was written."""
    header = csv_line(_header(problem))
    rows = _Texts(csv_line([*row, None])[:-1] for row in _rows(problem))
    yield header if header.isascii() and rows.data.isascii() else BYTE_ORDER_MARK + header
    for row, leg, running in _values(visits, *_distances(problem, visits)):
        yield f"{rows[row]}{leg},{running}\n"


def is_itinerary(document: Document, problem: Tsp) -> bool:
    """Tell whether it is a table whose header has the column of the ids, or one of ours."""
    names = {_id_column(problem)[1].removeprefix("'"), "running_distance"}
    rows = (cells for _, cells in document.sample[:-1] if len(cells) > 1)
    return any(cell.strip().removeprefix("'") in names for cells in rows for cell in cells)


def read_csv(document: Document, problem: Tsp) -> np.ndarray:
    """Return the ids in an itinerary, also after a spreadsheet has saved it again."""
    table = open_table(document)
    place, name = _id_column(problem)
    names = [each.removeprefix("'") for each in table.header or ()]
    if name.removeprefix("'") not in names:
        raise document.error(f"there is no column {name!r} with the cities' ids")
    if names[place : place + 1] != [name]:
        place = names.index(name.removeprefix("'"))
    return ids_in([cells for _, (cells,) in table.columns([place], place + 1)], problem)


def ids_in(pieces: list[np.ndarray], problem: Tsp) -> np.ndarray:
    """Return the ids that some cells name. A cell that is none stays as it is."""
    parts = list(map(np.strings.strip, pieces))
    if problem.ids.dtype.kind == "i":
        numbers = [each for each in map(whole_numbers, parts) if each is not None]
        if len(numbers) == len(parts):
            return np.concatenate(numbers)
    return _ids_in_text(joined(parts), problem)


def _ids_in_text(cells: np.ndarray, problem: Tsp) -> np.ndarray:
    """A cell may be one that `as_text` has marked."""
    index, is_text = RowIndex(problem.ids), problem.ids.dtype.kind != "i"
    rows = index.rows_of(cells) if is_text else index.rows_named(cells)
    unknown = np.flatnonzero(rows == UNKNOWN)
    marked = [at for at in unknown if as_text(cells[at][1:]) == cells[at]]
    rows[marked] = index.rows_named(cell[1:] for cell in cells[marked])
    if UNKNOWN not in rows:
        return problem.ids[rows]
    return np.where(rows == UNKNOWN, cells.astype(object), problem.ids[rows].astype(object))


def format_geojson(problem: Tsp, visits: np.ndarray) -> Iterator[str]:
    """Yield the route as a line, and each city as a point with its row as properties."""
    points, header = problem.map_points()[visits], _header(problem)
    yield '{"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": '
    yield from _route(problem, points)
    metric = Metric.GREAT_CIRCLE if problem.metric == Metric.GEO else problem.metric  # in degrees
    properties = {"name": problem.name, "cost": problem.length(visits), "metric": metric.spelling}
    yield f', "properties": {json.dumps(properties)}}}'
    rows = _Texts(json.dumps(dict(zip(header, row, strict=False)))[1:-1] for row in _rows(problem))
    names = *header[-2:], _unused("order", header)
    stops = _values(visits, problem.ids[visits], points, *_distances(problem, visits))
    for at, (row, city, point, *distances) in enumerate(stops):
        geometry = json.dumps({"type": "Point", "coordinates": point})
        added = json.dumps(dict(zip(names, [*distances, at], strict=True)))[1:-1]
        yield f', {{"type": "Feature", "geometry": {geometry}, '
        yield f'"properties": {{{rows[row]}, {added}}}, "id": {json.dumps(city)}}}'
    yield "]}\n"


def _route(problem: Tsp, points: np.ndarray) -> Iterator[str]:
    route = np.r_[points, points[: int(not problem.open or len(points) == 1)]]
    lines = _cut_at_date_line(route) if problem.metric.is_geographic else [route]
    many = len(lines) > 1
    yield f'{{"type": "{"Multi" * many}LineString", "coordinates": {"[" * many}'
    for number, line in enumerate(lines):
        yield ", [" if number else "["
        for rows in pieces(range(len(line)), _NUMBERS_FOR_A_ROW):
            yield ", " * bool(rows.start) + json.dumps(line[rows].tolist())[1:-1]
        yield "]"
    yield "]" * many + "}"


def _cut_at_date_line(route: np.ndarray) -> list[np.ndarray]:
    """RFC 7946, section 3.1.9."""
    lines = np.split(route, 1 + np.flatnonzero(np.abs(np.diff(route[:, 0])) > 180))
    for before, after in itertools.pairwise(range(len(lines))):
        (x0, y0), (x1, y1) = lines[before][-1], lines[after][0]
        edge, across = 180.0 if x0 > 0 else -180.0, 360 - abs(x1 - x0)
        y = y0 + (y1 - y0) * abs(edge - x0) / across if across else y0
        lines[before] = np.r_[lines[before], [[edge, y]]]
        lines[after] = np.r_[[[-edge, y]], lines[after]]
    return lines

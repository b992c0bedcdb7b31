"""A tour as the user's own rows in visiting order: CSV and GeoJSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from dmacs.errors import InputError
from dmacs.files.reading import read_text
from dmacs.files.spreadsheet import as_text, csv_text
from dmacs.files.table import open_table, split_rows
from dmacs.tsp.instance import Tsp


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


def _itinerary(problem: Tsp, visits: np.ndarray) -> list[list[Any]]:
    """Return a header and a row for each city. `leg` leads to the next row."""
    ids, source = problem.ids.tolist(), problem.source
    points = [[]] * len(ids) if problem.coordinates is None else problem.coordinates.tolist()
    if source is None and problem.metric.is_geographic:  # In degrees, not degrees and minutes.
        points = problem.map_points()[:, ::-1].round(9).tolist()
    if source is None:
        header = ["id", *problem.metric.axis_names[: len(points[0])]]
        rows = [[city, *point] for city, point in zip(ids, points, strict=True)]
    else:
        header = source.header + [_id_column(problem)[1]] * (source.key is None)
        found = split_rows(source.text, source.delimiter, Path(problem.name), source.first_line)
        rows = [(cells + [""] * len(header))[: len(header)] for _, cells in found]
        for row, city, point in zip(rows, ids, points, strict=False):
            row[_id_column(problem)[0]] = city
            for column, value in zip(source.axes, point, strict=False):
                row[column] = row[column].strip() if _is_plain(row[column], value) else value
    legs = problem.legs(visits)
    header += [_unused("leg", header), _unused("running_distance", header)]
    legs = np.append(legs, [0] * (len(visits) - len(legs))).astype(legs.dtype)
    running = legs.cumsum()
    running[-1 - problem.open * (len(visits) > 1) :] = problem.length(visits)
    steps = zip(visits.tolist(), legs.tolist(), running.tolist(), strict=True)
    return [header, *([*rows[row], leg, total] for row, leg, total in steps)]


def _is_plain(cell: str, value: float) -> bool:
    try:
        return float(cell) == value
    except ValueError:
        return False


def format_csv(problem: Tsp, visits: np.ndarray) -> str:
    """Return the itinerary with commas and decimal points, however the input was written."""
    return csv_text(_itinerary(problem, visits))


def read_csv(path: Path, problem: Tsp) -> list[Any]:
    """Return the ids in an itinerary, also after a spreadsheet has saved it again."""
    table = open_table(read_text(path), path)
    place, name = _id_column(problem)
    names = [each.removeprefix("'") for each in table.header or ()]
    if name.removeprefix("'") not in names:
        raise InputError(f"{path}: there is no column {name!r} with the cities' ids")
    if names[place : place + 1] != [name]:
        place = names.index(name.removeprefix("'"))
    known = {spell(city): city for spell in (as_text, str) for city in problem.ids.tolist()}
    return [known.get(cell := cells[place].strip(), cell) for _, cells in table.rows(place + 1)]


def format_geojson(problem: Tsp, visits: np.ndarray) -> str:
    """Return the route as a line, and each city as a point with its row as properties."""
    points, (header, *rows) = problem.map_points()[visits].tolist(), _itinerary(problem, visits)
    route = points + points[:1] * (not problem.open or len(points) == 1)
    lines = _cut_at_date_line(route) if problem.metric.is_geographic else [route]
    shape = ("LineString", route) if len(lines) == 1 else ("MultiLineString", lines)
    line = _feature(shape[0], shape[1], {"name": problem.name, "cost": problem.length(visits)})
    order = _unused("order", header)
    stops = []
    for at, (city, row) in enumerate(zip(problem.ids[visits].tolist(), rows, strict=True)):
        properties = dict(zip(header, row, strict=True)) | {order: at}
        stops.append(_feature("Point", points[at], properties) | {"id": city})
    return json.dumps({"type": "FeatureCollection", "features": [line, *stops]}) + "\n"


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _cut_at_date_line(route: list[list[float]]) -> list[list[list[float]]]:
    """RFC 7946, section 3.1.9."""
    lines = [[route[0]]]
    for (x0, y0), (x1, y1) in zip(route, route[1:], strict=False):  # noqa: RUF007
        if abs(x1 - x0) > 180:
            edge, across = 180.0 if x0 > 0 else -180.0, 360 - abs(x1 - x0)
            y = y0 + (y1 - y0) * abs(edge - x0) / across if across else y0
            lines[-1].append([edge, y])
            lines.append([[-edge, y]])
        lines[-1].append([x1, y1])
    return lines

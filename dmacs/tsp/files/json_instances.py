"""Instances in JSON: GeoJSON's points, OSRM's table, and a plain list of rows."""

import csv
import dataclasses
import io
import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dmacs.files.columns import role_of
from dmacs.files.document import Document
from dmacs.files.json_files import parse_json
from dmacs.files.table import Table
from dmacs.messages import excerpt
from dmacs.parallel.reporting import READING, reported_pieces
from dmacs.problem.options import ReadOptions
from dmacs.tsp.checks import check_matrix_size
from dmacs.tsp.files.lengths import matrix_instance
from dmacs.tsp.files.points import read_points
from dmacs.tsp.files.tables import read_table
from dmacs.tsp.instance import Tsp

_OSRM_UNITS = {"distances": "m", "durations": "s"}
_ADDED = ("leg", "running_distance", "order")  # by `itinerary.format_geojson`


def read_json(document: Document, options: ReadOptions) -> Tsp:
    content = parse_json(document.text, document.path)
    if isinstance(content, list) and content and all(isinstance(row, list) for row in content):
        return read_table(_as_table(document, "json", "row", content), options)
    fields = content if isinstance(content, dict) else {}
    if fields.get("type") in ("FeatureCollection", "Feature", "MultiPoint", "Point"):
        return _read_geojson(document, fields, options)
    if fields.keys() & {*_OSRM_UNITS, "code"}:
        return _read_osrm(document, fields, options)
    raise document.error("the JSON is not GeoJSON, a table from OSRM, or a list of rows")


def _as_table(document: Document, format: str, noun: str, rows: Iterable[list[Any]]) -> Document:
    def cell(value: Any) -> str:
        return " ".join(value.splitlines()) if isinstance(value, str) else json.dumps(value)

    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(map(cell, r) for r in rows)
    return Document(document.path, text.getvalue(), format, 0, "point", ",", row_noun=noun)


def _read_osrm(document: Document, fields: dict[str, Any], options: ReadOptions) -> Tsp:
    names = [name for name in _OSRM_UNITS if name in fields]
    if not names:
        said = excerpt(str(fields.get("message", fields["code"])))
        raise document.error(f"OSRM's answer has no distances or durations: {said}")
    if options.columns and (len(options.columns) > 1 or options.columns[0] not in names):
        raise document.error(f"--columns must be {' or '.join(names)}")
    if len(names) > 1 and not options.columns:
        advice = "--columns distances, or --columns durations"
        document.guess("the distances are taken, and not the durations", advice)
    name = (options.columns or names)[0]
    matrix = _square(document, fields[name], name)
    if _locations(fields.get("sources")) != _locations(fields.get("destinations")):
        raise document.error("the sources are not the destinations: ask OSRM for all pairs")
    unit = _OSRM_UNITS[name] if "code" in fields else None  # Other services have other units.
    document = dataclasses.replace(document, format="osrm", unit=unit)
    problem = matrix_instance(document, matrix, None, options)
    assert problem.reading
    return problem.read_as(dataclasses.replace(problem.reading, columns={"length": name}))


def _locations(places: Any) -> list[Any]:
    places = places if isinstance(places, list) else []
    return [each.get("location") for each in places if isinstance(each, dict)]


def _square(document: Document, rows: Any, name: str) -> np.ndarray:
    size = len(rows) if isinstance(rows, list) else 0
    if not size or any(not isinstance(row, list) or len(row) != size for row in rows):
        raise document.error(f"the {name} are not a square table: ask OSRM for all pairs")
    check_matrix_size(size)
    matrix = np.empty((size, size))
    for part in reported_pieces(READING, size, 16 * size):
        if {type(value) for row in rows[part] for value in row} - {int, float, type(None)}:
            raise document.error(f"the {name} must be numbers or null")
        try:
            matrix[part] = np.array(rows[part], float)
        except OverflowError:
            raise document.error(f"one of the {name} is too large a number") from None
    return matrix


def _read_geojson(document: Document, fields: dict[str, Any], options: ReadOptions) -> Tsp:
    """The points become a table, with their properties as its other columns."""
    features = fields.get("features", [fields if "geometry" in fields else {"geometry": fields}])
    if not isinstance(features, list) or not all(isinstance(each, dict) for each in features):
        raise document.error("the features are not a list of objects")
    route = _own_route(features)
    points = list(_points(document, features[bool(route) :], options, bool(route)))
    if not points:
        raise document.error("the GeoJSON has no points")
    names = list(dict.fromkeys(name for _, properties in points for name in properties))
    names = [name for name in names if not (route and name in _ADDED)]
    rows = ([properties.get(name, "") for name in names] + [point] for point, properties in points)
    document = _as_table(document, "geojson", "point", rows)
    header = [*names, "geometry" + "_" * ("geometry" in names)]
    first = points[0][1]
    numeric = [type(first.get(name)) in (int, float) for name in names] + [False]
    table = Table(document, [], header, 1, len(header), numeric)
    metric = options.metric or (route or {}).get("metric")
    return read_points(table, dataclasses.replace(options, columns=(header[-1],), metric=metric))


def _own_route(features: list[dict[str, Any]]) -> dict[str, Any] | None:
    """Return the properties of the line with which our own files begin."""
    properties = features[0].get("properties") if features else None
    is_own = isinstance(properties, dict) and {"name", "cost"} <= properties.keys()
    return properties if is_own and "LineString" in str(features[0].get("geometry"))[:40] else None


def _points(
    document: Document, features: list[dict[str, Any]], options: ReadOptions, is_own: bool
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each as well-known text, with its properties."""
    others = 0
    for number, feature in enumerate(features, 1 + is_own):
        geometry, properties = (_object(feature.get(name)) for name in ("geometry", "properties"))
        if geometry.get("type") not in ("Point", "MultiPoint"):
            others += 1
            continue
        properties = {name: value for name, value in properties.items() if value is not None}
        named = (name for name, value in properties.items() if value == feature.get("id"))
        if feature.get("id") is not None and not any(
            role_of(name) in ("id", "name") for name in named
        ):
            properties = {"id": feature["id"]} | properties
        found = geometry.get("coordinates")
        for point in found if geometry["type"] != "Point" and isinstance(found, list) else [found]:
            if not isinstance(point, list) or len(point) < 2 or {*map(type, point)} - {int, float}:
                raise document.error(f"feature {number}: {excerpt(str(point))} is not a position")
            yield f"POINT ({' '.join(map(repr, point[:3]))})", properties
    if others and others < len(features) and not options.layout:
        what = f"{others} of the {len(features)} features are no points, and are left out"
        document.guess(what, "--layout points")


def _object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}

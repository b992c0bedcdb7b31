"""GeoJSON's points as an instance. `itinerary.py` writes such files."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from dmacs.files.columns import role_of
from dmacs.files.document import Document
from dmacs.files.json_files import as_table
from dmacs.files.table import Table
from dmacs.messages import excerpt
from dmacs.problem.options import ReadOptions
from dmacs.tsp.files.points import read_points
from dmacs.tsp.instance import Tsp

TYPES = ("FeatureCollection", "Feature", "MultiPoint", "Point")
_ADDED = ("leg", "running_distance", "order")  # to the properties in our own files


def read_geojson(document: Document, fields: dict[str, Any], options: ReadOptions) -> Tsp:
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
    document = as_table(rows, document.path, "geojson", "point")
    header = [*names, "geometry" + "_" * ("geometry" in names)]
    first = points[0][1]
    numeric = [type(first.get(name)) in (int, float) for name in names] + [False]
    table = Table(document, [], header, 1, len(header), numeric)
    metric = options.metric or (route or {}).get("metric")
    columns = options.columns or (header[-1],)
    return read_points(table, dataclasses.replace(options, columns=columns, metric=metric))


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
        properties = _with_id(properties, feature.get("id"))
        found = geometry.get("coordinates")
        for point in found if geometry["type"] != "Point" and isinstance(found, list) else [found]:
            if not isinstance(point, list) or len(point) < 2 or {*map(type, point)} - {int, float}:
                raise document.error(f"feature {number}: {excerpt(str(point))} is not a position")
            yield f"POINT ({' '.join(map(repr, point[:3]))})", properties
    if others and others < len(features) and not options.layout:
        what = f"{others} of the {len(features)} features are no points, and are left out"
        document.guess(what, "--layout points")


def _with_id(properties: dict[str, Any], own: Any) -> dict[str, Any]:
    """Leave out what is null, and add a feature's own id unless a property has it."""
    properties = {name: value for name, value in properties.items() if value is not None}
    roles = {role_of(name) for name, value in properties.items() if value == own}
    return properties if own is None or roles & {"id", "name"} else {"id": own} | properties


def _object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}

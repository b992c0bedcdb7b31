"""The answer of OSRM's table service."""

import dataclasses
from typing import Any

import numpy as np

from dmacs.files.document import Document
from dmacs.messages import excerpt
from dmacs.parallel.reporting import READING, reported_pieces
from dmacs.problem.options import ReadOptions
from dmacs.tsp.checks import check_matrix_size
from dmacs.tsp.files.lengths import matrix_instance
from dmacs.tsp.instance import Tsp

UNITS = {"distances": "m", "durations": "s"}


def read_osrm(document: Document, fields: dict[str, Any], options: ReadOptions) -> Tsp:
    names = [name for name in UNITS if name in fields]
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
    unit = UNITS[name] if "code" in fields else None  # Other services have other units.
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

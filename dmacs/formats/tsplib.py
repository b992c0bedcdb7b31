"""Symmetric TSPLIB instances."""

import itertools
from pathlib import Path

import numpy as np

from dmacs.errors import InputError
from dmacs.formats.sections import Entry, excerpt, read_entries, refuse_others
from dmacs.problems.tsp.instance import Tsp
from dmacs.problems.tsp.metrics import Metric

_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION")
_METRICS = [metric.name for metric in Metric if metric != Metric.EUCLIDEAN]
# For each triangular layout: whether it reads as the upper triangle by rows, and has the diagonal.
_TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_ROW": (False, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_COL": (False, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_COL": (False, True),
    "LOWER_DIAG_COL": (True, True),
}
_LARGEST_ID = 2**53 - 1


def read_instance(path: Path) -> Tsp:
    """Read an instance, or raise an InputError that names the line and the cause."""
    entries = read_entries(path)

    def required(key: str) -> Entry:
        if key not in entries:
            raise InputError(f"{path}: {key} is missing")
        return entries[key]

    if (kind := entries.get("TYPE")) and kind.word != "TSP":
        raise kind.error(f"TYPE {excerpt(kind.word)} is not supported: only TSP is")
    refuse_others(entries, _SECTIONS)
    size = required("DIMENSION").count()
    metric = Metric[_one_of(required("EDGE_WEIGHT_TYPE"), _METRICS)]
    name = entries["NAME"].text.strip() if "NAME" in entries else ""
    name = name or Path(path.name.removesuffix(".gz")).stem
    if drawing := entries.get("DISPLAY_DATA_SECTION"):
        _read_points(drawing, size, 2)

    if metric == Metric.EXPLICIT:
        layout = _one_of(required("EDGE_WEIGHT_FORMAT"), ["FULL_MATRIX", *_TRIANGLES])
        values = _read_matrix(required("EDGE_WEIGHT_SECTION"), size, layout)
        ids = np.arange(1, size + 1)
        if drawing := entries.get("NODE_COORD_SECTION"):
            _read_points(drawing, size, len(next(drawing.lines(), (0, "xyz"))[1]) - 1)
    else:
        if weights := entries.get("EDGE_WEIGHT_SECTION"):
            raise weights.error(f"EDGE_WEIGHT_SECTION contradicts EDGE_WEIGHT_TYPE {metric.name}")
        ids, values = _read_points(required("NODE_COORD_SECTION"), size, metric.axes)
    try:
        if metric == Metric.EXPLICIT:
            return Tsp.from_matrix(values, name=name, ids=ids)
        return Tsp.from_coordinates(values, metric=metric.name, name=name, ids=ids)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _one_of(entry: Entry, choices: list[str]) -> str:
    if entry.word not in choices:
        raise entry.error(
            f"{entry.key} {excerpt(entry.word)} is not supported: use one of {', '.join(choices)}"
        )
    return entry.word


def _read_points(section: Entry, size: int, axes: int) -> tuple[np.ndarray, np.ndarray]:
    for line, words in section.lines():
        if len(words) != axes + 1:
            found = excerpt(" ".join(words))
            raise section.error(f"expected a city id and {axes} coordinates, found {found}", line)
    table = section.numbers().reshape(-1, axes + 1)
    if len(table) != size:
        raise section.error(f"DIMENSION is {size}, but {section.key} lists {len(table)} cities")
    ids = table[:, 0]
    repeated = np.ones(size, dtype=bool)
    repeated[np.unique(ids, return_index=True)[1]] = False
    malformed = (ids != np.floor(ids)) | (ids < 0) | (ids > _LARGEST_ID)
    for wrong, cause in (
        (malformed, "is not a whole number from 0 to 2⁵³"),
        (repeated, "appears twice"),
    ):
        if wrong.any():
            line, words = next(itertools.islice(section.lines(), int(wrong.argmax()), None))
            raise section.error(f"city id {words[0]} {cause}", line)
    return ids.astype(np.int64), table[:, 1:]


def _read_matrix(section: Entry, size: int, layout: str) -> np.ndarray:
    values = section.numbers()
    upper, diagonal = _TRIANGLES.get(layout, (False, False))
    needed = size * size if layout == "FULL_MATRIX" else size * (size - 1) // 2 + size * diagonal
    if len(values) != needed:
        raise section.error(
            f"{layout} with DIMENSION {size} needs {needed} numbers, "
            f"but EDGE_WEIGHT_SECTION has {len(values)}"
        )
    if layout == "FULL_MATRIX":
        return values.reshape(size, size)
    triangle = np.tri(size, k=0 if diagonal else -1, dtype=bool)
    matrix = np.zeros((size, size))
    matrix[triangle.T if upper else triangle] = values
    return matrix + matrix.T


def format_instance(problem: Tsp, comment: str) -> str:
    """Return the TSPLIB text of an instance with coordinates."""
    assert problem.coordinates is not None
    lines = [
        f"NAME : {problem.name}",
        f"COMMENT : {comment}",
        "TYPE : TSP",
        f"DIMENSION : {problem.size}",
        f"EDGE_WEIGHT_TYPE : {problem.metric.name}",
        "NODE_COORD_SECTION",
    ]
    for city, point in zip(problem.ids.tolist(), problem.coordinates.tolist(), strict=True):
        lines.append(" ".join([str(city), *(repr(value).removesuffix(".0") for value in point)]))
    return "\n".join([*lines, "EOF\n"])

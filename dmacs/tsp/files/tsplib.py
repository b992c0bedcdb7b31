"""TSPLIB instances."""

import dataclasses
import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dmacs.errors import InputError
from dmacs.files.digits import format_rows
from dmacs.files.document import Document
from dmacs.messages import excerpt
from dmacs.parallel.reporting import CHECKING, reported_pieces
from dmacs.problem.options import ReadOptions
from dmacs.tsp.checks import check_matrix_size
from dmacs.tsp.files.describe import reading_of
from dmacs.tsp.files.lengths import matrix_instance
from dmacs.tsp.files.tsplib_syntax import Entry, read_entries, refuse_others
from dmacs.tsp.geometry.metrics import Metric, degrees_of, embed, metric_named, operands
from dmacs.tsp.ids import first_repeat
from dmacs.tsp.instance import Tsp

_SECTIONS = [f"{s}_SECTION" for s in ("NODE_COORD", "EDGE_WEIGHT", "DISPLAY_DATA", "FIXED_EDGES")]
_METRICS = [metric.name for metric in Metric if not metric.is_real]
_TRIANGLES = ["UPPER_ROW", "LOWER_ROW", "UPPER_DIAG_ROW", "LOWER_DIAG_ROW"]
_TRIANGLES += [layout.replace("ROW", "COL") for layout in _TRIANGLES]
_LARGEST_ID = 2**53 - 1


def parse_instance(document: Document, options: ReadOptions) -> Tsp:
    """Read an instance, perhaps under another metric, or say on which line it is wrong and why."""
    entries = _Entries(document.path, read_entries(document.body, document.path, _implied_section))
    if (kind := entries.get("TYPE")) and kind.word not in ("TSP", "ATSP"):
        raise kind.error(f"TYPE {excerpt(kind.word)} is not supported: only TSP and ATSP are")
    refuse_others(entries, _SECTIONS)
    if _is_explicit(entries):
        problem = _matrix_instance(document, entries, options)
        if kind and kind.word == "TSP" and not options.legs and problem.directed:
            what = "TYPE is TSP, but the matrix is asymmetric and is solved as directed"
            document.guess(what, "--legs one-way")
    else:
        problem = _point_instance(document, entries, options.metric)
    if name := entries["NAME"].text.strip() if "NAME" in entries else "":
        problem = dataclasses.replace(problem, name=name)
    if drawing := entries.get("DISPLAY_DATA_SECTION"):
        _read_points(drawing, problem.size, 2)
    fixed = entries.get("FIXED_EDGES_SECTION")
    return _with_fixed_edges(problem, fixed) if fixed else problem


def _implied_section(entries: dict[str, Entry]) -> str:
    """Return the section of numbers that follow the keywords without a heading."""
    return "EDGE_WEIGHT_SECTION" if _is_explicit(entries) else "NODE_COORD_SECTION"


def _is_explicit(entries: dict[str, Entry]) -> bool:
    if stated := entries.get("EDGE_WEIGHT_TYPE"):
        return stated.word == "EXPLICIT"
    return "EDGE_WEIGHT_SECTION" in entries


class _Entries(dict[str, Entry]):
    """Names a keyword that is needed and missing."""

    def __init__(self, path: Path, entries: dict[str, Entry]) -> None:
        super().__init__(entries)
        self.path = path

    def __missing__(self, key: str) -> Entry:
        raise InputError(f"{self.path}: {key} is missing")


def _matrix_instance(document: Document, entries: _Entries, options: ReadOptions) -> Tsp:
    size = entries["DIMENSION"].count()
    layout = _one_of(entries["EDGE_WEIGHT_FORMAT"], ["FULL_MATRIX", *_TRIANGLES])
    values = _read_matrix(entries["EDGE_WEIGHT_SECTION"], size, layout)
    if drawing := entries.get("NODE_COORD_SECTION"):
        _read_points(drawing, size, _axes_in(drawing))
    document = dataclasses.replace(document, details=(layout,))
    return matrix_instance(document, values, np.arange(1, size + 1), options)


def _axes_in(section: Entry) -> int:
    return 3 if len(next(section.lines(), (0, []))[1]) == 4 else 2


def _point_instance(document: Document, entries: _Entries, wanted: str | None) -> Tsp:
    stated = entries.get("EDGE_WEIGHT_TYPE")
    if weights := entries.get("EDGE_WEIGHT_SECTION"):
        raise weights.error("EDGE_WEIGHT_SECTION needs EDGE_WEIGHT_TYPE EXPLICIT")
    section = entries["NODE_COORD_SECTION"]
    if stated and stated.word not in _METRICS and not wanted:
        advice = "say how to measure with --metric, such as euclidean or great-circle"
        raise stated.error(f"{stated.key} {excerpt(stated.word)} is not supported: {advice}")
    is_known = stated and stated.word in _METRICS
    own = Metric[stated.word if stated and is_known else f"EUC_{_axes_in(section)}D"]
    size = entries["DIMENSION"].count() if "DIMENSION" in entries else None
    ids, points = _read_points(section, size, own.axes)
    if not stated and not wanted:
        own = own if (points == np.floor(points)).all() else Metric.EUCLIDEAN
        what = f"no EDGE_WEIGHT_TYPE, so {own.spelling}{', unrounded,' * own.is_real} is assumed"
        document.guess(what, f"--metric {own.spelling}, or another")
    metric = metric_named(wanted) if wanted else own
    points = degrees_of(own, points) if metric in (Metric.GREAT_CIRCLE, Metric.GEOM) else points
    problem = Tsp.from_coordinates(points, metric=metric.name, name=document.name, ids=ids)
    if not wanted and _rounding_dominates(problem):
        better = "great-circle" if metric.is_geographic else "euclidean"
        what = f"{metric.name} rounds distances to whole numbers, and these cities are too close"
        advice = f"--metric {metric.name}, or --metric {better}, which does not round"
        document.guess(f"{what} for that", advice)
    return problem.read_as(reading_of(document, problem, "points"))


def _rounding_dominates(problem: Tsp) -> bool:
    """Tell whether cities that fill their bounding box evenly would be less than 2 apart."""
    if problem.metric.is_real:
        return False
    assert problem.coordinates is not None
    corners, is_lattice = [], True
    for rows in reported_pieces(CHECKING, problem.size, 3):
        values = operands(problem.metric, problem.coordinates[rows])
        axes = np.ascontiguousarray(embed(problem.metric, values).T)
        corners += [axes.min(axis=1), axes.max(axis=1)]
        is_lattice = is_lattice and bool((values == np.floor(values)).all())
    sides = np.sort(np.ptp(corners, axis=0))
    spacing = max(sides[2] / problem.size, np.sqrt(sides[2] * sides[1] / problem.size))
    return bool(0 < spacing < 2 and not is_lattice)


def _with_fixed_edges(problem: Tsp, section: Entry) -> Tsp:
    numbers = section.numbers().tolist()
    ends = numbers[:-1] if numbers[-1:] == [-1] else numbers
    if len(ends) % 2:
        raise section.error("FIXED_EDGES_SECTION must list pairs of cities, then -1")
    ids = [int(end) if end.is_integer() else end for end in ends]
    try:
        return problem.with_fixed_edges(zip(ids[::2], ids[1::2], strict=True))
    except InputError as error:
        raise section.error(str(error)) from None


def _one_of(entry: Entry, choices: list[str]) -> str:
    if entry.word not in choices:
        advice = f"use one of {', '.join(choices)}"
        raise entry.error(f"{entry.key} {excerpt(entry.word)} is not supported: {advice}")
    return entry.word


def _read_points(section: Entry, size: int | None, axes: int) -> tuple[np.ndarray, np.ndarray]:
    if wrong := section.first_line_without(axes + 1):
        found = excerpt(" ".join(wrong[1]))
        raise section.error(f"expected a city id and {axes} coordinates, found {found}", wrong[0])
    table = section.numbers().reshape(-1, axes + 1)
    if not len(table):
        raise section.error(f"{section.key} lists no cities")
    if size not in (None, len(table)):
        raise section.error(f"DIMENSION is {size}, but {section.key} lists {len(table)} cities")

    def fault(row: int, cause: str) -> InputError:
        line, words = next(itertools.islice(section.lines(), row, None))
        return section.error(f"city id {words[0]} {cause}", line)

    ids = table[:, 0].copy()
    if (malformed := (ids != np.floor(ids)) | (ids < 0) | (ids > _LARGEST_ID)).any():
        raise fault(int(malformed.argmax()), "is not a whole number from 0 to 2⁵³")
    if (repeat := first_repeat(ids := ids.astype(np.int64))) is not None:
        raise fault(repeat, "appears twice")
    return ids, table[:, 1:]


def _read_matrix(section: Entry, size: int, layout: str) -> np.ndarray:
    # In a shorter section DIMENSION is wrong, which is the better message.
    if section.stop - section.start > size**2 // 2:
        check_matrix_size(size)
    values = section.numbers()
    # One half by columns reads as the other by rows.
    upper, diagonal = ("UPPER" in layout) == ("ROW" in layout), "DIAG" in layout
    needed = size * size if layout == "FULL_MATRIX" else size * (size - 1) // 2 + size * diagonal
    if len(values) != needed:
        found = f"EDGE_WEIGHT_SECTION has {len(values)}"
        raise section.error(f"{layout} with DIMENSION {size} needs {needed} numbers, but {found}")
    if layout == "FULL_MATRIX":
        return values.reshape(size, size)
    matrix, done = np.zeros((size, size)), 0
    for rows in reported_pieces(CHECKING, size, size):
        for row in range(size)[rows]:
            part = slice(row + 1 - diagonal, size) if upper else slice(0, row + diagonal)
            own = values[done : done + part.stop - part.start]
            matrix[row, part], matrix[part, row], done = own, own, done + len(own)
    return matrix


def format_instance(problem: Tsp, comment: str) -> str:
    """Return the TSPLIB text of an instance with coordinates."""
    lines = [
        f"NAME : {problem.name}",
        f"COMMENT : {comment}",
        "TYPE : TSP",
        f"DIMENSION : {problem.size}",
        f"EDGE_WEIGHT_TYPE : {problem.metric.name}",
        "NODE_COORD_SECTION",
    ]
    return "".join(["\n".join(lines), "\n", *_coordinate_lines(problem), "EOF\n"])


def _coordinate_lines(problem: Tsp) -> Iterator[str]:
    ids, points = problem.ids, problem.coordinates
    assert points is not None
    if ids.dtype.kind == "i" and (points == np.floor(points)).all():
        yield from format_rows([ids, *points.T.astype(np.int64)], " ", "\n")
        return
    for city, point in zip(ids.tolist(), points.tolist(), strict=True):
        yield " ".join([str(city), *(repr(value).removesuffix(".0") for value in point)]) + "\n"

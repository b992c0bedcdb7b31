"""NumPy's .npy files. The header is checked against the file before anything is allocated."""

import io
import math
import tokenize
from pathlib import Path

import numpy as np

from dmacs.errors import InputError
from dmacs.files.document import Document
from dmacs.parallel.reporting import READING, reported_pieces
from dmacs.problem.arrays import check_range
from dmacs.problem.options import ReadOptions
from dmacs.tsp.checks import check_matrix_size
from dmacs.tsp.files.describe import reading_of
from dmacs.tsp.files.lengths import matrix_instance
from dmacs.tsp.files.matrix_shape import AMBIGUOUS
from dmacs.tsp.files.point_metric import Axes, choose_metric
from dmacs.tsp.instance import Tsp

MAGIC = b"\x93NUMPY"


def read_array(data: bytearray, document: Document, options: ReadOptions) -> Tsp:
    """Return the points or the matrix in an array."""
    array = _parse(data, document.path)
    rows, width = array.shape
    if options.layout == "legs":
        raise document.error("a list of legs must be a table: save it with numpy.savetxt")
    columns = list(range(width))
    if options.columns:
        if not set(options.columns) <= {str(number + 1) for number in columns[: 10**5]}:
            raise document.error(f"--columns must be numbers from 1 to {width}")
        array = array[:, columns := [int(column) - 1 for column in options.columns]]
    layout = options.layout or ("points" if options.columns or options.metric else None)
    if not layout and rows == width in (2, 3):
        raise document.error(f"a {rows}×{rows} array {AMBIGUOUS}")
    if layout == "points" or (not layout and rows != width):
        return _points(document, array, columns, options)
    if rows != len(columns):
        raise document.error(f"a distance matrix must be square, not of shape {array.shape}")
    check_matrix_size(rows)
    weights = np.empty(array.shape)
    for part in reported_pieces(READING, rows, width):
        weights[part] = array[part]
    return matrix_instance(document, weights, None, options)


def _points(document: Document, array: np.ndarray, columns: list[int], options: ReadOptions) -> Tsp:
    if len(columns) not in (2, 3):
        raise document.error(f"an array of shape {array.shape} is neither points nor a matrix")
    check_range(array, "coordinates")
    if len(columns) == 3 and not options.columns:
        document.guess(
            "column 3 is taken as z", "--columns 1,2,3, or --columns 1,2 to leave it out"
        )
    labels: list[str | int] = [column + 1 for column in columns]
    axes = Axes(columns, labels, [None] * len(columns), list(array.T))
    metric = choose_metric(document, axes, options.metric)[0]
    problem = Tsp.from_coordinates(array, metric=metric.name, name=document.name)
    roles = dict(zip(metric.axis_names, labels, strict=False))
    return problem.read_as(reading_of(document, problem, "points", roles))


def _parse(data: bytearray, path: Path) -> np.ndarray:
    head, npy = io.BytesIO(data[: 2**16]), np.lib.format
    try:
        is_first = npy.read_magic(head) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, by_columns, kind = read_header(head)
    except (ValueError, SyntaxError, TypeError, tokenize.TokenError) as error:
        raise InputError(f"{path}: the .npy header is damaged: {error!s:.100}") from None
    if kind.kind not in "iuf" or len(shape) != 2 or min(shape) < 1:
        raise InputError(f"{path}: expected a table of numbers, not {kind} of shape {shape}")
    if math.prod(shape) * kind.itemsize != len(data) - head.tell():
        raise InputError(f"{path}: the shape {shape} disagrees with the file's size")
    flat = np.frombuffer(data, kind, offset=head.tell())
    return flat.reshape(shape, order="F" if by_columns else "C")

"""NumPy's .npy files. The header is checked against the file before anything is allocated."""

import io
import math
import tokenize
from pathlib import Path

import numpy as np

from dmacs.errors import InputError
from dmacs.parallel.reporting import READING, reported_pieces
from dmacs.problem.options import ReadOptions
from dmacs.tsp.checks import check_matrix_size
from dmacs.tsp.files.matrices import AMBIGUOUS
from dmacs.tsp.instance import Tsp, instance_holding

MAGIC = b"\x93NUMPY"


def read_array(data: bytearray, path: Path, options: ReadOptions, name: str) -> Tsp:
    """Return the points or the matrix in an array."""
    array = _parse(data, path)
    rows, width = array.shape
    if options.columns:
        known = [str(number + 1) for number in range(min(width, 10**5))]
        if not set(options.columns) <= set(known):
            raise InputError(f"{path}: --columns must be numbers from 1 to {width}")
        array = array[:, [int(column) - 1 for column in options.columns]]
    layout = options.layout or ("points" if options.columns or options.metric else None)
    if not layout and rows == width in (2, 3):
        raise InputError(f"{path}: a {rows}×{rows} array {AMBIGUOUS}")
    if layout == "matrix" or (not layout and rows == width):
        check_matrix_size(max(rows, width))
        weights = np.empty(array.shape)
        for part in reported_pieces(READING, rows, width):
            weights[part] = array[part]
        return instance_holding(weights, name, None)
    return Tsp.from_coordinates(array, metric=options.metric or "euclidean", name=name)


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

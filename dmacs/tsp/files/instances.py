"""Reading a travelling salesman instance. The content decides the format, not the name."""

import re
from pathlib import Path

from dmacs.collection import without_gc
from dmacs.errors import InputError
from dmacs.files.reading import decode, read_bytes, stem_of
from dmacs.files.table import open_table
from dmacs.problem.options import ReadOptions
from dmacs.tsp.files.matrices import is_matrix, read_matrix
from dmacs.tsp.files.npy import MAGIC, read_array
from dmacs.tsp.files.points import read_points
from dmacs.tsp.files.tsplib import parse_instance
from dmacs.tsp.instance import Tsp

_TSPLIB = re.compile(
    r"^[ \t]*(?:[a-z_]+_section[ \t:]*(?:$|[-+0-9])|(?:type|dimension|edge_weight_type)[ \t]*:)",
    re.IGNORECASE | re.MULTILINE,
)


def read_instance(path: Path, options: ReadOptions) -> Tsp:
    """Read a TSPLIB file, a table or an array, or raise an InputError that names the cause."""
    try:
        with without_gc():
            problem = _read(path, options)
        if options.index:
            raise InputError("--index must be 0, as the file holds one instance")
        if options.metric and problem.matrix is not None:
            raise InputError("--metric needs coordinates, and this is a matrix")
    except InputError as error:
        names_the_file = str(error).startswith((str(path), "cannot read"))
        raise InputError(str(error) if names_the_file else f"{path}: {error}") from None
    return problem


def _read(path: Path, options: ReadOptions) -> Tsp:
    data = read_bytes(path)
    if data.startswith(MAGIC):
        return read_array(data, path, options, stem_of(path))
    text = decode(data, path, options.encoding)
    del data
    if _TSPLIB.search(text, 0, 2**18):
        return parse_instance(text, path, options.metric)
    if re.match(r"\s*[{\[<]", text):
        raise InputError("JSON and XML are not read: use TSPLIB, CSV or .npy")
    table = open_table(text, path)
    read = read_matrix if is_matrix(table, options) else read_points
    return read(table, options, stem_of(path))

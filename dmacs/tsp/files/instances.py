"""Reading a travelling salesman instance. The content decides the format, not the name."""

import dataclasses
import re
from pathlib import Path

from dmacs.collection import without_gc
from dmacs.errors import InputError
from dmacs.files.document import Document
from dmacs.files.json_files import as_table, parse_json
from dmacs.files.reading import read_bytes
from dmacs.problem.options import ReadOptions
from dmacs.tsp.files import geojson, osrm
from dmacs.tsp.files.npy import MAGIC, read_array
from dmacs.tsp.files.tables import read_table
from dmacs.tsp.files.tsplib import parse_instance
from dmacs.tsp.instance import Tsp

_REMARKS = re.compile(r"(?:\s*(?:NAME|COMMENT) *:(?![,;\t])[^\n]*\n)+")
_JSON = re.compile(r"\s*(?:\{|\[\s*[\[{\]])")
_TSPLIB = re.compile(
    r"^[ \t]*(?:[a-z_]+_section[ \t:]*(?:$|[-+0-9])|(?:type|dimension|edge_weight_type)[ \t]*:)",
    re.IGNORECASE | re.MULTILINE,
)


def read_instance(path: Path, options: ReadOptions) -> Tsp:
    """Return the instance, or raise an InputError that names the file and the cause."""
    try:
        with without_gc():
            problem = _read(path, options)
        if options.index:
            raise InputError("--index must be 0, as the file holds one instance")
        if options.metric and problem.coordinates is None:
            raise InputError("--metric needs coordinates, and this file has lengths")
        if (options.legs or options.no_route is not None) and problem.coordinates is not None:
            raise InputError("--legs and --no-route are for lengths, and this is read as points")
    except InputError as error:
        names_the_file = str(error).startswith((str(path), "cannot read"))
        raise InputError(str(error) if names_the_file else f"{path}: {error}") from None
    return problem


def _read(path: Path, options: ReadOptions) -> Tsp:
    data = read_bytes(path)
    if data.startswith(MAGIC):
        return read_array(data, Document(path, "", "npy"), options)
    document = options.document(data, path)
    del data
    if document.format == "table":
        if _TSPLIB.search(document.body, 0, 2**18):
            return parse_instance(dataclasses.replace(document, format="tsplib"), options)
        if _JSON.match(document.text):
            return _read_json(document, options)
        if re.match(r"\s*<[?!a-zA-Z]", document.text):
            raise InputError("XML is not read: use TSPLIB, CSV or GeoJSON")
    return read_table(_without_remarks(document), options)


def _read_json(document: Document, options: ReadOptions) -> Tsp:
    content = parse_json(document.text, document.path)
    if isinstance(content, list) and content and all(isinstance(row, list) for row in content):
        return read_table(as_table(content, document.path, "json", "row"), options)
    fields = content if isinstance(content, dict) else {}
    if fields.get("type") in geojson.TYPES:
        return geojson.read_geojson(document, fields, options)
    if fields.keys() & {*osrm.UNITS, "code"}:
        return osrm.read_osrm(document, fields, options)
    raise document.error("the JSON is not GeoJSON, a table from OSRM, or a list of rows")


def _without_remarks(document: Document) -> Document:
    """A table may stand between TSPLIB's NAME and EOF."""
    text = document.text
    if not (remarks := _REMARKS.match(text)):
        return document
    body = text[: end.start()] if (end := re.search(r"\nEOF\s*\Z", text)) else text
    return dataclasses.replace(
        document, text=body, skip_rows=document.skip_rows or remarks[0].count("\n")
    )

"""JSON, in which a long list of whole numbers is an array on our side."""

import json
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dmacs.errors import InputError
from dmacs.files.delimiters import join_rows
from dmacs.files.digits import format_rows
from dmacs.files.document import Document
from dmacs.files.numerals import parse_whole_numbers
from dmacs.files.reading import read_text

ENTRIES_AT_ONCE = 20_000


def read_json_object(path: Path) -> dict[str, Any]:
    """Return the object in a JSON file, or an empty one if it holds something else."""
    content = parse_json(read_text(path), path)
    return content if isinstance(content, dict) else {}


def parse_json(text: str, path: Path, whole_numbers: str | None = None) -> Any:
    """The field that `whole_numbers` names may come as an array, if it is a long list of those."""
    if whole_numbers and (document := _with_array(text, whole_numbers)):
        return document
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None


def _with_array(text: str, name: str) -> dict[str, Any] | None:
    if not (found := re.search(rf'"{name}"\s*:\s*(?=\[)', text)):
        return None
    start, stop, token = found.end(), text.find("]", found.end()), secrets.token_hex()
    values = parse_whole_numbers(text, start + 1, stop, comma=True)
    if values is None or len(values) <= ENTRIES_AT_ONCE:
        return None
    try:
        document = json.loads(f'{text[:start]}"{token}"{text[stop + 1 :]}')
    except (ValueError, RecursionError):
        return None
    is_found = isinstance(document, dict) and document.get(name) == token
    return document | {name: values} if is_found else None


def as_table(rows: Iterable[list[Any]], path: Path, format: str, row_noun: str) -> Document:
    """Return rows of JSON's values as CSV."""

    def cell(value: Any) -> str:
        return value if isinstance(value, str) else json.dumps(value)

    text = join_rows(map(cell, row) for row in rows)
    return Document(path, text, format, 0, "point", ",", row_noun)


def format_json(fields: Mapping[str, Any], between: str = " ") -> Iterator[str]:
    """Yield the text of an object and a newline. `between` stands between a long list's pieces."""
    for number, (name, value) in enumerate(fields.items()):
        yield f"{', ' if number else '{'}{json.dumps(name)}: "
        if not isinstance(value, list | np.ndarray):
            yield json.dumps(value)
            continue
        yield "["
        for start in range(0, len(value), ENTRIES_AT_ONCE):
            yield f",{between}" * bool(start) + _entries(value[start : start + ENTRIES_AT_ONCE])
        yield "]"
    yield "}\n"


def _entries(values: list[Any] | np.ndarray) -> str:
    if isinstance(values, np.ndarray) and values.dtype.kind == "i":
        return "".join(format_rows([values], "", ", "))[:-2]
    return json.dumps(values if isinstance(values, list) else values.tolist())[1:-1]

"""Reading a solution that lists items, from CSV or JSON."""

import re
from pathlib import Path
from typing import Any

from dmacs.errors import InputError
from dmacs.files.json_files import read_json_object
from dmacs.files.reading import read_text
from dmacs.files.table import split_rows
from dmacs.files.writing import suffix_of
from dmacs.messages import excerpt


def read_items(path: Path, grouped_by: str | None = None) -> list[Any]:
    """Return the items, or a list of them for each value in the column `grouped_by`."""
    if suffix_of(path) != ".csv":
        if not isinstance(solution := read_json_object(path).get("solution"), list):
            raise InputError(f'{path}: expected an object whose "solution" is a list')
        return solution
    text, names = read_text(path), ["item", grouped_by] if grouped_by else ["item"]
    rows = list(split_rows(text, ";" if text.startswith("item;") else ",", path))
    if not rows or rows[0][1][: len(names)] != names:
        raise InputError(f"{path}: the header must begin with {','.join(names)}")
    groups: dict[str, list[int]] = {}
    for line, cells in rows[1:]:
        if len(cells) < len(names) or not re.fullmatch(r"[0-9]{1,18}", cells[0]):
            raise InputError(f"{path}, line {line}: {excerpt(','.join(cells))} names no item")
        groups.setdefault(cells[1] if grouped_by else "", []).append(int(cells[0]))
    return list(groups.values()) if grouped_by else groups.get("", [])

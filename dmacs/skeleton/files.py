"""Reading a solution that lists items or values, from CSV or JSON."""

import re
from pathlib import Path
from typing import Any

from dmacs.errors import InputError
from dmacs.files.delimiters import split_rows
from dmacs.files.json_files import read_json_object
from dmacs.files.reading import read_text
from dmacs.files.writing import suffix_of
from dmacs.messages import excerpt


def read_items(path: Path, grouped_by: str | None = None) -> list[Any]:
    """Return the items, or a list of them for each value in the column `grouped_by`."""
    if suffix_of(path) != ".csv":
        return _read_json(path)
    names = ["item", grouped_by] if grouped_by else ["item"]
    groups: dict[str, list[int]] = {}
    for line, cells in _read_rows(path, names):
        if len(cells) < len(names) or not re.fullmatch(r"[0-9]{1,18}", cells[0]):
            raise InputError(f"{path}, line {line}: {excerpt(','.join(cells))} names no item")
        groups.setdefault(cells[1] if grouped_by else "", []).append(int(cells[0]))
    return list(groups.values()) if grouped_by else groups.get("", [])


def read_values(path: Path) -> list[Any]:
    """Return the value at each position. The rows of a table may come in any order."""
    if suffix_of(path) != ".csv":
        return _read_json(path)
    rows, values = _read_rows(path, ["position", "value"]), {}
    for line, cells in rows:
        if len(cells) < 2 or not all(re.fullmatch(r"-?[0-9]{1,18}", cell) for cell in cells[:2]):
            fault = f"{excerpt(','.join(cells))} is not two whole numbers"
            raise InputError(f"{path}, line {line}: {fault}")
        values[int(cells[0])] = int(cells[1])
    if missing := set(range(len(rows))) - values.keys():
        raise InputError(f"{path}: of its {len(rows)} rows, none has position {min(missing)}")
    return [values[position] for position in range(len(rows))]


def _read_json(path: Path) -> list[Any]:
    if not isinstance(solution := read_json_object(path).get("solution"), list):
        raise InputError(f'{path}: expected an object whose "solution" is a list')
    return solution


def _read_rows(path: Path, names: list[str]) -> list[tuple[int, list[str]]]:
    """Return each line's number, and its cells in the named columns."""
    text = read_text(path)
    rows = list(split_rows(text, max(",;\t", key=text.partition("\n")[0].count), path))
    header = [cell.strip().lower() for cell in rows[0][1]] if rows else []
    if not set(names) <= set(header):
        raise InputError(f"{path}: the first line must name the columns {' and '.join(names)}")
    columns = list(map(header.index, names))
    return [(line, [cells[at] for at in columns if at < len(cells)]) for line, cells in rows[1:]]

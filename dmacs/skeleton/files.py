"""The solutions of problems other than tours, in CSV and JSON."""

import re
from pathlib import Path
from typing import Any

from dmacs.binpacking.instance import BinPacking
from dmacs.errors import InputError
from dmacs.files.reading import read_json_object, read_text
from dmacs.files.spreadsheet import csv_text
from dmacs.files.table import split_rows
from dmacs.files.writing import suffix_of
from dmacs.knapsack.instance import Knapsack
from dmacs.messages import excerpt
from dmacs.problem.instance import Instance

KINDS = (".csv", ".json")


def format_selection(problem: Instance, solution: list[Any]) -> str:
    """Return a CSV table with a row for each item or position."""
    rows: list[list[Any]]
    if isinstance(problem, BinPacking):
        sizes = problem.sizes.tolist()
        rows = [["item", "bin", "size"]]
        rows += ([item, at, sizes[item]] for at, items in enumerate(solution) for item in items)
    elif isinstance(problem, Knapsack):
        rows = [["item", "profit"], *([item, problem.profits[item]] for item in solution)]
    else:
        rows = [["position", "value"], *map(list, enumerate(solution))]
    return csv_text(rows)


def read_selection(path: Path, problem: BinPacking | Knapsack) -> list[Any]:
    """Return what a file lists. Whether that is valid is for the problem to say."""
    if suffix_of(path) != ".csv":
        if not isinstance(solution := read_json_object(path).get("solution"), list):
            raise InputError(f'{path}: expected an object whose "solution" is a list')
        return solution
    text, names = read_text(path), ["item", "bin"][: 1 + isinstance(problem, BinPacking)]
    rows = list(split_rows(text, ";" if text.startswith("item;") else ",", path))
    if not rows or rows[0][1][: len(names)] != names:
        raise InputError(f"{path}: the header must begin with {','.join(names)}")
    bins: dict[str, list[int]] = {}
    for line, cells in rows[1:]:
        if len(cells) < len(names) or not re.fullmatch(r"[0-9]{1,18}", cells[0]):
            raise InputError(f"{path}, line {line}: {excerpt(','.join(cells))} names no item")
        bins.setdefault(cells[1] if "bin" in names else "", []).append(int(cells[0]))
    return list(bins.values()) if "bin" in names else bins.get("", [])

"""Files of the 0/1 knapsack, with one capacity: Pisinger's, and the plain lists made from them.

Each has a count, a capacity, and a line for each item with its profit and then its weight.
"""

import re
from typing import NamedTuple

import numpy as np

from dmacs.files.delimiters import Row, commonest, split_rows
from dmacs.files.document import Document
from dmacs.files.numerals import LARGEST_VALUE, convert, number_fault
from dmacs.files.words import pick_instance
from dmacs.knapsack.instance import Knapsack
from dmacs.messages import excerpt
from dmacs.problem.options import ReadOptions
from dmacs.problem.reading import Reading

_BLOCK = re.compile(r"^(.*)\nn[ \t]+(\d{1,18})[ \t,;]*\nc[ \t]+([^\s,;]+)[ \t,;]*$", re.MULTILINE)
_HEAD = 2**12  # characters, in which the first block begins
_TO_SPACES = str.maketrans(",;", "  ")


class _Layout(NamedTuple):
    size: int
    capacity: tuple[int, str]  # its line, and the number
    items: list[Row]
    first_column: int  # of the profits, from 0


def has_pisinger_layout(document: Document) -> bool:
    return bool(_BLOCK.search(document.body, 0, _HEAD) or _plain_layout(document))


def refuse_wrong_count(document: Document) -> None:
    """Raise on a plain list of pairs whose first number is not their count."""
    rows = _rows(document, document.body)
    if len(rows) > 1 and all(len(cells) == 2 for _, cells in rows):
        cause = f"{excerpt(rows[0][1][0])} is not the number of the {len(rows) - 1} items below"
        advice = f"give --capacity, with --skip-rows {rows[0][0]} unless this line is an item"
        raise document.error(f"{cause}: {advice}", rows[0][0])


def read_pisinger(document: Document, options: ReadOptions) -> Knapsack | None:
    """Return None if the file has another layout."""
    text, index = document.body, options.index
    if not _BLOCK.search(text, 0, _HEAD):
        if not (plain := _plain_layout(document)):
            return None
        pick_instance([plain], index, document.path)
        return _instance(document, plain, document.name, options.columns)
    blocks = list(_BLOCK.finditer(text))
    ends = [*(block.start() for block in blocks[1:]), len(text)]
    block, end = pick_instance(list(zip(blocks, ends, strict=True)), index, document.path)
    line = text.count("\n", 0, block.end()) + 1
    rows = _rows(document, "\n" * (line - 1) + text[block.end() : end])
    items = [row for row in rows if not re.fullmatch(r"z|time|-{3,}", row[1][0])]
    layout = _Layout(int(block[2]), (line, block[3]), items, 1)
    return _instance(document, layout, block[1].strip(" \t,;") or document.name, options.columns)


def _rows(document: Document, text: str) -> list[Row]:
    return list(split_rows(text.translate(_TO_SPACES), " ", document.path))


def _plain_layout(document: Document) -> _Layout | None:
    """The capacity follows the count, or the items. A solution or its profit may end the file."""
    rows = _rows(document, document.body)
    if len(rows) < 2 or not re.fullmatch(r"0*[1-9][0-9]{0,17}", rows[0][1][0]):
        return None
    count, widths = int(rows[0][1][0]), [len(cells) for _, cells in rows]
    if widths[0] == 2:
        start, capacity = 1, (rows[0][0], rows[0][1][1])
    else:
        start, (line, cells) = (2, rows[1]) if widths[1] == 1 else (1, rows[-1])
        if widths[0] != 1 or len(cells) != 1:
            return None
        capacity = line, cells[0]
    items, rest = rows[start : start + count], rows[start + count :]
    ending = [cell for _, cells in rest for cell in cells]
    is_ended = len(ending) <= 1 or (len(ending) == count and set(ending) <= {"0", "1"})
    if len(items) != count or not is_ended or (capacity[0] > rows[start][0] and len(ending) != 1):
        return None
    if (found := set(widths[start : start + count])) == {2}:
        return _Layout(count, capacity, items, 0)
    numbers = [cells[0] for _, cells in items]
    is_numbered = any(numbers == list(map(str, range(at, at + count))) for at in (0, 1))
    return _Layout(count, capacity, items, 1) if found == {3} and is_numbered else None


def _instance(
    document: Document, layout: _Layout, name: str, given: tuple[str, ...] | None
) -> Knapsack:
    count, (line, capacity), items, first = layout
    if len(items) != count or not count:
        raise document.error(f"{count} items are announced, but {len(items)} follow", line - 1)
    usual = commonest(len(cells) for _, cells in items)
    for at, cells in items:
        if not first + 2 <= len(cells) == usual <= 4:
            found = excerpt(" ".join(cells))
            raise document.error(f"expected a number, a profit and a weight, found {found}", at)
    cells = [capacity, *(cell for _, cells in items for cell in cells[first : first + 2])]
    values = convert(cells, "point")
    if (wrong := ~((values >= 0) & (values <= LARGEST_VALUE))).any():
        at = int(wrong.argmax())
        is_negative = -np.inf < values[at] < 0
        cause = f"{values[at]:g} is negative" if is_negative else number_fault(cells[at], "point")
        raise document.error(cause, items[(at - 1) // 2][0] if at else line)
    order = _order(document, values, first, given)
    profits, weights = (values[1 + at :: 2] for at in order)
    columns: dict[str, str | int] = {"profit": first + order[0] + 1, "weight": first + order[1] + 1}
    details = [f"capacity {values[0]:.15g}"]
    reading = Reading("pisinger", "items", {"items": count}, columns, details=details)
    return Knapsack(profits, weights, values[0], name=name).read_as(reading)


def _order(
    document: Document, values: np.ndarray, first: int, given: tuple[str, ...] | None
) -> tuple[int, int]:
    """Return which of an item's two numbers is the profit, and which the weight."""
    usual, turned = f"{first + 1},{first + 2}", f"{first + 2},{first + 1}"
    if given and ",".join(given) not in (usual, turned):
        raise document.error(f"--columns must be {usual}, or {turned} if the weight comes first")
    fit, would_fit = ((values[at::2] <= values[0]).mean() for at in (2, 1))
    if not given and fit <= 0.5 and would_fit == 1:
        what = "the weights are taken to follow the profits, but so few items fit"
        document.guess(what, f"--columns {usual}, or --columns {turned}")
    return (1, 0) if given and ",".join(given) == turned else (0, 1)

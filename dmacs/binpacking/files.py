"""Bin packing instances: BPPLIB's, OR-Library's, and tables of sizes."""

from pathlib import Path

import numpy as np

from dmacs.binpacking import instance
from dmacs.binpacking.instance import MOST_ITEMS, BinPacking
from dmacs.errors import InputError
from dmacs.files import numerals
from dmacs.files.numerals import fault_of, is_number
from dmacs.files.options import Hints
from dmacs.files.reading import decode, read_bytes, stem_of
from dmacs.files.table import Sheet, column_named, open_sheet, split
from dmacs.files.words import Words, chosen
from dmacs.messages import excerpt

_SIZE_NAMES = ("size", "sizes", "weight", "length", "volume")
_COUNT_NAMES = ("quantity", "qty", "count", "demand")


def read_packing(path: Path, hints: Hints) -> BinPacking:
    """Read an instance. Only a table takes its capacity from the hints."""
    text = decode(read_bytes(path), path, hints.encoding)
    if hints.capacity is not None:
        chosen([0], hints.index, path)
        first, *rest = text.strip().split("\n")
        if path.suffix.lower() != ".csv" and first.strip() == str(len(rest) - 1):
            raise InputError(
                f"{path} begins like a BPPLIB file, which has its own capacity: leave out "
                "--capacity, or name a plain list of sizes .csv"
            )
        return _from_table(text, path, hints, hints.capacity)
    words = Words(text, path)
    head = [cells for _, (_, cells) in zip(range(3), split(text, " ", path), strict=False)]
    if path.suffix.lower() == ".csv" or not is_number(head[0][0]):
        raise InputError(f"{path}: a table of sizes needs --capacity")
    if [len(cells) for cells in head] == [1, 1, 3]:
        return chosen([_named(words) for _ in words.each("instances")], hints.index, path)
    rows, capacity = words.count("items"), words.number("the capacity")
    paired = len(head) > 2 and len(head[2]) == 2
    table, lines = words.numbers(rows * (1 + paired), f"{rows} items")
    words.end("; a plain list of sizes needs --capacity")
    counts = table[1::2] if paired else None
    problem = _checked(
        path, stem_of(path), table[:: 1 + paired], counts, lines[:: 1 + paired], capacity
    )
    return chosen([problem], hints.index, path)


def _named(words: Words) -> BinPacking:
    name, capacity = words.word("a name"), words.number("the capacity")
    count, _ = words.count("items"), words.number("the best known number of bins")
    sizes, lines = words.numbers(count, f"{count} items")
    return _checked(words.path, name, sizes, None, lines, capacity)


def _checked(
    path: Path,
    name: str,
    sizes: np.ndarray,
    counts: np.ndarray | None,
    lines: list[int],
    capacity: float,
) -> BinPacking:
    if (wrong := (sizes < 0) | (sizes > capacity)).any():
        at = int(wrong.argmax())
        raise InputError(f"{path}, line {lines[at]}: {instance.fault_of(sizes[at], capacity)}")
    if counts is not None:
        if (wrong := (counts < 0) | (counts != np.floor(counts))).any():
            line = lines[wrong.argmax()]
            raise InputError(f"{path}, line {line}: a quantity must be a whole number from 0")
        if counts.sum() > MOST_ITEMS:
            raise InputError(
                f"{path}: {counts.sum():g} items are more than the limit of {MOST_ITEMS}"
            )
        sizes = np.repeat(sizes, counts.astype(int))
    return BinPacking(sizes, capacity, name=name)


def _from_table(text: str, path: Path, hints: Hints, capacity: float) -> BinPacking:
    sheet = open_sheet(text, path)
    columns = [column_named(sheet, name) for name in hints.columns or ()] or _columns(sheet)
    lines, rows = zip(*sheet.rows(), strict=True)
    cells = [[row[column] for row in rows] for column in columns[:2]]
    decimal = hints.decimal or sheet.decimal(cells)
    values = [numerals.convert(each, decimal) for each in cells]
    for column, numbers in zip(cells, values, strict=True):
        if (wrong := ~np.isfinite(numbers)).any():
            raise sheet.error(fault_of(column[wrong.argmax()], decimal), lines[wrong.argmax()])
    counts = values[1] if len(values) > 1 else None
    return _checked(path, stem_of(path), values[0], counts, list(lines), capacity)


def _columns(sheet: Sheet) -> list[int]:
    """Return the column of the sizes, and that of the quantities if there is one."""
    names = [(name.lower().replace("_", " ").split() or [""])[0] for name in sheet.header or ()]
    counts = [at for at, name in enumerate(names[: sheet.width]) if name in _COUNT_NAMES]
    numeric = [at for at in range(sheet.width) if sheet.numeric[at] and at not in counts]
    sizes = [at for at, name in enumerate(names[: sheet.width]) if name in _SIZE_NAMES] or numeric
    if len(sizes) != 1:
        among = f" among {excerpt(', '.join(sheet.header))}" if sheet.header else ""
        raise sheet.error(f"the sizes are not clear{among}: give --columns SIZE or SIZE,QUANTITY")
    return sizes + counts[:1]

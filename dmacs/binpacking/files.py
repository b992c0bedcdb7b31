"""Bin packing instances: BPPLIB's, OR-Library's, and tables of sizes."""

from pathlib import Path

import numpy as np

from dmacs.binpacking.instance import MOST_ITEMS, BinPacking, size_fault
from dmacs.errors import InputError
from dmacs.files import numerals
from dmacs.files.numerals import is_number, number_fault
from dmacs.files.reading import decode, read_bytes, stem_of
from dmacs.files.table import Table, column_named, open_table, split_rows
from dmacs.files.words import Words, pick_instance
from dmacs.messages import excerpt
from dmacs.problem.options import ReadOptions

_SIZE_NAMES = ("size", "sizes", "weight", "length", "volume")
_COUNT_NAMES = ("quantity", "qty", "count", "demand")


def read_packing(path: Path, options: ReadOptions) -> BinPacking:
    """Read an instance. Only a table takes its capacity from the options."""
    text = decode(read_bytes(path), path, options.encoding)
    if options.capacity is not None:
        pick_instance([0], options.index, path)
        first, *rest = text.strip().split("\n")
        if path.suffix.lower() != ".csv" and first.strip() == str(len(rest) - 1):
            raise InputError(
                f"{path} begins like a BPPLIB file, which has its own capacity: leave out "
                "--capacity, or name a plain list of sizes .csv"
            )
        return _from_table(text, path, options, options.capacity)
    words = Words(text, path)
    head = [cells for _, (_, cells) in zip(range(3), split_rows(text, " ", path), strict=False)]
    if path.suffix.lower() == ".csv" or not is_number(head[0][0]):
        raise InputError(f"{path}: a table of sizes needs --capacity")
    if [len(cells) for cells in head] == [1, 1, 3]:
        return pick_instance([_named(words) for _ in words.each("instances")], options.index, path)
    rows, capacity = words.count("items"), words.number("the capacity")
    paired = len(head) > 2 and len(head[2]) == 2
    table, lines = words.numbers(rows * (1 + paired), f"{rows} items")
    words.end("; a plain list of sizes needs --capacity")
    counts = table[1::2] if paired else None
    sizes, lines = table[:: 1 + paired], lines[:: 1 + paired]
    problem = _checked(path, stem_of(path), sizes, counts, lines, capacity)
    return pick_instance([problem], options.index, path)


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
        raise InputError(f"{path}, line {lines[at]}: {size_fault(sizes[at], capacity)}")
    if counts is not None:
        if (wrong := (counts < 0) | (counts != np.floor(counts))).any():
            line = lines[wrong.argmax()]
            raise InputError(f"{path}, line {line}: a quantity must be a whole number from 0")
        if counts.sum() > MOST_ITEMS:
            cause = f"{counts.sum():g} items are more than the limit of {MOST_ITEMS}"
            raise InputError(f"{path}: {cause}")
        sizes = np.repeat(sizes, counts.astype(int))
    return BinPacking(sizes, capacity, name=name)


def _from_table(text: str, path: Path, options: ReadOptions, capacity: float) -> BinPacking:
    table = open_table(text, path)
    columns = [column_named(table, name) for name in options.columns or ()] or _columns(table)
    lines, rows = zip(*table.rows(), strict=True)
    cells = [[row[column] for row in rows] for column in columns[:2]]
    decimal = options.decimal or table.decimal(cells)
    values = [numerals.convert(each, decimal) for each in cells]
    for column, numbers in zip(cells, values, strict=True):
        if (wrong := ~np.isfinite(numbers)).any():
            raise table.error(number_fault(column[wrong.argmax()], decimal), lines[wrong.argmax()])
    counts = values[1] if len(values) > 1 else None
    return _checked(path, stem_of(path), values[0], counts, list(lines), capacity)


def _columns(table: Table) -> list[int]:
    """Return the column of the sizes, and that of the quantities if there is one."""
    names = [(name.lower().replace("_", " ").split() or [""])[0] for name in table.header or ()]
    counts = [at for at, name in enumerate(names[: table.width]) if name in _COUNT_NAMES]
    numeric = [at for at in range(table.width) if table.numeric[at] and at not in counts]
    sizes = [at for at, name in enumerate(names[: table.width]) if name in _SIZE_NAMES] or numeric
    if len(sizes) != 1:
        among = f" among {excerpt(', '.join(table.header))}" if table.header else ""
        raise table.error(f"the sizes are not clear{among}: give --columns SIZE or SIZE,QUANTITY")
    return sizes + counts[:1]

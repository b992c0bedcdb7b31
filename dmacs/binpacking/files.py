"""Bin packing instances: BPPLIB's, OR-Library's, and tables of sizes."""

import dataclasses
import itertools
import re
from pathlib import Path

from dmacs.binpacking.instance import BinPacking, size_fault
from dmacs.files.columns import words_of
from dmacs.files.delimiters import split_rows
from dmacs.files.document import Document
from dmacs.files.numerals import is_number
from dmacs.files.reading import read_bytes
from dmacs.files.table import Table, open_table
from dmacs.files.words import Words, pick_instance
from dmacs.problem.options import ReadOptions
from dmacs.problem.reading import Reading
from dmacs.skeleton.item_columns import MEASURES
from dmacs.skeleton.item_tables import Items, read_item_table

_ONE_LINE = re.compile(r"\s*+(\[?)([\d.,; \t]++)\]?\s*")
# One line without a comma, and then only lines such as 4,5 or 6.
_COMMA_LIST = re.compile(r"\s*+(?:[^\n,;\t]*+\n)?(?:\s*+\d++(?:,\d++)? *+(?:\n|\Z))++\s*")


def read_packing(path: Path, options: ReadOptions) -> BinPacking:
    """Read an instance. Only a table takes its capacity from the options."""
    document = options.document(read_bytes(path), path)
    if options.capacity is not None:
        pick_instance([0], options.index, path)
        return _from_table(document, options, options.capacity)
    head = [cells for _, cells in itertools.islice(split_rows(document.body, " ", path), 3)]
    is_table = path.suffix.lower() == ".csv" or document.format != "table"
    if is_table or not head or not is_number(head[0][0]):
        raise document.error("a table of sizes needs --capacity")
    words = Words(document.body, path)
    is_plain = str(len(words) - 2) == head[0][0]  # It has one number for each item.
    if [len(cells) for cells in head] == [1, 1, 3] and not is_plain:
        found = [_named(document, words) for _ in words.each("instances")]
        return pick_instance(found, options.index, path)
    rows, capacity = words.count("items"), words.number("the capacity")
    paired = len(head) > 2 and len(head[2]) == 2 and not is_plain
    table, lines = words.numbers(rows * (1 + paired), f"{rows} items")
    words.end("; a plain list of sizes needs --capacity")
    items = Items([table[:: 1 + paired]], table[1::2] if paired else None, lines[:: 1 + paired])
    problem = _instance(document, items, capacity, document.name)
    return pick_instance([_with_reading(problem, "bpplib", items)], options.index, path)


def _named(document: Document, words: Words) -> BinPacking:
    name, capacity = words.word("a name"), words.number("the capacity")
    count, _ = words.count("items"), words.number("the best known number of bins")
    sizes, lines = words.numbers(count, f"{count} items")
    items = Items([sizes], None, lines)
    return _with_reading(_instance(document, items, capacity, name), "or-library", items)


def _with_reading(problem: BinPacking, format: str, items: Items) -> BinPacking:
    columns: dict[str, str | int] = {} if items.quantities is None else {"size": 1, "quantity": 2}
    details = [f"capacity {problem.capacity:.15g}"]
    return problem.read_as(Reading(format, "items", items.counts(), columns, details=details))


def _instance(document: Document, items: Items, capacity: float, name: str) -> BinPacking:
    (sizes,) = items.values
    if (wrong := (sizes < 0) | (sizes > capacity)).any():
        at = int(wrong.argmax())
        raise document.error(size_fault(sizes[at], capacity), items.lines[at])
    return BinPacking(items.repeated(document)[0], capacity, name=name)


def _from_table(document: Document, options: ReadOptions, capacity: float) -> BinPacking:
    table = _open(document, options)
    if document.skip_rows is None:
        _doubt_first_line(document, is_list=table.width == 1)
    items, reading = read_item_table(table, {"size": MEASURES}, options)
    profits = [at for at, name in enumerate(table.names) if {"value", "profit"} & {*words_of(name)}]
    unused = [at for at in profits if table.label(at) not in reading.columns.values()]
    if unused and not options.problem:
        what = f"the items are packed into bins, and {table.shown(unused[0])} is not used"
        document.guess(what, "--problem binpacking, or --problem knapsack")
    return _instance(document, items, capacity, document.name).read_as(reading)


def _doubt_first_line(document: Document, is_list: bool) -> None:
    """It may count the items, as in a BPPLIB file, where the next has the capacity."""
    first, *rest = document.text.strip().split("\n")
    if not first.strip().isdecimal() or len(first) > 20 or not rest or len(rest[0].split()) > 1:
        return
    has_one_number = is_list or rest[0].strip().isdecimal()
    is_bpplib = has_one_number and int(first) + 1 in (len(rest), len(" ".join(rest).split()))
    if is_bpplib and (document.path.suffix.lower() != ".csv" or not is_list):
        cause = "it begins like a BPPLIB file, which has its own capacity"
        advice = "give --problem binpacking without --capacity, or --skip-rows 0 for a plain list"
        raise document.error(f"{cause}: {advice}")
    if is_list and len(rest) > 1 and (is_bpplib or int(first) == len(rest)):
        line = document.sample[0][0]
        advice = f"--skip-rows {line - 1}, or --skip-rows {line + is_bpplib} to begin at the sizes"
        document.guess(f"{int(first)} is taken as a size, and not as their number", advice, line)


def _open(document: Document, options: ReadOptions) -> Table:
    """Sizes may stand all on one line. One column with decimal commas looks like two columns."""
    if not options.columns and (sizes := _sizes_on_one_line(document.body)):
        column = dataclasses.replace(document, text="\n".join(sizes), known_delimiter=";")
        return open_table(dataclasses.replace(column, skip_rows=0, row_noun="item"))
    if document.delimiter == "," and not options.columns and _COMMA_LIST.fullmatch(document.body):
        if options.decimal == "comma" or re.search(r"\n\d+ *\n", f"\n{document.body}\n"):
            return open_table(dataclasses.replace(document, known_delimiter=";"))
        advice = "give --decimal comma for one column, or --columns 1,2 for sizes and quantities"
        raise document.error(f"the commas may be decimal marks or separators: {advice}")
    return open_table(document)


def _sizes_on_one_line(text: str) -> list[str]:
    """Commas separate only if nothing else does. Up to three bare numbers are one row."""
    if not (found := _ONE_LINE.fullmatch(text)):
        return []
    is_bracketed, line = found[1], found[2].strip()
    separator = next((each for each in (";", r",?\s+") if re.search(each, line)), ",")
    sizes = list(filter(str.strip, re.split(separator, line)))
    return sizes if is_bracketed or len(sizes) > 3 else []

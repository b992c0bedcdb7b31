"""Cutting text into rows of cells, and finding what separates those."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from dmacs.errors import InputError
from dmacs.files.numerals import is_number
from dmacs.files.pairs import holds_numbers, is_enclosed_pair
from dmacs.files.spans import lines_of

Row = tuple[int, list[str]]  # a line number and the cells

SAMPLE_ROWS, SAMPLE_CELLS = 60, 64  # from which a table's form is worked out


def split_rows(text: str, delimiter: str, path: Path, first_line: int = 1) -> Iterator[Row]:
    """Yield the rows that are not blank. A delimiter of " " stands for any white space."""
    lines = itertools.islice(lines_of(text), first_line - 1, None)
    if delimiter == " ":
        if '"' not in text:
            yield from (row for row in enumerate(map(str.split, lines), first_line) if row[1])
            return
        lines = (line.strip().replace("\t", " ") for line in lines)  # type: ignore[assignment]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
    line = first_line
    try:
        for cells in reader:
            if cells and (cells[0].strip() or "".join(cells).strip()):
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: a quote is not closed ({error})") from None


def join_rows(rows: Iterable[Iterable[str]]) -> str:
    """Return CSV with one line for each row, so that a message can name the row by its line."""
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerows([" ".join(cell.splitlines()) for cell in cells] for cells in rows)
    return text.getvalue()


def commonest(values: Iterable[int]) -> int:
    return Counter(values).most_common(1)[0][0]


def filled(cells: Sequence[str]) -> int:
    """Return the number of cells up to the last that is not empty."""
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1].strip()), 0)


def find_delimiter(text: str, path: Path, first_line: int) -> str:
    """Return the one that gives the most numbers."""

    def numbers(delimiter: str, counts: Callable[[str], bool] = is_number) -> tuple[int, float]:
        try:
            found = split_rows(head, delimiter, path, first_line)
            rows = list(itertools.islice(found, SAMPLE_ROWS))
        except InputError:
            return 0, 0.0
        body = [cells[:SAMPLE_CELLS] for _, cells in rows[len(rows) // 2 :]] or [[""]]
        if commonest(map(len, body)) < 2:
            return 0, 0.0
        each = [sum(map(counts, cells)) for cells in body]
        return max(each), sum(each) / sum(map(len, body))

    head = re.sub(r"SRID=\d+;", "", text[: 2**21])  # That semicolon is a part of WKT.
    if is_enclosed_pair(text[-200:].rstrip().rpartition("\n")[2]):
        return "\t"  # Each line is one cell.
    for delimiter in "\t;|":
        if delimiter in head and numbers(delimiter, holds_numbers)[0] >= 1:
            return delimiter
    (by_comma, comma_share), (by_space, space_share) = numbers(","), numbers(" ")
    if by_space < 2 and (by_comma or numbers(",", holds_numbers)[0]):
        return ","
    if by_comma and comma_share >= space_share:
        return ","
    return " " if "," not in head or numbers(" ", holds_numbers)[0] else ","

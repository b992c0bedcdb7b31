"""Tours without keywords: a bare list of ids, Concorde's solution files, and itineraries."""

import re
from typing import TypeVar

import numpy as np

from dmacs.arrays import is_permutation
from dmacs.files.delimiters import split_rows
from dmacs.files.document import Document
from dmacs.files.numerals import is_number, parse_whole_numbers
from dmacs.files.writing import suffix_of
from dmacs.tsp.files.itinerary import ids_in, is_itinerary, read_csv
from dmacs.tsp.ids import UNKNOWN, RowIndex
from dmacs.tsp.instance import Tsp

Cities = TypeVar("Cities", list, np.ndarray)

_TO_SPACES = str.maketrans(",;[]()", "      ")


def read_list(document: Document, problem: Tsp) -> np.ndarray:
    """Return the ids."""
    if is_itinerary(document, problem):
        return read_csv(document, problem)
    text = re.sub(r"->|→", " ", document.text).translate(_TO_SPACES)
    numbers = parse_whole_numbers(text, 0, len(text))
    if numbers is not None and len(numbers):
        if (rows := _concorde_rows(document, numbers, problem.size)) is not None:
            is_row = (rows >= 0) & (rows < problem.size)
            if not is_row.all():
                fault = f"{rows[is_row.argmin()]} is not a row from 0 to {problem.size - 1}"
                raise document.error(f"{fault}, as Concorde numbers the cities")
            _doubt_rows(document, problem)
            return problem.ids[rows]
        if problem.ids.dtype.kind == "i":
            has_count = numbers[0] == problem.size == len(numbers) - 1 and numbers[-1] != numbers[0]
            is_ended = numbers[-1] == -1 and len(numbers) > problem.size  # as in TSPLIB
            return without_return(numbers[int(has_count) : -1 if is_ended else None], problem)
    return without_return(ids_in([_cells(document, problem)], problem), problem)


def without_return(cities: Cities, problem: Tsp) -> Cities:
    """A closed tour may name its first city again."""
    returns = len(cities) == problem.size + 1 and cities[0] == cities[-1] and not problem.open
    return cities[:-1] if returns else cities


def _concorde_rows(document: Document, numbers: np.ndarray, size: int) -> np.ndarray | None:
    """Concorde writes the count and then rows from 0. Its linkern writes an edge on each line."""
    if numbers[0] == size and len(numbers) == 2 + 3 * size and numbers[1] == size:
        return numbers[2::3]
    is_alone = len(document.text.lstrip()[:99].partition("\n")[0].split()) == 1
    if numbers[0] != size or not is_alone:
        return None
    rows = numbers[1:]
    are_rows = len(rows) == size and rows.min() == 0 and rows.max() < size
    is_named = suffix_of(document.path) == ".sol" and len(rows) >= size and 0 in rows
    return rows if are_rows or is_named else None


def _doubt_rows(document: Document, problem: Tsp) -> None:
    """The ids may be the same numbers as the rows, in another order."""
    rows, ids = np.arange(problem.size), problem.ids
    are_alike = ids.dtype.kind == "i" and is_permutation(ids, problem.size) and (ids != rows).any()
    if are_alike and suffix_of(document.path) != ".sol":
        what = "its numbers are taken as rows, as Concorde writes them, and not as ids"
        document.guess(what, "it a name that ends in .sol, or remove its first line")


def _cells(document: Document, problem: Tsp) -> np.ndarray:
    """Cut the text in the way that gives the most ids. A first line that has none is a header."""
    text, index = document.text.strip(), RowIndex(problem.ids)
    ways = [[[line.strip()] for line in text.split("\n") if line.strip()]]
    ways += [[cells for _, cells in split_rows(text, each, document.path)] for each in ",;\t "]
    ways += [[re.split(r"\s*(?:->|→)\s*", text)], [re.findall(r"""["']([^"']*)["']""", text)]]

    def known(rows: list[list[str]]) -> int:
        cells = [cell.strip() for cells in rows[:100] for cell in cells[:100]]
        return int((index.rows_named(cells) != UNKNOWN).sum())

    rows = max(ways, key=known)
    if len(rows) > problem.size and not known(rows[:1]) and not is_number(rows[0][0]):
        rows = rows[1:]
    if not known(rows):
        raise document.error("it names no city of the instance, so it is not a tour")
    return np.array([cell for cells in rows for cell in cells if cell.strip()])

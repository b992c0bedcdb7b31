"""Tours in files: TSPLIB's, Concorde's, lists of ids, itineraries, and JSON."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from dmacs.errors import InputError
from dmacs.files.digits import format_rows
from dmacs.files.document import Document
from dmacs.files.json_files import parse_json
from dmacs.files.numerals import parse_whole_numbers
from dmacs.files.reading import read_text
from dmacs.files.writing import suffix_of
from dmacs.messages import excerpt
from dmacs.problem.kind import Solution
from dmacs.tsp.files.itinerary import format_csv, format_geojson
from dmacs.tsp.files.tour_lists import read_list, without_return
from dmacs.tsp.files.tsplib_syntax import Entry, read_entries, refuse_others
from dmacs.tsp.instance import Tsp

_END = -1
_KEYWORD = re.compile(r"^[ \t]*(?:[a-z_]+_section\b|(?:type|dimension)[ \t]*:)", re.I | re.M)


def read_solution(path: Path, problem: Tsp) -> Solution:
    """Return the city ids that a file lists. Whether they make a tour is for the problem to say."""
    text, suffix = read_text(path), suffix_of(path)
    if suffix != ".csv":
        if suffix in (".json", ".geojson") or re.match(r"\s*\{", text):
            return _read_json(text, path, problem)
        if _KEYWORD.search(text, 0, 2**16):
            cities = _read_tour(text, path)
            return cities if _has_plain_ids(problem) else ids_of_numbers(problem, cities)
    return read_list(Document(path, text), problem)


def ids_of_numbers(problem: Tsp, numbers: np.ndarray) -> np.ndarray:
    """Return the ids of rows that count from 1. Any other number stays as it is."""
    ids = problem.ids.take(numbers - 1, mode="clip")
    is_row = (numbers >= 1) & (numbers <= problem.size)
    return ids if is_row.all() else np.where(is_row, ids.astype(object), numbers.astype(object))


def _has_plain_ids(problem: Tsp) -> bool:
    """Tell whether a .tour file can hold the ids. If not, it counts the rows from 1."""
    return problem.ids.dtype.kind == "i" and problem.ids.min() >= 0


def format_solution(suffix: str, problem: Tsp, solution: Solution, cost: float) -> Iterable[str]:
    """Return the text of a .tour, .csv or .geojson file."""
    if suffix == ".tour" and _has_plain_ids(problem):
        return format_tour(problem.name, solution, cost)
    visits = problem.positions(solution)
    if suffix == ".tour":
        return format_tour(problem.name, visits + 1, cost)
    return (format_csv if suffix == ".csv" else format_geojson)(problem, visits)


def _read_tour(text: str, path: Path) -> np.ndarray:
    entries = read_entries(text, path)
    if "TOUR_SECTION" not in entries:
        raise InputError(f"{path}: TOUR_SECTION is missing, so this is not a tour file")
    refuse_others(entries, ["TOUR_SECTION"])
    section = entries["TOUR_SECTION"]
    cities = parse_whole_numbers(section.file_text, section.start, section.stop)
    if cities is not None:
        count = np.count_nonzero(cities != _END)
        if _END not in cities[:count]:
            return cities[:count]
    return _read_word_by_word(section)


def _read_word_by_word(section: Entry) -> np.ndarray:
    cities, ended = [], False
    for line, words in section.lines():
        for word in words:
            if not re.fullmatch(r"[+-]?[0-9]{1,18}", word):
                raise section.error(f"{excerpt(word)} is not a city id", line)
            if int(word) == _END:
                ended = True
            elif ended:
                raise section.error("a second tour starts here, but only one is supported", line)
            else:
                cities.append(int(word))
    return np.array(cities, np.int64)


def _read_json(text: str, path: Path, problem: Tsp) -> Solution:
    content = parse_json(text, path, whole_numbers="solution")
    document = content if isinstance(content, dict) else {}
    cities = document.get("solution", content)
    if isinstance(features := document.get("features"), list):
        cities = [each["id"] for each in features if isinstance(each, dict) and "id" in each]
    if isinstance(cities, np.ndarray):
        return cities
    if not isinstance(cities, list) or any(type(city) not in (int, str) for city in cities):
        raise InputError(f'{path}: expected a list of city ids, or one as "solution"')
    return cities if document else without_return(cities, problem)


def format_tour(name: str, cities: Solution, cost: float) -> str:
    header = [
        f"NAME : {' '.join(name.split())}.tour",
        f"COMMENT : length {cost}",
        "TYPE : TOUR",
        f"DIMENSION : {len(cities)}",
        "TOUR_SECTION\n",
    ]
    return "".join(["\n".join(header), *format_rows([np.asarray(cities)], "", "\n"), "-1\nEOF\n"])

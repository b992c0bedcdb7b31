"""Tours in files: TSPLIB's, itineraries, and the JSON that `solve` writes."""

import re
from pathlib import Path
from typing import Any

from dmacs.errors import InputError
from dmacs.files.reading import read_json_object, read_text
from dmacs.files.writing import suffix_of
from dmacs.messages import excerpt
from dmacs.tsp.files.itinerary import format_csv, format_geojson, read_csv
from dmacs.tsp.files.tsplib_syntax import read_entries, refuse_others
from dmacs.tsp.instance import Tsp


def read_solution(path: Path, problem: Tsp) -> list[Any]:
    """Return the city ids that a file lists. Whether they make a tour is for the problem to say."""
    if suffix_of(path) == ".csv":
        return read_csv(path, problem)
    if suffix_of(path) in (".json", ".geojson"):
        return _read_json(path)
    cities = _read_tour(path)
    if _has_plain_ids(problem):
        return cities
    by_number = dict(enumerate(problem.ids.tolist(), 1))
    return [by_number.get(city, city) for city in cities]


def _has_plain_ids(problem: Tsp) -> bool:
    """Tell whether a .tour file can hold the ids. If not, it counts the rows from 1."""
    return problem.ids.dtype.kind == "i" and problem.ids.min() >= 0


def format_solution(suffix: str, problem: Tsp, solution: list[Any], cost: float) -> str:
    """Return the text of a .tour, .csv or .geojson file."""
    if suffix == ".tour" and _has_plain_ids(problem):
        return format_tour(problem.name, solution, cost)
    visits = problem.positions(solution)
    if suffix == ".tour":
        return format_tour(problem.name, (visits + 1).tolist(), cost)
    return (format_csv if suffix == ".csv" else format_geojson)(problem, visits)


def _read_tour(path: Path) -> list[int]:
    entries = read_entries(read_text(path), path)
    if "TOUR_SECTION" not in entries:
        raise InputError(f"{path}: TOUR_SECTION is missing, so this is not a tour file")
    refuse_others(entries, ["TOUR_SECTION"])
    section, cities, ended = entries["TOUR_SECTION"], [], False
    for line, words in section.lines():
        for word in words:
            if not re.fullmatch(r"[+-]?[0-9]{1,18}", word):
                raise section.error(f"{excerpt(word)} is not a city id", line)
            if word == "-1":
                ended = True
            elif ended:
                raise section.error("a second tour starts here, but only one is supported", line)
            else:
                cities.append(int(word))
    return cities


def _read_json(path: Path) -> list[Any]:
    document = read_json_object(path)
    cities = document.get("solution")
    if isinstance(features := document.get("features"), list):
        cities = [each["id"] for each in features if isinstance(each, dict) and "id" in each]
    if not isinstance(cities, list) or any(type(city) not in (int, str) for city in cities):
        raise InputError(f'{path}: expected an object whose "solution" is a list of city ids')
    return cities


def format_tour(name: str, cities: list[int], cost: float) -> str:
    header = [
        f"NAME : {' '.join(name.split())}.tour",
        f"COMMENT : length {cost}",
        "TYPE : TOUR",
        f"DIMENSION : {len(cities)}",
        "TOUR_SECTION",
    ]
    return "\n".join([*header, *map(str, cities), "-1", "EOF\n"])

"""Solution files: TSPLIB tours, and the JSON that `solve` writes."""

import json
import re
from pathlib import Path

from dmacs.errors import InputError
from dmacs.formats.files import kind_of, read_text
from dmacs.formats.sections import excerpt, read_entries, refuse_others

KINDS = (".tour", ".json")


def read_solution(path: Path) -> list[int]:
    """Return the city ids that a file lists. Whether they make a tour is for the problem to say."""
    return _read_json(path) if kind_of(path) == ".json" else _read_tour(path)


def _read_tour(path: Path) -> list[int]:
    entries = read_entries(path)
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


def _read_json(path: Path) -> list[int]:
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    cities = document.get("solution") if isinstance(document, dict) else None
    if not isinstance(cities, list) or any(type(city) is not int for city in cities):
        raise InputError(f'{path}: expected an object whose "solution" is a list of city ids')
    return cities


def format_tour(name: str, cities: list[int], cost: float) -> str:
    """Return the text of a TSPLIB tour file."""
    header = [
        f"NAME : {' '.join(name.split())}.tour",
        f"COMMENT : length {cost}",
        "TYPE : TOUR",
        f"DIMENSION : {len(cities)}",
        "TOUR_SECTION",
    ]
    return "\n".join([*header, *map(str, cities), "-1", "EOF\n"])

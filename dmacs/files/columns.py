"""What the names of a table's columns mean."""

import difflib
import re

_ROLES = {
    "latitude": {"lat", "latitude", "latitud", "latitudine", "breitengrad", "breite"},
    "longitude": {"lon", "lng", "long", "longitude", "longitud", "longitudine", "längengrad"},
    "x": {"x", "easting", "xcoord"},
    "y": {"y", "northing", "ycoord"},
    "z": {"z", "zcoord"},
    "id": {"id", "index", "node", "no", "nr"},
    "name": {"name", "city", "label", "place", "stop", "town", "location"},
}
_UNITS = {"mm", "cm", "m", "km", "ft", "mi", "miles", "meters", "metres", "g", "kg", "lb"}
_UNITS |= {"s", "sec", "seconds", "min", "minutes", "h", "hours"}


def words_of(name: str) -> list[str]:
    """Return the words of a name such as "Lat (°N)" or "stopId", in small letters."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower())


def role_of(name: str) -> str | None:
    """Return what a column holds, by any word of its name."""
    words = set(words_of(name))
    roles = (role for role, known in _ROLES.items() if words & known)
    return "id" if name.strip() == "#" else next(roles, None)


def misspelt_role(name: str) -> str | None:
    """Return "latitude" or "longitude" for a word that is nearly that, and begins alike."""
    for word in words_of(name):
        roles = [role for role in ("latitude", "longitude") if role[:2] == word[:2]]
        if close := difflib.get_close_matches(word, roles, cutoff=0.8):
            return close[0]
    return None


def unit_of(name: str) -> str | None:
    """Return the unit at the end of a name such as "Length (mm)" or "distance_km"."""
    return next((word for word in words_of(name)[-1:] if word in _UNITS), None)


def header_names(cells: list[str], width: int) -> list[str]:
    """Return a header's names, without the comment mark that NumPy puts before them."""
    names = [cell.strip() for cell in cells]
    if names[0] == "#":
        return names[len(names) > width :]
    return [names[0].removeprefix("#").strip(), *names[1:]]


def counts_up(cells: list[str]) -> bool:
    """Tell whether cells are 0, 1, 2, … or 1, 2, 3, …, perhaps each after a letter as in R."""
    first = re.fullmatch(r"([A-Za-z]?)([01])", cells[0].strip()) if len(cells) > 1 else None
    if not first:
        return False
    return all(cell.strip() == f"{first[1]}{at}" for at, cell in enumerate(cells, int(first[2])))

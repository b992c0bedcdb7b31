"""What the names of a table's columns mean."""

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


def role_of(name: str) -> str | None:
    """Return what a column holds, by any word of a name such as "Lat (°N)" or "stopId"."""
    words = set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower()))
    roles = (role for role, known in _ROLES.items() if words & known)
    return "id" if name.strip() == "#" else next(roles, None)

"""The distance functions of TSPLIB 95, and some that do not round.

`between` is written so that NumPy runs it on whole tours and numba compiles it for single edges.
"""

import enum
from typing import Any

import numpy as np

from dmacs.errors import InputError

EARTH_RADIUS = 6378.388  # TSPLIB's
GEOM_RADIUS = 6378388.0  # the same in metres
MEAN_RADIUS = 6371.0088  # the IUGG's
# TSPLIB's published lengths depend on this short value.
TSPLIB_PI = 3.141592


class Metric(enum.IntEnum):
    """How distances arise. All are TSPLIB's but Concorde's GEOM and the four from EUCLIDEAN on."""

    EUC_2D = enum.auto()
    EUC_3D = enum.auto()
    CEIL_2D = enum.auto()
    ATT = enum.auto()
    MAN_2D = enum.auto()
    MAN_3D = enum.auto()
    MAX_2D = enum.auto()
    MAX_3D = enum.auto()
    GEO = enum.auto()
    GEOM = enum.auto()
    XRAY1 = enum.auto()
    XRAY2 = enum.auto()
    EUCLIDEAN = enum.auto()
    MANHATTAN = enum.auto()
    CHEBYSHEV = enum.auto()
    GREAT_CIRCLE = enum.auto()
    EXPLICIT = enum.auto()

    @property
    def is_real(self) -> bool:
        """Whether distances are left as they are."""
        return Metric.EUCLIDEAN <= self <= Metric.GREAT_CIRCLE

    @property
    def is_geographic(self) -> bool:
        """Whether the coordinates are latitude and longitude."""
        return self in (Metric.GEO, Metric.GEOM, Metric.GREAT_CIRCLE)

    @property
    def spelling(self) -> str:
        """As --metric takes it, and as reports have it."""
        is_word = self.is_real or self == Metric.EXPLICIT
        return self.name.lower().replace("_", "-") if is_word else self.name

    @property
    def unit(self) -> str | None:
        """Of distances, unless it is that of the file's numbers."""
        return ("m" if self == Metric.GEOM else "km") if self.is_geographic else None

    @property
    def axis_names(self) -> tuple[str, ...]:
        """What to call the coordinates."""
        return ("latitude", "longitude") if self.is_geographic else ("x", "y", "z")

    @property
    def axes(self) -> int:
        """The number of coordinates that a TSPLIB file gives for each city."""
        return 3 if self.name.endswith("3D") or self.name.startswith("XRAY") else 2


def metric_named(name: str) -> Metric:
    """Return the metric for coordinates that a user means."""
    key = str(name).upper().replace("-", "_").replace("HAVERSINE", "GREAT_CIRCLE")
    if key not in Metric.__members__ or key == "EXPLICIT":
        known = (metric.spelling for metric in Metric if metric != Metric.EXPLICIT)
        raise InputError(f"unknown metric {name!r}: choose from {', '.join(known)}")
    return Metric[key]


def degrees_of(metric: Metric, coordinates: np.ndarray) -> np.ndarray:
    """Return geographic coordinates in decimal degrees. GEO has minutes behind the point."""
    whole = np.trunc(coordinates)
    return whole + 5.0 * (coordinates - whole) / 3.0 if metric == Metric.GEO else coordinates


def operands(metric: Metric, coordinates: np.ndarray) -> np.ndarray:
    """Return the n×3 array that `between` works on: zero-padded, and in radians on the globe."""
    padded = np.zeros((len(coordinates), 3))
    padded[:, : coordinates.shape[1]] = coordinates
    if metric == Metric.GEO:
        return TSPLIB_PI * degrees_of(metric, padded) / 180.0
    return np.radians(padded) if metric.is_geographic else padded


def between(metric: int, a: Any, b: Any) -> Any:
    """Return the distance from `a` to `b`, each a triple of operands or of arrays of them."""
    dx, dy, dz = np.abs(a[0] - b[0]), np.abs(a[1] - b[1]), np.abs(a[2] - b[2])
    if metric <= Metric.EUC_3D:
        return np.floor(np.sqrt(dx * dx + dy * dy + dz * dz) + 0.5)
    if metric == Metric.CEIL_2D:
        return np.ceil(np.sqrt(dx * dx + dy * dy))
    if metric == Metric.ATT:
        return np.ceil(np.sqrt((dx * dx + dy * dy) / 10.0))
    if metric <= Metric.MAN_3D:
        return np.floor(dx + dy + dz + 0.5)
    if metric <= Metric.MAX_3D:
        return np.floor(np.maximum(dx, np.maximum(dy, dz)) + 0.5)
    if metric == Metric.GEO:
        q1, q2, q3 = np.cos(dy), np.cos(dx), np.cos(a[0] + b[0])
        cosine = np.minimum(1.0, np.maximum(-1.0, 0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3)))
        return np.floor(EARTH_RADIUS * np.arccos(cosine) + 1.0)
    if metric == Metric.GEOM or metric == Metric.GREAT_CIRCLE:
        # The haversine and its complement: exact near and far.
        across, mean = np.sin(dy / 2) ** 2, (a[0] + b[0]) / 2
        near = np.sin(dx / 2) ** 2 * (1 - across) + np.cos(mean) ** 2 * across
        far = np.cos(dx / 2) ** 2 * (1 - across) + np.sin(mean) ** 2 * across
        angle = 2 * np.arctan2(np.sqrt(near), np.sqrt(far))
        return np.floor(GEOM_RADIUS * angle + 1.0) if metric == Metric.GEOM else MEAN_RADIUS * angle
    if metric <= Metric.XRAY2:
        dx = np.minimum(dx, np.abs(dx - 360.0))
        if metric == Metric.XRAY2:
            dx, dy, dz = dx / 1.25, dy / 1.5, dz / 1.15
        return np.floor(100.0 * np.maximum(dx, np.maximum(dy, dz)) + 0.5)
    if metric == Metric.MANHATTAN:
        return dx + dy + dz
    if metric == Metric.CHEBYSHEV:
        return np.maximum(dx, np.maximum(dy, dz))
    return np.sqrt(dx * dx + dy * dy + dz * dz)


def embed(metric: Metric, values: np.ndarray) -> np.ndarray:
    """Place operands in space so that no straight line exceeds its distance by more than ½.

    One k-d tree and one cheap lower bound then serve every metric exactly.
    """
    x, y, _ = values.T
    if metric.is_geographic:  # The caller scales GREAT_CIRCLE's sphere.
        radius = {Metric.GEO: EARTH_RADIUS, Metric.GEOM: GEOM_RADIUS}.get(metric, 1.0)
        return radius * np.c_[np.cos(x) * np.cos(y), np.cos(x) * np.sin(y), np.sin(x)]
    if metric in (Metric.XRAY1, Metric.XRAY2):
        phi, radius = np.radians(x), 180.0 / np.pi
        scale = 100.0 / np.sqrt(2.0) / (1.5 if metric == Metric.XRAY2 else 1.0)
        return scale * np.c_[radius * np.cos(phi), radius * np.sin(phi), y]
    shrink = {Metric.ATT: 10.0, Metric.MAX_2D: 2.0, Metric.MAX_3D: 3.0}.get(metric)
    return values / np.sqrt(shrink) if shrink else values

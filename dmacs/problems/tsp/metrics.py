"""The distance functions of TSPLIB 95, and the plain Euclidean one.

`between` is written so that NumPy runs it on whole tours and numba compiles it for single edges.
"""

import enum
from typing import Any

import numpy as np

EARTH_RADIUS = 6378.388
# TSPLIB's published lengths depend on this short value.
TSPLIB_PI = 3.141592


class Metric(enum.IntEnum):
    """How distances arise. All but EUCLIDEAN, which does not round, are TSPLIB's."""

    EUC_2D = enum.auto()
    EUC_3D = enum.auto()
    CEIL_2D = enum.auto()
    ATT = enum.auto()
    MAN_2D = enum.auto()
    MAN_3D = enum.auto()
    MAX_2D = enum.auto()
    MAX_3D = enum.auto()
    GEO = enum.auto()
    XRAY1 = enum.auto()
    XRAY2 = enum.auto()
    EUCLIDEAN = enum.auto()
    EXPLICIT = enum.auto()

    @property
    def axes(self) -> int:
        """The number of coordinates that a TSPLIB file gives for each city."""
        return 3 if self.name.endswith("3D") or self.name.startswith("XRAY") else 2


def operands(metric: Metric, coordinates: np.ndarray) -> np.ndarray:
    """Return the n×3 array that `between` works on: zero-padded, and in radians for GEO."""
    padded = np.zeros((len(coordinates), 3))
    padded[:, : coordinates.shape[1]] = coordinates
    if metric == Metric.GEO:
        degrees = np.trunc(padded)
        return TSPLIB_PI * (degrees + 5.0 * (padded - degrees) / 3.0) / 180.0
    return padded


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
    if metric <= Metric.XRAY2:
        dx = np.minimum(dx, np.abs(dx - 360.0))
        if metric == Metric.XRAY2:
            dx, dy, dz = dx / 1.25, dy / 1.5, dz / 1.15
        return np.floor(100.0 * np.maximum(dx, np.maximum(dy, dz)) + 0.5)
    return np.sqrt(dx * dx + dy * dy + dz * dz)


def embed(metric: Metric, values: np.ndarray) -> np.ndarray:
    """Place operands in space so that no straight line exceeds its distance by more than ½.

    One k-d tree and one cheap lower bound then serve every metric exactly.
    """
    x, y, _ = values.T
    if metric == Metric.GEO:
        return EARTH_RADIUS * np.c_[np.cos(x) * np.cos(y), np.cos(x) * np.sin(y), np.sin(x)]
    if metric in (Metric.XRAY1, Metric.XRAY2):
        phi, radius = np.radians(x), 180.0 / np.pi
        scale = 100.0 / np.sqrt(2.0) / (1.5 if metric == Metric.XRAY2 else 1.0)
        return scale * np.c_[radius * np.cos(phi), radius * np.sin(phi), y]
    shrink = {Metric.ATT: 10.0, Metric.MAX_2D: 2.0, Metric.MAX_3D: 3.0}.get(metric)
    return values / np.sqrt(shrink) if shrink else values

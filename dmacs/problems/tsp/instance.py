"""A travelling salesman instance as its user sees it: own ids, own units."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dmacs.errors import InputError
from dmacs.problems.tsp.metrics import Metric, between, operands

# Doubles hold every integer distance below this, and 64 bits hold every tour below the second.
LARGEST_VALUE = 1e15
LONGEST_TOUR = 4e18


@dataclass(frozen=True, eq=False, repr=False)
class Tsp:
    """A symmetric instance. Make one with `dmacs.read`, `from_coordinates` or `from_matrix`."""

    name: str
    metric: Metric
    ids: np.ndarray
    coordinates: np.ndarray | None = None
    matrix: np.ndarray | None = None

    @classmethod
    def from_coordinates(
        cls,
        coordinates: ArrayLike,
        *,
        metric: str = "euclidean",
        name: str = "points",
        ids: ArrayLike | None = None,
    ) -> "Tsp":
        """Make an instance from an n×2 or n×3 array.

        Distances are not rounded, unless `metric` names one of TSPLIB's, such as "EUC_2D".
        """
        kind = Metric.__members__.get(str(metric).upper())
        if kind is None or kind == Metric.EXPLICIT:
            known = ", ".join(each.name for each in Metric if each != Metric.EXPLICIT)
            raise InputError(f"unknown metric {metric!r}: choose from {known}")
        points = _numbers(coordinates, "coordinates")
        widths = (2, 3) if kind == Metric.EUCLIDEAN else (kind.axes,)
        if points.ndim != 2 or points.shape[1] not in widths:
            shapes = " or ".join(f"(n, {width})" for width in widths)
            raise InputError(f"coordinates must have shape {shapes}, not {points.shape}")
        _check_range(points, "coordinates")
        if kind not in (Metric.EUCLIDEAN, Metric.GEO):
            stretch = 100 if kind in (Metric.XRAY1, Metric.XRAY2) else 1
            _check_tour_length(len(points), stretch * float(np.ptp(points, axis=0).sum()))
        return cls(name, kind, _ids(ids, len(points)), coordinates=points)

    @classmethod
    def from_matrix(
        cls, matrix: ArrayLike, *, name: str = "matrix", ids: ArrayLike | None = None
    ) -> "Tsp":
        """Make an instance from a symmetric n×n array of distances. The diagonal is not used."""
        weights = _numbers(matrix, "distances")
        if weights.ndim != 2 or weights.shape[0] != weights.shape[1]:
            raise InputError(f"a distance matrix must be square, not of shape {weights.shape}")
        labels = _ids(ids, len(weights))
        np.fill_diagonal(weights, 0.0)
        _check_range(weights, "distances")
        if (unequal := weights != weights.T).any():
            i, j = np.unravel_index(unequal.argmax(), unequal.shape)
            raise InputError(
                f"asymmetric distances are not supported: {labels[i]} to {labels[j]} is "
                f"{weights[i, j]:.17g}, but the way back is {weights[j, i]:.17g}"
            )
        if (weights == np.floor(weights)).all():
            _check_tour_length(len(weights), float(np.ptp(weights)))
            weights = weights.astype(np.int64)
        return cls(name, Metric.EXPLICIT, labels, matrix=weights)

    @property
    def size(self) -> int:
        """The number of cities."""
        return len(self.ids)

    @functools.cached_property
    def operands(self) -> np.ndarray:
        """The coordinates as the distance function takes them."""
        assert self.coordinates is not None
        return operands(self.metric, self.coordinates)

    def cost(self, solution: Iterable[int]) -> int | float:
        """Return the length of a tour given as city ids, which must list each city once."""
        return self.length(self.positions(solution))

    def positions(self, solution: Iterable[int]) -> np.ndarray:
        """Turn a tour of ids into one of row numbers, or say why it is not a tour."""
        unseen = {city: row for row, city in enumerate(self.ids.tolist())}
        rows = []
        for city in solution:
            if city not in unseen:
                fault = "is visited twice" if city in self.ids else "is not in the instance"
                raise InputError(f"city {city} {fault}")
            rows.append(unseen.pop(city))
        if unseen:
            others = f", nor are {len(unseen) - 1} others" if len(unseen) > 1 else ""
            raise InputError(f"city {next(iter(unseen))} is not visited{others}")
        return np.array(rows)

    def solution(self, rows: np.ndarray) -> list[int]:
        """Turn a tour of row numbers into ids, from the first city and towards the earlier row."""
        rows = np.roll(rows, -rows.argmin())
        if len(rows) > 2 and rows[1] > rows[-1]:
            rows = np.roll(rows[::-1], 1)
        return self.ids[rows].tolist()

    def length(self, rows: np.ndarray) -> int | float:
        """Return the length of a tour given as row numbers."""
        following = np.roll(rows, -1)
        if self.matrix is not None:
            legs = self.matrix[rows, following]
        else:
            legs = between(self.metric, self.operands[rows].T, self.operands[following].T)
            if self.metric != Metric.EUCLIDEAN:
                # GEO puts a city at distance 1 from itself, but one city makes no leg.
                legs = legs.astype(np.int64) * (self.size > 1)
        return int(legs.sum()) if legs.dtype.kind == "i" else math.fsum(legs.tolist())

    def __repr__(self) -> str:
        return f"Tsp({self.name!r}, {self.size} cities, {self.metric.name})"


def _numbers(values: ArrayLike, what: str) -> np.ndarray:
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be a rectangular array of real numbers: {error}") from None
    if array.size == 0:
        raise InputError("an instance needs at least one city")
    return array


def _check_range(array: np.ndarray, what: str) -> None:
    if (wrong := ~(np.abs(array) <= LARGEST_VALUE)).any():
        row, column = np.unravel_index(wrong.argmax(), wrong.shape)
        raise InputError(
            f"{what} must be finite and within ±{LARGEST_VALUE:g}, "
            f"but entry [{row}, {column}] is {array[row, column]}"
        )


def _check_tour_length(size: int, longest_leg: float) -> None:
    if size * longest_leg > LONGEST_TOUR:
        raise InputError(f"distances are too large: a tour could be longer than {LONGEST_TOUR:g}")


def _ids(ids: ArrayLike | None, size: int) -> np.ndarray:
    labels = np.arange(size) if ids is None else np.asarray(ids)
    if labels.shape != (size,) or labels.dtype.kind not in "iu":
        raise InputError(f"ids must be {size} whole numbers, one for each city")
    ordered = np.sort(labels)
    if len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        raise InputError(f"city id {repeated[0]} appears twice")
    return labels.astype(np.int64)

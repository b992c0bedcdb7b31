"""A travelling salesman instance as its user sees it: own ids, own units."""

import dataclasses
import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dmacs.arrays import inverse
from dmacs.errors import InputError
from dmacs.parallel.blocks import pieces
from dmacs.parallel.reporting import CHECKING, reported_pieces
from dmacs.problem.arrays import check_range, numbers
from dmacs.problem.instance import Instance
from dmacs.problem.reading import Reading
from dmacs.tsp import checks
from dmacs.tsp.checks import MOST_CITIES
from dmacs.tsp.geometry.metrics import Metric, between, degrees_of, metric_named, operands
from dmacs.tsp.ids import UNKNOWN, RowIndex, checked_ids, first_repeat
from dmacs.tsp.leg_list import LegList

_NUMBERS_FOR_A_LEG = 16  # while it is measured


class Source(NamedTuple):
    """The table that the cities came from, kept so that its rows can be written in tour order."""

    data: np.ndarray  # its UTF-8, in an array so that ranks can share it
    delimiter: str
    first_line: int
    header: list[str]
    key: int | None  # the column of the ids
    axes: list[int]  # those of the coordinates

    @classmethod
    def of(cls, text: str, *others: Any, **named: Any) -> "Source":
        return cls(np.frombuffer(text.encode("utf-8", "replace"), np.uint8), *others, **named)

    @property
    def text(self) -> str:
        return str(self.data.data, "utf-8")


def _are_whole(matrix: np.ndarray) -> bool:
    parts = (matrix[rows] for rows in reported_pieces(CHECKING, *matrix.shape))
    return all((part == np.floor(part)).all() for part in parts)


def _is_symmetric(matrix: np.ndarray) -> bool:
    parts = reported_pieces(CHECKING, *matrix.shape)
    return all((matrix[p, p.start :] == matrix[p.start :, p].T).all() for p in parts)


@dataclass(frozen=True, eq=False, repr=False)
class Tsp(Instance):
    """An instance. Make one with `dmacs.read`, `from_coordinates` or `from_matrix`.

    `fixed`, `start` and `end` are row numbers. So are *visits*: the cities in tour order.
    """

    kind: ClassVar = "tsp"
    noun: ClassVar = "city"
    sense: ClassVar = 1

    name: str
    metric: Metric
    ids: np.ndarray  # int64, or text as `ids.joined` holds it
    coordinates: np.ndarray | None = None
    matrix: np.ndarray | None = None
    fixed: tuple[tuple[int, int], ...] = ()
    open: bool = False
    start: int | None = None
    end: int | None = None
    source: Source | None = None
    leg_list: LegList | None = None  # in place of a matrix, if most legs are forbidden
    reading: Reading | None = None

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

        Distances are not rounded, unless `metric` names one of TSPLIB's, such as "EUC_2D". With
        "great-circle", the columns are latitude and longitude in degrees.
        """
        kind, points = metric_named(metric), numbers(coordinates, "coordinates")
        widths = (2, 3) if kind.is_real and not kind.is_geographic else (kind.axes,)
        if points.ndim != 2 or points.shape[1] not in widths:
            shapes = " or ".join(f"(n, {width})" for width in widths)
            raise InputError(f"coordinates must have shape {shapes}, not {points.shape}")
        if len(points) > MOST_CITIES:
            raise InputError(f"{len(points)} cities are more than the limit of {MOST_CITIES}")
        check_range(points, "coordinates")
        if kind == Metric.GREAT_CIRCLE:
            checks.check_degrees(points, lambda row: f"row {row}")
        elif not kind.is_real and not kind.is_geographic:
            stretch = 100 if kind in (Metric.XRAY1, Metric.XRAY2) else 1
            checks.check_tour_length(len(points), stretch * float(sum(map(np.ptp, points.T))))
        return cls(name, kind, checked_ids(ids, len(points)), coordinates=points)

    @classmethod
    def from_matrix(
        cls, matrix: ArrayLike, *, name: str = "matrix", ids: ArrayLike | None = None
    ) -> "Tsp":
        """Make an instance from an n×n array, whose entry [i, j] is the leg from i to j.

        It need not be symmetric. An infinite entry forbids a leg. The diagonal is not used.
        """
        checks.check_matrix_size(max(getattr(matrix, "shape", ()), default=0))
        return instance_holding(numbers(matrix, "distances"), name, ids, cls)

    def with_fixed_edges(self, edges: Iterable[tuple[Any, Any]]) -> "Tsp":
        """Return the instance in which every tour must hold these edges, given by ids."""
        ends = self._rows_named([end for a, b in edges for end in (a, b)], "a fixed edge")
        rows = zip(ends[::2], ends[1::2], strict=True)
        once = dict.fromkeys(edge if self.directed else (min(edge), max(edge)) for edge in rows)
        return self._checked(fixed=tuple(once))

    def with_ends(self, open: bool = False, start: Any = None, end: Any = None) -> "Tsp":
        """Return the instance with a first city, a last one, or no way back.

        An end other than the start makes the path open.
        """
        first = self.start if start is None else self.row_of(start, "--start")
        last = self.end if end is None else self.row_of(end, "--end")
        if last is not None and last == first:
            if (open or self.open) and self.size > 1:
                raise InputError("an open path cannot have the same --start and --end")
            last = None
        return self._checked(open=open or self.open or last is not None, start=first, end=last)

    def read_from(self, source: Source) -> "Tsp":
        """Return the instance with its table."""
        return dataclasses.replace(self, source=source)

    def _checked(self, **changes: Any) -> "Tsp":
        changed = dataclasses.replace(self, **changes)
        checks.check_fixed_edges(changed.forced_legs, changed.directed, changed.ids, changed.open)
        return changed

    @property
    def size(self) -> int:
        return len(self.ids)

    @functools.cached_property
    def directed(self) -> bool:
        """Whether some leg is longer one way than the other."""
        if self.leg_list:
            return not self.leg_list.is_symmetric()
        return self.matrix is not None and not _is_symmetric(self.matrix)

    @functools.cached_property
    def is_whole(self) -> bool:
        """Whether all lengths are whole numbers."""
        if self.leg_list:
            return _are_whole(self.leg_list.lengths)
        if self.matrix is None:
            return not self.metric.is_real
        return self.matrix.dtype.kind == "i" or _are_whole(self.matrix)

    @property
    def forced_legs(self) -> list[tuple[int, int]]:
        """The fixed edges, and those that tie an open path's ends to the imagined row n."""
        ends = [(self.size, self.start), (self.end, self.size)] if self.open else []
        return [*self.fixed, *((a, b) for a, b in ends if a is not None and b is not None)]

    @property
    def operands(self) -> np.ndarray:
        """The coordinates as the distance function takes them."""
        assert self.coordinates is not None
        return operands(self.metric, self.coordinates)

    def map_points(self) -> np.ndarray:
        """Return the coordinates as a map has them: longitude before latitude, in degrees."""
        assert self.coordinates is not None
        if not self.metric.is_geographic:
            return self.coordinates
        latitude, longitude = degrees_of(self.metric, self.coordinates).T
        return np.c_[longitude - 360 * np.round(longitude / 360), latitude]

    @functools.cached_property
    def _index(self) -> RowIndex:
        return RowIndex(self.ids)

    def row_of(self, city: Any, role: str) -> int:
        """Return the row of the city with an id, which may be given as text."""
        return self._rows_named([city], role)[0]

    def _rows_named(self, cities: list[Any], role: str) -> list[int]:
        rows = self._index.rows_named(cities).tolist()
        if UNKNOWN in rows:
            city, some = cities[rows.index(UNKNOWN)], ", ".join(map(str, self.ids[:3].tolist()))
            raise InputError(f"{role} names {city!r:.60}, but the ids are {some:.80}, …")
        return rows

    def cost(self, solution: Iterable[Any]) -> int | float:
        """Return the length of a tour given as city ids, or say why it is not a valid one."""
        visits = self.positions(solution)
        if math.isinf(length := self.length(visits)):
            at = int(self.legs(visits).argmax())
            a, b = self.ids[visits.take([at, at + 1], mode="wrap")]
            raise InputError(f"the leg from {a} to {b} is forbidden")
        return length

    def positions(self, solution: Iterable[Any]) -> np.ndarray:
        """Turn a tour of ids into visits, or say why it is not a tour."""
        cities = solution if isinstance(solution, np.ndarray) else list(solution)
        visits = self._index.rows_of(cities)
        unknown = np.flatnonzero(visits == UNKNOWN)[:1].tolist()
        if (repeat := first_repeat(visits[: min(unknown, default=None)])) is not None:
            raise InputError(f"city {cities[repeat]} is visited twice")
        if unknown:
            raise InputError(f"city {cities[unknown[0]]} is not in the instance")
        if missing := self.size - len(visits):
            first = self.ids[np.bincount(visits, minlength=self.size).argmin()]
            others = f", nor are {missing - 1} others" if missing > 1 else ""
            raise InputError(f"city {first} is not visited{others}")
        self._check_forced_legs(visits)
        return visits

    def _check_forced_legs(self, visits: np.ndarray) -> None:
        for row, at, verb in ((self.start, 0, "start"), (self.end, -1, "end")):
            if self.open and row not in (None, visits[at]):
                raise InputError(f"the path does not {verb} at city {self.ids[row]}")
        place = inverse(visits) if self.fixed else visits
        for a, b in self.fixed:
            step = place[b] - place[a]
            steps = [step] if self.directed else [step, -step]
            if 1 not in steps and (self.open or 1 - self.size not in steps):
                raise InputError(f"the fixed edge from {self.ids[a]} to {self.ids[b]} is missing")

    def canonical(self, visits: np.ndarray) -> np.ndarray:
        """Return the same tour from its start or first row, and towards the earlier row."""
        if self.open:
            free = self.start is None and self.end is None and visits[0] > visits[-1]
            backwards = free or visits[-1] == self.start or visits[0] == self.end
            return visits[::-1] if backwards and not self.directed else visits
        visits = np.roll(visits, -(visits == (self.start or 0)).argmax())
        backwards = len(visits) > 2 and visits[1] > visits[-1] and not self.directed
        return np.roll(visits[::-1], 1) if backwards else visits

    def solution(self, visits: np.ndarray) -> list[Any]:
        """Turn visits into ids, in canonical order."""
        return self.ids[self.canonical(visits)].tolist()

    def legs(self, visits: np.ndarray) -> np.ndarray:
        """Return the length of the leg from each visit to the next."""
        # GEO puts a city at distance 1 from itself, but one city makes no leg.
        count = len(visits) - (self.open or self.size == 1)
        if self.matrix is not None:
            legs = self.matrix[visits[:count], np.roll(visits, -1)[:count]]
        elif self.leg_list:
            legs = self.leg_list.between(visits[:count], np.roll(visits, -1)[:count])
        else:
            legs = np.empty(count)
            for part in pieces(range(count), _NUMBERS_FOR_A_LEG):
                at = self._at(np.r_[visits[part], visits[part.stop % len(visits)]])
                legs[part] = between(self.metric, at[:, :-1], at[:, 1:])
        exact = self.is_whole and np.abs(legs).sum(dtype=float) < 2**63
        return legs.astype(np.int64) if exact else legs

    def _at(self, rows: np.ndarray) -> np.ndarray:
        assert self.coordinates is not None
        return operands(self.metric, self.coordinates.take(rows, axis=0)).T

    def length(self, visits: np.ndarray) -> int | float:
        """Return the length of a tour, which is infinite if it has a forbidden leg."""
        legs = self.legs(visits)
        return int(legs.sum()) if legs.dtype.kind == "i" else math.fsum(legs.data)

    def __getstate__(self) -> dict[str, Any]:
        """Spare the ranks that receive it a pass over the matrix, and the index of the ids."""
        known = {"directed": self.directed, "is_whole": self.is_whole}
        return {name: value for name, value in vars(self).items() if name != "_index"} | known

    def __repr__(self) -> str:
        return f"Tsp({self.name!r}, {self.size} cities, {self.metric.name})"


def instance_holding(
    weights: np.ndarray, name: str, ids: ArrayLike | None, kind: type[Tsp] = Tsp
) -> Tsp:
    """Do what `Tsp.from_matrix` does with an array of doubles that may be changed and kept."""
    if weights.ndim != 2 or weights.shape[0] != weights.shape[1]:
        raise InputError(f"a distance matrix must be square, not of shape {weights.shape}")
    np.fill_diagonal(weights, 0.0)
    check_range(weights, "distances", or_infinite=True)
    if (longest := weights.max()) < np.inf and _are_whole(weights):
        checks.check_tour_length(len(weights), float(longest - weights.min()))
        reals, weights = weights, weights.view(np.int64)
        for rows in reported_pieces(CHECKING, *reals.shape):
            weights[rows] = reals[rows]
    return kind(name, Metric.EXPLICIT, checked_ids(ids, len(weights)), matrix=weights)


def instance_of_legs(legs: LegList, name: str, ids: ArrayLike) -> Tsp:
    """Return the instance in which all other legs are forbidden."""
    if legs.size > MOST_CITIES:
        raise InputError(f"{legs.size} cities are more than the limit of {MOST_CITIES}")
    check_range(legs.lengths, "distances")
    return Tsp(name, Metric.EXPLICIT, checked_ids(ids, legs.size), leg_list=legs)

"""Making the search's space from coordinates. The ranks of a host each fill in a part of it."""

from collections.abc import Callable

import numpy as np

from dmacs.colony.stages import ROWS_AT_ONCE, SetUp
from dmacs.tsp.geometry import metrics
from dmacs.tsp.geometry.metrics import Metric
from dmacs.tsp.geometry.nodes import fixed_links
from dmacs.tsp.geometry.numbering import WORD, cell_ranges, order_points
from dmacs.tsp.geometry.scale import Scale, bits_for, exponent_for
from dmacs.tsp.geometry.space import RADIUS, SPHERE, Space
from dmacs.tsp.instance import Tsp

_ROUNDED = {
    Metric.EUCLIDEAN: Metric.EUC_3D,
    Metric.MANHATTAN: Metric.MAN_3D,
    Metric.CHEBYSHEV: Metric.MAX_3D,
}
_STAGE = "placing the cities"
_Rows = slice | np.ndarray


def point_space(
    problem: Tsp, set_up: SetUp, numbering: np.ndarray | None
) -> tuple[Space, np.ndarray, Scale]:
    """Return the space, its numbering (the given one, if any) and its scale. Collective."""
    embedding, comm = _Embedding(problem, set_up), set_up.comm
    size, dummies = problem.size + problem.open, int(problem.open)
    cells = comm.shared(cell_ranges(size) if comm.rank == 0 else None)
    numbering = _new_numbering(set_up, embedding, size, cells) if numbering is None else numbering
    points = set_up.table(_STAGE, (size, 3), lambda rows: embedding.points(numbering[rows]))
    is_plain = embedding.metric <= Metric.EUC_3D and not dummies
    operands = points  # Where a distance follows from the points, only their number is read.
    if not is_plain and embedding.code not in (Metric.CEIL_2D, SPHERE):
        operands = set_up.table(_STAGE, (size, 3), lambda rows: embedding.values(numbering[rows]))
    space = Space(
        metric=embedding.code,
        has_dummy=problem.open,
        is_plain=is_plain,
        operands=operands,
        points=points.ravel(),
        matrix=np.zeros((0, 0), dtype=np.int64),
        fixed=comm.shared(fixed_links(problem, numbering) if comm.rank == 0 else None),
        cells=cells,
        boxes=_boxes(set_up, points, cells),
    )
    return space, numbering, embedding.scale


class _Embedding:
    """Gives the operands and the points of any rows. Making one is collective."""

    def __init__(self, problem: Tsp, set_up: SetUp) -> None:
        assert problem.coordinates is not None
        self._problem, self._coordinates, self._axes = problem, problem.coordinates, np.arange(3)
        self.metric, self.scale = _ROUNDED.get(problem.metric, problem.metric), Scale()
        self.code, self._corner, self._exponent = int(self.metric), np.zeros(3), 0
        if problem.metric in _ROUNDED:
            self._corner, high = self._box(set_up, self.values)
            self._exponent = exponent_for((high - self._corner).max(), bits_for(problem.size))
            self.scale = Scale(0, 2.0**-self._exponent)
        if self.metric == Metric.GREAT_CIRCLE:
            self.code, self.scale = SPHERE, Scale(0, metrics.MEAN_RADIUS / RADIUS)
        low, high = self._box(set_up, self.points)
        if high[2] > low[2]:  # Quadrants use the first two axes: make those the widest.
            self._axes = np.argsort(low - high, kind="stable")
        self.lowest = low[self._axes]

    def values(self, rows: _Rows) -> np.ndarray:
        """The dummy city gets those of another."""
        every = self._coordinates
        given = every[rows] if isinstance(rows, slice) else every.take(rows, 0, mode="clip")
        values = metrics.operands(self._problem.metric, given)
        is_scaled = self._problem.metric in _ROUNDED
        return np.ldexp(values - self._corner, self._exponent) if is_scaled else values

    def points(self, rows: _Rows) -> np.ndarray:
        """Those of the dummy city are not numbers."""
        points = metrics.embed(self.metric, self.values(rows))
        points = (points * RADIUS if self.code == SPHERE else points).take(self._axes, axis=1)
        if not isinstance(rows, slice):
            points[rows == self._problem.size] = np.nan
        return points

    def _box(self, set_up: SetUp, table: Callable[[slice], np.ndarray]) -> np.ndarray:
        """Return the lowest and the highest value in each column."""
        highest = np.full((2, 3), -np.inf)  # of the values, and of their negatives
        for rows in set_up.slices(_STAGE, self._problem.size, ROWS_AT_ONCE, set_up.comm):
            columns = np.ascontiguousarray(table(rows).T)
            np.maximum(highest, [-columns.min(axis=1), columns.max(axis=1)], out=highest)
        set_up.comm.allreduce_max(highest)
        return highest * [[-1], [1]]


def _new_numbering(
    set_up: SetUp, embedding: _Embedding, size: int, cells: np.ndarray
) -> np.ndarray:
    def records_of(rows: slice) -> np.ndarray:
        numbers = np.arange(rows.start, rows.stop)
        # Below all other points, the dummy city comes first in k-d order.
        return np.c_[np.fmax(embedding.points(numbers), embedding.lowest - 1), numbers]

    records = set_up.table(_STAGE, (size, 4), records_of)
    order_points(set_up, records, cells)
    return set_up.table(_STAGE, (size,), lambda rows: records[rows, 3], np.int64)


def _boxes(set_up: SetUp, points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    def boxes_of(words: slice) -> np.ndarray:
        part = points[words.start * WORD : words.stop * WORD]
        starts = np.arange(0, len(part), WORD)
        return np.stack([np.fmin.reduceat(part, starts), np.fmax.reduceat(part, starts)], axis=1)

    of_words = set_up.table(_STAGE, (cells[1, 1], 2, 3), boxes_of)
    boxes, width = set_up.comm.shared_empty((len(cells), 2, 3), float), len(cells) // 2
    sharers = set_up.comm.sharers(boxes)
    if sharers.rank == 0:
        boxes[0], boxes[width:] = 0, of_words[cells[width:, 0]]
        while width := width // 2:
            halves = boxes[2 * width : 4 * width].reshape(width, 2, 2, 3)
            boxes[width : 2 * width, 0] = np.fmin(halves[:, 0, 0], halves[:, 1, 0])
            boxes[width : 2 * width, 1] = np.fmax(halves[:, 0, 1], halves[:, 1, 1])
    sharers.barrier()
    return boxes

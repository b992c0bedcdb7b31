"""An instance as compiled code sees it: renumbered, with whole-number distances.

Real distances are scaled by a power of two and rounded, to 14 digits of the longest on all but
very large instances. Gains then add up exactly, and local search cannot cycle.
"""

import math
from typing import NamedTuple

import numpy as np

from dmacs.parallel.jit import inline, kernel, routine, signed
from dmacs.problems.tsp import metrics
from dmacs.problems.tsp.instance import Tsp
from dmacs.problems.tsp.metrics import Metric
from dmacs.problems.tsp.numbering import WORD, cell_ranges, order_matrix, order_points

_between = routine(metrics.between)


class Space(NamedTuple):
    """Cities and their distances. A matrix instance has all its points at the origin."""

    metric: int
    operands: np.ndarray  # n×3, for `metrics.between`
    points: np.ndarray  # 3n, from `metrics.embed`
    matrix: np.ndarray  # n×n, or empty
    cells: np.ndarray  # the words of each k-d cell, from `cell_ranges`
    boxes: np.ndarray  # the low and the high corner of each cell


def make_space(problem: Tsp, order: np.ndarray | None = None) -> tuple[Space, np.ndarray]:
    """Return the space, and the problem's row for each of its cities: `order`, if given."""
    if problem.matrix is not None:
        matrix = _whole_matrix(problem.matrix)
        order = order_matrix(matrix) if order is None else order
        origin = np.zeros((problem.size, 3))
        one_cell = cell_ranges(problem.size)[:2].copy()
        matrix = np.ascontiguousarray(matrix[np.ix_(order, order)])
        boxes = np.zeros((2, 2, 3))
        return Space(int(Metric.EXPLICIT), origin, origin.ravel(), matrix, one_cell, boxes), order

    metric, values = problem.metric, problem.operands
    if metric == Metric.EUCLIDEAN:
        values = values - values.min(axis=0)
        metric, values = Metric.EUC_3D, np.ldexp(values, _exponent(values))
    points = metrics.embed(metric, values)
    if np.ptp(points[:, 2]) > 0:  # Quadrants use the first two axes: make those the widest.
        points = points[:, np.argsort(-np.ptp(points, axis=0), kind="stable")]
    order = order_points(points) if order is None else order
    values, points = (np.ascontiguousarray(array[order]) for array in (values, points))
    cells = cell_ranges(problem.size)
    no_matrix = np.zeros((0, 0), dtype=np.int64)
    return Space(
        int(metric), values, points.ravel(), no_matrix, cells, _boxes(points, cells)
    ), order


def _exponent(values: np.ndarray) -> int:
    bits = min(48, 60 - len(values).bit_length())
    return bits - math.frexp(values.max())[1]


def _whole_matrix(matrix: np.ndarray) -> np.ndarray:
    # Every tour has n legs, so a common shift removes negative ones and changes no ranking.
    shifted = matrix - matrix.min()
    if shifted.dtype.kind == "f":
        return np.rint(np.ldexp(shifted, _exponent(shifted))).astype(np.int64)
    return shifted


def _boxes(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    boxes, width = np.zeros((len(cells), 2, 3)), 1
    while width < len(cells):
        starts = cells[width : 2 * width, 0] * WORD
        boxes[width : 2 * width, 0] = np.minimum.reduceat(points, starts)
        boxes[width : 2 * width, 1] = np.maximum.reduceat(points, starts)
        width *= 2
    return boxes


@inline
def squared_line(space: Space, a: int, b: int) -> float:
    """Return the square of the straight line between two cities' points."""
    points = space.points
    dx, dy = points[3 * a] - points[3 * b], points[3 * a + 1] - points[3 * b + 1]
    dz = points[3 * a + 2] - points[3 * b + 2]
    return dx * dx + dy * dy + dz * dz


@inline
def may_be_below(squared: float, limit: int) -> bool:
    """Tell whether a distance can be below `limit`, given the square of its straight line."""
    return squared < float(limit) * float(limit)


@inline
def distance(space: Space, a: int, b: int) -> int:
    """Return the distance between two cities."""
    if space.metric == Metric.EUC_2D:
        return int(np.sqrt(squared_line(space, a, b)) + 0.5)
    if space.metric == Metric.EXPLICIT:
        return space.matrix[a, b]
    at = space.operands
    return int(
        _between(space.metric, (at[a, 0], at[a, 1], at[a, 2]), (at[b, 0], at[b, 1], at[b, 2]))
    )


@kernel
def tour_length(space: Space, tour: np.ndarray) -> int:
    """Return the length of a tour."""
    total = 0
    for at in range(len(tour)):
        total += distance(space, signed(tour[at - 1]), signed(tour[at]))
    return total

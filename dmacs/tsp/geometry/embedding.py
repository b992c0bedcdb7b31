"""Making the search's space from an instance."""

import math
from typing import NamedTuple

import numpy as np

from dmacs.tsp.geometry import metrics
from dmacs.tsp.geometry.metrics import Metric
from dmacs.tsp.geometry.nodes import fixed_links, node_count
from dmacs.tsp.geometry.numbering import WORD, cell_ranges, order_matrix, order_points
from dmacs.tsp.geometry.space import DIRECTED, RADIUS, SPHERE, Space
from dmacs.tsp.instance import Tsp

_ROUNDED = {
    Metric.EUCLIDEAN: Metric.EUC_3D,
    Metric.MANHATTAN: Metric.MAN_3D,
    Metric.CHEBYSHEV: Metric.MAX_3D,
}


class Scale(NamedTuple):
    """A leg costs `base` plus `unit` times its distance in the space, but for rounding."""

    base: int | float = 0
    unit: int | float = 1


def make_space(problem: Tsp, numbering: np.ndarray | None) -> tuple[Space, np.ndarray, Scale]:
    """Return the space, its numbering (the given one, if any) and its scale."""
    return (_from_points if problem.matrix is None else _from_matrix)(problem, numbering)


def _from_matrix(problem: Tsp, numbering: np.ndarray | None) -> tuple[Space, np.ndarray, Scale]:
    matrix, scale = _whole_matrix(problem)
    if numbering is None:
        numbering = np.r_[np.full(int(problem.open), problem.size), order_matrix(matrix)]
    matrix = (np.pad(matrix, (0, 1)) if problem.open else matrix)[np.ix_(numbering, numbering)]
    origin = np.zeros((node_count(problem), 3))
    space = Space(
        metric=DIRECTED if problem.directed else int(Metric.EXPLICIT),
        has_dummy=False,
        is_plain=False,
        operands=origin,
        points=origin.ravel(),
        matrix=np.ascontiguousarray(matrix),
        fixed=fixed_links(problem, numbering),
        cells=cell_ranges(len(origin))[:2].copy(),
        boxes=np.zeros((2, 2, 3)),
    )
    return space, numbering, scale


def _whole_matrix(problem: Tsp) -> tuple[np.ndarray, Scale]:
    assert problem.matrix is not None
    # Every tour has as many legs, so a common shift removes negative ones and changes no ranking.
    scale = Scale(problem.matrix.min().item())
    matrix = problem.matrix - scale.base
    np.fill_diagonal(matrix, 0)
    if matrix.dtype.kind == "i":
        return matrix, scale
    forbidden, size = np.isinf(matrix), problem.size + 1
    matrix[forbidden] = 0
    # A forbidden leg is longer than any tour without one, and n of them must still add up.
    bits = min(_bits(size**2), 52 - size.bit_length()) if forbidden.any() else _bits(size)
    if problem.is_whole and matrix.max() < 2**bits:
        scale = Scale(int(scale.base))
    else:
        exponent = _exponent(matrix, bits)
        matrix, scale = np.rint(np.ldexp(matrix, exponent)), Scale(scale.base, 2.0**-exponent)
    matrix[forbidden] = size * matrix.max() + 1
    return matrix.astype(np.int64), scale


def _bits(legs: int) -> int:
    return min(48, 60 - legs.bit_length())


def _exponent(values: np.ndarray, bits: int) -> int:
    return bits - math.frexp(values.max())[1]


def _from_points(problem: Tsp, numbering: np.ndarray | None) -> tuple[Space, np.ndarray, Scale]:
    metric, values, scale = problem.metric, problem.operands, Scale()
    if metric in _ROUNDED:
        values = values - values.min(axis=0)
        exponent = _exponent(values, _bits(len(values)))
        metric, values = _ROUNDED[metric], np.ldexp(values, exponent)
        scale = Scale(0, 2.0**-exponent)
    points, code = metrics.embed(metric, values), int(metric)
    if metric == Metric.GREAT_CIRCLE:
        code, scale = SPHERE, Scale(0, metrics.MEAN_RADIUS / RADIUS)
        points = points * RADIUS
    if np.ptp(points[:, 2]) > 0:  # Quadrants use the first two axes: make those the widest.
        points = points[:, np.argsort(-np.ptp(points, axis=0), kind="stable")]
    if problem.open:  # Below all other points, the dummy city comes first in k-d order.
        values, points = np.r_[values, values[:1]], np.r_[points, [points.min(axis=0) - 1]]
    numbering = order_points(points) if numbering is None else numbering
    values, points = (np.ascontiguousarray(array[numbering]) for array in (values, points))
    points[: int(problem.open)] = np.nan
    cells = cell_ranges(len(numbering))
    space = Space(
        metric=code,
        has_dummy=problem.open,
        is_plain=metric <= Metric.EUC_3D and not problem.open,
        operands=values,
        points=points.ravel(),
        matrix=np.zeros((0, 0), dtype=np.int64),
        fixed=fixed_links(problem, numbering),
        cells=cells,
        boxes=_boxes(points, cells),
    )
    return space, numbering, scale


def _boxes(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    boxes, width = np.zeros((len(cells), 2, 3)), 1
    while width < len(cells):
        starts = cells[width : 2 * width, 0] * WORD
        boxes[width : 2 * width, 0] = np.fmin.reduceat(points, starts)
        boxes[width : 2 * width, 1] = np.fmax.reduceat(points, starts)
        width *= 2
    return boxes

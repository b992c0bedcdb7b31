"""An instance as compiled code sees it: a closed, symmetric tour with whole-number distances.

- Real distances are scaled by a power of two and rounded, to 14 digits of the longest on all but
  very large instances. Gains then add up exactly, and local search cannot cycle.
- An open path gets a *dummy* city 0, at no distance from any other.
- A directed instance has two nodes for each city (Jonker and Volgenant): 2i to arrive at and 2i + 1
  to leave from, with a fixed edge between them. Edges, trails and moves are then all directed.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, kernel, routine, signed
from dmacs.compiled.lanes import prefetch
from dmacs.tsp.geometry import metrics
from dmacs.tsp.geometry.graph import graph_distance
from dmacs.tsp.geometry.metrics import Metric
from dmacs.tsp.geometry.numbering import cell_ranges

_between = routine(metrics.between)

# Besides the metrics: a matrix over pairs of nodes, points on a sphere of this radius, and graphs.
DIRECTED, SPHERE, GRAPH, DIRECTED_GRAPH = range(100, 104)
RADIUS = 2.0**36
# The distance between two arrivals or two departures. No tour has such an edge.
BARRED = 2**56


class Space(NamedTuple):
    """Cities and their distances. A matrix or a graph has all its points at the origin."""

    metric: int
    has_dummy: bool  # among points; in a matrix it is a row like any other
    is_plain: bool  # whether a distance is the straight line, rounded
    operands: np.ndarray  # n×3, for `metrics.between`
    points: np.ndarray  # 3n, from `metrics.embed`; not a number for the dummy city
    matrix: np.ndarray  # or the table of `graph.py`, or empty
    fixed: np.ndarray  # 2n or empty: the far ends of a city's fixed edges, else the city itself
    cells: np.ndarray  # the words of each k-d cell, from `cell_ranges`
    boxes: np.ndarray  # the low and the high corner of each cell


def without_points(metric: int, size: int, matrix: np.ndarray, fixed: np.ndarray) -> Space:
    """Return the space of a matrix or a graph, which is a single cell."""
    origin, cells, boxes = np.zeros((size, 3)), cell_ranges(size)[:2].copy(), np.zeros((2, 2, 3))
    return Space(metric, False, False, origin, origin.ravel(), matrix, fixed, cells, boxes)


def word_boxes(space: Space) -> np.ndarray:
    """Return the low and the high corner of each word, or one box for a space without points."""
    leaves = slice(len(space.cells) // 2, None)
    return np.nan_to_num(space.boxes[leaves][space.cells[leaves, 1] > space.cells[leaves, 0]])


@inline
def is_graph(space: Space) -> bool:
    return space.metric == GRAPH or space.metric == DIRECTED_GRAPH


@inline
def prefetch_point(space: Space, city: int) -> None:
    prefetch(space.points, 3 * signed(city))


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
    return not squared >= float(limit) * float(limit)  # True for the dummy city.


@inline
def distance(space: Space, a: int, b: int) -> int:
    if space.is_plain:
        return int(np.sqrt(squared_line(space, a, b)) + 0.5)
    if space.metric == Metric.EXPLICIT:
        return space.matrix[a, b]
    if space.metric == DIRECTED:
        if (a ^ b) & 1 == 0:
            return BARRED
        return space.matrix[a >> 1, b >> 1] if a & 1 else space.matrix[b >> 1, a >> 1]
    if is_graph(space):
        if space.metric == DIRECTED_GRAPH and (a ^ b) & 1 == 0:
            return BARRED
        return graph_distance(space.matrix, len(space.operands), signed(a), signed(b))
    if space.has_dummy and (a == 0 or b == 0):
        return 0
    if space.metric == Metric.CEIL_2D:
        return int(np.ceil(np.sqrt(squared_line(space, a, b))))
    if space.metric == SPHERE:
        return _arc(squared_line(space, a, b))
    at = space.operands
    one, other = (at[a, 0], at[a, 1], at[a, 2]), (at[b, 0], at[b, 1], at[b, 2])
    return int(_between(space.metric, one, other))


@routine
def _arc(squared_chord: float) -> int:
    return int(2 * RADIUS * np.arcsin(min(1.0, np.sqrt(squared_chord) / (2 * RADIUS))) + 0.5)


@inline
def is_fixed(space: Space, a: int, b: int) -> bool:
    """Tell whether every tour must hold the edge between two different cities."""
    return len(space.fixed) > 0 and (space.fixed[2 * a] == b or space.fixed[2 * a + 1] == b)


def fixed_edges(space: Space) -> np.ndarray:
    """Return the fixed edges, a row for each."""
    ends = np.c_[np.arange(len(space.fixed)) // 2, space.fixed].astype(np.uint32)
    return ends[ends[:, 0] < ends[:, 1]]


@kernel
def tour_length(space: Space, tour: np.ndarray) -> int:
    total = 0
    for at in range(len(tour)):
        total += distance(space, signed(tour[at - 1]), signed(tour[at]))
    return total

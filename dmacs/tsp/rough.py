"""A tour for a run that is halted in set-up. It is quick, and needs no compiled code."""

import math
from collections import defaultdict

import numpy as np

from dmacs.parallel.blocks import pieces
from dmacs.tsp.instance import Tsp

_ROW_BITS, _CHOICES = 25, 4096


def rough_visits(problem: Tsp) -> np.ndarray:
    """Go up and down strips of the map. In a matrix, always go to a near city."""
    if problem.coordinates is None:
        assert problem.matrix is not None
        visits = _to_near_cities(problem.matrix)
    else:
        visits = _along_strips(problem.coordinates)
    return _with_forced_legs(problem, visits) if problem.forced_legs else visits


def _to_near_cities(matrix: np.ndarray) -> np.ndarray:
    """Choose among some of the unvisited cities, so that the time grows only with their number."""
    visits = np.random.default_rng(0).permutation(len(matrix))
    for step in range(1, len(visits)):
        nearest = step + matrix[visits[step - 1]].take(visits[step : step + _CHOICES]).argmin()
        visits[step], visits[nearest] = visits[nearest], visits[step]
    return visits


def _along_strips(points: np.ndarray) -> np.ndarray:
    """Strips that are √3 spacings wide suit evenly spread points."""
    size = len(points)
    low, high = (np.array([each(axis) for axis in points.T[:2]]) for each in (np.min, np.max))
    sides = np.where(high > low, high - low, 1.0)
    strips = int(np.clip(math.sqrt(size / 3 * min(size, sides[0] / sides[1])), 1, size))
    steps, keys = 2 ** (62 - _ROW_BITS) // strips, np.empty(size, np.int64)
    for rows in pieces(range(size), 16):
        x, y = ((points[rows, axis] - low[axis]) / sides[axis] for axis in (0, 1))
        strip = np.minimum(x * strips, strips - 1).astype(np.int64)
        along = (np.where(strip & 1, 1 - y, y) * (steps - 1)).astype(np.int64)
        keys[rows] = (strip * steps + along << _ROW_BITS) + np.arange(rows.start, rows.stop)
    keys.sort()
    keys &= 2**_ROW_BITS - 1
    return keys


def _with_forced_legs(problem: Tsp, visits: np.ndarray) -> np.ndarray:
    """Put the paths of forced legs first. Row n is the way back of an open path."""
    legs, links = problem.forced_legs[: problem.size + problem.open - 1], defaultdict(list)
    for a, b in legs:
        links[a].append(b)
        links[b].append(a)
    arrivals = {b for _, b in legs} if problem.directed else set()
    forced: dict[int, None] = {}
    for row in [each for each in links if len(links[each]) == 1 and each not in arrivals]:
        while row not in forced:
            forced[row] = None
            row = next((other for other in links[row] if other not in forced), row)
    tour = np.r_[visits, np.full(int(problem.open), problem.size)]
    tour = np.r_[np.array(list(forced), np.int64), tour[~np.isin(tour, list(forced))]]
    return problem.canonical(np.roll(tour, -tour.argmax())[1:] if problem.open else tour)

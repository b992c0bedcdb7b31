"""The shape of a tour's trails. Unlike `trails.py`, this does not load numba."""

from dmacs.colony.parameters import Parameters
from dmacs.problem.kind import TrailShape
from dmacs.tsp.geometry.nodes import node_count
from dmacs.tsp.instance import Tsp

_SPARE_SLOTS = 4
_LANES = 8


def listed_slots(given: Parameters, size: int) -> int:
    """Return how many slots of a row hold listed candidates."""
    return size if given.candidates == "all" else min(given.candidates, size - 1)


def trail_shape(problem: Tsp, given: Parameters) -> TrailShape:
    """Return the shape. A row's width is a whole number of vectors."""
    size = node_count(problem)
    slots = min(listed_slots(given, size) + _SPARE_SLOTS, size)
    return TrailShape(size, -(-slots // _LANES) * _LANES, size)

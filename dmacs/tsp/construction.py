"""What all constructions of tours need: the shape of the trails, memory and kernels."""

from collections.abc import Callable

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.problem.construction import Construction, KernelGroup, RunShape
from dmacs.problem.kind import TrailShape
from dmacs.tsp.geometry.nodes import node_count
from dmacs.tsp.instance import Tsp

# Bytes that every rank holds for each city: the instance, its lists and a tour under search; then
# the ascent or the filter of moves. Estimates, which are about a tenth high on a million cities.
_PER_CITY, _PER_CITY_FOR_ASCENT, _PER_CITY_FOR_FILTER = 550, 500, 225
_PER_SLOT = 20
_SPARE_SLOTS, _LANES = 4, 8
_SECONDS_PER_CITY, _SECONDS_PER_ENTRY = 1e-5, 1e-7  # of set-up, on a slow core


def listed_slots(parameters: Parameters, size: int) -> int:
    """Return how many slots of a row hold listed candidates."""
    return size if parameters.candidates == "all" else min(parameters.candidates, size - 1)


def trail_shape(problem: Tsp, parameters: Parameters) -> TrailShape:
    """Return the shape. A row's width is a whole number of vectors."""
    size = node_count(problem)
    if parameters.construction == "partitioned":  # Its trails last only while a region is searched.
        return TrailShape(size, 0, size)
    slots = min(listed_slots(parameters, size) + _SPARE_SLOTS, size)
    return TrailShape(size, -(-slots // _LANES) * _LANES, size)


def warm_up_instance() -> Tsp:
    """Return a small instance that is not solved at once."""
    return Tsp.from_coordinates(np.arange(80).reshape(40, 2) ** 3 % 97)


def _warm_up(solve: Callable[..., None]) -> None:
    solve(warm_up_instance())
    solve(warm_up_instance().with_ends(start=0, end=1), algorithm="bwas")


TOURS = KernelGroup("tours", _warm_up, is_shared=True)
ASCENT = KernelGroup("ascent", lambda solve: solve(warm_up_instance(), lower_bound=True), True)


class TourConstruction(Construction):
    local_searches = ("3opt", "2opt", "lk", "none")

    def memory(self, problem: Tsp, parameters: Parameters, ranks: int) -> int:
        size, width, _ = trail_shape(problem, parameters)
        search = _PER_CITY_FOR_ASCENT if parameters.local_search == "lk" else _PER_CITY_FOR_FILTER
        instance = size * (_PER_CITY + search)
        matrix = 0 if problem.matrix is None else 3 * problem.matrix.nbytes
        return instance + matrix + -(-size // ranks) * width * _PER_SLOT

    def seconds_to_start(self, problem: Tsp, run: RunShape, wants_bound: bool) -> float:
        entries = 0 if problem.matrix is None else problem.matrix.size
        return problem.size * _SECONDS_PER_CITY + entries * _SECONDS_PER_ENTRY

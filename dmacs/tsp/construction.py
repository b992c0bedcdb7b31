"""What all constructions of tours need: the shape of the trails, memory and kernels."""

from collections.abc import Callable

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.problem.construction import Construction, KernelGroup, Memory, RunShape
from dmacs.problem.kind import TrailShape
from dmacs.tsp.geometry.nodes import node_count
from dmacs.tsp.instance import Tsp, instance_of_legs
from dmacs.tsp.leg_list import shortest_of_each

# Measured bytes for each city. docs/cluster.md has them as a table.
_SPACE, _NEIGHBOUR_LISTS, _ASCENT, _ALPHA_LISTS = 42, 430, 560, 130
_PER_SLOT, _PER_LEG = 16, 100
_SPARE_SLOTS, _LANES = 4, 8
_SECONDS_PER_CITY, _SECONDS_PER_ENTRY, _SECONDS_PER_LEG = (
    1e-5,
    1e-7,
    1e-5,
)  # of set-up, on a slow core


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
    solve(warm_up_instance().with_ends(start=0, end=1), algorithm="bwas", trace=True)


def _warm_up_on_graph(solve: Callable[..., None]) -> None:
    """Its cheap legs make two rings, so that the greedy tour needs a repair."""
    cities = np.arange(40)
    starts, ends = np.r_[cities, cities], np.r_[cities + 2, cities + 1] % 40
    legs = shortest_of_each(40, starts, ends, np.repeat([1.0, 9.0], 40))
    solve(instance_of_legs(legs, "graph", cities))


GRAPHS = KernelGroup("graphs", _warm_up_on_graph)
TOURS = KernelGroup("tours", _warm_up, is_shared=True)
ASCENT = KernelGroup("ascent", lambda solve: solve(warm_up_instance(), lower_bound=True), True)


class TourConstruction(Construction):
    local_searches = ("3opt", "2opt", "lk", "none")

    def base_memory(
        self, problem: Tsp, run: RunShape, wants_bound: bool, alpha_lists: bool = False
    ) -> Memory:
        """Return that of the instance, its lists, the trails and the ascent."""
        size, width, _ = trail_shape(problem, run.parameters)
        arrays = problem.ids, problem.coordinates, problem.matrix, problem.matrix
        held = sum(each.nbytes for each in arrays if each is not None)
        held += problem.source.data.nbytes if problem.source else 0
        held += _PER_LEG * len(problem.leg_list.lengths) if problem.leg_list else 0
        neighbours = self.searches_whole or wants_bound
        held += size * (_SPACE + _NEIGHBOUR_LISTS * neighbours + _ALPHA_LISTS * alpha_lists)
        spread = size * (_ASCENT - _ALPHA_LISTS * alpha_lists) * (wants_bound or alpha_lists)
        return Memory(of_rank=size / run.ranks * width * _PER_SLOT, of_host=held, of_run=spread)

    def seconds_to_start(self, problem: Tsp, run: RunShape, wants_bound: bool) -> float:
        entries = 0 if problem.matrix is None else problem.matrix.size
        legs = len(problem.leg_list.lengths) if problem.leg_list else 0
        of_lengths = entries * _SECONDS_PER_ENTRY + legs * _SECONDS_PER_LEG
        return problem.size * _SECONDS_PER_CITY + of_lengths

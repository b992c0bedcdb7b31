"""Everything about an instance that the search reads and never changes."""

from functools import partial

import numpy as np

from dmacs.arrays import inverse
from dmacs.colony.pheromone import Edges
from dmacs.colony.prepared import PreparedInstance
from dmacs.colony.stages import SetUp
from dmacs.tsp.geometry.candidates import Candidates, find_candidates, neighbour_lists
from dmacs.tsp.geometry.embedding import point_space
from dmacs.tsp.geometry.graph_space import graph_space
from dmacs.tsp.geometry.matrix_space import matrix_space
from dmacs.tsp.geometry.nearest import WALKED_WHOLE, nearest_neighbour_tour
from dmacs.tsp.geometry.nodes import to_tour, to_visits
from dmacs.tsp.geometry.scale import Scale
from dmacs.tsp.geometry.space import Space, tour_length
from dmacs.tsp.instance import Tsp
from dmacs.tsp.search.distance import count_new_edges
from dmacs.tsp.search.graph_tour import graph_tour
from dmacs.tsp.search.greedy import greedy_tour, tour_from_edges
from dmacs.tsp.search.move_filter import filter_lists
from dmacs.tsp.search.three_opt import NEIGHBOURS

_MEASURED_UP_TO = 20_000


def make_space(
    problem: Tsp, set_up: SetUp, numbering: np.ndarray | None
) -> tuple[Space, np.ndarray, Scale]:
    """Return the space, its numbering (the given one, if any) and its scale. Collective."""
    if problem.leg_list:
        return graph_space(problem, set_up, numbering)
    return (point_space if problem.matrix is None else matrix_space)(problem, set_up, numbering)


def _start_tour(set_up: SetUp, space: Space, near: Candidates) -> np.ndarray:
    """The nearest neighbour knows nothing of fixed edges."""
    if len(space.fixed) and set_up.searches_whole and len(space.operands) <= WALKED_WHOLE:
        return greedy_tour(space, near)
    tour, comm = nearest_neighbour_tour(set_up, space), set_up.comm
    if not len(space.fixed):
        return tour
    return comm.shared(None if comm.rank else tour_from_edges(space, np.c_[tour, np.roll(tour, 1)]))


class PreparedTsp(PreparedInstance):
    """Tours and lengths here are in the space's numbering and units; costs are in the user's."""

    def __init__(
        self,
        problem: Tsp,
        set_up: SetUp,
        numbering: np.ndarray | None = None,
        is_in_order: bool = False,
    ) -> None:
        """Prepare an instance on all ranks together. A host holds its large arrays once.

        A region `is_in_order`: its rows are a good tour, which spares making one.
        """
        space, self.numbering, self.scale = make_space(problem, set_up, numbering)
        self.problem, self.space = problem, space
        self.size = self.choices = size = len(space.operands)
        count = min(NEIGHBOURS, size // 2 if problem.directed else size - 1)
        self.near = near = neighbour_lists(set_up, space, count * set_up.searches_whole)
        self.filter_lists = filter_lists(set_up, near)
        if is_in_order:
            tour = inverse(self.numbering, np.uint32)
        elif problem.leg_list:
            make = partial(graph_tour, space, near, self.filter_lists)
            tour = set_up.comm.on_root(make, shared=True)
        else:
            tour = _start_tour(set_up, space, near)
        self.greedy_tour, self.greedy_length = tour, tour_length(space, tour)  # Cnn

    def first_solution(self, initial: np.ndarray | None) -> tuple[np.ndarray, bool]:
        if initial is None:  # In a graph, the ants may never find another without a forbidden leg.
            return self.greedy_tour, self.problem.leg_list is not None
        return to_tour(self.problem, self.numbering, initial), True

    def objective(self, solution: np.ndarray) -> int:
        if solution is self.greedy_tour:
            return self.greedy_length
        return tour_length(self.space, solution)

    def cost(self, solution: np.ndarray, objective: int | None = None) -> int | float:
        """A known length is converted if that is exact, or if the tour is long."""
        problem = self.problem
        rounds = not problem.is_whole and self.size <= _MEASURED_UP_TO
        if objective is None or rounds or problem.coordinates is None:
            return problem.length(to_visits(problem, self.numbering, solution))
        return self.converted(objective)

    def converted(self, length: int) -> int | float:
        """Return a length in the user's units."""
        legs = self.problem.size - self.problem.open
        return self.scale.base * legs + self.scale.unit * length

    def costs(self, objectives: np.ndarray) -> np.ndarray:
        return self.converted(0) + float(self.scale.unit) * objectives

    def quality(self, objective: int | np.ndarray) -> np.ndarray:
        return self.greedy_length / np.maximum(objective, 1)

    def edges(self, solution: np.ndarray) -> Edges:
        return Edges(solution, np.roll(solution, -1))

    def edges_not_in(self, solution: np.ndarray, other: np.ndarray) -> Edges:
        following = np.empty_like(other)
        following[other] = self.edges(other).ends
        starts, ends = self.edges(solution)
        new = (following[starts] != ends) & (following[ends] != starts)
        return Edges(starts[new], ends[new])

    def objection_to(self, edges: Edges) -> str | None:
        if self.problem.directed and not ((edges.starts ^ edges.ends) & 1).all():
            return "in a directed instance, an edge joins an odd node to an even one"
        return None

    def count_not_in(self, solutions: np.ndarray, other: np.ndarray) -> tuple[int, int]:
        links = np.empty((len(other), 2), np.uint32)
        edges = solutions.size // (1 + self.problem.directed)  # Those inside a city do not count.
        return count_new_edges(solutions, other, links), edges

    def candidates(self, cities: range, count: int) -> np.ndarray:
        """Return candidate lists of `count` cities each."""
        if count == self.near.city.shape[1]:
            return self.near.city[cities.start : cities.stop]
        return find_candidates(self.space, cities, count).city

"""Everything about an instance that the search reads and never changes."""

from dataclasses import dataclass

import numpy as np

from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.problems.tsp.candidates import Candidates, find_candidates
from dmacs.problems.tsp.instance import Tsp
from dmacs.problems.tsp.local_search import NEIGHBOURS
from dmacs.problems.tsp.nearest import nearest_neighbour_tour
from dmacs.problems.tsp.space import Space, make_space, tour_length


@dataclass(frozen=True)
class Landscape:
    """Tours and lengths here are in the space's numbering and units; costs are in the user's."""

    problem: Tsp
    space: Space
    rows: np.ndarray  # the problem's row for each city of the space
    near: Candidates  # for local search
    greedy_tour: np.ndarray
    greedy_length: int  # Cnn

    @property
    def size(self) -> int:
        """The number of cities."""
        return self.problem.size

    def cost(self, tour: np.ndarray) -> int | float:
        """Measure a tour on the problem itself, apart from all that the search has added up."""
        return self.problem.length(self.rows[tour])

    def length(self, tour: np.ndarray) -> int:
        """Measure a tour in the space's units."""
        return tour_length(self.space, tour)

    def candidates(self, cities: range, count: int) -> np.ndarray:
        """Return candidate lists of `count` cities each."""
        if count == self.near.city.shape[1]:
            return self.near.city[cities.start : cities.stop]
        return find_candidates(self.space, cities, count).city


def survey(problem: Tsp, comm: Comm, rows: np.ndarray | None = None) -> Landscape:
    """Build the landscape on every rank. Each finds a share of the neighbour lists."""
    space, rows = make_space(problem, rows)
    size, count = problem.size, min(NEIGHBOURS, problem.size - 1)
    near = Candidates(np.empty((size, count), np.uint32), np.empty((size, count), np.int64))
    mine = block(size, comm.size, comm.rank)
    for table, part in zip(near, find_candidates(space, mine, count), strict=True):
        table[mine.start : mine.stop] = part
        for rank in range(comm.size):
            share = block(size, comm.size, rank)
            comm.bcast_array(table[share.start : share.stop], rank)
    return Landscape(problem, space, rows, near, *nearest_neighbour_tour(space))

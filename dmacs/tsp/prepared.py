"""Everything about an instance that the search reads and never changes."""

from dataclasses import dataclass

import numpy as np

from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.tsp.geometry.candidates import Candidates, find_candidates
from dmacs.tsp.geometry.embedding import Scale, make_space
from dmacs.tsp.geometry.nearest import nearest_neighbour_tour
from dmacs.tsp.geometry.nodes import to_visits
from dmacs.tsp.geometry.space import Space, tour_length
from dmacs.tsp.instance import Tsp
from dmacs.tsp.search.greedy import greedy_tour
from dmacs.tsp.search.three_opt import NEIGHBOURS

_MEASURED_UP_TO = 20_000


@dataclass(frozen=True)
class PreparedTsp:
    """Tours and lengths here are in the space's numbering and units; costs are in the user's."""

    problem: Tsp
    space: Space
    rows: np.ndarray  # see `nodes.py`
    scale: Scale
    near: Candidates  # for local search
    greedy_tour: np.ndarray
    greedy_length: int  # Cnn

    @property
    def size(self) -> int:
        """The number of cities in a tour."""
        return len(self.space.operands)

    @property
    def choices(self) -> int:
        """The number of cities that an ant might go to."""
        return self.size

    def worth(self, length: int | np.ndarray) -> np.ndarray:
        """Return what tours of some lengths deposit: Cnn/C."""
        return self.greedy_length / np.maximum(length, 1)

    def cost(self, tour: np.ndarray, length: int | None = None) -> int | float:
        """Return a tour's cost. A known length is converted if that is exact or the tour long."""
        problem = self.problem
        rounds = not problem.is_whole and self.size <= _MEASURED_UP_TO
        if length is None or rounds or problem.matrix is not None:
            return problem.length(to_visits(problem, self.rows, tour))
        return self.converted(length)

    def converted(self, length: int) -> int | float:
        """Return a length in the user's units."""
        legs = self.problem.size - self.problem.open
        return self.scale.base * legs + self.scale.unit * length

    def length(self, tour: np.ndarray) -> int:
        """Measure a tour in the space's units."""
        return tour_length(self.space, tour)

    def candidates(self, cities: range, count: int) -> np.ndarray:
        """Return candidate lists of `count` cities each."""
        if count == self.near.city.shape[1]:
            return self.near.city[cities.start : cities.stop]
        return find_candidates(self.space, cities, count).city


def prepare(problem: Tsp, comm: Comm, rows: np.ndarray | None = None) -> PreparedTsp:
    """Prepare an instance on every rank. Each finds a share of the neighbour lists."""
    space, rows, scale = make_space(problem, rows)
    size = len(space.operands)
    count = min(NEIGHBOURS, size // 2 if problem.directed else size - 1)
    near = Candidates(np.empty((size, count), np.uint32), np.empty((size, count), np.int64))
    mine = block(size, comm.size, comm.rank)
    for table, part in zip(near, find_candidates(space, mine, count), strict=True):
        table[mine.start : mine.stop] = part
        for rank in range(comm.size):
            share = block(size, comm.size, rank)
            comm.bcast_array(table[share.start : share.stop], rank)
    # The nearest neighbour knows nothing of fixed edges.
    tour = greedy_tour(space, near) if len(space.fixed) else nearest_neighbour_tour(space)[0]
    return PreparedTsp(problem, space, rows, scale, near, tour, tour_length(space, tour))

"""Colonies on a travelling salesman instance."""

import numpy as np

from dmacs.colony.colony import Brief, Colony
from dmacs.colony.pheromone import Edges
from dmacs.colony.state import ColonyState
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import ThreadPool
from dmacs.tsp.bound.held_karp import HeldKarp
from dmacs.tsp.pheromone import Pheromone, edges_not_in, edges_of
from dmacs.tsp.prepared import PreparedTsp


class TourColony(Colony):
    """What all colonies on tours share."""

    prepared: PreparedTsp
    pheromone: Pheromone

    def __init__(
        self, comm: Comm, prepared: PreparedTsp, state: ColonyState, brief: Brief, pool: ThreadPool
    ) -> None:
        super().__init__(comm, prepared, state, brief, pool)
        self._held_karp = HeldKarp(comm, prepared, state, brief)

    def is_optimal(self) -> bool:
        problem, bound = self.prepared.problem, self._held_karp.bound
        free = problem.size + problem.open - len(problem.forced_legs)
        proven = self.state.length <= (bound if bound and problem.is_whole else 0)
        return proven or free <= 1 or problem.size + problem.open + problem.directed <= 3

    def lower_bound(self) -> int | float:
        return self.state.cost if self.is_optimal() else self._held_karp.lower_bound()

    def edges(self, tours: np.ndarray) -> Edges:
        return edges_of(tours)

    def edges_not_in(self, tour: np.ndarray, other: np.ndarray) -> Edges:
        return edges_not_in(tour, other)

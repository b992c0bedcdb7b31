"""What all colonies on tours share: sparse trails, and the lower bound."""

import numpy as np

from dmacs.colony.colony import Colony
from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.tsp.bound.held_karp import HeldKarp
from dmacs.tsp.geometry.nodes import to_tour, to_visits
from dmacs.tsp.pheromone import SparsePheromone
from dmacs.tsp.prepared import PreparedTsp


class TourColony(Colony):
    """Each rank holds its block of the rows."""

    prepared: PreparedTsp
    pheromone: SparsePheromone

    def new_pheromone(self, level: float) -> SparsePheromone:
        rows = block(self.prepared.size, self.comm.size, self.comm.rank)
        with self.comm.sharing_errors():  # A rank may be halted meanwhile.
            return SparsePheromone(self.prepared, rows, self.state.parameters, level, self.pool)

    def set_up(self) -> None:
        run = self.prepared, self.state, self.options
        self._held_karp = HeldKarp(self.comm, *run, self.wants_alpha_lists)

    @property
    def wants_alpha_lists(self) -> bool:
        return False

    def set_up_with_others(self, world: Comm) -> None:
        self._held_karp.start(world)

    def set_best(self, solution: np.ndarray, objective: int) -> None:
        problem, numbering = self.prepared.problem, self.prepared.numbering
        if problem.open or problem.directed:  # In the one form that a checkpoint gives back.
            solution = to_tour(problem, numbering, to_visits(problem, numbering, solution))
        super().set_best(solution, objective)

    def is_optimal(self) -> bool:
        problem, bound = self.prepared.problem, self._held_karp.bound
        free = problem.size + problem.open - len(problem.forced_legs)
        proven = self.state.objective <= (bound if bound and problem.is_whole else 0)
        return proven or free <= 1 or problem.size + problem.open + problem.directed <= 3

    def lower_bound(self) -> int | float:
        return self.state.cost if self.is_optimal() else self._held_karp.lower_bound()

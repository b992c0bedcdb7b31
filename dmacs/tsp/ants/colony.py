"""The colony in which every ant builds a whole tour."""

from collections.abc import Iterator

import numpy as np

from dmacs.colony.colony import Brief
from dmacs.colony.state import ColonyState
from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import Halted, ThreadPool
from dmacs.tsp.ants.ants import TransitionRule
from dmacs.tsp.ants.construction import Distributed, Replicated
from dmacs.tsp.colony import TourColony
from dmacs.tsp.geometry.nodes import to_tour, to_visits
from dmacs.tsp.pheromone import Pheromone
from dmacs.tsp.prepared import PreparedTsp
from dmacs.tsp.search import lin_kernighan, three_opt
from dmacs.tsp.search.lin_kernighan import EDGES_PER_SLICE
from dmacs.tsp.search.queue import is_paused, new_search
from dmacs.tsp.search.three_opt import CITIES_PER_SLICE


class WholeTourColony(TourColony):
    """Lloyd's colony: every ant builds a whole tour."""

    def __init__(
        self,
        comm: Comm,
        prepared: PreparedTsp,
        state: ColonyState,
        brief: Brief,
        pool: ThreadPool,
        pheromone: Pheromone | None = None,
    ) -> None:
        super().__init__(comm, prepared, state, brief, pool)
        given = state.parameters
        replicated, self._is_lk = given.construction == "replicated", given.local_search == "lk"
        rows = range(prepared.size) if replicated else block(prepared.size, comm.size, comm.rank)
        self.pheromone = pheromone or Pheromone(prepared, rows, given, self.rule.initial, pool)
        self._before = self.pheromone.trails.tau.copy() if brief.undoable else None
        builder = Replicated if replicated else Distributed
        self._builder = builder(comm, prepared, given, self.pheromone, pool)
        self.tours = self._builder.tours
        threads = range(pool.threads)
        self._chains = [lin_kernighan.new_chain(prepared.size) for _ in threads if self._is_lk]
        self._searches = [chain.search for chain in self._chains] or [
            new_search(prepared.size) for _ in threads
        ]

    @property
    def patience(self) -> int:
        return max(256, self.prepared.size) if self._is_lk else max(2048, 16 * self.prepared.size)

    def construct(self, halted: Halted) -> int:
        self.lengths[:] = -1
        if self._before is not None:
            self._before[:] = self.pheromone.trails.tau
        if (self._is_lk or self.brief.wants_bound) and (reason := self._held_karp.prepare(halted)):
            return reason
        given = self.state.parameters
        transition = TransitionRule(given.q0, given.xi, self.rule.initial)
        return self._builder.build(self.key(), transition, halted)

    def improve(self, halted: Halted) -> None:
        lengths = self.lengths[self._kept.start : self._kept.stop]

        def search(thread: int, share: slice) -> Iterator[None]:
            done = share.start
            while done < share.stop:
                if done > share.start or is_paused(self._searches[thread]):
                    yield
                rest = slice(done, share.stop)
                done += self._improve_some(thread, self.tours[rest], lengths[rest])

        self._pool.run(search, self._pool.shares(len(lengths)), halted)

    def _improve_some(self, thread: int, tours: np.ndarray, lengths: np.ndarray) -> int:
        space, method = self.prepared.space, self.state.parameters.local_search
        if self._is_lk:
            tools = self._held_karp.candidates, self._chains[thread]
            depth = lin_kernighan.DEPTHS[method]
            return lin_kernighan.improve(space, *tools, tours, lengths, depth, EDGES_PER_SLICE)
        memory, edges = self._searches[thread], three_opt.DEPTHS[method]
        return three_opt.improve(
            space, self.prepared.near, memory, tours, lengths, edges, CITIES_PER_SLICE
        )

    def undo(self) -> None:
        if self._before is not None:
            self.pheromone.trails.tau[:] = self._before
        super().undo()

    def take(self, tour: np.ndarray, length: int) -> None:
        problem, rows = self.prepared.problem, self.prepared.rows
        if problem.open or problem.directed:  # In the one form that a checkpoint gives back.
            tour = to_tour(problem, rows, to_visits(problem, rows, tour))
        super().take(tour, length)

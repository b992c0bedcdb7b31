"""One rank's part in a colony: the steps of an iteration.

Long steps run in slices. Between slices they call `halted`, and give up if it returns a reason.
"""

from collections.abc import Iterator

import numpy as np

from dmacs.colony.ants import Habits
from dmacs.colony.construction import Distributed, Replicated
from dmacs.colony.parameters import Parameters, row_shape
from dmacs.colony.pheromone import Pheromone
from dmacs.colony.rules import RULES
from dmacs.colony.state import ColonyState
from dmacs.parallel.blocks import block, owner
from dmacs.parallel.comm import Comm
from dmacs.parallel.crew import Crew, Halted
from dmacs.parallel.random import stream
from dmacs.problems.tsp import local_search
from dmacs.problems.tsp.landscape import Landscape

_CITIES_PER_SLICE = 100_000


def memory_needed(size: int, given: Parameters, ranks: int) -> int:
    """Return the bytes of one rank's trails and ants."""
    rows = size if given.construction == "replicated" else -(-size // ranks)
    trails = rows * row_shape(given, size).width * 20
    return trails + given.ants * (size // 8 + 200) + -(-given.ants // ranks) * size * 4


class Colony:
    """A colony as one of its ranks holds it."""

    def __init__(
        self,
        comm: Comm,
        land: Landscape,
        state: ColonyState,
        seed: int,
        crew: Crew,
        undoable: bool = False,
        pheromone: Pheromone | None = None,
    ) -> None:
        self.comm, self.land, self.state, self._seed, self._crew = comm, land, state, seed, crew
        given, state.length = state.parameters, land.length(state.tour)
        self.rule = RULES[given.algorithm](self)
        replicated = given.construction == "replicated"
        rows = range(land.size) if replicated else block(land.size, comm.size, comm.rank)
        self.pheromone = pheromone or Pheromone(land, rows, given, self.rule.initial, crew)
        self._before = np.empty_like(self.pheromone.trails.tau) if undoable else None
        self._kept = block(given.ants, comm.size, comm.rank)
        builder = Replicated if replicated else Distributed
        self._builder = builder(comm, land, given, self.pheromone, crew)
        self.tours = self._builder.tours
        self._searches = [local_search.new_search(land.size) for _ in range(crew.threads)]
        # Each ant's tour length, or −1 while it is unknown here; then the two flags of `compare`.
        self._scores = np.empty(given.ants + 2, np.int64)
        self.lengths = self._scores[:-2]

    def key(self, *purpose: int) -> int:
        """Return this iteration's random key."""
        return stream(self._seed, self.state.number, self.state.iteration, *purpose)

    def construct(self, halted: Halted) -> int:
        """Build every ant's tour. Return the reason, agreed by all ranks, if they gave up."""
        self.lengths[:] = -1
        if self._before is not None:
            self._before[:] = self.pheromone.trails.tau
        given = self.state.parameters
        return self._builder.build(
            self.key(), Habits(given.q0, given.xi, self.rule.initial), halted
        )

    def improve(self, halted: Halted) -> None:
        """Run local search on this rank's share of the tours."""
        land, lengths = self.land, self.lengths[self._kept.start : self._kept.stop]
        depth = local_search.DEPTHS[self.state.parameters.local_search]

        def search(thread: int, share: slice) -> Iterator[None]:
            done, memory = share.start, self._searches[thread]
            while done < share.stop:
                if done > share.start or local_search.is_paused(memory):
                    yield
                rest = self.tours[done : share.stop], lengths[done : share.stop]
                done += local_search.improve(
                    land.space, land.near, memory, *rest, depth, _CITIES_PER_SLICE
                )

        self._crew.run(search, self._crew.shares(len(lengths)), halted)

    def compare(self, halted: Halted, wish: bool) -> tuple[int, bool]:
        """Share the tour lengths. Return any rank's reason to halt, and whether any has a wish."""
        self._scores[-2:] = wish, halted()
        self.comm.allreduce_max(self._scores, meanwhile=halted)
        return int(self._scores[-1]), bool(self._scores[-2])

    def undo(self) -> None:
        """Take back a halted iteration, for saving. Of a first one, keep a tour to report."""
        if self._before is not None:
            self.pheromone.trails.tau[:] = self._before
        known = self.lengths.view(np.uint64)  # −1 becomes the longest.
        if not self.state.iteration and known.min() < self.state.length:
            self.take(self.fetch(known.argmin()), int(known.min()))

    def record(self) -> bool:
        """Count the iteration, and take its shortest tour unless that is longer than the best.

        Return whether it is shorter. A tie is taken too, which lets the colony cross plateaus.
        """
        state, length = self.state, int(self.lengths.min())
        improved = length < state.length or not state.iteration
        if improved or length == state.length:
            self.take(self.fetch(self.lengths.argmin()), length)
        state.iteration += 1
        state.tours += len(self.lengths)
        state.mean_length = int(self.lengths.mean())
        if improved:
            state.improved_at = state.iteration
        return improved

    def take(self, tour: np.ndarray, length: int) -> None:
        """Make a tour the best so far."""
        state = self.state
        if length != state.length:
            state.cost = self.land.cost(tour)
        state.tour, state.length = tour, length

    def adopt(self, tour: np.ndarray, length: int) -> None:
        """Take another colony's tour if it is shorter, and reinforce it."""
        if length < self.state.length:
            self.take(tour, length)
            self.state.improved_at = self.state.iteration
            self.rule.reward_best()

    def fetch(self, ant: int | np.integer) -> np.ndarray:
        """Return an ant's tour on every rank."""
        mine = self._kept.start <= ant < self._kept.stop
        tour = (self.tours[ant - self._kept.start] if mine else self.state.tour).copy()
        self.comm.bcast_array(tour, owner(len(self.lengths), self.comm.size, int(ant)))
        self.comm.collectives += 1
        return tour

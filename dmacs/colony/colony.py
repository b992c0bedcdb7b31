"""One rank's part in a colony: the steps of an iteration that every kind of colony shares.

Long steps run in slices. Between slices they call `halted`, and give up if it returns a reason.
"""

from typing import Any, NamedTuple

import numpy as np

from dmacs.colony.pheromone import Block, Edges
from dmacs.colony.rules import RULES, Rule
from dmacs.colony.state import ColonyState
from dmacs.compiled.streams import stream_key
from dmacs.parallel.blocks import block, owner
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import Halted, ThreadPool


class Brief(NamedTuple):
    """What a colony is told of the run."""

    seed: int
    undoable: bool = False  # whether a halted iteration must leave no trace
    time_limit: float | None = None
    wants_bound: bool = False


class Colony:
    """A colony as one of its ranks holds it. Any solution is called a tour here."""

    # Whether it can use the good parts of a tour that is no shorter than its own.
    merges = False
    # The iterations between two announcements of a new best tour.
    pace = 1
    tours: np.ndarray  # of this rank's ants
    pheromone: Block

    def __init__(
        self, comm: Comm, prepared: Any, state: ColonyState, brief: Brief, pool: ThreadPool
    ) -> None:
        self.comm = comm
        self.prepared = prepared
        self.state = state
        self.brief = brief
        self._pool = pool
        given, state.length = state.parameters, prepared.length(state.tour)
        self.rule: Rule = RULES[given.algorithm](self)
        self._kept = block(given.ants, comm.size, comm.rank)
        # Each ant's tour length, or −1 while it is unknown here; then the two flags of `compare`.
        self._scores = np.empty(given.ants + 2, np.int64)
        self.lengths = self._scores[:-2]

    @property
    def patience(self) -> int:
        """The tours without a gain after which a run with no stop option ends."""
        return 2048

    def is_optimal(self) -> bool:
        """Tell whether no better tour can exist."""
        return False

    def lower_bound(self) -> int | float | None:
        """Return a cost that no tour is below."""
        return None

    def key(self, *purpose: int) -> int:
        """Return this iteration's random key."""
        return stream_key(self.brief.seed, self.state.number, self.state.iteration, *purpose)

    def edges(self, tours: np.ndarray) -> Edges:
        """Return the trails of a tour, or as many for each row of an array of tours."""
        raise NotImplementedError

    def edges_not_in(self, tour: np.ndarray, other: np.ndarray) -> Edges:
        """Return the trails of one tour that another lacks."""
        raise NotImplementedError

    def construct(self, halted: Halted) -> int:
        """Build every ant's tour. Return the reason, agreed by all ranks, if they gave up."""
        raise NotImplementedError

    def improve(self, halted: Halted) -> None:
        """Run local search on this rank's share of the tours, and set their lengths."""
        raise NotImplementedError

    def compare(self, halted: Halted, wish: bool) -> tuple[int, bool]:
        """Share the tour lengths. Return any rank's reason to halt, and whether any has a wish."""
        self._scores[-2:] = wish, halted()
        self.comm.allreduce_max(self._scores, while_waiting=halted)
        return int(self._scores[-1]), bool(self._scores[-2])

    def undo(self) -> None:
        """Take back a halted iteration, for saving. Of a first one, keep a tour to report."""
        known = self.lengths.view(np.uint64)  # −1 becomes the longest.
        if not self.state.iteration and known.min() < self.state.length:
            self.take(self.fetch(known.argmin()), int(known.min()))

    def record(self) -> bool:
        """Count the iteration, and take its shortest tour unless that is longer than the best.

        Return whether it is shorter. A tie is taken too, which lets the colony cross plateaus.
        """
        state, length = self.state, int(self.lengths.min())
        is_first = not state.iteration
        improved = length < state.length or is_first
        if length <= state.length or (is_first and not state.seeded):
            self.take(self.fetch(self.lengths.argmin()), length)
        return self._count(improved)

    def _count(self, improved: bool) -> bool:
        state = self.state
        state.iteration += 1
        state.tours += len(self.lengths)
        state.mean_length = min(int(self.lengths.mean()), 2**63 - 1)
        if improved:
            state.improved_at = state.iteration
        return improved

    def take(self, tour: np.ndarray, length: int) -> None:
        """Make a tour the best so far."""
        state = self.state
        if length != state.length:
            state.cost = self.prepared.cost(tour, length)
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

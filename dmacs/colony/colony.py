"""One rank's part in a colony: the steps of an iteration.

Long steps run in slices. Between slices they call `halted`, and give up if it returns a reason.
"""

from collections.abc import Callable

import numpy as np

from dmacs.colony import lockstep, runahead
from dmacs.colony.ants import Habits, new_ants, place, return_home
from dmacs.colony.parameters import Parameters, row_shape
from dmacs.colony.state import ColonyState
from dmacs.colony.trails import new_trails, reinforce
from dmacs.parallel.blocks import block, owner
from dmacs.parallel.comm import Comm
from dmacs.parallel.random import stream
from dmacs.problems.tsp import local_search
from dmacs.problems.tsp.landscape import Landscape

Halted = Callable[[], int]

# Each is some hundredths of a second of work.
_SLOTS_PER_SLICE = 20_000_000
_ROUNDS_PER_SLICE = 4096
_CITIES_PER_SLICE = 100_000


def memory_needed(size: int, parameters: Parameters, ranks: int) -> int:
    """Return the bytes of one rank's trails and ants."""
    trails = -(-size // ranks) * row_shape(parameters, size).width * 20
    return trails + parameters.ants * (size // 8 + 200) + -(-parameters.ants // ranks) * size * 4


class Colony:
    """A colony as one of its ranks holds it."""

    def __init__(
        self, comm: Comm, land: Landscape, state: ColonyState, seed: int, undoable: bool = False
    ) -> None:
        self.comm, self.land, self.state, self._seed = comm, land, state, seed
        self.collectives = 0
        given, state.length = state.parameters, land.length(state.tour)
        # τ0 = 1/(n·Cnn), rounded as the trails are so that it is a fixed point of equation 4.
        self._habits = Habits(given.q0, given.xi, float(np.float32(1 / land.size)))
        rows = block(land.size, comm.size, comm.rank)
        self.trails = new_trails(land, rows, given, self._habits.tau0)
        self._before = np.empty_like(self.trails.tau) if undoable else None
        self._kept = block(given.ants, comm.size, comm.rank)
        self.ants = new_ants(given.ants, self._kept, land.size, self.trails.city.shape[1])
        ahead = given.construction == "runahead"
        self._advance = runahead.advance if ahead else lockstep.advance
        self._moves = np.empty((given.ants, runahead.MOVES_PER_ROUND if ahead else 1), np.int32)
        slots = self._moves.size * self.trails.city.shape[1]
        self._rounds = max(1, min(_ROUNDS_PER_SLICE, _SLOTS_PER_SLICE // slots))
        self._search = local_search.new_search(land.size)
        # Each ant's tour length, or −1 while it is unknown here; then the two flags.
        self._scores = np.empty(given.ants + 2, np.int64)

    def construct(self, halted: Halted) -> int:
        """Build every ant's tour. Return the reason, agreed by all ranks, if they gave up."""
        self._scores[:] = -1
        if self._before is not None:
            self._before[:] = self.trails.tau
        place(self.ants, stream(self._seed, 0, self.state.iteration))
        arguments = (self.land.space, self.trails, self.ants, self._habits, self.comm.wire)
        while True:
            rounds, error = self._advance(*arguments, self._moves, self._rounds)
            self.comm.check(error)
            self.collectives += rounds
            if rounds < self._rounds:
                return_home(self.trails, self.ants, self._habits)
                return 0
            self._agree(reason := np.array([halted()]))
            if reason[0]:
                return int(reason[0])

    def improve(self, halted: Halted) -> None:
        """Run local search on this rank's share of the tours."""
        tours, lengths = self.ants.tours, self._scores[self._kept.start : self._kept.stop]
        depth = local_search.DEPTHS[self.state.parameters.local_search]
        arguments = (self.land.space, self.land.near, self._search)
        done = local_search.improve(*arguments, tours, lengths, depth, _CITIES_PER_SLICE)
        while done < len(tours):
            if halted():
                return local_search.abandon(self._search)
            rest = tours[done:], lengths[done:]
            done += local_search.improve(*arguments, *rest, depth, _CITIES_PER_SLICE)

    def compare(self, halted: Halted, wish: bool) -> tuple[int, bool]:
        """Share the tour lengths. Return any rank's reason to halt, and whether any has a wish."""
        self._scores[-2:] = wish, halted()
        self._agree(self._scores, meanwhile=halted)
        return int(self._scores[-1]), bool(self._scores[-2])

    def undo(self) -> None:
        """Take back a halted iteration, for saving. Of a first one, keep a tour to report."""
        if self._before is not None:
            self.trails.tau[:] = self._before
        if not self.state.iteration:
            self.keep_best()

    def keep_best(self) -> bool:
        """Adopt the shortest of the compared tours unless it is longer than the best so far.

        Return whether it is shorter. A tie is adopted too, which lets the colony cross plateaus.
        """
        state, lengths = self.state, self._scores[:-2].view(np.uint64)  # −1 becomes the longest.
        ant = int(lengths.argmin())
        length = int(lengths[ant])
        if length > state.length and (state.iteration or self._scores[-1]):
            return False
        improved = length < state.length or not state.iteration
        state.tour, state.length = self._fetch(ant), length
        if improved:
            state.cost = self.land.cost(state.tour)
        return improved

    def update(self) -> None:
        """Apply the global update, equation 5, to this rank's rows."""
        state, rho = self.state, self.state.parameters.rho
        deposit = rho * self.land.greedy_length / max(state.length, 1)
        reinforce(self.land.space, self.trails, state.tour, 1 - rho, deposit, self._habits.tau0)

    def rows(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return views of the cities and trails in some of this rank's rows."""
        own = slice(rows.start - self.trails.first, rows.stop - self.trails.first)
        return self.trails.city[own], self.trails.tau[own]

    def _fetch(self, ant: int) -> np.ndarray:
        mine = ant in self._kept
        tour = (self.ants.tours[ant - self._kept.start] if mine else self.state.tour).copy()
        self.comm.bcast_array(tour, owner(self.state.parameters.ants, self.comm.size, ant))
        self.collectives += 1
        return tour

    def _agree(self, values: np.ndarray, meanwhile: Halted | None = None) -> None:
        self.comm.allreduce_max(values, meanwhile)
        self.collectives += 1

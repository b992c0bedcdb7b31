"""One rank's part in a colony: the steps of an iteration.

Long steps run in slices. Between slices they call `halted`, and give up if it returns a reason.
"""

from collections.abc import Callable

import numpy as np

from dmacs.colony import lockstep, runahead
from dmacs.colony.ants import Habits, new_ants, place, return_home
from dmacs.colony.parameters import Parameters
from dmacs.colony.state import ColonyState
from dmacs.colony.trails import new_trails, reinforce, row_width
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
    listed = size if parameters.candidates == "all" else parameters.candidates
    trails = -(-size // ranks) * row_width(listed, size) * 16
    return trails + parameters.ants * (size // 8 + 200) + -(-parameters.ants // ranks) * size * 4


class Colony:
    """A colony as one of its ranks holds it."""

    def __init__(self, comm: Comm, land: Landscape, state: ColonyState, seed: int) -> None:
        self.comm, self.land, self.state, self._seed = comm, land, state, seed
        self.collectives = 0
        given = state.parameters
        # τ0 = 1/(n·Cnn), rounded as the trails are so that it is a fixed point of equation 4.
        self._habits = Habits(given.q0, given.xi, float(np.float32(1 / land.size)))
        rows = block(land.size, comm.size, comm.rank)
        lists = None if given.candidates == "all" else land.candidates(rows, given.candidates)
        self.trails = new_trails(
            land.space, rows, lists, given.alpha, given.beta, self._habits.tau0
        )
        self._kept = block(given.ants, comm.size, comm.rank)
        self.ants = new_ants(given.ants, self._kept, land.size, self.trails.city.shape[1])
        ahead = given.construction == "runahead"
        self._advance = runahead.advance if ahead else lockstep.advance
        self._moves = np.empty((given.ants, runahead.MOVES_PER_ROUND if ahead else 1), np.int32)
        slots = self._moves.size * self.trails.city.shape[1]
        self._rounds = max(1, min(_ROUNDS_PER_SLICE, _SLOTS_PER_SLICE // slots))
        self._search = local_search.new_search(land.size)
        # Each ant's tour length, or −1 while it is unknown here; then a reason to halt.
        self._scores = np.empty(given.ants + 1, np.int64)

    def construct(self, halted: Halted) -> int:
        """Build every ant's tour. Return the reason, agreed by all ranks, if they gave up."""
        self._scores[:] = -1
        place(self.ants, stream(self._seed, 0, self.state.iteration))
        arguments = (self.land.space, self.trails, self.ants, self._habits, self.comm.wire)
        while True:
            rounds, error = self._advance(*arguments, self._moves, self._rounds)
            self.comm.check(error)
            self.collectives += rounds
            if rounds < self._rounds:
                return_home(self.trails, self.ants, self._habits)
                return 0
            if reason := self._agree(np.array([halted()])):
                return reason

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

    def compare(self, reason: int) -> int:
        """Share the tour lengths and any reason to halt. Return the agreed reason."""
        self._scores[-1] = reason
        return self._agree(self._scores)

    def keep_best(self) -> bool:
        """Adopt the shortest of the compared tours unless it is longer than the best so far.

        Return whether it is shorter. A tie is adopted too, which lets the colony cross plateaus.
        """
        state, lengths = self.state, self._scores[:-1].view(np.uint64)  # −1 becomes the longest.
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

    def _fetch(self, ant: int) -> np.ndarray:
        mine = ant in self._kept
        tour = (self.ants.tours[ant - self._kept.start] if mine else self.state.tour).copy()
        self.comm.bcast_array(tour, owner(self.state.parameters.ants, self.comm.size, ant))
        self.collectives += 1
        return tour

    def _agree(self, values: np.ndarray) -> int:
        self.comm.allreduce_max(values)
        self.collectives += 1
        return int(values[-1])

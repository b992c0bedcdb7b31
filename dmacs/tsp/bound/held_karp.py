"""A colony's ascent: the candidates for Lin–Kernighan search, and the lower bound."""

import numpy as np

from dmacs.colony.colony import RunOptions
from dmacs.colony.state import ColonyState
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import Halted
from dmacs.tsp.bound.alpha import AlphaLists, make_alpha_lists
from dmacs.tsp.bound.ascent import Ascent
from dmacs.tsp.bound.exact_tree import held_karp_bound
from dmacs.tsp.prepared import PreparedTsp

CANDIDATES = 5
# On this many cities the bound costs nothing, and may prove a tour optimal.
ALWAYS_BOUNDED = 2000
# Nominal, so that the effort follows from the options and not from a clock.
_SECONDS_PER_CITY_AND_STEP = 1.3e-7
_SHARE_OF_TIME = 0.04


def ascent_steps(size: int, options: RunOptions) -> int:
    """Return the length of the ascent. Only a time limit can make it shorter than the longest."""
    seconds = (options.time_limit or np.inf) * _SHARE_OF_TIME * (2 if options.wants_bound else 1)
    return int(np.clip(seconds / (_SECONDS_PER_CITY_AND_STEP * size), 60, 1000))


class HeldKarp:
    """Every rank runs the same ascent. Its outcome is part of the state, and is saved."""

    lists: AlphaLists

    def __init__(
        self, comm: Comm, prepared: PreparedTsp, state: ColonyState, options: RunOptions
    ) -> None:
        self._comm, self._prepared, self._state, self._options = comm, prepared, state, options
        self.bound: int | None = None
        self.is_ready = False
        if "penalty" in state.arrays:
            self._use_penalties()

    def run(self, halted: Halted) -> int:
        """Make `lists` ready. Return the reason, agreed by all ranks, if they gave up."""
        if self.is_ready:
            return 0
        ascent = Ascent(self._prepared.space, self._prepared.near, self._prepared.greedy_tour)
        for _ in ascent.run(ascent_steps(self._prepared.size, self._options)):
            if reason := self._comm.max_of(halted(), while_waiting=halted)[0]:
                return reason
        found = {"penalty": ascent.penalty, "alpha_nearest": ascent.nearest(CANDIDATES)}
        # Hosts with other processors may round in other ways.
        self._state.arrays = self._state.arrays | self._comm.bcast(found)
        self._use_penalties()
        return 0

    def _use_penalties(self) -> None:
        space, arrays = self._prepared.space, self._state.arrays
        self.lists = make_alpha_lists(space, arrays["alpha_nearest"], arrays["penalty"])
        if self._options.wants_bound or self._prepared.size <= ALWAYS_BOUNDED:
            self.bound = held_karp_bound(space, arrays["penalty"])
        self.is_ready = True

    def lower_bound(self) -> int | float:
        """Return the bound in the user's units. Without an ascent it is weak, but still holds."""
        prepared = self._prepared
        bound = self.bound or held_karp_bound(prepared.space, np.zeros(prepared.size))
        # Rounding has moved each leg of a real instance by less than one unit.
        return prepared.converted(bound - prepared.size * isinstance(prepared.scale.unit, float))

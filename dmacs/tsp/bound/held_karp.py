"""A colony's ascent: the candidates for Lin–Kernighan search, and the lower bound."""

import contextlib
from collections.abc import Callable

import numpy as np

from dmacs.colony.colony import RunOptions
from dmacs.colony.state import ColonyState
from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm, T
from dmacs.parallel.reporting import HaltedError, unless_halted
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
_SHARE_OF_TIME, _FEWEST_STEPS, _MOST_STEPS = 0.04, 60, 1000
_SHARED_FROM = 5000  # cities. With fewer, one rank spares the many collectives of each step.
_QUICK_TREE = 2**16  # cities, for which a run that has been halted can wait


def ascent_steps(size: int, options: RunOptions) -> int:
    """Return the length of the ascent. Only a time limit can make it shorter than the longest."""
    seconds = (options.time_limit or np.inf) * _SHARE_OF_TIME * (2 if options.wants_bound else 1)
    return int(np.clip(seconds / (_SECONDS_PER_CITY_AND_STEP * size), _FEWEST_STEPS, _MOST_STEPS))


class HeldKarp:
    """The outcome of the ascent is part of the state, and is saved."""

    lists: AlphaLists  # once it is ready, if the colony wants them

    def __init__(
        self,
        comm: Comm,
        prepared: PreparedTsp,
        state: ColonyState,
        options: RunOptions,
        wants_lists: bool,
    ) -> None:
        self._comm, self._prepared, self._state, self._options = comm, prepared, state, options
        self._wants_lists, self.is_ready = wants_lists, False
        self.bound: int | None = None

    def start(self, world: Comm) -> None:
        """Take up saved penalties. Several colonies make one ascent now, and not one each later.

        With too little time for it, a first iteration matters more than a bound. If it is halted,
        so will the search be. Collective over all colonies.
        """
        comm = world if self._prepared.size > ALWAYS_BOUNDED else self._comm
        own = "penalty" in self._state.arrays, self._wants_lists
        are_saved, want_lists = zip(*comm.allgather(own), strict=True)
        has_time = ascent_steps(self._prepared.size, self._options) > _FEWEST_STEPS
        is_wanted = any(want_lists) or (self._options.wants_bound and has_time)
        with contextlib.suppress(HaltedError):
            if any(are_saved):
                saved = comm.shared(self._state.arrays, are_saved.index(True))
                self._use(comm, saved, any(want_lists))
            elif is_wanted and comm.size > self._comm.size:
                self._use(comm, self._ascend(comm), any(want_lists))

    def run(self, halted: Halted) -> int:
        """Get ready. Return the reason, agreed by all the colony's ranks, if they gave up."""
        if self.is_ready:
            return 0
        comm = self._comm
        return unless_halted(lambda: self._use(comm, self._ascend(comm), self._wants_lists), halted)

    def _ascend(self, comm: Comm) -> dict[str, np.ndarray]:
        def on(ranks: Comm) -> dict[str, np.ndarray]:
            ascent = Ascent(ranks, prepared.space, prepared.near, prepared.greedy_tour)
            ascent.run(ascent_steps(prepared.size, self._options))
            lists = ranks.gathered(ascent.nearest(CANDIDATES), prepared.size)
            return {"penalty": ascent.penalty, "alpha_nearest": lists}

        prepared = self._prepared
        return self._shared_out(comm, on)

    def _use(self, comm: Comm, found: dict[str, np.ndarray], with_lists: bool) -> None:
        space, size, penalty = self._prepared.space, self._prepared.size, found["penalty"]
        if self._wants_lists or self._options.wants_bound or size <= ALWAYS_BOUNDED:
            self._state.arrays = self._state.arrays | found
        if with_lists:
            own = block(size, comm.size, comm.rank)
            lists = found["alpha_nearest"][own.start : own.stop]
            self.lists = make_alpha_lists(comm, space, lists, penalty)
        if self._options.wants_bound or size <= ALWAYS_BOUNDED:
            self.bound = self._bound(comm, penalty)
        self.is_ready = True

    def _bound(self, comm: Comm, penalty: np.ndarray) -> int:
        space = self._prepared.space
        return self._shared_out(comm, lambda ranks: held_karp_bound(ranks, space, penalty))

    def _shared_out(self, comm: Comm, work: Callable[[Comm], T]) -> T:
        is_large = self._prepared.size >= _SHARED_FROM
        return work(comm) if is_large else comm.on_root(lambda: work(Comm()))

    def lower_bound(self) -> int | float:
        """Return the bound in the user's units. Without an ascent it is weak. Collective."""
        prepared, bound = self._prepared, self.bound
        if not bound and prepared.size <= _QUICK_TREE:
            bound = self._bound(self._comm, np.zeros(prepared.size))
        elif not bound:  # Each city has two edges, and each edge two cities.
            bound = self._comm.on_root(lambda: -(-int(prepared.near.distance[:, :2].sum()) // 2))
        # Rounding has moved each leg of a real instance by less than one unit.
        return prepared.converted(bound - prepared.size * isinstance(prepared.scale.unit, float))

"""The colonies in which every ant builds a whole tour."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dmacs.parallel.reporting import unless_halted
from dmacs.parallel.threads import Halted
from dmacs.tsp.ants.ants import TransitionRule
from dmacs.tsp.colony import TourColony
from dmacs.tsp.search import lin_kernighan, three_opt
from dmacs.tsp.search.move_filter import new_filters
from dmacs.tsp.search.queue import is_paused, new_search

# Each is some hundredths of a second of work.
_SLOTS_PER_SLICE = 20_000_000
_ROUNDS_PER_SLICE = 4096


class WholeTourColony(TourColony):
    """Lloyd's colony, but for the way that ranks move the ants."""

    # Once this iteration is recorded: the state's fields before that, and its history's length.
    _unrecorded: tuple[dict[str, Any], int] | None = None

    def set_up(self) -> None:
        super().set_up()
        self.ants.allocate(self.state.solution)
        size = self.prepared.size
        self.stall_limit = max(256, size) if self.wants_alpha_lists else max(2048, 16 * size)
        self.set_up_searches()

    def set_up_searches(self) -> None:
        """Allocate each thread's memory for local search and recombination."""
        size, threads = self.prepared.size, range(self.pool.threads)
        if self.wants_alpha_lists:
            self._chains = [lin_kernighan.new_chain(size) for _ in threads]
            self._searches = [chain.search for chain in self._chains]
        else:
            self._searches = [new_search(size) for _ in threads]
            self._filters = new_filters(
                self.prepared.space, self.prepared.filter_lists, len(threads)
            )
        if self.state.parameters.recombine:
            from dmacs.tsp.ants.recombination import Recombination

            self._recombination = Recombination(self.comm, self.prepared, self.pool, self._searches)

    @property
    def wants_alpha_lists(self) -> bool:
        return self.state.parameters.local_search == "lk"

    @abstractmethod
    def build_tours(self, transition: TransitionRule, halted: Halted) -> int:
        """Fill `ants.own`, with the local updates. Return as `construct` does."""

    def rounds_per_slice(self, moves: int) -> int:
        """Return how many rounds of so many moves a kernel may make at a time."""
        slots = moves * self.pheromone.width
        return max(1, min(_ROUNDS_PER_SLICE, _SLOTS_PER_SLICE // slots))

    def construct(self, halted: Halted) -> int:
        self.ants.objectives[:], self._unrecorded = -1, None
        if self.options.undoable:
            self.pheromone.remember()
        wants_ascent = self.wants_alpha_lists or self.options.wants_bound
        if wants_ascent and (reason := self._held_karp.run(halted)):
            return reason
        transition = TransitionRule(self.state.parameters.q0, self.updates.xi, self.updates.tau0)
        return self.build_tours(transition, halted)

    def end_with_local_updates(self, halted: Halted) -> int:
        """End a construction in which the trails have stood still. Return as `construct` does."""
        return self.comm.max_of(halted(), while_waiting=halted)[0] or self.local_updates(halted)

    def local_updates(self, halted: Halted) -> int:
        """Apply those of all ants, or none. Return as `construct` does."""
        return self._unless_halted(self.updates.local_updates, halted)

    def global_update(self, halted: Halted) -> int:
        if self.options.user_rule:  # What it does to its own attributes could not be undone.
            return super().global_update(halted)
        return self._unless_halted(self.updates.global_update, halted)

    def _unless_halted(self, update: Callable[[], None], halted: Halted) -> int:
        """The ranks agree at each report of an update whether to give it up."""
        return unless_halted(update, lambda: self.comm.max_of(halted())[0])

    def improve(self, halted: Halted) -> None:
        own = self.ants.own_ants
        self.improve_tours(self.ants.objectives[own.start : own.stop], halted)
        if self.state.parameters.recombine:
            self._recombination.run(self.ants, self.state, halted)

    def improve_tours(self, lengths: np.ndarray, halted: Halted) -> None:
        """Run local search on this rank's tours, and set their lengths."""

        def search(thread: int, share: slice) -> Iterator[None]:
            done = share.start
            while done < share.stop:
                if done > share.start or is_paused(self._searches[thread]):
                    yield
                rest = slice(done, share.stop)
                done += self._improve_some(thread, self.ants.own[rest], lengths[rest])

        self.pool.run(search, self.pool.shares(len(lengths)), halted)

    def _improve_some(self, thread: int, tours: np.ndarray, lengths: np.ndarray) -> int:
        space, method = self.prepared.space, self.state.parameters.local_search
        if self.wants_alpha_lists:
            lists, chain = self._held_karp.lists, self._chains[thread]
            depth, effort = lin_kernighan.DEPTHS[method], lin_kernighan.EDGES_PER_SLICE
            return lin_kernighan.improve(space, lists, chain, tours, lengths, depth, effort)
        near, moves, search = self.prepared.near, self._filters[thread], self._searches[thread]
        edges, effort = three_opt.DEPTHS[method], three_opt.CITIES_PER_SLICE
        return three_opt.improve(space, near, moves, search, tours, lengths, edges, effort)

    def record(self) -> bool:
        self._unrecorded = vars(self.state).copy(), len(self.state.history)
        return super().record()

    def undo(self) -> None:
        if self.options.undoable:
            self.pheromone.restore()
        if self._unrecorded:
            fields, finds = self._unrecorded
            vars(self.state).update(fields)
            del self.state.history[finds:]
        elif self.state.parameters.recombine:
            self.ants.objectives[0] = -1  # An offspring of unfinished tours would not come again.
        super().undo()

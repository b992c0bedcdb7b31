"""The edges that local search on the best tour may add: those with the strongest trails.

Where the tours agree, a list is short and the search is quick. But all may lack the same edge. So
near cities fill up the lists in every other one of the later rounds. On an instance so small that
it always has an ascent, the α-nearest do so in every round.
"""

import functools

import numpy as np

from dmacs.compiled.lanes import LANES
from dmacs.parallel.blocks import block
from dmacs.parallel.threads import Halted
from dmacs.tsp.bound.alpha import AlphaLists, make_alpha_lists
from dmacs.tsp.bound.held_karp import ALWAYS_BOUNDED
from dmacs.tsp.bound.matching import matching_penalties
from dmacs.tsp.bound.regional import regional_penalties
from dmacs.tsp.focused.context import Context
from dmacs.tsp.focused.trails import share_strongest
from dmacs.tsp.trails import Trails

_CANDIDATES = 5
_FIRST_FILLED_ROUND = 3
_FAINTEST = 3e-16  # With ρ = 0.9, what one tour of 32 has left after 14 generations.


class TrailLists:
    """What every rank knows of the trails. It is worked out when needed, by blocks of rows."""

    def __init__(self, context: Context) -> None:
        self._context, self._comm = context, context.ants.comm
        self.forget(penalties=True)

    def forget(self, penalties: bool) -> None:
        """Note that the trails have changed. After a small change the penalties can stay."""
        self._has_strongest = False
        self._candidates: AlphaLists | None = None
        if penalties:
            self._penalty: np.ndarray | None = None

    def share_strongest(self, trails: Trails) -> None:
        """Bring the context's strongest trails up to date. Collective."""
        if not self._has_strongest:
            share_strongest(self._comm, trails, self._context.strongest)
            self._has_strongest = True

    def candidates(self, halted: Halted) -> AlphaLists:
        """Return the search's lists. Collective, the first time after a change."""
        if self._candidates is None:
            self._candidates = self._new_candidates(halted)
        return self._candidates

    def _new_candidates(self, halted: Halted) -> AlphaLists:
        context, comm, prepared = self._context, self._comm, self._context.prepared
        rows = block(prepared.size, comm.size, comm.rank)
        own = _listed_cities(context, rows)
        if self._penalty is None:
            lists, start = comm.gathered(own, prepared.size), self._matching_penalties
            self._penalty = regional_penalties(comm, context.pool, prepared, lists, start, halted)
        return make_alpha_lists(comm, prepared.space, own, self._penalty)

    @functools.cached_property
    def _matching_penalties(self) -> np.ndarray:
        prepared = self._context.prepared
        return matching_penalties(self._comm, prepared.space, prepared.near)


def _listed_cities(context: Context, rows: range) -> np.ndarray:
    """A city that has too few others fills up its list with itself."""
    prepared, part = context.prepared, slice(rows.start, rows.stop)
    own = np.arange(rows.start, rows.stop, dtype=np.uint32)[:, None]
    is_strong = context.strongest.levels[part, LANES:] >= _FAINTEST
    is_strong &= context.state.parameters.alpha > 0  # Other colonies can lay trails even then.
    lists = np.where(is_strong, context.strongest.cities[part, :LANES], own)
    if (near := _filling(context, rows)) is not None:
        is_listed = (near[:, :, None] == lists[:, None]).any(axis=2)
        lists = np.c_[lists, np.where(is_listed, own, near)]
    for far_ends in prepared.space.fixed.reshape(prepared.size, -1)[part].T:
        lists = np.where(lists == far_ends[:, None], own, lists)
    order = np.argsort(lists == own, axis=1, kind="stable")
    return np.take_along_axis(lists, order[:, :_CANDIDATES], axis=1)


def _filling(context: Context, rows: range) -> np.ndarray | None:
    """Return the cities that fill up the lists, if any do. Without trails they are all there is."""
    prepared, state = context.prepared, context.state
    if prepared.size <= ALWAYS_BOUNDED and "alpha_nearest" in state.arrays:
        return state.arrays["alpha_nearest"][rows.start : rows.stop]
    is_late = state.round_number >= _FIRST_FILLED_ROUND and state.round_number % 2
    if is_late or not state.parameters.alpha:
        return prepared.candidates(rows, min(_CANDIDATES, prepared.near.city.shape[1]))
    return None

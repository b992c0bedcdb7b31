"""The edges that local search on the best tour may add: those with the strongest trails.

Where the tours agree, a list is short and the search is quick. But all may lack the same edge. So
near cities fill up the lists in every other one of the later rounds. On an instance so small that
it always has an ascent, the α-nearest do so in every round.
"""

import numpy as np

from dmacs.compiled.lanes import LANES
from dmacs.parallel.blocks import block
from dmacs.parallel.threads import Halted
from dmacs.tsp.bound.alpha import AlphaLists, make_alpha_lists
from dmacs.tsp.bound.held_karp import ALWAYS_BOUNDED
from dmacs.tsp.bound.regional import regional_penalties
from dmacs.tsp.focused.context import Context

_CANDIDATES = 5
_FIRST_FILLED_ROUND = 3
_FAINTEST = 3e-16  # With ρ = 0.9, what one tour of 32 has left after 14 generations.


def candidate_lists(context: Context, penalty: np.ndarray | None, halted: Halted) -> AlphaLists:
    """Return them, with new penalties unless some are given.

    Each rank works out its block of the rows. Collective.
    """
    comm, prepared = context.ants.comm, context.prepared
    rows = block(prepared.size, comm.size, comm.rank)
    own = _listed_cities(context, rows)
    if penalty is None:
        lists = _gathered(context, rows, own)
        penalty = regional_penalties(comm, context.pool, prepared, lists, halted)
    city, distance, penalised, _ = make_alpha_lists(prepared.space, own, penalty, rows.start)
    tables = (_gathered(context, rows, each) for each in (city, distance, penalised))
    return AlphaLists._make([*tables, penalty])


def _listed_cities(context: Context, rows: range) -> np.ndarray:
    """A city that has too few others fills up its list with itself."""
    prepared, state, part = context.prepared, context.state, slice(rows.start, rows.stop)
    own = np.arange(rows.start, rows.stop, dtype=np.uint32)[:, None]
    is_strong = context.strongest.levels[part, LANES:] >= _FAINTEST
    lists = np.where(
        is_strong & (state.parameters.alpha > 0), context.strongest.cities[part, :LANES], own
    )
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


def _gathered(context: Context, rows: range, own: np.ndarray) -> np.ndarray:
    table = np.empty((context.prepared.size, own.shape[1]), own.dtype)
    table[rows.start : rows.stop] = own
    context.ants.comm.allgather_rows(table)
    return table

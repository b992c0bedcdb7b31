"""The edges that local search on the best tour may add: those with the strongest trails."""

import numpy as np

from dmacs.compiled.lanes import LANES
from dmacs.parallel.blocks import block
from dmacs.parallel.threads import Halted
from dmacs.tsp.bound.alpha import AlphaLists, make_alpha_lists
from dmacs.tsp.bound.regional import regional_penalties
from dmacs.tsp.focused.context import Context

_CANDIDATES = 5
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
    """Without trails, near cities all round. A city fills up its list with itself."""
    prepared, part = context.prepared, slice(rows.start, rows.stop)
    width = _CANDIDATES + prepared.problem.directed  # One is then a fixed edge.
    if context.state.parameters.alpha:
        lists = context.strongest.cities[part, :width]
        is_used = context.strongest.levels[part, LANES : LANES + width] >= _FAINTEST
    else:
        lists = prepared.candidates(rows, min(width, prepared.near.city.shape[1]))
        is_used = np.ones(lists.shape, np.bool_)
    for far_ends in prepared.space.fixed.reshape(prepared.size, -1)[part].T:
        is_used &= lists != far_ends[:, None]
    return np.where(is_used, lists, np.arange(rows.start, rows.stop, dtype=np.uint32)[:, None])


def _gathered(context: Context, rows: range, own: np.ndarray) -> np.ndarray:
    table = np.empty((context.prepared.size, own.shape[1]), own.dtype)
    table[rows.start : rows.stop] = own
    context.ants.comm.allgather_rows(table)
    return table

"""One thread's copy of a tour, which keeps track of how it has been changed."""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import kernel, signed
from dmacs.tsp.focused.perturbation import Walk, new_walk
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.search import journal
from dmacs.tsp.search.ab_cycles import AlternatingWalk, new_alternating_walk
from dmacs.tsp.search.crossover import Parts, merge, new_parts
from dmacs.tsp.search.joining import Joining, new_joining
from dmacs.tsp.search.journal import Journal
from dmacs.tsp.search.lin_kernighan import Chain, new_chain
from dmacs.tsp.search.sequence import write
from dmacs.tsp.search.tour import gain_of


class Workspace(NamedTuple):
    """The tour is that of `chain.search`."""

    chain: Chain  # whose journal holds the trial at hand
    kept: Journal  # all changes since the tour was loaded or committed
    change: np.ndarray
    incoming: np.ndarray  # the change that is being merged
    walk: Walk
    parts: Parts
    alternating: AlternatingWalk
    joining: Joining


def new_workspace(size: int) -> Workspace:
    """Allocate the memory, for `load_tour` to fill."""
    chain = new_chain(size)
    return Workspace(
        chain=chain,
        kept=journal.new_journal(size),
        change=journal.room_for_change(size),
        incoming=journal.room_for_change(size),
        walk=new_walk(size),
        parts=new_parts(size),
        alternating=new_alternating_walk(size),
        joining=new_joining(chain.journal),
    )


@kernel
def load_tour(space: Space, work: Workspace, cities: np.ndarray) -> int:
    """Start from a tour, and return its length."""
    journal.clear(work.kept)
    return journal.load_sorted(space, work.chain.search.tour, cities)


@kernel
def write_tour(work: Workspace, cities: np.ndarray) -> None:
    write(work.chain.search.tour.sequence, cities)


@kernel
def extract_change(space: Space, work: Workspace) -> int:
    """Take back all changes. Write them into `change`, and return its rows."""
    search = work.chain.search
    return journal.undo(space, search.tour, work.kept, search.move, work.change)


@kernel
def merge_change(space: Space, work: Workspace, change: np.ndarray, least: int) -> int:
    """Make the parts of a change that still fit and gain the `least`. Return their gain."""
    return merge(space, work.chain.search, work.kept, work.parts, change, least)


@kernel
def commit(work: Workspace) -> bool:
    """Keep all changes for good. Tell whether they have come to anything."""
    is_unchanged = journal.is_unchanged(work.chain.search.tour, work.kept)
    journal.clear(work.kept)
    return not is_unchanged


@kernel
def gain_of_change(space: Space, work: Workspace, change: np.ndarray) -> int:
    search = work.chain.search
    k = journal.add_cycles(search.tour, change, search.move, signed(0))
    return gain_of(space, search.tour, search.move, k)

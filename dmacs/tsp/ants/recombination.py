"""`--recombine`: crossing all of an iteration's tours, and the best so far, into one.

The ants are the leaves of a binary tree, and each inner node is the partition crossover of its two
children. The owner of a node's first ant computes it. The tree follows from the number of ants
alone, so the offspring depends on neither ranks nor threads. A rank crosses its own tours, and then
at most log₂ N others.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dmacs.colony.solutions import AntSolutions
from dmacs.colony.stages import SetUp
from dmacs.colony.state import ColonyState
from dmacs.compiled.jit import inline, kernel, signed
from dmacs.parallel.blocks import owner
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import Halted, ThreadPool
from dmacs.tsp.geometry.candidates import Candidates, shorter_lists
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.prepared import PreparedTsp
from dmacs.tsp.search import journal
from dmacs.tsp.search.crossover import Parts, merge_cycles, merge_groups, merge_pairs, new_parts
from dmacs.tsp.search.patching import allow_patching, patch
from dmacs.tsp.search.queue import Search
from dmacs.tsp.search.sequence import write
from dmacs.tsp.search.tour import gain_of, linked, load

_LONGEST_CYCLE = 50  # in edges. A longer one that gains a little would spoil the better ones.
_MOST_SUBTOURS, _LARGEST_SUBTOUR = 6, 1000
# Patching the cycles that lose is slow and seldom pays. It is done only for subtrees of at least so
# many ants: their crossings are few, and their gains are seldom lost again.
_THOROUGH_SPAN = 8
_NEIGHBOURS = 6  # through which a subtour is patched
_EDGES_PER_SLICE = 2**17  # Tours with no more are crossed without a look for a halt.


class _Workspace(NamedTuple):
    """One thread's working memory."""

    search: Search
    journal: journal.Journal
    parts: Parts
    change: np.ndarray
    links: np.ndarray


class Parent(NamedTuple):
    length: int
    tour: np.ndarray


@inline
def _patch_cycle(
    space: Space, near: Candidates, work: _Workspace, cycle: np.ndarray, thorough: bool
) -> int:
    """Make a cycle if it gains with its subtours patched together, as in EAX."""
    search, limits = work.search, (signed(0), signed(_MOST_SUBTOURS), signed(_LARGEST_SUBTOUR))
    k = journal.add_cycles(search.tour, cycle, search.move, signed(0))
    unpatched = gain_of(space, search.tour, search.move, k)
    if unpatched <= 0 and not thorough:
        return 0
    allow_patching(search)
    gain, k = patch(space, near, search, k, unpatched, limits)
    if not k or gain <= 0:
        return 0
    journal.make_move(space, search.tour, work.journal, search.move, k)
    return gain


@kernel
def _patch_cycles(
    space: Space, near: Candidates, work: _Workspace, change: np.ndarray, thorough: bool, edges: int
) -> tuple[int, int]:
    """Try each short cycle of a change whose edges the tour still has, until past so many edges.

    Return the gain, and the rows that are done.
    """
    total, first, fits = 0, 0, True
    for row in range(len(change)):
        fits &= linked(work.search.tour, change[row, 0], change[row, 1])
        if not change[row, 2]:
            continue
        if fits and row - first < _LONGEST_CYCLE:
            total += _patch_cycle(space, near, work, change[first : row + 1], thorough)
        first, fits = row + 1, True
        if first >= edges:
            break
    return total, first


@kernel
def _compare(space: Space, work: _Workspace, tour: np.ndarray, other: np.ndarray) -> int:
    """Load a tour, and write the change that leads to another. Return its rows."""
    journal.clear(work.journal)
    load(space, work.search.tour, tour)
    return journal.change_to(work.search.tour, other, work.links, work.journal.todo, work.change)


@kernel
def _merge_cycles(space: Space, work: _Workspace, change: np.ndarray) -> tuple[int, int]:
    return merge_cycles(space, work.search, work.journal, work.parts, change, signed(0))


@kernel
def _merge_pairs(space: Space, work: _Workspace, change: np.ndarray, count: int) -> int:
    return merge_pairs(space, work.search, work.journal, work.parts, change, count, signed(0))


@kernel
def _merge_groups(space: Space, work: _Workspace, change: np.ndarray, count: int) -> int:
    return merge_groups(space, work.search, work.journal, work.parts, change, count, signed(0))


@kernel
def _write(work: _Workspace, tour: np.ndarray) -> None:
    write(work.search.tour.sequence, tour)


def _send(comm: Comm, parent: Parent, rank: int) -> None:
    comm.send_array(np.array([parent.length], np.int64), rank)
    comm.send_array(parent.tour, rank)


def _receive(comm: Comm, like: Parent, rank: int) -> Parent:
    length, tour = np.empty(1, np.int64), np.empty_like(like.tour)
    comm.receive_array(length, rank)
    comm.receive_array(tour, rank)
    return Parent(int(length[0]), tour)


class Recombination:
    """It borrows each thread's local search, which is idle by then."""

    def __init__(
        self, comm: Comm, prepared: PreparedTsp, pool: ThreadPool, searches: list[Search]
    ) -> None:
        """Collective."""
        self._prepared, self._pool, size = prepared, pool, prepared.size
        self._near = shorter_lists(SetUp(comm), prepared.near, _NEIGHBOURS)
        self._workspaces = []
        for search in searches:
            tools = journal.new_journal(size), new_parts(size), journal.room_for_change(size)
            self._workspaces.append(_Workspace(search, *tools, journal.room_for_links(size)))

    def cross(
        self,
        one: Parent,
        other: Parent,
        thorough: bool = True,
        thread: int = 0,
        halted: Halted = int,
    ) -> Parent:
        """Return an offspring that is no longer than either parent, however soon it is halted."""
        if one.length == other.length and self._have_same_edges(one.tour, other.tour):
            return one  # Many ants of a converged colony have one tour, from different starts.
        shorter, longer = (one, other) if one.length <= other.length else (other, one)
        work, length = self._workspaces[thread], shorter.length
        for gain in self._steps(work, shorter.tour, longer.tour, thorough):
            length -= gain
            if len(shorter.tour) > _EDGES_PER_SLICE and halted():
                break
        _write(work, tour := np.empty_like(shorter.tour))
        return Parent(length, tour)

    def _steps(
        self, work: _Workspace, tour: np.ndarray, other: np.ndarray, thorough: bool
    ) -> Iterator[int]:
        """Load a tour, and give it the parts of another that pay. Yield each step's gain."""
        space = self._prepared.space
        change = work.change[: _compare(space, work, tour, other)]
        yield 0
        gain, count = _merge_cycles(space, work, change)
        yield gain
        if count:
            yield _merge_pairs(space, work, change, count)
            yield _merge_groups(space, work, change, count)
        while len(change):
            gain, rows = _patch_cycles(space, self._near, work, change, thorough, _EDGES_PER_SLICE)
            change = change[rows:]
            yield gain

    def _have_same_edges(self, one: np.ndarray, other: np.ndarray) -> bool:
        return not len(self._prepared.edges_not_in(one, other).starts)

    def run(self, ants: AntSolutions, state: ColonyState, halted: Halted) -> None:
        """Give ant 0 the root of the tree, crossed with the best tour. Collective.

        A halted rank still passes tours on, so that no other waits for it in vain.
        """
        own = ants.own_ants
        nodes = {ant: Parent(int(ants.objectives[ant]), ants.own[ant - own.start]) for ant in own}
        for span in (2**level for level in range((ants.count - 1).bit_length())):
            self._join(nodes, self._pairs(ants, nodes, span), span >= _THOROUGH_SPAN, halted)
        if 0 in own and not halted():
            if state.iteration:  # Until then there is no best tour that a resume would repeat.
                best = Parent(state.objective, state.solution)
                nodes[0] = self.cross(nodes[0], best, halted=halted)
            ants.objectives[0], ants.own[0] = nodes[0]

    def _pairs(self, ants: AntSolutions, nodes: dict[int, Parent], span: int) -> dict[int, Parent]:
        """Return the right sibling of each left subtree of `span` ants, and send on the others.

        A subtree goes by its first ant. Tours travel only to lower ranks, so sends cannot deadlock.
        """
        comm, siblings = ants.comm, {}
        for right in [ant for ant in nodes if ant & span]:
            if right - span in nodes:
                siblings[right - span] = nodes.pop(right)
            else:
                _send(comm, nodes.pop(right), owner(ants.count, comm.size, right - span))
        for left in nodes.keys() - siblings.keys():  # This is the last one, or none.
            if left + span < ants.count:
                sender = owner(ants.count, comm.size, left + span)
                siblings[left] = _receive(comm, nodes[left], sender)
        return siblings

    def _join(
        self, nodes: dict[int, Parent], siblings: dict[int, Parent], thorough: bool, halted: Halted
    ) -> None:
        def join(thread: int, left: int) -> Iterator[None]:
            yield
            own = self._pool.halted_on(thread, halted)
            nodes[left] = self.cross(nodes[left], siblings[left], thorough, thread, own)

        self._pool.run(join, siblings, halted)

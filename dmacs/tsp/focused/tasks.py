"""What a focused ant does with its copy of the colony's tour.

A *trial* is a perturbation, a repair by Lin–Kernighan search from the new edges only, and a merge:
the trial is undone, and just those parts of it that pay are made again. Then each of its other
alternating cycles is made anyway, patched into a tour, repaired and merged in turn.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import boolean, inline, kernel, routine, signed
from dmacs.compiled.random import draw
from dmacs.tsp.bound.alpha import AlphaLists
from dmacs.tsp.focused.perturbation import Perturbation, Walk, new_walk, perturb
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.search import journal
from dmacs.tsp.search.crossover import Parts, merge, new_parts
from dmacs.tsp.search.journal import Journal
from dmacs.tsp.search.lin_kernighan import Chain, Depth, descend, new_chain
from dmacs.tsp.search.patching import allow_patching, patch
from dmacs.tsp.search.queue import EFFORT, QUEUED, enqueue, next_city
from dmacs.tsp.search.sequence import write
from dmacs.tsp.search.tour import gain_of, linked
from dmacs.tsp.trails import Trails

# The kinds of task.
SWEEP, TRIALS, KICK, CROSS = range(4)
# The kinds of mark: an edge that the ant walked, and one of a repaired tour that the colony lacks.
WALKED, FOUND = range(2)
_MOST_PATCHED_CYCLES = 8
LONGEST_TRIAL = 8_000_000  # in edges looked at: about a quarter of a second
_ANY_LOSS = -(2**55)


class Workspace(NamedTuple):
    """One thread's working memory."""

    chain: Chain  # whose journal holds the trial at hand
    kept: Journal  # all that the ant has changed
    walk: Walk
    parts: Parts
    change: np.ndarray
    incoming: np.ndarray  # the change that is being merged
    marks: np.ndarray  # rows of (a, b, kind)
    marked: np.ndarray


class Task(NamedTuple):
    """One slice of an ant's work."""

    kind: int
    first: int  # the cities to sweep or to start from; for CROSS, the rows of `incoming`
    stop: int
    key: int
    effort: int
    perturbation: Perturbation = Perturbation(0, 0.0, 0.0, 0.0)


def new_workspace(size: int) -> Workspace:
    """Allocate the memory, for `load_tour` to fill."""
    tools = new_chain(size), journal.new_journal(size), new_walk(size), new_parts(size)
    marks, marked = np.zeros((4096, 3), np.uint32), np.zeros(1, np.int64)
    change, incoming = journal.room_for_change(size), journal.room_for_change(size)
    return Workspace(*tools, change, incoming, marks, marked)


@inline
def _mark(work: Workspace, a: int, b: int, kind: int) -> None:
    at, marks = work.marked[0], work.marks
    if at < len(marks):
        marks[at, 0], marks[at, 1], marks[at, 2], work.marked[0] = a, b, kind, at + 1


@routine
def _repair(
    space: Space,
    lists: AlphaLists,
    work: Workspace,
    depth: Depth,
    k: int,
    gain: int,
    out: np.ndarray,
) -> tuple[int, int]:
    """Make the move at hand, if k is not 0, and search on from it. Then take everything back.

    Returns the rows of the change that it came to, and its gain.
    """
    chain, search = work.chain, work.chain.search
    if k:
        journal.make_move(space, search.tour, chain.journal, search.move, k)
    for index in range(2 * k):
        enqueue(search, search.move[index])
    gain += descend(space, lists, chain, depth, boolean(k > 0), -gain)
    while search.counters[QUEUED]:
        next_city(search)
    return journal.undo(space, search.tour, chain.journal, search.move, out), gain


@routine
def _make_whole(space: Space, work: Workspace, change: np.ndarray) -> None:
    search = work.chain.search
    if len(change):
        k = journal.add_cycles(search.tour, change, search.move, signed(0))
        journal.make_move(space, search.tour, work.kept, search.move, k)


@routine
def _cross(
    space: Space, lists: AlphaLists, work: Workspace, depth: Depth, incoming: np.ndarray
) -> None:
    """Merge a change, and then each cycle that is left, patched and repaired."""
    search, tour, first, nothing = work.chain.search, work.chain.search.tour, 0, signed(0)
    merge(space, search, work.kept, work.parts, incoming)
    fits = True
    for row in range(len(incoming)):
        fits &= linked(tour, incoming[row, 0], incoming[row, 1])
        if not incoming[row, 2]:
            continue
        if fits and row + 1 - first < len(incoming) and search.counters[EFFORT] > 0:
            cuts = journal.add_cycles(tour, incoming[first : row + 1], search.move, nothing)
            gain = gain_of(space, tour, search.move, cuts)
            limits = signed(_ANY_LOSS), signed(_MOST_PATCHED_CYCLES), depth.patched
            allow_patching(search)
            gain, k = patch(space, lists, search, cuts, gain, limits)
            if k > cuts:
                rows = _repair(space, lists, work, depth, k, gain, work.change)[0]
                merge(space, search, work.kept, work.parts, work.change[:rows])
        first, fits = row + 1, True


@inline
def _mark_found(work: Workspace, change: np.ndarray) -> None:
    first = 0
    for row in range(len(change)):
        a, b = change[row, 1], change[first if change[row, 2] else row + 1, 0]
        first = row + 1 if change[row, 2] else first
        if not linked(work.chain.search.tour, a, b):
            _mark(work, a, b, FOUND)


@kernel
def run_task(
    space: Space, lists: AlphaLists, trails: Trails, work: Workspace, depth: Depth, task: Task
) -> None:
    """Do one of these, which share a kernel because compiling the search takes long.

    SWEEP searches from some cities. TRIALS makes trials until the effort is spent. KICK makes one
    and keeps it whatever it costs. CROSS takes what it can from `incoming`.
    """
    search, left, trials = work.chain.search, task.effort, 0
    tour, t = search.tour, search.move
    while left > 0:
        search.counters[EFFORT] = LONGEST_TRIAL if task.kind == TRIALS else task.effort
        k, rows, gain = signed(0), task.stop, signed(0)
        if task.kind == SWEEP:
            for city in range(task.first, task.stop):
                enqueue(search, city)
        elif task.kind != CROSS:
            trials += 1
            key = draw(task.key, trials)
            start = task.first + key % (task.stop - task.first)
            k = perturb(space, lists, trails, search, work.walk, task.perturbation, start, key)
            gain = gain_of(space, tour, t, k)
            for index in range(2 * k):
                if index < tour.joined[index]:
                    _mark(work, t[index], t[tour.joined[index]], WALKED)
        if task.kind != CROSS:
            rows, gain = _repair(space, lists, work, depth, k, gain, work.incoming)
        incoming = work.incoming[:rows]
        if task.kind == CROSS or task.kind == TRIALS:
            _cross(space, lists, work, depth, incoming)
        elif task.kind == KICK or gain >= 0:
            _make_whole(space, work, incoming)
        _mark_found(work, incoming)
        left -= 500 + LONGEST_TRIAL - search.counters[EFFORT] if task.kind == TRIALS else left


@kernel
def load_tour(space: Space, work: Workspace, cities: np.ndarray) -> None:
    journal.load_sorted(space, work.chain.search.tour, cities)


@kernel
def extract_change(space: Space, work: Workspace, out: np.ndarray) -> int:
    """Go back to the colony's tour. Write what the ant had changed, and return its rows."""
    search = work.chain.search
    return journal.undo(space, search.tour, work.kept, search.move, out)


@kernel
def merge_change(space: Space, work: Workspace, change: np.ndarray) -> tuple[int, bool]:
    """Merge an ant's change. Return the gain, and whether all its edges have gone."""
    search, whole = work.chain.search, True
    gain = merge(space, search, work.kept, work.parts, change)
    for row in range(len(change)):
        whole &= not linked(search.tour, change[row, 0], change[row, 1])
    return gain, whole


@kernel
def commit(work: Workspace, cities: np.ndarray) -> int:
    """Make this tour the colony's. Write it and the change, and return the rows."""
    tour = work.chain.search.tour
    rows = journal.write_change(tour, work.kept, work.change)
    journal.clear(work.kept)
    if rows:
        write(tour.sequence, cities)
    return rows


@kernel
def apply_change(space: Space, work: Workspace, change: np.ndarray) -> None:
    """Make the change that another thread has committed."""
    _make_whole(space, work, change)
    journal.clear(work.kept)


@kernel
def change_to(work: Workspace, cities: np.ndarray, link: np.ndarray) -> int:
    """Write the change that leads to another tour into `incoming`, and return its rows."""
    return journal.change_to(work.chain.search.tour, cities, link, work.kept.todo, work.incoming)


def call_rare_kernels(space: Space) -> None:
    """Call the kernels that a short run on one thread may not reach."""
    work = new_workspace(len(space.operands))
    cities = np.arange(len(space.operands), dtype=np.uint32)
    load_tour(space, work, cities)
    rows = change_to(work, cities, journal.room_for_links(len(cities)))
    merge_change(space, work, work.incoming[:rows])
    apply_change(space, work, work.incoming[:rows])

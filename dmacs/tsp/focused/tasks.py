"""What a focused ant does with its copy of the colony's tour.

A *try* is a walk, a repair by Lin–Kernighan search from the new edges only, and a merge: the try
is taken back, and just those parts of it that pay are made again. Then each of its other
alternating cycles is *grafted*: made anyway, patched into a tour, repaired and merged in turn.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import boolean, inline, kernel, routine, signed
from dmacs.compiled.random import draw
from dmacs.tsp.bound.alpha import AlphaCandidates
from dmacs.tsp.focused.perturbation import Boldness, Walk, new_walk, stray
from dmacs.tsp.geometry.space import Space, distance
from dmacs.tsp.search.crossover import Parts, merge, new_parts
from dmacs.tsp.search.journal import (
    Journal,
    add_cycles,
    clear_journal,
    difference,
    load_sorted,
    make_move,
    new_journal,
    room_for_change,
    undo,
    write_change,
)
from dmacs.tsp.search.lin_kernighan import Chain, Depth, descend, new_chain
from dmacs.tsp.search.patching import allow_patching, patch
from dmacs.tsp.search.queue import EFFORT, QUEUED, enqueue, next_city
from dmacs.tsp.search.sequence import write
from dmacs.tsp.search.tour import Tour, linked
from dmacs.tsp.trails import Trails

# The tasks of `work`.
SWEEP, FORAGE, LEAP, CROSS = range(4)
# The kinds of mark: an edge that the ant laid, and one of a repaired tour that the colony lacks.
WORN, FOUND = range(2)
_GRAFTED_CYCLES = 8
LONGEST_TRY = 8_000_000  # in edges looked at: about a quarter of a second
_ANY_LOSS = -(2**55)


class Forager(NamedTuple):
    """One thread's working memory."""

    chain: Chain  # whose journal holds the try at hand
    kept: Journal  # all that the ant has changed
    walk: Walk
    parts: Parts
    change: np.ndarray
    donor: np.ndarray  # the change whose cycles are being grafted
    marks: np.ndarray  # rows of (a, b, kind)
    marked: np.ndarray


class Errand(NamedTuple):
    """One slice of an ant's work."""

    task: int
    first: int  # the cities to sweep or to start from; for CROSS, the rows of `donor`
    stop: int
    key: int
    effort: int
    merges: bool  # False takes a try whole or not at all, to measure what merging brings


def new_forager(size: int) -> Forager:
    """Allocate the memory, for `start` to fill."""
    tools = new_chain(size), new_journal(size), new_walk(size), new_parts(size)
    marks, marked = np.zeros((4096, 3), np.uint32), np.zeros(1, np.int64)
    return Forager(*tools, room_for_change(size), room_for_change(size), marks, marked)


@inline
def _mark(forager: Forager, a: int, b: int, kind: int) -> None:
    at, marks = forager.marked[0], forager.marks
    if at < len(marks):
        marks[at, 0], marks[at, 1], marks[at, 2], forager.marked[0] = a, b, kind, at + 1


@routine
def _gain_of(space: Space, tour: Tour, t: np.ndarray, k: int) -> int:
    gain = 0
    for index in range(2 * k):
        if index & 1:
            gain += distance(space, t[index], t[index - 1])
        if index < tour.joined[index]:
            gain -= distance(space, t[index], t[tour.joined[index]])
    return gain


@routine
def _repair(
    space: Space,
    candidates: AlphaCandidates,
    forager: Forager,
    depth: Depth,
    k: int,
    gain: int,
    out: np.ndarray,
) -> tuple[int, int]:
    """Make the move at hand, if k is not 0, and search on from it. Then take everything back.

    Returns the rows of the change that it came to, and its gain.
    """
    chain, search = forager.chain, forager.chain.search
    if k:
        make_move(space, search.tour, chain.journal, search.move, k)
    for index in range(2 * k):
        enqueue(search, search.move[index])
    gain += descend(space, candidates, chain, depth, boolean(k > 0), -gain)
    while search.counters[QUEUED]:
        next_city(search)
    return undo(space, search.tour, chain.journal, search.move, out), gain


@routine
def _make_whole(space: Space, forager: Forager, change: np.ndarray) -> None:
    search = forager.chain.search
    if len(change):
        k = add_cycles(search.tour, change, search.move, signed(0))
        make_move(space, search.tour, forager.kept, search.move, k)


@routine
def _cross(
    space: Space, candidates: AlphaCandidates, forager: Forager, depth: Depth, donor: np.ndarray
) -> None:
    """Merge a change, and graft the cycles that are left."""
    search, tour, first, nothing = forager.chain.search, forager.chain.search.tour, 0, signed(0)
    merge(space, search, forager.kept, forager.parts, donor)
    fits = True
    for row in range(len(donor)):
        fits &= linked(tour, donor[row, 0], donor[row, 1])
        if not donor[row, 2]:
            continue
        if fits and row + 1 - first < len(donor) and search.counters[EFFORT] > 0:
            cuts = add_cycles(tour, donor[first : row + 1], search.move, nothing)
            gain = _gain_of(space, tour, search.move, cuts)
            limits = signed(_ANY_LOSS), signed(_GRAFTED_CYCLES)
            allow_patching(search)
            gain, k = patch(
                space, candidates, search, cuts, gain, limits[0], limits[1], depth.patched
            )
            if k > cuts:
                rows = _repair(space, candidates, forager, depth, k, gain, forager.change)[0]
                merge(space, search, forager.kept, forager.parts, forager.change[:rows])
        first, fits = row + 1, True


@inline
def _mark_found(forager: Forager, change: np.ndarray) -> None:
    first = 0
    for row in range(len(change)):
        a, b = change[row, 1], change[first if change[row, 2] else row + 1, 0]
        first = row + 1 if change[row, 2] else first
        if not linked(forager.chain.search.tour, a, b):
            _mark(forager, a, b, FOUND)


@kernel
def work(
    space: Space,
    candidates: AlphaCandidates,
    trails: Trails,
    forager: Forager,
    depth: Depth,
    bold: Boldness,
    errand: Errand,
) -> None:
    """Do one of these, which share a kernel because compiling the search takes long.

    SWEEP searches from some cities. FORAGE makes tries until the effort is spent. LEAP makes one
    and keeps it whatever it costs. CROSS takes what it can from `donor`.
    """
    search, left, tries = forager.chain.search, errand.effort, 0
    tour, t = search.tour, search.move
    while left > 0:
        search.counters[EFFORT] = LONGEST_TRY if errand.task == FORAGE else errand.effort
        k, rows, gain = signed(0), errand.stop, signed(0)
        if errand.task == SWEEP:
            for city in range(errand.first, errand.stop):
                enqueue(search, city)
        elif errand.task != CROSS:
            tries += 1
            key = draw(errand.key, tries)
            start = errand.first + key % (errand.stop - errand.first)
            k = stray(space, candidates, trails, search, forager.walk, bold, start, key)
            gain = _gain_of(space, tour, t, k)
            for index in range(2 * k):
                if index < tour.joined[index]:
                    _mark(forager, t[index], t[tour.joined[index]], WORN)
        if errand.task != CROSS:
            rows, gain = _repair(space, candidates, forager, depth, k, gain, forager.donor)
        donor = forager.donor[:rows]
        if errand.task == CROSS or (errand.task == FORAGE and errand.merges):
            _cross(space, candidates, forager, depth, donor)
        elif errand.task == LEAP or gain >= 0:
            _make_whole(space, forager, donor)
        _mark_found(forager, donor)
        left -= 500 + LONGEST_TRY - search.counters[EFFORT] if errand.task == FORAGE else left


@kernel
def start(space: Space, forager: Forager, cities: np.ndarray) -> None:
    """Give a forager the colony's tour."""
    load_sorted(space, forager.chain.search.tour, cities)


@kernel
def hand_in(space: Space, forager: Forager, out: np.ndarray) -> int:
    """Go back to the colony's tour. Write what the ant had changed, and return its rows."""
    search = forager.chain.search
    return undo(space, search.tour, forager.kept, search.move, out)


@kernel
def absorb(space: Space, forager: Forager, change: np.ndarray) -> tuple[int, bool]:
    """Merge an ant's change. Return the gain, and whether all its edges have gone."""
    search, whole = forager.chain.search, True
    gain = merge(space, search, forager.kept, forager.parts, change)
    for row in range(len(change)):
        whole &= not linked(search.tour, change[row, 0], change[row, 1])
    return gain, whole


@kernel
def settle(forager: Forager, cities: np.ndarray) -> int:
    """Make the forager's tour the colony's. Write it and the change, and return the rows."""
    tour = forager.chain.search.tour
    rows = write_change(tour, forager.kept, forager.change)
    clear_journal(forager.kept)
    if rows:
        write(tour.sequence, cities)
    return rows


@kernel
def follow(space: Space, forager: Forager, change: np.ndarray) -> None:
    """Make the change that another forager has settled."""
    _make_whole(space, forager, change)
    clear_journal(forager.kept)


@kernel
def compare_with(forager: Forager, cities: np.ndarray, link: np.ndarray) -> int:
    """Write the change that leads to another tour into `donor`, and return its rows."""
    for at in range(len(cities)):
        link[2 * cities[at]], link[2 * cities[at - 1] + 1] = cities[at - 1], cities[at]
    everyone = forager.walk.region
    for city in range(len(cities)):
        everyone[city] = city
        if link[2 * city] > link[2 * city + 1]:
            link[2 * city], link[2 * city + 1] = link[2 * city + 1], link[2 * city]
    return difference(
        everyone, forager.chain.search.tour.link, link, forager.kept.todo, forager.donor
    )


def compile_the_rest(space: Space) -> None:
    """Call the kernels that a short run on one thread may not reach."""
    forager = new_forager(len(space.operands))
    cities = np.arange(len(space.operands), dtype=np.uint32)
    start(space, forager, cities)
    rows = compare_with(forager, cities, np.empty(2 * len(cities), np.uint32))
    absorb(space, forager, forager.donor[:rows])
    follow(space, forager, forager.donor[:rows])

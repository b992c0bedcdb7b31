"""How a focused ant searches its copy of the colony's tour: a sweep, trials, or given cycles.

A *trial* is a perturbation, a repair by Lin–Kernighan search from the new edges only, and a merge:
the trial is undone, and just those parts of it that pay are made again. Then each of its other
alternating cycles is made anyway, patched into a tour, repaired and merged in turn. The
AB-cycles with another tour can take the place of the perturbation and its repair.

Efforts are in edges looked at, of which a core does some 3·10⁷ a second.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import boolean, kernel, routine, signed
from dmacs.compiled.random import draw
from dmacs.tsp.bound.alpha import AlphaLists
from dmacs.tsp.focused.crossing import LEAST_GAIN
from dmacs.tsp.focused.perturbation import Perturbation, perturb
from dmacs.tsp.focused.schedule import Stage
from dmacs.tsp.focused.workspace import Workspace
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.search import journal
from dmacs.tsp.search.crossover import merge
from dmacs.tsp.search.lin_kernighan import Depth, descend
from dmacs.tsp.search.patching import allow_patching, patch
from dmacs.tsp.search.queue import EFFORT, QUEUED, enqueue, next_city
from dmacs.tsp.search.tour import gain_of, linked

_MOST_PATCHED_CYCLES = 8
_ANY_LOSS = -(2**55)
_EFFORT_OF_A_START = 500


class Task(NamedTuple):
    """One slice of an ant's work."""

    stage: Stage
    first: int  # the cities to sweep, those at which trials start, or the rows of `incoming`
    stop: int
    longest: int  # the effort at which a sweep or a trial is cut short
    effort: int = 0  # after which no more trials start
    key: int = 0
    perturbation: Perturbation = Perturbation(0, 0.0, 0.0, 0.0, 0.0)


@routine
def _repair(
    space: Space,
    lists: AlphaLists,
    work: Workspace,
    depth: Depth,
    k: int,
    gain: int,
    out: np.ndarray,
) -> int:
    """Make the move at hand, if k is not 0, and search on from it. Then take everything back.

    Returns the rows of the change that it came to.
    """
    chain, search = work.chain, work.chain.search
    if k:
        journal.make_move(space, search.tour, chain.journal, search.move, k)
    for index in range(2 * k):
        enqueue(search, search.move[index])
    descend(space, lists, chain, depth, boolean(k > 0), -gain)
    while search.counters[QUEUED]:
        next_city(search)
    return journal.undo(space, search.tour, chain.journal, search.move, out)


@routine
def _merge_trial(
    space: Space,
    lists: AlphaLists,
    work: Workspace,
    depth: Depth,
    incoming: np.ndarray,
    stage: Stage,
) -> None:
    """Merge a change. Then patch and repair each cycle that is left and would split the tour."""
    least = LEAST_GAIN if stage == Stage.CYCLES else 0
    search, tour, first, nothing = work.chain.search, work.chain.search.tour, 0, signed(0)
    merge(space, search, work.kept, work.parts, incoming, least)
    fits = True
    for row in range(len(incoming)):
        fits &= linked(tour, incoming[row, 0], incoming[row, 1])
        if not incoming[row, 2]:
            continue
        is_repaired = stage == Stage.TRIALS and row + 1 - first == len(incoming)
        if fits and not is_repaired and search.counters[EFFORT] > 0:
            cuts = journal.add_cycles(tour, incoming[first : row + 1], search.move, nothing)
            gain = gain_of(space, tour, search.move, cuts)
            limits = signed(_ANY_LOSS), signed(_MOST_PATCHED_CYCLES), depth.patched
            allow_patching(search)
            gain, k = patch(space, lists, search, cuts, gain, limits)
            if k > cuts:
                rows = _repair(space, lists, work, depth, k, gain, work.change)
                merge(space, search, work.kept, work.parts, work.change[:rows], least)
        first, fits = row + 1, True


@kernel
def run_task(space: Space, lists: AlphaLists, work: Workspace, depth: Depth, task: Task) -> int:
    """Do a task, and return its effort. All stages share a kernel, as compiling one takes long."""
    search, spent, trials = work.chain.search, 0, 0
    if task.stage == Stage.CYCLES:
        search.counters[EFFORT] = task.longest
        _merge_trial(space, lists, work, depth, work.incoming[task.first : task.stop], task.stage)
        return task.longest - search.counters[EFFORT]
    while not trials or spent < task.effort:
        search.counters[EFFORT], k, gain, trials = task.longest, signed(0), signed(0), trials + 1
        if task.stage == Stage.TRIALS:
            key = draw(task.key, trials)
            start = task.first + key % (task.stop - task.first)
            k = perturb(space, lists, search, work.walk, task.perturbation, start, key)
            gain = gain_of(space, search.tour, search.move, k)
        else:
            for city in range(task.first, task.stop):
                enqueue(search, city)
        rows = _repair(space, lists, work, depth, k, gain, work.incoming)
        if task.stage == Stage.TRIALS:
            _merge_trial(space, lists, work, depth, work.incoming[:rows], task.stage)
        elif rows:
            k = journal.add_cycles(search.tour, work.incoming[:rows], search.move, signed(0))
            journal.make_move(space, search.tour, work.kept, search.move, k)
        spent += _EFFORT_OF_A_START + task.longest - search.counters[EFFORT]
    return spent

"""Lloyd's construction: all ants take one step, then all ranks learn of it.

Ants choose from the trails as they stood before the step, and local updates follow in ant order.
The tours are therefore the same on any number of ranks.

In a step, a rank attends only to the ants that touch its block. The moves of the others wait in a
window of recent steps, and are replayed ant by ant when that is full.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, kernel, signed, unsigned
from dmacs.parallel.collectives import allreduce_max
from dmacs.parallel.comm import MpiHandles
from dmacs.parallel.threads import Halted
from dmacs.tsp.ants.ants import (
    Ants,
    TransitionRule,
    close_tours,
    local_update,
    new_ants,
    place,
    visit,
)
from dmacs.tsp.ants.choice import choose
from dmacs.tsp.ants.colony import WholeTourColony
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.trails import Trails, owns, prefetch_row

_WINDOW = 64


class _Steps(NamedTuple):
    """The ants' moves, as this rank keeps them."""

    window: np.ndarray  # int32; row s mod _WINDOW has the s-th city of each ant
    touching: np.ndarray  # scratch: the ants whose last move began or ended in this block
    first_own: int
    tours: np.ndarray  # of this rank's ants


@inline
def _replay(ants: Ants, steps: _Steps, ant: int, stop: int) -> None:
    """Follow an ant until it has visited `stop` cities."""
    for step in range(ants.visited[unsigned(ant)], stop):
        visit(ants, ant, signed(steps.window[unsigned(step & _WINDOW - 1), unsigned(ant)]))


@inline
def _empty_window(ants: Ants, steps: _Steps, stop: int) -> None:
    for ant in range(len(ants.key)):
        _replay(ants, steps, ant, stop)
    first = stop - 1 & -_WINDOW
    for own in range(len(steps.tours)):
        for row in range(stop - first):
            city = steps.window[row, unsigned(steps.first_own + own)]
            steps.tours[own, unsigned(first + row)] = city


@inline
def _list_touching(trails: Trails, steps: _Steps, starts: np.ndarray, ends: np.ndarray) -> int:
    count = 0
    for ant in range(len(starts)):
        steps.touching[unsigned(count)] = ant
        count += owns(trails, starts[ant]) | owns(trails, ends[ant])
    return count


@kernel
def advance(
    space: Space,
    trails: Trails,
    ants: Ants,
    rule: TransitionRule,
    handles: MpiHandles,
    steps: _Steps,
    first: int,
    stop: int,
) -> int:
    """Take the steps from `first` up to `stop`, one collective each. Return MPI's error code."""
    here = steps.window[first - 1 & _WINDOW - 1]
    count = _list_touching(trails, steps, here, here)
    for step in range(first, stop):
        moves = steps.window[step & _WINDOW - 1]
        for ant in range(len(moves)):
            moves[ant] = -1
        for at in range(count):
            ant = steps.touching[at]
            if owns(trails, here[ant]):
                _replay(ants, steps, signed(ant), step)
                row = here[ant] - trails.first
                moves[ant] = city = choose(space, trails, row, ants, signed(ant), rule.q0)
                prefetch_row(trails, city)
        error = allreduce_max(handles, moves)
        if error:
            return error
        count = _list_touching(trails, steps, here, moves)
        for at in range(count):
            ant = steps.touching[at]
            local_update(trails, rule, signed(here[ant]), signed(moves[ant]))
        if (step + 1) % _WINDOW == 0 or step + 1 == ants.size:
            _empty_window(ants, steps, step + 1)
        here = moves
    return 0


class LockstepColony(WholeTourColony):
    def set_up(self) -> None:
        super().set_up()
        ants = self.ants
        self._walking = new_ants(self.prepared.space, ants.count, self.pheromone.width)
        window = np.empty((_WINDOW, ants.count), np.int32)
        touching = np.empty(ants.count, np.uint32)
        self._steps = _Steps(window, touching, ants.own_ants.start, ants.own)

    def build_tours(self, transition: TransitionRule, halted: Halted) -> int:
        comm, ants, trails = self.comm, self._walking, self.pheromone.trails
        arguments = self.prepared.space, trails, ants, transition, comm.handles, self._steps
        place(ants, self.random_key(), 0)
        self._steps.window[0] = ants.start
        for first in range(1, ants.size, most := self.rounds_per_slice(self.ants.count)):
            if first > 1 and (reason := comm.max_of(halted())[0]):
                return reason
            stop = min(first + most, ants.size)
            comm.check(advance(*arguments, first, stop))
            comm.collectives += stop - first
        close_tours(trails, ants, transition)
        return 0

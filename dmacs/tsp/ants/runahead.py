"""Run-ahead construction: an owner moves an ant until it leaves the block, and then hands it over.

In a round, each rank makes a fixed number of moves if it has ants to move, so a crowded block does
not hold up the others. Local updates inside a block take effect at once. The tours therefore depend
on where the blocks end: they repeat only on the same number of ranks.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, kernel, signed, unsigned
from dmacs.parallel.comm import MpiHandles
from dmacs.parallel.threads import Halted
from dmacs.parallel.transpose import to_ant_owners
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
from dmacs.tsp.ants.handover import (
    Handover,
    announce_finished,
    announce_leaving,
    hand_over,
    new_handover,
)
from dmacs.tsp.ants.loads import moves_per_round
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.trails import Trails, owns, prefetch_row

_PRESENT, _ARRIVED, _UNFINISHED = range(3)


class _Block(NamedTuple):
    """The ants in this rank's block."""

    moves_per_round: int
    counts: np.ndarray
    present: np.ndarray  # uint32, like the rest; those that have just arrived come last
    chosen: np.ndarray  # scratch: the next city of each
    steps: np.ndarray  # ants × this block's cities: how many cities the ant had been to before


@inline
def _stays(trails: Trails, ants: Ants, block: _Block, handover: Handover, ant: int) -> bool:
    """Note where an ant has got to, and tell whether it goes on from here."""
    city, visited = ants.position[unsigned(ant)], ants.visited[unsigned(ant)]
    if not owns(trails, city):
        announce_leaving(handover, ants, ant)
        return False
    block.steps[unsigned(ant), unsigned(city - trails.first)] = visited - 1
    if visited == ants.size:
        announce_finished(handover, ants, ant)
    return visited < ants.size


@inline
def _move(
    space: Space,
    trails: Trails,
    ants: Ants,
    rule: TransitionRule,
    block: _Block,
    handover: Handover,
) -> int:
    """Move the ants in turns, so that each meets the others' local updates. Count those left."""
    present, count, left = block.present, block.counts[_PRESENT], block.moves_per_round
    for at in range(count, count + block.counts[_ARRIVED]):
        ant = signed(present[at])
        if ants.visited[ant] > 1:
            local_update(trails, rule, ants.previous[ant], ants.position[ant])
        present[count] = ant
        count += _stays(trails, ants, block, handover, ant)
    while count and left > 0:
        for at in range(count):
            block.chosen[at] = city = choose(space, trails, ants, signed(present[at]), rule.q0)
            prefetch_row(trails, city)
        staying = 0
        for at in range(count):
            ant, city = signed(present[at]), signed(block.chosen[at])
            local_update(trails, rule, ants.position[unsigned(ant)], city)
            visit(ants, ant, city)
            present[unsigned(staying)] = ant
            staying += _stays(trails, ants, block, handover, ant)
        count, left = staying, left - count
    return count


@kernel
def advance(
    space: Space,
    trails: Trails,
    ants: Ants,
    rule: TransitionRule,
    handles: MpiHandles,
    block: _Block,
    handover: Handover,
    rounds: int,
) -> tuple[int, int]:
    """Run up to so many rounds. Return the number of collectives, and MPI's error code."""
    counts, collectives = block.counts, 0
    for _ in range(rounds):
        counts[_PRESENT] = staying = _move(space, trails, ants, rule, block, handover)
        arrived, finished, calls, error = hand_over(
            handover, ants, handles, block.present[staying:]
        )
        counts[_ARRIVED], collectives = arrived, collectives + calls
        counts[_UNFINISHED] -= finished
        if error or not counts[_UNFINISHED]:
            return collectives, error
    return collectives, 0


@kernel
def _put_in_order(steps: np.ndarray, tours: np.ndarray) -> None:
    for ant in range(len(tours)):
        for city in range(tours.shape[1]):
            tours[ant, steps[ant, city]] = city


class RunAheadColony(WholeTourColony):
    """A tour reaches the rank that improves it in one piece from each block, at the end."""

    def set_up(self) -> None:
        super().set_up()
        count, (rows, width) = self.ants.count, self.pheromone.tau.shape
        self._walking = new_ants(self.prepared.space, count, width)
        self._handover = new_handover(self.comm, self._walking)
        moves = moves_per_round(self.prepared.size, count, self.comm.size)
        present, chosen = np.empty((2, count), np.uint32)
        steps = np.empty((count, rows), np.uint32)
        self._block = _Block(moves, np.zeros(3, np.int64), present, chosen, steps)
        self._own_steps = np.empty_like(self.ants.own)

    def build_tours(self, transition: TransitionRule, halted: Halted) -> int:
        comm, ants, trails, block = self.comm, self._walking, self.pheromone.trails, self._block
        arguments = self.prepared.space, trails, ants, transition, comm.handles, block
        self._start()
        while True:
            rounds = self.rounds_per_slice(block.moves_per_round)
            collectives, error = advance(*arguments, self._handover, rounds)
            comm.check(error)
            comm.collectives += collectives
            if not block.counts[_UNFINISHED]:
                break
            if reason := comm.max_of(halted())[0]:
                return reason
        close_tours(trails, ants, transition)
        to_ant_owners(comm, block.steps, self._own_steps)
        _put_in_order(self._own_steps, self.ants.own)
        return 0

    def _start(self) -> None:
        ants, rows = self._walking, self.pheromone.rows
        place(ants, self.random_key(), 0)
        here = np.flatnonzero((ants.start >= rows.start) & (ants.start < rows.stop))
        self._block.present[: len(here)] = here
        self._block.counts[:] = 0, len(here), self.ants.count
        self._handover.left_at[:] = 0

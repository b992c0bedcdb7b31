"""Run-ahead construction: a rank moves an ant until it leaves its block, and then hands it over.

In a round, each rank makes a fixed number of moves if it has ants to move, so a crowded block does
not hold up the others. Local updates inside a block take effect at once. The tours therefore depend
on where the blocks end: they repeat only on the same number of ranks.

ACS's ants mostly follow the best tour, which crosses the borders of N row blocks some √(n·N)
times. Where `moves_in_segments` says so, the blocks in which they move are therefore segments of
that tour, on copies of the rows.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, kernel, signed, unsigned
from dmacs.parallel.blocks import owner
from dmacs.parallel.comm import MpiHandles
from dmacs.parallel.threads import Halted
from dmacs.parallel.transpose import to_ant_owners
from dmacs.tsp.ants.ants import (
    Ants,
    TransitionRule,
    close_tours,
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
    stamp_visit,
)
from dmacs.tsp.ants.rounds import moves_in_segments, moves_per_round
from dmacs.tsp.ants.segments import Segments
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.trails import Trails, local_update_one_way, owns, prefetch_row

_owner = inline(owner)
_PRESENT, _ARRIVED, _UNFINISHED = range(3)


class _Block(NamedTuple):
    """This rank's block of an order of the cities, and the ants in it."""

    positions: np.ndarray  # uint32: of each city in the order. Rows of trails go by these.
    counts: np.ndarray
    present: np.ndarray  # uint32, like the rest; those that have just arrived come last
    chosen: np.ndarray  # scratch: the next city of each
    steps: np.ndarray  # ants × this block's positions: how many cities the ant had been to before


@inline
def _position(block: _Block, city: int) -> int:
    return signed(block.positions[unsigned(city)])


@inline
def _local_update(trails: Trails, rule: TransitionRule, block: _Block, a: int, b: int) -> None:
    if rule.xi:
        local_update_one_way(trails, _position(block, a), b, rule.xi, rule.tau0)
        local_update_one_way(trails, _position(block, b), a, rule.xi, rule.tau0)


@inline
def _stays(trails: Trails, ants: Ants, block: _Block, handover: Handover, ant: int) -> bool:
    """Note where an ant has got to, and tell whether it goes on from here."""
    row, visited = _position(block, ants.position[unsigned(ant)]), ants.visited[unsigned(ant)]
    if not owns(trails, row):
        announce_leaving(handover, ants, ant, _owner(ants.size, handover.ranks, row))
        return False
    block.steps[unsigned(ant), unsigned(row - trails.first)] = visited - 1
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
    left: int,
) -> int:
    """Move the ants in turns, so that each meets the others' local updates. Count those left."""
    present, count = block.present, block.counts[_PRESENT]
    for at in range(count, count + block.counts[_ARRIVED]):
        ant = signed(present[at])
        if ants.visited[ant] > 1:
            _local_update(trails, rule, block, ants.previous[ant], ants.position[ant])
        present[count] = ant
        count += _stays(trails, ants, block, handover, ant)
    while count and left > 0:
        for at in range(count):
            ant = signed(present[at])
            row = _position(block, ants.position[unsigned(ant)]) - trails.first
            block.chosen[at] = city = choose(space, trails, row, ants, ant, rule.q0)
            prefetch_row(trails, _position(block, city))
        staying = 0
        for at in range(count):
            ant, city = signed(present[at]), signed(block.chosen[at])
            _local_update(trails, rule, block, ants.position[unsigned(ant)], city)
            visit(ants, ant, city)
            stamp_visit(handover, ants, ant)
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
    moves: int,
    rounds: int,
) -> tuple[int, int]:
    """Run some rounds of so many moves. Return the number of collectives, and MPI's error code."""
    counts, collectives = block.counts, 0
    for _ in range(rounds):
        counts[_PRESENT] = staying = _move(space, trails, ants, rule, block, handover, moves)
        arrived, finished, calls, error = hand_over(
            handover, ants, handles, block.present[staying:]
        )
        counts[_ARRIVED], collectives = arrived, collectives + calls
        counts[_UNFINISHED] -= finished
        if error or not counts[_UNFINISHED]:
            return collectives, error
    return collectives, 0


@kernel
def _put_in_order(steps: np.ndarray, order: np.ndarray, tours: np.ndarray) -> None:
    for ant in range(len(tours)):
        for at in range(len(order)):
            tours[ant, steps[ant, at]] = order[at]


class RunAheadColony(WholeTourColony):
    """A tour reaches the rank that improves it in one piece from each block, at the end."""

    def set_up(self) -> None:
        super().set_up()
        size, count, (rows, width) = self.prepared.size, self.ants.count, self.pheromone.tau.shape
        self._walking = new_ants(self.prepared.space, count, width)
        self._handover = new_handover(self.comm, self._walking)
        self._cities = np.arange(size, dtype=np.uint32)
        present, chosen = np.empty((2, count), np.uint32)
        counts, steps = np.zeros(3, np.int64), np.empty((count, rows), np.uint32)
        self._block = _Block(self._cities.copy(), counts, present, chosen, steps)
        self._own_steps = np.empty_like(self.ants.own)

    @cached_property
    def _segments(self) -> Segments:
        return Segments(self.comm, self.pheromone.trails)

    def build_tours(self, transition: TransitionRule, halted: Halted) -> int:
        comm, block, trails = self.comm, self._block, self.pheromone.trails
        state = self.state
        in_segments = state.iteration > 0 and moves_in_segments(state.parameters, comm.size)
        order = state.solution if in_segments else self._cities
        block.positions[order] = self._cities
        if in_segments:
            trails = self._segments.copy_rows(trails, order, block.positions)
        moves = moves_per_round(self.prepared.size, self.ants.count, comm.size, in_segments)
        if reason := self._walk(trails, transition, moves, halted):
            return reason
        to_ant_owners(comm, block.steps, self._own_steps)
        _put_in_order(self._own_steps, order, self.ants.own)
        if in_segments:
            return self.local_updates(halted)  # The ants have changed only the copies.
        close_tours(trails, self._walking, transition)
        return 0

    def _walk(self, trails: Trails, transition: TransitionRule, moves: int, halted: Halted) -> int:
        comm, ants, block = self.comm, self._walking, self._block
        arguments = self.prepared.space, trails, ants, transition, comm.handles, block
        rounds = self.rounds_per_slice(moves)
        self._start()
        while True:
            collectives, error = advance(*arguments, self._handover, moves, rounds)
            comm.check(error)
            comm.collectives += collectives
            if not block.counts[_UNFINISHED]:
                return 0
            if reason := comm.max_of(halted())[0]:
                return reason

    def _start(self) -> None:
        ants, rows = self._walking, self.pheromone.rows
        place(ants, self.random_key(), 0)
        starts = self._block.positions[ants.start]
        here = np.flatnonzero((starts >= rows.start) & (starts < rows.stop))
        self._block.present[: len(here)] = here
        self._block.counts[:] = 0, len(here), self.ants.count
        self._handover.stamps[:] = 0

"""A colony of focused ants, which all work on the one best tour.

Ant a has the a-th block of cities as its zone, so it starts in its owner's rows. It works on a copy
of the tour for a fixed effort and hands in what it has changed. Every rank then merges all changes
in ant order. Trails stand still meanwhile, so threads have no bearing on the result.

The first iteration makes a start tour, the next few search from every city, and the rest forage.
When that has stalled, ants also *restart*: they keep a wild try, improve it for a while, and cross
the outcome with the colony's tour.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dmacs.colony.colony import Brief
from dmacs.colony.pheromone import Edges
from dmacs.colony.rules import ColonySystem
from dmacs.colony.state import ColonyState
from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import Halted, ThreadPool
from dmacs.tsp.colony import TourColony
from dmacs.tsp.focused import tasks
from dmacs.tsp.focused.perturbation import Boldness
from dmacs.tsp.focused.tasks import (
    CROSS,
    FORAGE,
    FOUND,
    LEAP,
    LONGEST_TRY,
    SWEEP,
    WORN,
    Errand,
    Forager,
)
from dmacs.tsp.pheromone import Pheromone
from dmacs.tsp.prepared import PreparedTsp
from dmacs.tsp.search import three_opt
from dmacs.tsp.search.greedy import greedy_tour
from dmacs.tsp.search.lin_kernighan import DEPTHS
from dmacs.tsp.search.queue import is_paused
from dmacs.tsp.search.three_opt import CITIES_PER_SLICE

# Efforts are in edges looked at, of which a core does some 3·10⁷ a second.
_EFFORT = 1_000_000  # of an ant; less below 1000 cities, more above 50 000
_RESCUE = 300_000  # for a change that clashes with an earlier ant's
_RESTART = 3  # efforts between the leap and the crossing
_SWEPT_BY_AN_ANT, _SWEPT_AT_ONCE = 256, 32
_REGIONS = (1000, 2000, 500, 4000)  # taken in turn
_CUT, _LEAVE = 0.15, 0.3
_THOROUGH = 3  # One iteration in so many has short chains of long steps.
_STRONGEST_TRAIL = 10.0
# False takes tries and other colonies' tours whole or not at all, to measure what merging brings.
MERGES = True


class Haul(NamedTuple):
    """What an ant hands in."""

    change: np.ndarray
    marks: np.ndarray


class FocusedRule(ColonySystem):
    """The colony's tour needs no trail. Its rivals get one: the edges of repaired tours."""

    colony: "FocusedColony"

    @property
    def initial(self) -> float:
        return 1.0

    def reward_best(self, times: float = 1.0) -> None:
        pass

    def update(self) -> None:
        marks, xi = self.colony.marks, self.colony.state.parameters.xi
        for kind, rate, level, rest in (
            (WORN, xi, 1.0, None),
            (FOUND, self.rho, _STRONGEST_TRAIL, 1.0),
        ):
            starts, ends, _ = marks[marks[:, 2] == kind].T.copy()
            self.colony.pheromone.change(Edges(starts, ends), 1 - rate, rate * level, rest)


class FocusedColony(TourColony):
    """See the module's description."""

    merges = True

    def __init__(
        self,
        comm: Comm,
        prepared: PreparedTsp,
        state: ColonyState,
        brief: Brief,
        pool: ThreadPool,
        pheromone: Pheromone | None = None,
    ) -> None:
        super().__init__(comm, prepared, state, brief, pool)
        self.rule, self.pace = FocusedRule(self), 1 + prepared.size // 10_000
        rows = block(prepared.size, comm.size, comm.rank)
        self.pheromone = pheromone or Pheromone(
            prepared, rows, state.parameters, self.rule.initial, pool
        )
        self._foragers = [tasks.new_forager(prepared.size) for _ in range(pool.threads)]
        self._hauls: dict[int, Haul] = {}
        self.marks = np.empty((0, 3), np.uint32)
        self._first_tour = state.tour
        self._load()

    @property
    def patience(self) -> int:
        return max(256, self.prepared.size // 2)

    def _load(self) -> None:
        for forager in self._foragers:
            tasks.start(self.prepared.space, forager, self.state.tour)

    def construct(self, halted: Halted) -> int:
        self.lengths[:], self._hauls = self.state.length, {}
        return self._held_karp.prepare(halted) if self.state.iteration else 0

    def improve(self, halted: Halted) -> None:
        if self.state.iteration:
            self._pool.run(self._send_out, self._kept, halted)
        else:
            self._make_first_tour(halted)

    def _make_first_tour(self, halted: Halted) -> None:
        """Every rank makes the same: the user's tour or the greedy one, under 2-opt and 3-opt."""
        prepared, search = self.prepared, self._foragers[0].chain.search
        self._first_tour = (
            self.state.tour.copy()
            if self.state.seeded
            else greedy_tour(prepared.space, prepared.near)
        )
        arguments = (
            prepared.space,
            prepared.near,
            search,
            self._first_tour[None],
            np.zeros(1, np.int64),
        )
        three_opt.improve(*arguments, 3, CITIES_PER_SLICE)
        while is_paused(search) and not halted():
            three_opt.improve(*arguments, 3, CITIES_PER_SLICE)

    def _send_out(self, thread: int, ant: int) -> Iterator[None]:
        forager, space = self._foragers[thread], self.prepared.space
        forager.marked[0] = 0
        for errand, bold in self._errands(ant):
            if errand.task == CROSS:
                errand = errand._replace(stop=tasks.hand_in(space, forager, forager.donor))
            self._work(forager, errand, bold)
            yield
        change = forager.change[: tasks.hand_in(space, forager, forager.change)]
        self._hauls[ant] = Haul(change.copy(), forager.marks[: forager.marked[0]].copy())

    def _work(self, forager: Forager, errand: Errand, bold: Boldness) -> None:
        tools = self.prepared.space, self._held_karp.candidates, self.pheromone.trails, forager
        depth = DEPTHS[self.state.parameters.local_search]
        if depth.steps > 1 and self.state.iteration % _THOROUGH == 0:
            depth = depth._replace(later=depth.edges, steps=10)
        tasks.work(*tools, depth, bold, errand)

    def _errands(self, ant: int) -> Iterator[tuple[Errand, Boldness]]:
        state, size, ants = self.state, self.prepared.size, len(self.lengths)
        zone = block(size, ants, ant) or range(size)
        region = _REGIONS[state.iteration % len(_REGIONS)]
        bold = Boldness(region, max(_CUT, min(0.6, 40 / size)), _LEAVE, state.parameters.q0)
        # On a large instance the effort must dwarf the copying of a tour, once an iteration.
        effort = int(_EFFORT * np.clip(size / 1000, 0.1, max(1, size / 50_000)))
        forage = Errand(FORAGE, zone.start, zone.stop, self.key(ant), effort, MERGES)
        once = forage._replace(effort=LONGEST_TRY)
        slices = -(-size // (ants * _SWEPT_BY_AN_ANT * max(1, size // 50_000)))
        stalled = state.iteration - state.improved_at
        if state.swept < slices:
            part = block(len(zone), slices, state.swept)
            cities = zone[part.start : part.stop]
            for first in cities[::_SWEPT_AT_ONCE]:
                yield (
                    once._replace(
                        task=SWEEP, first=first, stop=min(first + _SWEPT_AT_ONCE, cities.stop)
                    ),
                    bold,
                )
        elif stalled < max(2, size / ants / 500) or stalled % 2 or not MERGES:
            for piece, left in enumerate(range(effort, 0, -_EFFORT)):
                yield forage._replace(key=self.key(ant, piece), effort=min(left, _EFFORT)), bold
        else:
            centre = zone[forage.key % len(zone)]
            near: dict[str, Any] = {
                "first": max(0, centre - region // 4),
                "stop": min(size, centre + region // 4),
            }
            yield once._replace(task=LEAP, **near), bold._replace(cut=3 * bold.cut, leave=1.0)
            for piece in range(_RESTART):
                yield (
                    forage._replace(key=self.key(ant, piece), effort=min(effort, _EFFORT), **near),
                    bold,
                )
            yield once._replace(task=CROSS), bold

    def undo(self) -> None:
        if not self.state.iteration:  # The ranks were halted at different points.
            self.comm.bcast_array(tour := self._first_tour.copy(), 0)
            self.take(tour, self.prepared.length(tour))

    def record(self) -> bool:
        state, before = self.state, self.state.length
        if not state.iteration:
            self.take(self._first_tour, self.prepared.length(self._first_tour))
            self._load()
            return self._count(True)
        own = [self._hauls[ant] for ant in self._kept]
        hauls = [haul for theirs in self.comm.allgather(own) for haul in theirs]
        self.comm.collectives += 1
        self.marks = np.concatenate([haul.marks for haul in hauls])
        for haul in hauls:
            self._take_in(haul.change)
        self._settle()
        state.swept += 1
        return self._count(state.length < before)

    def _take_in(self, change: np.ndarray) -> None:
        """Merge an ant's change. What clashes with those before it gets a second chance."""
        first, space = self._foragers[0], self.prepared.space
        if len(change) and not tasks.absorb(space, first, change)[1]:
            first.donor[: len(change)] = change
            self._cross(len(change), _RESCUE)

    def _cross(self, rows: int, effort: int) -> None:
        if MERGES:
            self._work(
                self._foragers[0],
                Errand(CROSS, 0, rows, 0, effort, True),
                Boldness(0, 0.0, 0.0, 0.0),
            )

    def _settle(self) -> None:
        """Make the first forager's tour everyone's."""
        (first, *others), tour = self._foragers, np.empty_like(self.state.tour)
        if rows := tasks.settle(first, tour):
            self.take(tour, self.prepared.length(tour))
            for forager in others:
                tasks.follow(self.prepared.space, forager, first.change[:rows])

    def adopt(self, tour: np.ndarray, length: int) -> None:
        """Start from the shorter of the two tours, and take the better parts of the other."""
        state, first, before = self.state, self._foragers[0], self.state.length
        if length < before:
            tour, shorter = state.tour, tour
            self.take(shorter, length)
            self._load()
        rows = tasks.compare_with(first, tour, np.empty(2 * len(tour), np.uint32))
        if self._held_karp.is_ready:
            self._cross(rows, LONGEST_TRY)
        self._settle()
        if state.length < before:
            state.improved_at = state.iteration

"""A colony whose ants each search a region of the one best tour, as an instance of its own.

The first iteration gives every k-d block a subtour, and joins them. Then come passes, each with
new borders. A rank holds the tour, and all else only for the regions at hand. Random numbers go by
the ant, so neither ranks nor threads have a bearing on the result.
"""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from dmacs.arrays import inverse
from dmacs.colony.pheromone import NoPheromone
from dmacs.colony.rules import NoRule
from dmacs.compiled.streams import stream_key
from dmacs.parallel.blocks import block
from dmacs.parallel.reporting import unless_halted
from dmacs.parallel.threads import Halted
from dmacs.tsp.colony import TourColony
from dmacs.tsp.partitioned import search
from dmacs.tsp.partitioned.regions import Region, along_long_edges, first_regions, random_regions
from dmacs.tsp.partitioned.schedule import Pass, plan_pass
from dmacs.tsp.partitioned.subproblem import NO_CHANGE, Subproblem
from dmacs.tsp.partitioned.subtours import links_of, tour_of

_DEFAULT_PASSES = 5
_FIRST_SAMPLES, _SAMPLES = 64, 2048
_MOST_CROSSED = 2**17  # cities at which two colonies' tours differ


class PartitionedColony(TourColony):
    """`round_number` is that of the pass, and 0 for the first tour."""

    own_rule = NoRule
    merges_solutions = True
    ants_have_solutions = False

    def new_pheromone(self, level: float) -> Any:
        return NoPheromone()

    def set_up(self) -> None:
        super().set_up()
        self._changes: list[np.ndarray] = []
        self._combined = self.state.solution
        regions_of_a_pass = functools.partial(random_regions, self.prepared.space)
        self._random_regions = functools.lru_cache(1)(regions_of_a_pass)
        self.state.round_number = max(self.state.round_number, self.state.seeded)
        if self.state.round_step >= self._pass.iterations:
            self.restart_round()

    @property
    def _pass(self) -> Pass:
        return plan_pass(self.prepared.size, self.ants.count, max(1, self.state.round_number))

    def default_limits(self, ants: int) -> dict[str, Any]:
        numbers = range(1, 1 + _DEFAULT_PASSES)
        passes = (plan_pass(self.prepared.size, self.ants.count, number) for number in numbers)
        return {"iterations": 1 + sum(each.iterations for each in passes)}

    def construct(self, halted: Halted) -> int:
        self.ants.objectives[:] = self.state.objective
        wants_bound = self.options.wants_bound and self.state.iteration
        return self._held_karp.run(halted) if wants_bound else 0

    def improve(self, halted: Halted) -> None:
        state, regions = self.state, self._regions()
        tour, places = state.solution, inverse(state.solution, np.uint32)
        own = block(len(regions), self.comm.size, self.comm.rank)
        self._changes = [NO_CHANGE] * len(own)

        def improve_region(thread: int, number: int) -> Iterator[None]:
            cities = regions[number].cities(len(tour))
            region = Subproblem(self.prepared, tour, places[cities], not state.round_number)
            better = self._better_tour(region, number, self.pool.halted_on(thread, halted))
            self._changes[number - own.start] = region.change_to(better)
            yield

        self.pool.run(improve_region, own, halted)

    def _regions(self) -> list[Region]:
        """Return those of this iteration."""
        state, plan, space = self.state, self._pass, self.prepared.space
        if not state.round_number:
            return first_regions(space)
        if plan.along_long_edges and state.round_step + 1 == plan.iterations:
            return [along_long_edges(space, state.solution, plan.along_long_edges)]
        key = stream_key(self.options.seed, state.number, state.round_number)
        first = state.round_step * self.ants.count
        return self._random_regions(plan.regions, key)[first : first + self.ants.count]

    def _better_tour(self, region: Subproblem, number: int, halted: Halted) -> np.ndarray:
        if not region.has_choice:
            return region.tour
        if not self.state.round_number:
            return search.first_tour(region)
        key, effort = self.random_key(number), self._pass.effort
        return search.tour_after_round(region, self.state.parameters, key, effort, halted)

    def combine(self, halted: Halted) -> int:
        change = self.comm.concatenated(np.concatenate([NO_CHANGE, *self._changes]))
        self._changes, samples = [], _SAMPLES if self.state.round_number else _FIRST_SAMPLES

        def join() -> None:
            self._combined = self._changed_tour(change, samples)

        unless_halted(join, halted)
        return self.comm.max_of(halted(), while_waiting=halted)[0]

    def record(self) -> bool:
        state, before, is_first = self.state, self.state.objective, not self.state.round_number
        self._take(self._combined)
        self._combined, self.ants.objectives[:] = state.solution, state.objective
        state.round_step += 1
        if is_first or state.round_step == self._pass.iterations:
            state.round_number, state.round_step = state.round_number + 1, 0
        return self._count_iteration(state.objective < before or not state.iteration)

    def _changed_tour(self, change: np.ndarray, samples: int) -> np.ndarray:
        if not len(change):
            return self.state.solution
        tour = self.state.solution
        links = links_of(tour) if len(change) < len(tour) else np.empty((len(tour), 2), np.uint32)
        cities = change[:, 0].astype(np.intp)
        links[cities, 0], links[cities, 1] = change[:, 1], change[:, 2]  # Twice as fast as by rows.
        return tour_of(self.prepared.space, links, samples)

    def _take(self, tour: np.ndarray) -> None:
        """A change can lose once its subtours are joined."""
        if (length := self.prepared.objective(tour)) <= self.state.objective:
            self.set_best(tour, length)

    def adopt(self, solution: np.ndarray, objective: int) -> None:
        """Cross the two tours on the cities at which they differ, or else take the shorter."""
        state, before, own = self.state, self.state.objective, self.state.solution
        links, theirs = links_of(own), links_of(solution)
        differs = ((links != theirs) & (links != theirs[:, ::-1])).any(axis=1)
        if 0 < differs.sum() <= _MOST_CROSSED:
            region = Subproblem(self.prepared, own, np.flatnonzero(differs[own]))
            child = search.crossed(
                region, state.parameters, self.random_key(), region.own_form(solution)
            )
            self._take(self._changed_tour(region.change_to(child), _SAMPLES))
        if objective < state.objective:
            self.set_best(solution, objective)
        if state.objective < before:
            state.improved_at = state.iteration

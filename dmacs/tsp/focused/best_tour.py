"""The iterations in which all ants work on the one best tour.

Each changes a copy of it and hands in only the change. Every rank then merges all changes by
partition crossover, the most gainful first. What conflicts with an earlier one is dropped.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dmacs.parallel.blocks import block
from dmacs.parallel.threads import Halted
from dmacs.tsp.bound.alpha import AlphaLists
from dmacs.tsp.focused import workspace
from dmacs.tsp.focused.context import Context
from dmacs.tsp.focused.crossing import list_cycles, thorough_crossing
from dmacs.tsp.focused.perturbation import Perturbation
from dmacs.tsp.focused.schedule import Stage, Step
from dmacs.tsp.focused.trials import Task, run_task
from dmacs.tsp.search.lin_kernighan import DEPTHS, Depth

_SWEPT_AT_ONCE, _SWEPT_IN_A_ROW = 32, 256
_LONGEST_TRIAL, _SLICE, _OVERRUN = 8_000_000, 1_000_000, 100_000
_ROWS_AT_ONCE = 4096
_REGIONS = (1000, 2000, 500, 4000)  # taken in turn
_CUT, _LEAVE = 0.4, 0.4
_LONG_STEPS_EVERY = 3  # One iteration in so many has short chains of long steps.


class TourChange(NamedTuple):
    gain: int
    rows: np.ndarray


def whole_cycles(change: np.ndarray) -> Iterator[tuple[int, int]]:
    """Cut a change into slices of whole cycles."""
    ends = 1 + np.flatnonzero(change[:, 2])
    is_last = np.diff(ends // _ROWS_AT_ONCE, append=-1) != 0
    return itertools.pairwise([0, *ends[is_last].tolist()])


class BestTourSearch:
    """Each thread's workspace holds the best tour between two ants. The first one's merges."""

    def __init__(self, context: Context) -> None:
        self._context, self._space = context, context.prepared.space
        self._changes: dict[int, TourChange] = {}
        self._loaded: np.ndarray | None = None

    def forget_tour(self) -> None:
        """Leave the workspaces to other tours."""
        self._loaded = None

    def cross(self, population: np.ndarray, halted: Halted) -> None:
        """Let each ant cross it with all the tours that it keeps."""
        context = self._context

        def cross(thread: int, ant: int) -> Iterator[None]:
            for number, other in enumerate(population[ant - context.ants.own_ants.start]):
                context.cross(thread, other, thorough_crossing(context.random_key(ant, number)))
                yield

        self._run_ants(cross, halted)

    def search(self, lists: AlphaLists, population: np.ndarray, step: Step, halted: Halted) -> None:
        """Make a step of local search along the trails."""
        if step.stage == Stage.SWEEP:
            self._sweep(lists, step, halted)
        elif step.stage == Stage.CYCLES:
            self._try_cycles(lists, population[:, step.number :: step.parts], halted)
        else:
            self._make_trials(lists, step, halted)

    def _try_cycles(self, lists: AlphaLists, tours: np.ndarray, halted: Halted) -> None:
        """Let each ant make trials of the AB-cycles with some of the tours that it keeps."""
        context, depth = self._context, DEPTHS[self._context.state.parameters.local_search]

        def try_cycles(thread: int, ant: int) -> Iterator[None]:
            work = context.workspaces[thread]
            for number, other in enumerate(tours[ant - context.ants.own_ants.start]):
                rows = list_cycles(work, other, context.random_key(ant, number))
                for first, stop in whole_cycles(work.incoming[:rows]):
                    task = Task(Stage.CYCLES, first, stop, _LONGEST_TRIAL)
                    run_task(self._space, lists, work, depth, task)
                    yield

        self._run_ants(try_cycles, halted)

    def _sweep(self, lists: AlphaLists, step: Step, halted: Halted) -> None:
        """Search from each city in one part of the instance. The ants take turns in short runs."""
        context, depth = self._context, DEPTHS[self._context.state.parameters.local_search]
        cities = block(context.prepared.size, step.parts, step.number)
        run = min(_SWEPT_IN_A_ROW, -(-len(cities) // context.ants.count))

        def sweep(thread: int, ant: int) -> Iterator[None]:
            for start in cities[ant * run :: context.ants.count * run]:
                stop = min(start + run, cities.stop)
                for first in range(start, stop, _SWEPT_AT_ONCE):
                    task = Task(
                        Stage.SWEEP, first, min(first + _SWEPT_AT_ONCE, stop), _LONGEST_TRIAL
                    )
                    run_task(self._space, lists, context.workspaces[thread], depth, task)
                yield

        self._run_ants(sweep, halted)

    def _make_trials(self, lists: AlphaLists, step: Step, halted: Halted) -> None:
        """Let each ant spend the same effort on trials in a block of the cities.

        The blocks are dealt out at random, since effort takes longer in some than in others.
        """
        context, size = self._context, self._context.prepared.size
        parameters, depth = context.state.parameters, self._depth(step)
        region, cut = _REGIONS[step.number % len(_REGIONS)], max(_CUT, min(0.6, 40 / size))
        perturbation = Perturbation(region, cut, _LEAVE, parameters.q0, parameters.beta)
        dealt = np.random.default_rng(context.random_key()).permutation(context.ants.count).tolist()

        def make_trials(thread: int, ant: int) -> Iterator[None]:
            cities, left = block(size, len(dealt), dealt[ant]) or range(size), step.effort
            while left > 0:
                limits = min(_LONGEST_TRIAL, left + _OVERRUN), min(_SLICE, 1 + left // 2)
                key = context.random_key(ant, left)
                task = Task(Stage.TRIALS, cities.start, cities.stop, *limits, key, perturbation)
                left -= run_task(self._space, lists, context.workspaces[thread], depth, task)
                yield

        self._run_ants(make_trials, halted)

    def _depth(self, step: Step) -> Depth:
        depth = DEPTHS[self._context.state.parameters.local_search]
        has_long_steps = depth.steps > 1 and not (step.number + 1) % _LONG_STEPS_EVERY
        return depth._replace(later=depth.edges, steps=10) if has_long_steps else depth

    def _run_ants(self, search: Callable[[int, int], Iterator[None]], halted: Halted) -> None:
        context = self._context
        context.ants.objectives[:], self._changes = context.state.objective, {}

        def run_ant(thread: int, ant: int) -> Iterator[None]:
            yield from search(thread, ant)
            work = context.workspaces[thread]
            rows = work.change[: workspace.extract_change(self._space, work)].copy()
            self._changes[ant] = TourChange(workspace.gain_of_change(self._space, work, rows), rows)

        self._load_best()
        context.pool.run(run_ant, context.ants.own_ants, halted)

    def _load_best(self) -> None:
        if self._loaded is not (best := self._context.state.solution):
            pool, workspaces = self._context.pool, self._context.workspaces
            pool.each(lambda work: workspace.load_tour(self._space, work, best), workspaces)
            self._loaded = best

    def merge_changes(self) -> np.ndarray:
        """Return the tour that all ants' changes come to, to be made the best. Collective."""
        ants, first = self._context.ants, self._context.workspaces[0]
        everyone = ants.comm.allgather([self._changes[ant] for ant in ants.own_ants])
        ants.comm.collectives += 1
        changes = [each for theirs in everyone for each in theirs if len(each.rows)]
        for change in sorted(changes, key=lambda each: -each.gain):
            workspace.merge_change(self._space, first, change.rows, 0)
        return self._commit()

    def crossed_with(self, other: np.ndarray) -> np.ndarray:
        """Return the best tour with the better parts of another, to be made the best."""
        self._load_best()
        self._context.cross(0, other, thorough_crossing(self._context.random_key()))
        return self._commit()

    def _commit(self) -> np.ndarray:
        first, tour = self._context.workspaces[0], self._context.state.solution
        if workspace.commit(first):
            workspace.write_tour(first, tour := np.empty_like(tour))
        return tour

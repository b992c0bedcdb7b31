"""A colony of focused ants, which all work on the one best tour.

The first iteration makes a start tour. In each other, an ant works on a copy of the tour for a
fixed effort, and every rank then merges all their changes in ant order. Trails stand still
meanwhile, so threads have no bearing on the result.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.colony.pheromone import Edges
from dmacs.colony.rules import ColonySystem
from dmacs.parallel.threads import Halted
from dmacs.tsp.colony import TourColony
from dmacs.tsp.focused import tasks
from dmacs.tsp.focused.schedule import Schedule
from dmacs.tsp.focused.tasks import CROSS, FOUND, LONGEST_TRIAL, WALKED, Task, Workspace
from dmacs.tsp.search import three_opt
from dmacs.tsp.search.greedy import greedy_tour
from dmacs.tsp.search.journal import room_for_links
from dmacs.tsp.search.lin_kernighan import DEPTHS
from dmacs.tsp.search.move_filter import new_filters
from dmacs.tsp.search.queue import is_paused

_CONFLICT_EFFORT = 300_000  # for a change that conflicts with an earlier ant's
_LONG_STEPS_EVERY = 3  # One iteration in so many has short chains of long steps.
_STRONGEST_TRAIL = 10.0


class TourChange(NamedTuple):
    """What an ant has changed, and the edges that it has marked."""

    change: np.ndarray
    marks: np.ndarray


class FocusedRule(ColonySystem):
    """The colony's tour needs no trail. Its alternatives get one: the edges of repaired tours."""

    marks = np.empty((0, 3), np.uint32)  # of all ants in the last iteration

    @staticmethod
    def initial_level(parameters: Parameters, choices: int) -> float:
        return 1.0

    def reinforce_best(self, times: float = 1.0) -> None:
        pass

    def global_update(self) -> None:
        xi, rho = self.state.parameters.xi, self.rho
        self.pheromone.change(self._marked(WALKED), 1 - xi, xi * self.tau0, None)
        self.pheromone.change(self._marked(FOUND), 1 - rho, rho * _STRONGEST_TRAIL, self.tau0)

    def _marked(self, kind: int) -> Edges:
        return Edges(*self.marks[self.marks[:, 2] == kind, :2].T.copy())


class FocusedColony(TourColony):
    """Each thread has a workspace with the tour. The first one's merges the changes."""

    own_rule = FocusedRule
    merges_solutions = True
    rule: FocusedRule

    def set_up(self) -> None:
        super().set_up()
        size = self.prepared.size
        self.announce_every, self.stall_limit = 1 + size // 10_000, max(256, size // 2)
        self._schedule = Schedule(size, self.state, self.options.seed)
        self._workspaces = [tasks.new_workspace(size) for _ in range(self.pool.threads)]
        self._changes: dict[int, TourChange] = {}
        self._first_tour = self.state.solution
        self._load_best()

    def _load_best(self) -> None:
        for work in self._workspaces:
            tasks.load_tour(self.prepared.space, work, self.state.solution)

    def construct(self, halted: Halted) -> int:
        self.ants.objectives[:], self._changes = self.state.objective, {}
        return self._held_karp.run(halted) if self.state.iteration else 0

    def improve(self, halted: Halted) -> None:
        if self.state.iteration:
            self.pool.run(self._run_ant, self.ants.own_ants, halted)
        else:
            self._make_first_tour(halted)

    def _make_first_tour(self, halted: Halted) -> None:
        """Every rank makes the same: the user's tour or the greedy one, under 2-opt and 3-opt."""
        space, near = self.prepared.space, self.prepared.near
        tour = self.state.solution.copy() if self.state.seeded else greedy_tour(space, near)
        self._first_tour, search = tour, self._workspaces[0].chain.search
        length, effort = np.zeros(1, np.int64), three_opt.CITIES_PER_SLICE
        (moves,) = new_filters(space, near, 1)
        while True:
            three_opt.improve(space, near, moves, search, tour[None], length, 3, effort)
            if not is_paused(search) or halted():
                return

    def _run_ant(self, thread: int, ant: int) -> Iterator[None]:
        work, space = self._workspaces[thread], self.prepared.space
        work.marked[0] = 0
        for task in self._schedule.tasks(ant):
            if task.kind == CROSS:
                task = task._replace(stop=tasks.extract_change(space, work, work.incoming))
            self._run_task(work, task)
            yield
        change = work.change[: tasks.extract_change(space, work, work.change)]
        self._changes[ant] = TourChange(change.copy(), work.marks[: work.marked[0]].copy())

    def _run_task(self, work: Workspace, task: Task) -> None:
        depth = DEPTHS[self.state.parameters.local_search]
        if depth.steps > 1 and self.state.iteration % _LONG_STEPS_EVERY == 0:
            depth = depth._replace(later=depth.edges, steps=10)
        lists, trails = self._held_karp.lists, self.pheromone.trails
        tasks.run_task(self.prepared.space, lists, trails, work, depth, task)

    def undo(self) -> None:
        if not self.state.iteration:  # The ranks were halted at different points.
            self.comm.bcast_array(tour := self._first_tour.copy(), 0)
            self.set_best(tour, self.prepared.objective(tour))

    def record(self) -> bool:
        state, before = self.state, self.state.objective
        if not state.iteration:
            self.set_best(self._first_tour, self.prepared.objective(self._first_tour))
            self._load_best()
            return self._count_iteration(True)
        own = [self._changes[ant] for ant in self.ants.own_ants]
        changes = [each for theirs in self.comm.allgather(own) for each in theirs]
        self.comm.collectives += 1
        self.rule.marks = np.concatenate([each.marks for each in changes])
        for each in changes:
            self._merge(each.change)
        self._commit()
        state.swept_iterations += state.swept_iterations < self._schedule.sweep_iterations
        return self._count_iteration(state.objective < before)

    def _merge(self, change: np.ndarray) -> None:
        """Merge an ant's change. What conflicts with those before it is patched and repaired."""
        first = self._workspaces[0]
        if len(change) and not tasks.merge_change(self.prepared.space, first, change)[1]:
            first.incoming[: len(change)] = change
            self._run_task(first, Task(CROSS, 0, len(change), 0, _CONFLICT_EFFORT))

    def _commit(self) -> None:
        """Make the first workspace's tour the best so far, and that of the others."""
        (first, *others), tour = self._workspaces, np.empty_like(self.state.solution)
        if rows := tasks.commit(first, tour):
            self.set_best(tour, self.prepared.objective(tour))
            for work in others:
                tasks.apply_change(self.prepared.space, work, first.change[:rows])

    def adopt(self, solution: np.ndarray, objective: int) -> None:
        """Start from the shorter of the two tours, and take the better parts of the other."""
        state, first, before = self.state, self._workspaces[0], self.state.objective
        longer = solution
        if objective < before:
            longer = state.solution
            self.set_best(solution, objective)
            self._load_best()
        rows = tasks.change_to(first, longer, room_for_links(len(longer)))
        if self._held_karp.is_ready:
            self._run_task(first, Task(CROSS, 0, rows, 0, LONGEST_TRIAL))
        self._commit()
        if state.objective < before:
            state.improved_at = state.iteration

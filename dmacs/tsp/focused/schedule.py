"""What each focused ant does in an iteration: sweep, make trials, or restart.

Ant a works on the a-th block of cities, so it starts in its owner's rows. Efforts are in edges
looked at, of which a core does some 3·10⁷ a second.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dmacs.colony.state import ColonyState
from dmacs.parallel.blocks import block
from dmacs.tsp.focused.perturbation import Perturbation
from dmacs.tsp.focused.tasks import CROSS, KICK, LONGEST_TRIAL, SWEEP, TRIALS, Task

_EFFORT = 1_000_000  # of an ant; less below 1000 cities, more above 50 000
_RESTART_EFFORTS = 3  # between the kick and the crossover
_SWEPT_BY_AN_ANT, _SWEPT_AT_ONCE = 256, 32
_REGIONS = (1000, 2000, 500, 4000)  # taken in turn
_CUT, _LEAVE = 0.15, 0.3


@dataclass(frozen=True)
class Schedule:
    """It follows from the colony's state alone."""

    size: int
    state: ColonyState
    seed: int

    @property
    def sweep_iterations(self) -> int:
        """The iterations that it takes to search from every city."""
        cities = self.state.parameters.ants * _SWEPT_BY_AN_ANT * max(1, self.size // 50_000)
        return -(-self.size // cities)

    def tasks(self, ant: int) -> Iterator[Task]:
        """Return an ant's tasks in this iteration."""
        state, size, ants = self.state, self.size, self.state.parameters.ants
        cities = block(size, ants, ant) or range(size)
        if state.swept_iterations < self.sweep_iterations:
            return self._sweep(cities)
        region, cut = _REGIONS[state.iteration % len(_REGIONS)], max(_CUT, min(0.6, 40 / size))
        perturbation = Perturbation(region, cut, _LEAVE, state.parameters.q0)
        # On a large instance the effort must far exceed the copying of a tour, once an iteration.
        effort = int(_EFFORT * np.clip(size / 1000, 0.1, max(1, size / 50_000)))
        trials = Task(TRIALS, cities.start, cities.stop, 0, effort, perturbation)
        stalled = state.iteration - state.improved_at
        if stalled < max(2, size / ants / 500) or stalled % 2:
            return self._trials(ant, trials)
        return self._restart(ant, trials)

    def _sweep(self, cities: range) -> Iterator[Task]:
        """Search from the next part of the ant's cities."""
        part = block(len(cities), self.sweep_iterations, self.state.swept_iterations)
        cities = cities[part.start : part.stop]
        for first in cities[::_SWEPT_AT_ONCE]:
            yield Task(SWEEP, first, min(first + _SWEPT_AT_ONCE, cities.stop), 0, LONGEST_TRIAL)

    def _trials(self, ant: int, whole: Task) -> Iterator[Task]:
        """Spend a task's effort in pieces, between which the ant can be halted."""
        for piece, left in enumerate(range(whole.effort, 0, -_EFFORT)):
            key = self.state.random_key(self.seed, ant, piece)
            yield whole._replace(key=key, effort=min(left, _EFFORT))

    def _restart(self, ant: int, trials: Task) -> Iterator[Task]:
        """Kick a region, improve it for a while, and cross the outcome with the colony's tour."""
        key, usual = self.state.random_key(self.seed, ant), trials.perturbation
        centre, reach = trials.first + key % (trials.stop - trials.first), usual.region // 4
        first, stop = max(0, centre - reach), min(self.size, centre + reach)
        strong = usual._replace(cut=3 * usual.cut, leave=1.0)
        yield Task(KICK, first, stop, key, LONGEST_TRIAL, strong)
        for piece in range(_RESTART_EFFORTS):
            key = self.state.random_key(self.seed, ant, piece)
            yield Task(TRIALS, first, stop, key, min(trials.effort, _EFFORT), usual)
        yield Task(CROSS, 0, 0, 0, LONGEST_TRIAL)

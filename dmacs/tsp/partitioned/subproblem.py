"""Some of the cities as an instance of their own. Each path of the tour outside is a fixed edge.

Any tour of it then gives a tour of the whole. A *change* has a row for each city that gets other
links: the city, and its two new links.
"""

import dataclasses

import numpy as np

from dmacs.colony.stages import SetUp
from dmacs.parallel.comm import Comm
from dmacs.tsp.prepared import PreparedTsp

NO_CHANGE = np.empty((0, 3), np.uint32)


class Subproblem:
    """`prepared` is the small instance, and `tour` the given one in its numbering."""

    def __init__(
        self, whole: PreparedTsp, tour: np.ndarray, places: np.ndarray, is_closed: bool = False
    ) -> None:
        """Take the cities at some places of a tour. If `is_closed`, they make a subtour instead."""
        places = np.sort(places).astype(np.int64)
        has_dummy = whole.problem.open and not tour[places].all()
        if has_dummy:  # An instance has it as its last row.
            places = np.roll(places, -1 - tour[places].argmin())
        self._cities = cities = tour[places]
        self._is_closed, following = is_closed, np.roll(cities, -1)
        around = [tour.take(places + step, mode="wrap") for step in (-1, 1)]
        self._links = np.stack([np.roll(cities, 1), following] if is_closed else around, axis=1)
        is_fixed = self._links[:, 1] != following
        if len(whole.space.fixed):
            is_fixed |= (whole.space.fixed.reshape(-1, 2)[cities] == following[:, None]).any(axis=1)
        starts, rows = np.flatnonzero(is_fixed), whole.numbering[cities[: len(cities) - has_dummy]]
        assert whole.problem.coordinates is not None
        problem = dataclasses.replace(
            whole.problem,
            ids=rows,
            coordinates=whole.problem.coordinates.take(rows, axis=0),
            fixed=tuple(zip(starts.tolist(), ((starts + 1) % len(cities)).tolist(), strict=True)),
            open=has_dummy,
            start=None,
            end=None,
        )
        self.has_choice = len(cities) > 3 and len(cities) - len(starts) > 1
        self.prepared = PreparedTsp(problem, SetUp(Comm()), is_in_order=True)
        self.tour = self.prepared.greedy_tour

    def own_form(self, other: np.ndarray) -> np.ndarray:
        """Return the order in which another tour of the whole visits these cities."""
        order = np.argsort(self._cities)
        visits = other[np.isin(other, self._cities)]
        return self.tour[order[np.searchsorted(self._cities, visits, sorter=order)]]

    def change_to(self, tour: np.ndarray) -> np.ndarray:
        """Return the change of the whole that a tour of these cities stands for."""
        rows, size = self.prepared.numbering[tour], len(tour)
        ends = np.stack([np.roll(rows, 1), np.roll(rows, -1)], axis=1)
        is_before, is_after = ((ends - rows[:, None]) % size == step for step in (size - 1, 1))
        old = self._links[rows]
        links = np.select([is_before, is_after], [old[:, :1], old[:, 1:]], self._cities[ends])
        is_changed = self._is_closed | ~(is_before | is_after).all(axis=1)
        return np.c_[self._cities[rows], links][is_changed]

"""A multidimensional knapsack instance as its user sees it."""

import functools
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from dmacs.errors import InputError
from dmacs.problem.arrays import check_positions, check_range, numbers
from dmacs.problem.instance import Instance
from dmacs.skeleton.decimals import decimal_sum, whole_sizes
from dmacs.skeleton.protocol import Skeleton


class Knapsack(Instance):
    """Items with a profit and m weights each, to be chosen within m capacities.

    `weights` has a row for each capacity and a column for each item.
    """

    kind: ClassVar = "knapsack"
    noun: ClassVar = "item"
    sense: ClassVar = -1

    def __init__(
        self, profits: ArrayLike, weights: ArrayLike, capacities: ArrayLike, *, name: str = "items"
    ) -> None:
        self.name, self.profits = name, numbers(profits, "profits")
        self.weights = np.atleast_2d(numbers(weights, "weights"))
        self.capacities = np.atleast_1d(numbers(capacities, "capacities"))
        shape = (*self.capacities.shape, *self.profits.shape)
        if self.profits.ndim != 1 or self.capacities.ndim != 1 or self.weights.shape != shape:
            needs = "a row for each capacity and a column for each profit"
            raise InputError(f"weights need {needs}: shape {shape}, not {self.weights.shape}")
        for what, array in self.arrays.items():
            check_range(array, what)
            if array.min() < 0:
                place = list(map(int, np.unravel_index(array.argmin(), array.shape)))
                raise InputError(f"{what} cannot be negative, but entry {place} is {array.min():g}")

    @property
    def size(self) -> int:
        return len(self.profits)

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        return {"profits": self.profits, "weights": self.weights, "capacities": self.capacities}

    @functools.cached_property
    def _order(self) -> np.ndarray:
        """The search's items, in an order that owes nothing to the file's."""
        return np.lexsort((*self.weights, self.profits))

    @functools.cached_property
    def skeleton(self) -> Skeleton:
        """The functions that the search runs."""
        from dmacs.knapsack.ants import make_skeleton

        rows = map(whole_sizes, self.weights[:, self._order], self.capacities.tolist())
        weights, capacities = (np.array(each, np.float64) for each in zip(*rows, strict=True))
        all_fit = (weights.sum(axis=1) <= capacities).all()
        bound = self._profit(np.arange(self.size)) if all_fit else None
        return make_skeleton(self.profits[self._order], weights, capacities, bound, self.name)

    @property
    def core(self) -> np.ndarray:
        """The positions of the items that ants decide on, in the order of their trails."""
        return self._order[self.skeleton.data.core]

    def solution(self, vector: np.ndarray) -> list[int]:
        """Return the chosen item positions."""
        return sorted(self._order[vector == 1].tolist())

    def cost_of(self, vector: np.ndarray, score: float) -> int | float:
        """Return the profit."""
        return self._profit(self._order[vector == 1])

    def _profit(self, items: np.ndarray) -> int | float:
        whole = (self.profits == np.floor(self.profits)).all()
        return (int if whole else float)(decimal_sum(self.profits[items]))

    def cost(self, solution: Iterable[Any]) -> int | float:
        """Return the profit of some item positions, or say why they do not fit."""
        items = check_positions(list(solution), self.size)
        for row, weights in enumerate(self.weights):
            load, room = decimal_sum(weights[items]), decimal_sum(self.capacities[row : row + 1])
            if load > room:
                raise InputError(f"the items take {load} of capacity {row}, which is {room}")
        return self._profit(items)

    def __reduce__(self) -> tuple[Any, ...]:
        make = functools.partial(Knapsack, name=self.name)
        return make, tuple(self.arrays.values()), {"reading": self.reading}

    def __repr__(self) -> str:
        return f"Knapsack({self.name!r}, {self.size} items, {len(self.capacities)} capacities)"

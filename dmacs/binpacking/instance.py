"""A bin packing instance as its user sees it."""

import functools
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from dmacs.errors import InputError
from dmacs.problem.arrays import check_positions, check_range, numbers
from dmacs.problem.instance import Instance
from dmacs.skeleton.decimals import decimal_sum, whole_sizes
from dmacs.skeleton.item_tables import MOST_ITEMS
from dmacs.skeleton.protocol import Skeleton


class BinPacking(Instance):
    """Items of some sizes, to go into as few bins of one capacity as possible."""

    kind: ClassVar = "binpacking"
    noun: ClassVar = "item"
    sense: ClassVar = 1

    def __init__(self, sizes: ArrayLike, capacity: float, *, name: str = "items") -> None:
        self.name, self.sizes = name, numbers(sizes, "sizes")
        room = numbers(capacity, "capacities")
        if self.sizes.ndim != 1 or room.ndim or len(self.sizes) > MOST_ITEMS:
            raise InputError(f"expected a list of at most {MOST_ITEMS} sizes, and one capacity")
        check_range(self.sizes, "sizes")
        self.capacity = float(room)
        if not 0 < self.capacity <= 1e15:
            raise InputError(f"the capacity must be above 0 and at most 1e15, not {room:g}")
        if (wrong := (self.sizes < 0) | (self.sizes > self.capacity)).any():
            item = int(wrong.argmax())
            raise InputError(f"item {item}: {size_fault(self.sizes[item], self.capacity)}")

    @property
    def size(self) -> int:
        return len(self.sizes)

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        return {"sizes": self.sizes, "capacity": np.array([self.capacity])}

    @functools.cached_property
    def _order(self) -> np.ndarray:
        """The search's items, largest first."""
        return np.argsort(-self.sizes, kind="stable")

    @functools.cached_property
    def skeleton(self) -> Skeleton:
        """The functions that the search runs."""
        from dmacs.binpacking.ants import make_skeleton

        return make_skeleton(*whole_sizes(self.sizes[self._order], self.capacity), self.name)

    @property
    def group_sizes(self) -> np.ndarray:
        """The largest size in each group of items that share their trails."""
        firsts = np.unique(self.skeleton.data.group, return_index=True)[1]
        return self.sizes[self._order[firsts]]

    def solution(self, vector: np.ndarray) -> list[list[int]]:
        """Return the bins, each a list of item positions."""
        bins: dict[int, list[int]] = {}
        for item, label in enumerate(vector[np.argsort(self._order)].tolist()):
            bins.setdefault(label, []).append(item)
        return list(bins.values())

    def cost_of(self, vector: np.ndarray, score: float) -> int:
        """Return the number of bins."""
        return int(score)

    def costs_of(self, scores: np.ndarray) -> np.ndarray:
        return np.floor(scores)

    def cost(self, solution: Iterable[Any]) -> int:
        """Return the number of bins in use, or say why they are not a packing."""
        bins = list(solution)
        if not all(isinstance(items, list | tuple | np.ndarray) for items in bins):
            raise InputError("a packing is a list of bins, each a list of item positions")
        packed = check_positions([item for items in bins for item in items], self.size)
        if len(packed) < self.size:
            raise InputError(f"item {np.setdiff1d(np.arange(self.size), packed)[0]} is in no bin")
        for number, items in enumerate(bins):
            load = decimal_sum(self.sizes[list(items)])
            if load > decimal_sum(self.arrays["capacity"]):
                raise InputError(f"bin {number} holds {load}, more than {self.capacity:.17g}")
        return sum(len(items) > 0 for items in bins)

    def __reduce__(self) -> tuple[Any, ...]:
        make = functools.partial(BinPacking, name=self.name)
        return make, (self.sizes, self.capacity), {"reading": self.reading}

    def __repr__(self) -> str:
        return f"BinPacking({self.name!r}, {self.size} items, capacity {self.capacity:g})"


def size_fault(size: float, capacity: float) -> str:
    """Say why an item cannot be packed."""
    fault = "is negative" if size < 0 else f"is larger than a bin of {capacity:.15g}"
    return f"the size {size:.15g} {fault}"

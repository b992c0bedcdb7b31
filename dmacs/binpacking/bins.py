"""Items and bins as compiled code sees them. A solution holds each item's bin."""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, signed

END = -1


class Items(NamedTuple):
    """Sorted by falling size, and cut into groups: one for each size, unless there are too many."""

    size: np.ndarray
    capacity: int
    group: np.ndarray  # of each item
    first: np.ndarray  # item of each group, and n
    fewest_bins: int


class Bins(NamedTuple):
    """A thread's scratch space. A bin is a linked list of items."""

    head: np.ndarray
    load: np.ndarray
    following: np.ndarray
    left: np.ndarray  # in construction, the unpacked items of group g from `front[g]` on
    front: np.ndarray
    current: np.ndarray  # in construction, the open bin
    is_own: np.ndarray  # in local search, whether an item is from the bin at hand
    candidates: np.ndarray  # and the items to choose from, with their sizes and totals


def new_bins(items: int, groups: int) -> Bins:
    head, load, following, left = (np.zeros(items + 4, np.int64) for _ in range(4))
    front, current = np.zeros(groups, np.int64), np.zeros(1, np.int64)
    is_own, candidates = np.zeros(items, np.bool_), np.zeros((4, 64), np.int64)
    return Bins(head, load, following, left, front, current, is_own, candidates)


@inline
def clear(bins: Bins, label: int) -> None:
    bins.head[label], bins.load[label] = END, 0


@inline
def put(items: Items, bins: Bins, label: int, item: int) -> None:
    """Add an item to a bin."""
    bins.following[item], bins.head[label] = bins.head[label], item
    bins.load[label] += items.size[item]


@inline
def pop(items: Items, bins: Bins, label: int) -> int:
    """Take out the item that came last."""
    item = bins.head[label]
    bins.head[label] = bins.following[item]
    bins.load[label] -= items.size[item]
    return item


@inline
def fill_bins(items: Items, bins: Bins, solution: np.ndarray) -> int:
    """Fill the lists from a solution, and return the number of bins."""
    count = 0
    for item in range(len(solution)):
        while count <= solution[item]:
            clear(bins, count)
            count += 1
        put(items, bins, signed(solution[item]), item)
    return count

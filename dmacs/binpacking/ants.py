"""Bin packing by the protocol, after Levine and Ducatelle.

An ant fills one bin at a time. An item attracts by its size, and by the mean trail between its
size and those already in the bin.
"""

import numpy as np

from dmacs.binpacking.bins import END, Items, clear, fill_bins, new_bins, put
from dmacs.binpacking.limits import MOST_GROUPS, PAIRED_ITEMS
from dmacs.binpacking.local_search import improve
from dmacs.compiled.jit import inline, routine
from dmacs.skeleton.protocol import Ant, Skeleton


def lower_bound(sizes: np.ndarray, capacity: int) -> int:
    """Return Martello and Toth's L2 for sizes in falling order."""
    rising = sizes[::-1]
    below = np.concatenate(([0], np.cumsum(rising.astype(object))))
    half = np.searchsorted(rising, capacity // 2, "right")
    least = np.unique(np.append(rising[:half], 0))
    low, high = np.searchsorted(rising, least), np.searchsorted(rising, capacity - least, "right")
    shared = -((below[low] - below[high]) // capacity)
    return max(1, int((len(sizes) - high + np.maximum(high - half, shared)).max()))


def make_skeleton(sizes: np.ndarray, capacity: int, name: str) -> Skeleton:
    """Return the problem for whole sizes in falling order."""
    values, ranks = np.unique(-sizes, return_inverse=True)
    groups = min(len(values), MOST_GROUPS)
    group, bound = ranks * groups // len(values), lower_bound(sizes, capacity)
    return Skeleton(
        data=Items(sizes, capacity, group, np.searchsorted(group, np.arange(groups + 1)), bound),
        scratch=new_bins(len(sizes), groups),
        elements=groups,
        rows=groups,
        length=len(sizes),
        most_trails=2 * PAIRED_ITEMS * len(sizes),
        start=start,
        attraction=attraction,
        trail=trail,
        take=take,
        score=score,
        trails=trails,
        improve=improve,
        valid=valid,
        bound=bound,
        name=name,
        options={"beta": 4.0},
    )


@inline
def start(items: Items, ant: Ant) -> int:
    """Open the first bin."""
    bins = ant.scratch
    for item in range(len(items.size)):
        bins.left[item] = item
    for group in range(len(bins.front)):
        bins.front[group] = items.first[group]
    bins.current[0] = 0
    clear(bins, 0)
    return 0


@inline
def attraction(items: Items, ant: Ant, row: int, group: int) -> float:
    """Return the share of a bin that the group's smallest item takes, if it fits."""
    bins, last = ant.scratch, items.first[group + 1] - 1
    size = items.size[bins.left[last]]
    fits = (bins.front[group] <= last) & (size <= items.capacity - bins.load[bins.current[0]])
    return max(size / items.capacity, 1e-9) if fits else 0.0


@inline
def trail(items: Items, ant: Ant, tau: np.ndarray, row: int, group: int) -> float:
    """Return the mean trail from the items in the open bin."""
    item, total, count = ant.scratch.head[ant.scratch.current[0]], 0.0, 0
    while item != END and count < PAIRED_ITEMS:
        total, count = total + tau[items.group[item], group], count + 1
        item = ant.scratch.following[item]
    return total / count if count else 1.0


@inline
def take(items: Items, ant: Ant, row: int, group: int) -> int:
    """Pack the group's largest item that fits, and open a new bin if then none does."""
    bins, label, at = ant.scratch, ant.scratch.current[0], ant.scratch.front[group]
    item = bins.left[at]
    while items.size[item] > items.capacity - bins.load[label]:
        at += 1
        item, bins.left[at] = bins.left[at], item
    bins.front[group] += 1
    ant.solution[item] = label
    put(items, bins, label, item)
    for smallest in range(len(bins.front) - 1, -1, -1):
        last = items.first[smallest + 1] - 1
        if bins.front[smallest] <= last:
            if items.size[bins.left[last]] > items.capacity - bins.load[label]:
                bins.current[0] += 1
                clear(bins, label + 1)
            return 0
    return -1


@routine
def score(items: Items, ant: Ant) -> float:
    """Return the number of bins, plus a fraction that falls with their mean squared fill."""
    count, fitness = fill_bins(items, ant.scratch, ant.solution), 0.0
    for label in range(count):
        fitness += (ant.scratch.load[label] / items.capacity) ** 2
    return count + 0.5 * max(0.0, 1 - fitness / count)


@routine
def trails(items: Items, ant: Ant, out: np.ndarray) -> int:
    """List the pairs of sizes that share a bin, both ways round."""
    fill_bins(items, ant.scratch, ant.solution)
    count = 0
    for item in range(len(ant.solution)):
        other, paired = ant.scratch.following[item], 0
        while other != END and paired < PAIRED_ITEMS:
            out[count, 0] = out[count + 1, 1] = items.group[item]
            out[count, 1] = out[count + 1, 0] = items.group[other]
            other, paired, count = ant.scratch.following[other], paired + 1, count + 2
    return count


@routine
def valid(items: Items, ant: Ant) -> bool:
    """Tell whether every item is in a bin, and no bin is empty or overfull."""
    for item in range(len(ant.solution)):
        if not 0 <= ant.solution[item] < len(ant.solution):
            return False
    for label in range(fill_bins(items, ant.scratch, ant.solution)):
        if ant.scratch.head[label] == END or not 0 <= ant.scratch.load[label] <= items.capacity:
            return False
    return True

"""Local search: saving one bin after another.

The three emptiest bins are emptied into a pool. Each other bin in turn takes the fullest set that
fits from its own items and the pool's, until the pool fits into two bins. Of equally full sets
another than its own is drawn at random, so the search walks on among full bins.
"""

import numpy as np

from dmacs.binpacking.bins import END, Bins, Items, clear, fill_bins, pop, put
from dmacs.compiled.jit import inline, routine, signed
from dmacs.compiled.random import draw
from dmacs.skeleton.protocol import Ant

_ITEM, _SIZE, _SIZE_AHEAD, _STACK = range(4)
_CANDIDATES_FROM_A_BIN = 24
_SETS_TRIED = 1000
_VISITS = 10_000


@inline
def _add_candidates(items: Items, bins: Bins, label: int, count: int) -> int:
    """Move a bin's items among the candidates, largest first. Return their new number."""
    candidates, most = bins.candidates[_ITEM], count + _CANDIDATES_FROM_A_BIN
    while bins.head[label] != END and count < most:
        item, at = pop(items, bins, label), count
        while at and candidates[at - 1] > item:
            candidates[at] = candidates[at - 1]
            at -= 1
        candidates[at], count = item, count + 1
    return count


@inline
def _fullest_set(candidates: np.ndarray, count: int, room: int, own: int, key: int) -> int:
    """Return a bit for each chosen item: those of `own`, unless another set is as full."""
    best, chosen, ties = 0, own, 0
    for at in range(count):
        best += candidates[_SIZE, at] * (own >> at & 1)
    fill, members, depth, at = 0, 0, 0, 0
    for tried in range(_SETS_TRIED):
        while at < count and fill + candidates[_SIZE, at] > room:
            at += 1
        if at < count and fill + candidates[_SIZE_AHEAD, at] >= best:
            candidates[_STACK, depth], depth = at, depth + 1
            fill, members = fill + candidates[_SIZE, at], members | 1 << at
            if fill >= best and members != own:
                ties = 1 if fill > best else ties + 1
                if draw(key, tried) % ties == 0:
                    best, chosen = fill, members
        elif depth:
            depth, at = depth - 1, candidates[_STACK, depth - 1]
            fill, members = fill - candidates[_SIZE, at], members ^ 1 << at
        else:
            break
        at += 1
    return chosen


@routine
def _refill(items: Items, bins: Bins, label: int, pool: int, key: int) -> bool:
    """Share out the items of a bin and the pool anew. Tell whether the bin has changed."""
    candidates, count, own = bins.candidates, _add_candidates(items, bins, label, 0), 0
    for at in range(count):
        bins.is_own[candidates[_ITEM, at]] = True
    count = _add_candidates(items, bins, pool, count)
    candidates[_SIZE_AHEAD, count] = 0
    for at in range(count - 1, -1, -1):
        item = candidates[_ITEM, at]
        candidates[_SIZE, at] = items.size[item]
        candidates[_SIZE_AHEAD, at] = candidates[_SIZE_AHEAD, at + 1] + items.size[item]
        own, bins.is_own[item] = own | signed(bins.is_own[item]) << at, False
    chosen = _fullest_set(candidates, count, items.capacity - bins.load[label], own, key)
    for at in range(count):
        put(items, bins, label if chosen >> at & 1 else pool, candidates[_ITEM, at])
    return chosen != own


@inline
def _empty_into(items: Items, bins: Bins, label: int, pool: int) -> None:
    while bins.head[label] != END:
        put(items, bins, pool, pop(items, bins, label))


@inline
def _dissolve_emptiest(items: Items, bins: Bins, count: int, pool: int) -> None:
    """Empty a bin into the pool, and let the last one take its number."""
    emptiest = 0
    for label in range(count):
        emptiest = label if bins.load[label] < bins.load[emptiest] else emptiest
    _empty_into(items, bins, emptiest, pool)
    bins.head[emptiest], bins.load[emptiest] = bins.head[count - 1], bins.load[count - 1]


@routine
def _fill_new_bin(items: Items, bins: Bins, label: int, pool: int) -> None:
    clear(bins, label)
    put(items, bins, label, pop(items, bins, pool))
    _refill(items, bins, label, pool, signed(1))


@routine
def _pack_the_pool(items: Items, bins: Bins, count: int, pool: int, most: int) -> int:
    """Empty the pool into new bins and return the total, or −1 if that would exceed `most`."""
    total = count
    while bins.head[pool] != END and total < most:
        _fill_new_bin(items, bins, total, pool)
        total += 1
    if bins.head[pool] == END:
        return total
    for label in range(count, total):
        _empty_into(items, bins, label, pool)
    return -1


@inline
def _write(bins: Bins, count: int, ant: Ant) -> None:
    for label in range(count):
        item = bins.head[label]
        while item != END:
            ant.solution[item], item = label, bins.following[item]


@routine
def improve(items: Items, ant: Ant) -> None:
    """Repack a solution. It never gets more bins."""
    bins, pool, visits = ant.scratch, len(ant.solution) + 1, 0
    count, budget = fill_bins(items, bins, ant.solution), _VISITS + 8 * len(ant.solution)
    clear(bins, pool)
    while count > max(items.fewest_bins, 2):
        for gone in range(3):
            _dissolve_emptiest(items, bins, count - gone, pool)
        kept, changed, total = count - 3, True, -1
        while total < 0 and visits < budget:
            if changed and bins.load[pool] <= 2 * items.capacity:
                total = _pack_the_pool(items, bins, kept, pool, count - 1)
            visits, changed = visits + 1, False
            if total < 0 and kept:
                changed = _refill(items, bins, visits % kept, pool, draw(ant.seed, visits))
        if total < 0:
            return _write(bins, _pack_the_pool(items, bins, kept, pool, count), ant)
        count = total
        _write(bins, count, ant)

"""Partition crossover: taking from a change just the parts that pay.

A change falls into alternating cycles. A cycle that leaves a tour by itself is a part. So is a pair
of cycles that are near along the tour and leave one together, like the halves of a double bridge.
So is each group of cycles whose cuts interleave along the tour: those groups are the partitions of
GPX and IPT, and are independent of each other.

The tour may have moved on since the change was written. Every part is checked before it is made.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, routine, signed, unsigned
from dmacs.tsp.geometry.space import Space, distance
from dmacs.tsp.search.journal import Journal, add_cycles, end_of_new_edge, make_move
from dmacs.tsp.search.queue import Search
from dmacs.tsp.search.tour import LOW_HALF, Tour, gives_tour, linked, sort, steps_past

_FIRST, _STOP, _GAIN, _OPEN, _GROUP, _CUTS_AHEAD, _NEXT, _LAST, _BELOW = range(9)
_LARGEST_PAIR = 64  # Testing pairs of longer cycles would take quadratic time.
_DENSE = 32  # If over one in so many edges change, putting each cut in its place beats a sort.


class Parts(NamedTuple):
    """Scratch space."""

    cycles: np.ndarray  # a row of the fields above for each cycle
    cuts: np.ndarray  # place·2³² + cycle


def new_parts(size: int) -> Parts:
    """Allocate room for the largest change."""
    return Parts(np.zeros((size // 2 + 1, 9), np.int64), np.zeros(size, np.int64))


@inline
def _measure_cycles(space: Space, change: np.ndarray, cycles: np.ndarray) -> int:
    count, first, gain = 0, 0, 0
    for row in range(len(change)):
        a, b = signed(change[row, 0]), signed(change[row, 1])
        gain += distance(space, a, b) - distance(space, b, end_of_new_edge(change, first, row))
        if change[row, 2]:
            cycle = cycles[count]
            cycle[_FIRST], cycle[_STOP], cycle[_GAIN] = first, row + 1, gain
            cycle[_OPEN], cycle[_NEXT] = True, -1
            count, first, gain = count + 1, row + 1, 0
    return count


@inline
def _still_fits(tour: Tour, change: np.ndarray, cycle: np.ndarray) -> bool:
    if not cycle[_OPEN]:
        return False
    for row in range(cycle[_FIRST], cycle[_STOP]):
        if not linked(tour, change[row, 0], change[row, 1]):
            return False
    return True


@routine
def _try_part(
    space: Space,
    search: Search,
    journal: Journal,
    change: np.ndarray,
    parts: Parts,
    head: int,
    least: int,
) -> int:
    """Make the cycles listed from `head` on, if they leave a tour and gain the `least`."""
    tour, cycles, gain, k, at = search.tour, parts.cycles, 0, signed(0), head
    while at >= 0:
        if not _still_fits(tour, change, cycles[at]):
            return 0
        k = add_cycles(tour, change[cycles[at, _FIRST] : cycles[at, _STOP]], search.move, k)
        gain, at = gain + cycles[at, _GAIN], cycles[at, _NEXT]
    if gain < least or not gives_tour(tour, search.move, k):
        return 0
    make_move(space, tour, journal, search.move, k)
    while head >= 0:
        cycles[head, _OPEN], head = False, cycles[head, _NEXT]
    return gain


@inline
def _close_gaps(cuts: np.ndarray, size: int) -> None:
    """Move the entries that are not −1 to the front."""
    count = 0
    for place in range(size):
        cuts[unsigned(count)] = cuts[unsigned(place)]
        count += cuts[unsigned(place)] >= 0


@routine
def _order_cuts(tour: Tour, change: np.ndarray, parts: Parts, count: int) -> int:
    """List the cuts of the cycles that still fit, in tour order from the first one.

    A change cuts no edge twice, so no two have the same place.
    """
    cuts, t1, t2, size = 0, 0, 0, len(tour.sequence.cities)
    is_dense = len(change) * _DENSE > size
    for place in range(size if is_dense else 0):
        parts.cuts[place] = -1
    for index in range(count):
        cycle = parts.cycles[index]
        cycle[_OPEN] = _still_fits(tour, change, cycle)
        for row in range(cycle[_FIRST], cycle[_STOP] if cycle[_OPEN] else 0):
            a, b = signed(change[row, 0]), signed(change[row, 1])
            if not cuts:
                t1, t2 = a, b
            place = min(steps_past(tour, t1, t2, a), steps_past(tour, t1, t2, b)) + 1
            place = place if cuts else 0
            parts.cuts[place if is_dense else cuts] = (place << 32) + index
            cuts += 1
    if is_dense:
        _close_gaps(parts.cuts, size)
    else:
        sort(parts.cuts, cuts)
    return cuts


@inline
def _group(parts: Parts, count: int, cuts: int) -> None:
    """Chain the cycles that interleave. A group's first cycle has itself as its _GROUP."""
    cycles, top = parts.cycles, -1
    for index in range(count):
        cycles[index, _GROUP] = -1
    for cut in range(cuts):
        group = parts.cuts[cut] & LOW_HALF
        if cycles[group, _GROUP] < 0:
            cycle = cycles[group]
            cycle[_GROUP], cycle[_LAST], cycle[_BELOW], top = group, group, top, group
            cycle[_CUTS_AHEAD] = cycle[_STOP] - cycle[_FIRST]
        while cycles[group, _GROUP] != group:
            cycles[group, _GROUP] = cycles[cycles[group, _GROUP], _GROUP]
            group = cycles[group, _GROUP]
        while top != group:  # A group that was opened later, and is still open, crosses this one.
            cycles[top, _GROUP], cycles[cycles[group, _LAST], _NEXT] = group, top
            cycles[group, _LAST] = cycles[top, _LAST]
            cycles[group, _CUTS_AHEAD] += cycles[top, _CUTS_AHEAD]
            top = cycles[top, _BELOW]
        cycles[group, _CUTS_AHEAD] -= 1
        if not cycles[group, _CUTS_AHEAD]:
            top = cycles[group, _BELOW]


@inline
def merge_cycles(
    space: Space, search: Search, journal: Journal, parts: Parts, change: np.ndarray, least: int
) -> tuple[int, int]:
    """Make the cycles that are parts by themselves.

    Return the gain, and the `count` of cycles for the next two steps: 0 if none gains enough.
    """
    cycles, total = parts.cycles, 0
    count = _measure_cycles(space, change, cycles)
    best = -(2**62)
    for index in range(count):
        best = max(best, cycles[index, _GAIN])
        if cycles[index, _GAIN] >= least:
            total += _try_part(space, search, journal, change, parts, index, least)
    return total, count if best >= least else 0


@inline
def merge_pairs(
    space: Space,
    search: Search,
    journal: Journal,
    parts: Parts,
    change: np.ndarray,
    count: int,
    least: int,
) -> int:
    """Make the pairs of cycles that are parts, and return the gain."""
    cycles, total = parts.cycles, 0
    for cut in range(1, _order_cuts(search.tour, change, parts, count) if count > 2 else 0):
        one, two = parts.cuts[cut - 1] & LOW_HALF, parts.cuts[cut] & LOW_HALF
        edges = cycles[one, _STOP] - cycles[one, _FIRST] + cycles[two, _STOP] - cycles[two, _FIRST]
        if one != two and edges <= _LARGEST_PAIR and cycles[one, _GAIN] + cycles[two, _GAIN] > 0:
            for alone in (one, two):  # After earlier parts it may leave a tour.
                total += _try_part(space, search, journal, change, parts, alone, least)
            cycles[one, _NEXT] = two
            total += _try_part(space, search, journal, change, parts, one, least)
            cycles[one, _NEXT] = -1
    return total


@inline
def merge_groups(
    space: Space,
    search: Search,
    journal: Journal,
    parts: Parts,
    change: np.ndarray,
    count: int,
    least: int,
) -> int:
    """Make the groups of interleaving cycles, and return the gain."""
    cycles, total = parts.cycles, 0
    _group(parts, count, _order_cuts(search.tour, change, parts, count))
    for index in range(count):
        if cycles[index, _GROUP] == index:
            total += _try_part(space, search, journal, change, parts, index, least)
    return total


@routine
def merge(
    space: Space, search: Search, journal: Journal, parts: Parts, change: np.ndarray, least: int
) -> int:
    """Make the parts of a change that gain at least so much, and return their gain."""
    total, count = merge_cycles(space, search, journal, parts, change, least)
    if count:
        total += merge_pairs(space, search, journal, parts, change, count, least)
        total += merge_groups(space, search, journal, parts, change, count, least)
    return total

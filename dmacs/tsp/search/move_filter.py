"""Ruling out eight 3-opt moves at a time, in single precision and without a branch.

Nearly every move that the search looks at loses. The filter passes all that gain and few others,
and the search then tests those exactly, so it changes no result. It measures the closing edge as a
straight line along the two widest axes, which is a lower bound.
"""

from typing import Any, NamedTuple

import numpy as np

from dmacs.arrays import aligned_zeros
from dmacs.colony.stages import SetUp
from dmacs.compiled.jit import inline, unsigned
from dmacs.compiled.lanes import (
    LANES,
    add,
    columns,
    load,
    multiply,
    not_above,
    other_than,
    prefetch,
    subtract,
)
from dmacs.tsp.geometry.candidates import Candidates
from dmacs.tsp.geometry.space import Space, distance
from dmacs.tsp.search.tour import Tour

_X, _Y, _SPAN, _CITY, _FIELDS = range(5)
_LAST_LANE = 1 << LANES - 1
_EXACT = 2.0**24  # Single precision holds every whole number below this.
_ROUNDING = 2.0**-19  # more than a dozen roundings to single precision
_AT_ONCE = 2**18


class MoveFilter(NamedTuple):
    """One thread has one. Each pair of arrays is one memory, as float32 and as uint32."""

    # The neighbour lists in groups of eight slots: groups × cities × (8 cities, 8 lengths).
    lengths: np.ndarray
    cities: np.ndarray
    # The fields above, for the far end of each link of the tour.
    ends: np.ndarray
    end_cities: np.ndarray
    x: float  # the corner from which coordinates count
    y: float
    slack: float  # for their rounding


def filter_lists(set_up: SetUp, near: Candidates) -> np.ndarray:
    """Return `MoveFilter.lengths`. Collective."""
    size, width = near.city.shape
    table = set_up.comm.shared_empty((-(-width // LANES), size, 2 * LANES), np.float32)
    for rows in set_up.slices("sorting neighbours", size, _AT_ONCE, set_up.comm.sharers(table)):
        for lengths, first in zip(table[:, rows], range(0, width, LANES), strict=True):
            slots = min(LANES, width - first)
            lengths[:, slots:LANES], lengths[:, LANES + slots :] = 0, np.inf
            lengths.view(np.uint32)[:, :slots] = near.city[rows, first : first + slots]
            lengths[:, LANES : LANES + slots] = near.distance[rows, first : first + slots]
    return table


def new_filters(space: Space, lengths: np.ndarray, count: int) -> list[MoveFilter]:
    """Allocate filters that share their `filter_lists`, for `note_links` to fill."""
    size, cities = lengths.shape[1], lengths.view(np.uint32)
    low, high = space.boxes[1]
    frame = low[0], low[1], _ROUNDING * (high - low).max()
    tables = (aligned_zeros((2 * _FIELDS * size,), np.float32) for _ in range(count))
    return [MoveFilter(lengths, cities, ends, ends.view(np.uint32), *frame) for ends in tables]


@inline
def _row(moves: MoveFilter, group: int, city: int) -> int:
    return (group * moves.cities.shape[1] + city) * 2 * LANES


@inline
def prefetch_list(moves: MoveFilter, city: int) -> None:
    prefetch(moves.cities, _row(moves, 0, city))


@inline
def prefetch_whole_list(moves: MoveFilter, city: int) -> None:
    for group in range(len(moves.cities)):
        prefetch(moves.cities, _row(moves, group, city))


@inline
def neighbour(
    space: Space, near: Candidates, moves: MoveFilter, city: int, slot: int
) -> tuple[int, int]:
    """Return a listed city and its exact distance, if possible without touching more memory."""
    at = unsigned(_row(moves, slot // LANES, city) + slot % LANES)
    other, length = moves.cities.flat[at], moves.lengths.flat[at + unsigned(LANES)]
    if length < _EXACT:
        return other, int(length)
    if space.is_plain:  # Real coordinates are scaled up, so their lengths come here.
        return other, distance(space, city, other)
    return other, near.distance[unsigned(city), unsigned(slot)]


@inline
def note_links(space: Space, moves: MoveFilter, tour: Tour, city: int) -> None:
    """Bring the filter up to date with a city's two edges."""
    for link in (2 * city, 2 * city + 1):
        end, at = tour.link[unsigned(link)], _FIELDS * link
        moves.ends[unsigned(at + _X)] = space.points[3 * end] - moves.x
        moves.ends[unsigned(at + _Y)] = space.points[3 * end + 1] - moves.y
        moves.ends[unsigned(at + _SPAN)] = tour.span[unsigned(link)]
        moves.end_cities[unsigned(at + _CITY)] = end


@inline
def _unlinked(tour: Tour, city: int, others: Any) -> int:
    one, two = tour.link[unsigned(2 * city)], tour.link[unsigned(2 * city + 1)]
    return other_than(others, one) & other_than(others, two)


@inline
def edges_within(moves: MoveFilter, tour: Tour, city: int, length: int) -> int:
    """Return a bit for each listed edge at a city that is at most about so long, and not in use."""
    passed = 0
    for group in range(len(moves.cities)):
        row = _row(moves, group, city)
        shorter = not_above(load(moves.lengths, row + LANES), np.float32(length))
        passed |= (shorter & _unlinked(tour, city, load(moves.cities, row))) << LANES * group
        if not shorter & _LAST_LANE:
            break
    return passed


@inline
def first_edges(moves: MoveFilter, tour: Tour, t2: int) -> int:
    """Return bit 32·side + slot for each listed edge at t2 that may replace that of its links."""
    at, passed = 2 * _FIELDS * t2 + _SPAN, 0
    one, two = moves.ends[unsigned(at)], moves.ends[unsigned(at + _FIELDS)]
    for group in range(len(moves.cities)):
        row = _row(moves, group, t2)
        lengths = load(moves.lengths, row + LANES)
        fresh = _unlinked(tour, t2, load(moves.cities, row))
        shorter = not_above(lengths, one) | not_above(lengths, two) << 32
        passed |= (shorter & (fresh | fresh << 32)) << LANES * group
        if not (shorter | shorter >> 32) & _LAST_LANE:
            break
    return passed


@inline
def _reach(moves: MoveFilter, open_gain: int) -> np.float32:
    return np.float32(open_gain * (1 + _ROUNDING) + moves.slack)


@inline
def may_join(moves: MoveFilter, link: int, other: int, open_gain: int) -> bool:
    """Tell whether the edge between the far ends of two links may be shorter than `open_gain`."""
    a, b, reach = _FIELDS * link, _FIELDS * other, _reach(moves, open_gain)
    dx = moves.ends[unsigned(a + _X)] - moves.ends[unsigned(b + _X)]
    dy = moves.ends[unsigned(a + _Y)] - moves.ends[unsigned(b + _Y)]
    return not dx * dx + dy * dy > reach * reach


@inline
def _may_close(t1: int, x1: float, y1: float, t6: Any, gain: Any) -> int:
    dx, dy, limit = subtract(t6[_X], x1), subtract(t6[_Y], y1), add(gain, t6[_SPAN])
    squared = add(multiply(dx, dx), multiply(dy, dy))
    return not_above(squared, multiply(limit, limit)) & other_than(t6[_CITY], t1)


@inline
def second_edges(moves: MoveFilter, tour: Tour, link: int, t4: int, open_gain: int) -> int:
    """Return a bit for each slot of t4 whose city, as t5, may bring a gain. `link` leads to t1."""
    t1, at = tour.link[unsigned(link)], _FIELDS * link
    x1, y1 = moves.ends[unsigned(at + _X)], moves.ends[unsigned(at + _Y)]
    reach, passed = _reach(moves, open_gain), 0
    for group in range(len(moves.cities)):
        row = _row(moves, group, t4)
        t5, lengths = load(moves.cities, row), load(moves.lengths, row + LANES)
        t6, gain = columns(moves.ends, moves.cities, row), subtract(reach, lengths)
        closes = _may_close(t1, x1, y1, t6[:4], gain) | _may_close(t1, x1, y1, t6[4:], gain)
        shorter, fresh = not_above(lengths, reach), _unlinked(tour, t4, t5) & other_than(t5, t1)
        passed |= (closes & shorter & fresh) << LANES * group
        if not shorter & _LAST_LANE:
            break
    return passed

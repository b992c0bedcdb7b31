"""Joining many subtours into one tour, as the edge assembly crossover does.

The smallest subtour is joined to another by its cheapest 2-exchange, until one is left. Unlike
patching, this labels the subtours only once: it changes the tour's links for the time being, and
leaves its sequence alone. Ties go by the move and the links, not by which way the tour is stored.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from dmacs.compiled.jit import inline, routine, signed, unsigned
from dmacs.compiled.lanes import prefetch
from dmacs.tsp.geometry.candidates import Candidates
from dmacs.tsp.geometry.space import Space, distance
from dmacs.tsp.search import journal
from dmacs.tsp.search.journal import Journal
from dmacs.tsp.search.move_filter import MoveFilter, edges_within, neighbour, prefetch_whole_list
from dmacs.tsp.search.queue import Search
from dmacs.tsp.search.subtours import path_size, subtour_of
from dmacs.tsp.search.tour import LOW_HALF, Tour, other_link, span_of

_FETCHED_AHEAD = 8  # cities


class Neighbours(NamedTuple):
    """The edges by which a subtour can be left, exactly and as vectors."""

    near: Candidates
    moves: MoveFilter


class Joining(NamedTuple):
    """Scratch space."""

    journal: Journal
    spans: np.ndarray  # that the noted cities had, in the journal's order
    labels: np.ndarray  # of the subtours that are left
    joined_to: np.ndarray  # for each label, like the next
    sizes: np.ndarray
    searched: np.ndarray  # the cities from which a way out is sought, padded for prefetching
    is_searched: np.ndarray  # for each city


class JoiningLimits(NamedTuple):
    slack: int  # the loss that later 2-exchanges may still make up for
    cities: int  # of a subtour, from which a way out is sought


class _Exchange(NamedTuple):
    """The edges (s1, s2) and (s3, s4) go; (s2, s3) and (s4, s1) come."""

    cost: int
    s1: int
    s2: int
    s3: int
    s4: int


def new_joining(notes: Journal) -> Joining:
    """Allocate the scratch around a journal that is empty between two calls."""
    size = len(notes.cities)
    spans, labels, joined_to, sizes = (np.zeros(2 * size, np.int64) for _ in range(4))
    searched, is_searched = np.zeros(size + _FETCHED_AHEAD, np.uint32), np.zeros(size, np.bool_)
    return Joining(notes, spans, labels, joined_to, sizes, searched, is_searched)


@inline
def _list_subtours(tour: Tour, joining: Joining, k: int) -> int:
    count = 0
    for index in range(2 * k):
        joining.labels[count], joining.joined_to[index], joining.sizes[index] = index, index, 0
        count += tour.cycle[index] == index
    for path in range(k):
        joining.sizes[tour.cycle[tour.cuts[path] & LOW_HALF]] += path_size(tour, k, path)
    return count


@inline
def _label_of(tour: Tour, joining: Joining, k: int, city: int) -> int:
    label = subtour_of(tour, k, city)
    while joining.joined_to[unsigned(label)] != label:
        label = joining.joined_to[unsigned(label)]
    return label


@routine
def _relink(space: Space, tour: Tour, joining: Joining, city: int, old: int, new: int) -> None:
    if not joining.journal.noted[city]:
        at = 2 * joining.journal.length[0]
        joining.spans[at], joining.spans[at + 1] = tour.span[2 * city], tour.span[2 * city + 1]
        journal.note(tour, joining.journal, city)
    side = 2 * city + (tour.link[2 * city] != old)
    tour.link[side], tour.span[side] = new, span_of(space, city, new)


@inline
def _restore_links(tour: Tour, joining: Joining) -> None:
    notes = joining.journal
    for at in range(notes.length[0]):
        city = notes.cities[at]
        for side in range(2):
            tour.link[2 * city + side] = notes.was[2 * city + side]
            tour.span[2 * city + side] = joining.spans[2 * at + side]
    journal.clear(notes)


@inline
def _cheaper_exchange(
    space: Space, tour: Tour, s2: int, s3: int, length: int, best: _Exchange
) -> _Exchange:
    for sides in range(4):
        one, two = unsigned(2 * s2 + (sides & 1)), unsigned(2 * s3 + (sides >> 1))
        s1, s4 = signed(tour.link[one]), signed(tour.link[two])
        cost = length + distance(space, s4, s1) - tour.span[one] - tour.span[two]
        if cost < best.cost:
            best = _Exchange(cost, s1, s2, s3, s4)
    return best


@inline
def _prefetch_city(tour: Tour, moves: MoveFilter, city: int) -> None:
    prefetch_whole_list(moves, city)
    prefetch(tour.span, 2 * city)


@inline
def _list_searched(tour: Tour, moves: MoveFilter, joining: Joining, start: int, count: int) -> None:
    """List so many cities of a subtour: half from `start` on, and then those behind it."""
    before, city = signed(tour.link[2 * start + 1]), start
    for step in range(count):
        if step == (count + 1) // 2:
            before, city = start, signed(tour.link[2 * start + 1])
        if step < _FETCHED_AHEAD:
            _prefetch_city(tour, moves, city)
        joining.searched[step], joining.is_searched[unsigned(city)] = city, True
        before, city = city, other_link(tour.link, city, before)


@inline
def _way_out(
    space: Space,
    neighbours: Neighbours,
    search: Search,
    joining: Joining,
    k: int,
    label: int,
    cities: int,
    limit: int,
) -> _Exchange:
    """Return the cheapest 2-exchange below `limit` at the cities on both sides of a cut.

    Most of their neighbours are among them, which spares looking up those labels.
    """
    tour, moves, best = search.tour, neighbours.moves, _Exchange(limit, 0, 0, 0, 0)
    _list_searched(tour, moves, joining, search.move[label], cities)
    has_all = cities == joining.sizes[label]
    for step in range(cities):
        _prefetch_city(tour, moves, signed(joining.searched[unsigned(step + _FETCHED_AHEAD)]))
        s2 = signed(joining.searched[unsigned(step)])
        longest = max(tour.span[unsigned(2 * s2)], tour.span[unsigned(2 * s2 + 1)])
        slots = edges_within(moves, tour, s2, longest + best.cost)
        while slots:
            slot, slots = trailing_zeros(slots), slots & slots - 1
            s3, length = neighbour(space, neighbours.near, moves, s2, slot)
            if joining.is_searched[s3]:
                continue
            if has_all or _label_of(tour, joining, k, signed(s3)) != label:
                best = _cheaper_exchange(space, tour, s2, signed(s3), length, best)
    for step in range(cities):
        joining.is_searched[joining.searched[step]] = False
    return best


@routine
def join_subtours(
    space: Space,
    neighbours: Neighbours,
    search: Search,
    joining: Joining,
    k: int,
    gain: int,
    limits: JoiningLimits,
    change: np.ndarray,
) -> tuple[int, int]:
    """Complete the move at hand, whose subtours are labelled, to a change that gives a tour.

    Returns its rows and its gain, or zeros if it would not gain. The tour is left as it was.
    """
    tour, t, labels, sizes = search.tour, search.move, joining.labels, joining.sizes
    count = _list_subtours(tour, joining, k)
    for index in range(2 * k):
        _relink(space, tour, joining, t[index], t[index ^ 1], t[tour.joined[index]])
    while count > 1:
        smallest = 0
        for at in range(1, count):
            smallest = at if sizes[labels[at]] < sizes[labels[smallest]] else smallest
        label, limit = labels[smallest], gain + limits.slack * (count > 2)
        cities = min(sizes[label], limits.cities)
        cost, s1, s2, s3, s4 = _way_out(space, neighbours, search, joining, k, label, cities, limit)
        if cost == limit:
            break
        for city, old, new in ((s1, s2, s4), (s2, s1, s3), (s3, s4, s2), (s4, s3, s1)):
            _relink(space, tour, joining, city, old, new)
        larger = joining.joined_to[label] = _label_of(tour, joining, k, s3)
        sizes[larger] += sizes[label]
        labels[smallest], count, gain = labels[count - 1], count - 1, gain - cost
    rows = journal.write_change(tour, joining.journal, change) if count == 1 else 0
    _restore_links(tour, joining)
    return rows, gain if rows else 0

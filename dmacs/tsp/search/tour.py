"""A tour under local search, and the exchange of any number of its edges.

Each city knows its two neighbours and the lengths of the edges to them, in no particular direction,
so gains are found without asking which way the tour runs. The `Sequence` is consulted only to check
and to make a move.

A k-opt move is 2k cities t: the edges (t[0],t[1]), (t[2],t[3]), … go, and an edge from each t[i] to
t[joined[i]] comes. In a sequential move those are (t[1],t[2]), …, (t[2k−1],t[0]).
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, routine, signed, unsigned
from dmacs.tsp.geometry.space import Space, distance, is_fixed, prefetch_point
from dmacs.tsp.search.sequence import (
    Sequence,
    append_path,
    assign,
    can_hold,
    empty_sequence,
    join,
    make_room,
    piece_of,
    position,
    split_before,
)

# The span of an edge that must stay: no move that removes it can gain.
FIXED = -(2**61)
LOW_HALF = 2**32 - 1
_FETCHED_AHEAD = 16  # cities


class Tour(NamedTuple):
    """Entries 2c and 2c + 1 of `link` and `span` belong to city c."""

    sequence: Sequence
    link: np.ndarray  # uint32
    span: np.ndarray  # int64, like the rest
    cuts: np.ndarray  # scratch: position·2³² + index in t of each city that begins a path, sorted
    far_end: np.ndarray  # scratch: for each index in t, the other end of its path
    is_head: np.ndarray  # scratch: whether it begins that path
    cycle: np.ndarray  # scratch: which cycle the move would put it in
    joined: np.ndarray  # of the move at hand


def empty_tour(size: int) -> Tour:
    """Allocate a tour for `load` to fill. Scratch pages cost nothing until a move needs them."""
    link, span = np.zeros(2 * size, np.uint32), np.zeros(2 * size, np.int64)
    scratch = (np.zeros(2 * size + 32, np.int64) for _ in range(5))
    return Tour(empty_sequence(size), link, span, *scratch)


@inline
def span_of(space: Space, a: int, b: int) -> int:
    """Return what removing an edge gains."""
    return FIXED if is_fixed(space, a, b) else distance(space, a, b)


@routine
def load(space: Space, tour: Tour, cities: np.ndarray) -> int:
    """Make `tour` visit `cities` in order, and return its length."""
    assign(tour.sequence, cities)
    total, before = 0, signed(cities[len(cities) - 1])
    for at in range(len(cities)):
        prefetch_point(space, cities[unsigned(min(at + _FETCHED_AHEAD, len(cities) - 1))])
        city = signed(cities[at])
        length = distance(space, before, city)
        span = FIXED if is_fixed(space, before, city) else length
        tour.link[2 * before], tour.span[2 * before] = city, span
        tour.link[2 * city + 1], tour.span[2 * city + 1] = before, span
        total += length
        before = city
    return total


@inline
def linked(tour: Tour, a: int, b: int) -> bool:
    """Tell whether the tour has the edge (a, b)."""
    return (tour.link[2 * a] == b) | (tour.link[2 * a + 1] == b)


@inline
def ahead(tour: Tour, start: int, end: int) -> int:
    """Return the number of steps from one position forward to another."""
    return end - start + (len(tour.sequence.cities) if end < start else 0)


@inline
def other_link(link: np.ndarray, city: int, one: int) -> int:
    """Return the neighbour of a city that is not `one`."""
    return signed(link[2 * city]) + signed(link[2 * city + 1]) - one


@inline
def steps_past(tour: Tour, t1: int, t2: int, city: int) -> int:
    """Return how far `city` lies past t2, going the way that leads from t1 to its neighbour t2."""
    origin, place = position(tour.sequence, t2), position(tour.sequence, city)
    forward = ahead(tour, position(tour.sequence, t1), origin) == 1
    return ahead(tour, origin, place) if forward else ahead(tour, place, origin)


@inline
def sort(keys: np.ndarray, count: int) -> None:
    """Sort the first `count` keys, by Shell's method. For a handful that is insertion."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap:
        for start in range(gap, count):
            key, at = keys[unsigned(start)], start
            while at >= gap and keys[unsigned(at - gap)] > key:
                keys[unsigned(at)] = keys[unsigned(at - gap)]
                at -= gap
            keys[unsigned(at)] = key
        gap //= 3


@inline
def find_paths(tour: Tour, t: np.ndarray, k: int) -> int:
    """Fill the scratch arrays for the paths that cutting k edges leaves.

    Returns the index in t that begins the longest.
    """
    cuts = tour.cuts
    for cut in range(k):
        here, there = position(tour.sequence, t[2 * cut]), position(tour.sequence, t[2 * cut + 1])
        forward = ahead(tour, here, there) == 1
        cuts[cut] = ((there if forward else here) << 32) + 2 * cut + forward
    sort(cuts, k)
    longest, most = 0, 0
    for path in range(k):
        following = cuts[unsigned(path + 1 if path + 1 < k else 0)]
        head, tail = cuts[path] & LOW_HALF, (following & LOW_HALF) ^ 1
        tour.far_end[head], tour.far_end[tail] = tail, head
        tour.is_head[head], tour.is_head[tail] = 1, 0
        if ahead(tour, cuts[path] >> 32, following >> 32) > most:
            longest, most = head, ahead(tour, cuts[path] >> 32, following >> 32)
    return longest


@inline
def cuts_edge(t: np.ndarray, k: int, a: int, b: int) -> bool:
    """Tell whether an edge is among the first k that a move cuts."""
    for cut in range(k):
        if (t[2 * cut] == a and t[2 * cut + 1] == b) or (t[2 * cut] == b and t[2 * cut + 1] == a):
            return True
    return False


@inline
def close_cycle(tour: Tour, first: int, last: int) -> None:
    """Join the cuts from `first` up to `last` of the move at hand in sequence."""
    for cut in range(first, last):
        following = 2 * (cut + 1 if cut + 1 < last else first)
        tour.joined[2 * cut + 1], tour.joined[following] = following, 2 * cut + 1


@inline
def gives_tour(tour: Tour, t: np.ndarray, k: int) -> bool:
    """Tell whether the move at hand, which cuts k different edges, leaves a single cycle."""
    find_paths(tour, t, k)
    paths, at = 1, tour.joined[unsigned(tour.far_end[0])]
    while at:
        paths, at = paths + 1, tour.joined[unsigned(tour.far_end[unsigned(at)])]
    return paths == k


@routine
def gain_of(space: Space, tour: Tour, t: np.ndarray, k: int) -> int:
    """Return by how much the move at hand shortens the tour."""
    gain = 0
    for index in range(2 * k):
        if index & 1:
            gain += distance(space, t[index], t[index - 1])
        if index < tour.joined[index]:
            gain -= distance(space, t[index], t[tour.joined[index]])
    return gain


@inline
def _reorder(tour: Tour, t: np.ndarray, k: int) -> int:
    sequence = tour.sequence
    work = make_room(sequence, k)
    start = find_paths(tour, t, k)  # This path stays as it is.
    for path in range(k):
        split_before(sequence, t[tour.cuts[path] & LOW_HALF])
    end = tour.far_end[start]
    place = position(sequence, t[end ^ 1])
    for _ in range(k - 1):
        entry = tour.joined[end]
        after, end = piece_of(sequence, t[end]), tour.far_end[entry]
        first, final = piece_of(sequence, t[entry]), piece_of(sequence, t[end])
        place = append_path(sequence, after, place, first, final, not tour.is_head[entry])
    join(sequence, piece_of(sequence, t[end]), piece_of(sequence, t[start]))
    return work


@inline
def _follow_links(tour: Tour) -> int:
    cities, before, city = tour.sequence.spare, signed(tour.link[1]), 0
    for at in range(len(cities)):
        cities[at] = city
        before, city = city, other_link(tour.link, city, before)
    assign(tour.sequence, cities)
    return len(cities)


@routine
def exchange(space: Space, tour: Tour, t: np.ndarray, k: int) -> int:
    """Make the move at hand, which must give a tour. Return the work done, in cities copied."""
    piecewise = can_hold(tour.sequence, k)
    work = _reorder(tour, t, k) if piecewise else 0
    for index in range(2 * k):
        city, new = t[index], t[tour.joined[index]]
        side = 2 * city + (tour.link[2 * city] != t[index ^ 1])
        tour.link[side], tour.span[side] = new, span_of(space, city, new)
    return work if piecewise else _follow_links(tour)

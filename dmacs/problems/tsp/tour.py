"""A tour under local search, and the exchange of any number of its edges.

Each city knows its two neighbours and the lengths of the edges to them, in no particular direction,
so gains are found without asking which way the tour runs. The `Sequence` is consulted only to check
and to make a move.

A k-opt move is 2k cities t: the edges (t[0],t[1]), (t[2],t[3]), … go, and (t[1],t[2]), …,
(t[2k−1],t[0]) come.
"""

from typing import NamedTuple

import numpy as np

from dmacs.parallel.jit import inline, routine, signed
from dmacs.problems.tsp.sequence import (
    Sequence,
    append_path,
    assign,
    empty_sequence,
    join,
    make_room,
    piece_of,
    rank,
    split_before,
)
from dmacs.problems.tsp.space import Space, distance

MOST_EDGES = 8


class Tour(NamedTuple):
    """Entries 2c and 2c + 1 of `link` and `span` belong to city c."""

    sequence: Sequence
    link: np.ndarray  # uint32
    span: np.ndarray  # int64, like the rest
    heads: np.ndarray  # scratch: the indices in t that begin a path, in tour order
    places: np.ndarray  # scratch: their ranks
    far_end: np.ndarray  # scratch: for each index in t, the other end of its path


def empty_tour(size: int) -> Tour:
    """Allocate a tour for `load` to fill."""
    link, span = np.zeros(2 * size, np.uint32), np.zeros(2 * size, np.int64)
    scratch = (np.zeros(2 * MOST_EDGES, np.int64) for _ in range(3))
    return Tour(empty_sequence(size), link, span, *scratch)


@routine
def load(space: Space, tour: Tour, cities: np.ndarray) -> int:
    """Make `tour` visit `cities` in order, and return its length."""
    assign(tour.sequence, cities)
    total, before = 0, signed(cities[len(cities) - 1])
    for at in range(len(cities)):
        city = signed(cities[at])
        length = distance(space, before, city)
        tour.link[2 * before], tour.span[2 * before] = city, length
        tour.link[2 * city + 1], tour.span[2 * city + 1] = before, length
        total += length
        before = city
    return total


@inline
def linked(tour: Tour, a: int, b: int) -> bool:
    """Tell whether the tour has the edge (a, b)."""
    return (tour.link[2 * a] == b) | (tour.link[2 * a + 1] == b)


@inline
def ahead(tour: Tour, start: int, end: int) -> int:
    """Return the number of steps from one rank forward to another."""
    return end - start + (len(tour.sequence.cities) if end < start else 0)


@inline
def _find_paths(tour: Tour, t: np.ndarray, k: int) -> int:
    """Fill the scratch arrays for the paths that cutting k edges leaves. Return the longest."""
    heads, places = tour.heads, tour.places
    for cut in range(k):
        here, there = rank(tour.sequence, t[2 * cut]), rank(tour.sequence, t[2 * cut + 1])
        head, place = (2 * cut + 1, there) if ahead(tour, here, there) == 1 else (2 * cut, here)
        at = cut
        while at and places[at - 1] > place:
            heads[at], places[at] = heads[at - 1], places[at - 1]
            at -= 1
        heads[at], places[at] = head, place
    longest, most = 0, 0
    for path in range(k):
        following = path + 1 if path + 1 < k else 0
        head, tail = heads[path], heads[following] ^ 1
        tour.far_end[head], tour.far_end[tail] = tail, head
        if ahead(tour, places[path], places[following]) > most:
            longest, most = path, ahead(tour, places[path], places[following])
    return longest


@inline
def _joined_to(index: int, k: int) -> int:
    """Return the index in t at the other end of a new edge."""
    if index & 1:
        return index + 1 if index + 1 < 2 * k else 0
    return index - 1 if index else 2 * k - 1


@routine
def exchange(space: Space, tour: Tour, t: np.ndarray, k: int) -> int:
    """Make a k-opt move, which must give a tour. Return the work done, in cities copied."""
    sequence = tour.sequence
    work = make_room(sequence, k)
    start = tour.heads[_find_paths(tour, t, k)]  # This path stays as it is.
    backwards = 0
    for path in range(k):
        split_before(sequence, t[tour.heads[path]])
        backwards |= 1 << (tour.heads[path] ^ 1)
    end = tour.far_end[start]
    place = rank(sequence, t[end ^ 1])
    for _ in range(k - 1):
        entry = _joined_to(end, k)
        after, end = piece_of(sequence, t[end]), tour.far_end[entry]
        first, final = piece_of(sequence, t[entry]), piece_of(sequence, t[end])
        place = append_path(sequence, after, place, first, final, backwards >> entry & 1 == 1)
    join(sequence, piece_of(sequence, t[end]), piece_of(sequence, t[start]))

    for index in range(2 * k):
        city, new = t[index], t[_joined_to(index, k)]
        side = 2 * city + (tour.link[2 * city] != t[index ^ 1])
        tour.link[side], tour.span[side] = new, distance(space, city, new)
    return work

"""Changes to a tour: keeping track of them, writing them down, and taking them back.

A *change* is an int32 array with a row (a, b, last) for each edge (a, b) that goes. An edge comes
from b to the next row's a or, where `last` is set, to the a that began this alternating cycle.
Everything here costs time in proportion to the change, not to the tour.

Each city's two links are kept in rising order. What a search does next then depends on the tour's
edges alone, not on how a thread came by them.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, routine, signed, unsigned
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.search.tour import Tour, close_cycle, exchange, linked, load


class Journal(NamedTuple):
    """The cities that moves have touched, and their links before that."""

    length: np.ndarray
    cities: np.ndarray  # uint32, like the next
    was: np.ndarray
    noted: np.ndarray
    todo: np.ndarray  # scratch: bits 0 and 1 for links that go, 2 and 3 for those that come


def new_journal(size: int) -> Journal:
    cities, was = np.zeros(size, np.uint32), np.zeros(2 * size, np.uint32)
    noted, todo = np.zeros(size, np.bool_), np.zeros(size, np.uint8)
    return Journal(np.zeros(1, np.int64), cities, was, noted, todo)


def room_for_change(size: int) -> np.ndarray:
    """Allocate the rows of the largest change."""
    return np.zeros((size, 3), np.int32)


def room_for_links(size: int) -> np.ndarray:
    """Allocate the scratch of `change_to`."""
    return np.empty(3 * size, np.uint32)


@inline
def _sort_links(tour: Tour, city: int) -> None:
    """Put a city's links in rising order, without a branch that would go either way at random."""
    link, span, at, last = tour.link, tour.span, unsigned(2 * city), unsigned(2 * city + 1)
    one, two = at + unsigned(link[at] > link[last]), at + unsigned(link[at] <= link[last])
    link[at], link[last], span[at], span[last] = link[one], link[two], span[one], span[two]


@routine
def load_sorted(space: Space, tour: Tour, cities: np.ndarray) -> int:
    """Make `tour` visit `cities` in order, and return its length."""
    length = load(space, tour, cities)
    for city in range(len(cities)):
        _sort_links(tour, city)
    return length


@inline
def note(tour: Tour, journal: Journal, city: int) -> None:
    """Note a city whose links are about to change."""
    if not journal.noted[city]:
        journal.noted[city], journal.cities[journal.length[0]] = True, city
        journal.length[0] += 1
        journal.was[2 * city] = tour.link[2 * city]
        journal.was[2 * city + 1] = tour.link[2 * city + 1]


@routine
def make_move(space: Space, tour: Tour, journal: Journal, t: np.ndarray, k: int) -> None:
    """Make the move at hand, and note it."""
    for index in range(2 * k):
        note(tour, journal, t[index])
    exchange(space, tour, t, k)
    for index in range(2 * k):
        _sort_links(tour, t[index])


@inline
def clear(journal: Journal) -> None:
    for at in range(journal.length[0]):
        journal.noted[journal.cities[at]] = False
    journal.length[0] = 0


@inline
def is_new(journal: Journal, a: int, b: int) -> bool:
    """Tell whether an edge of the tour has come since the journal was empty."""
    return journal.noted[a] and journal.was[2 * a] != b and journal.was[2 * a + 1] != b


@inline
def is_unchanged(tour: Tour, journal: Journal) -> bool:
    """Tell whether the noted moves have cancelled out."""
    for at in range(journal.length[0]):
        city = signed(journal.cities[at])
        if not linked(tour, city, journal.was[2 * city]):
            return False
        if not linked(tour, city, journal.was[2 * city + 1]):
            return False
    return True


@inline
def _lacking(links: np.ndarray, others: np.ndarray, city: int) -> int:
    """Return a bit for each of a city's links that is not among its others."""
    bits = 0
    for side in range(2):
        end = links[unsigned(2 * city + side)]
        is_lacking = (end != others[unsigned(2 * city)]) & (end != others[unsigned(2 * city + 1)])
        bits |= is_lacking << side
    return bits


@inline
def edges_to_do(old: np.ndarray, new: np.ndarray, city: int) -> int:
    """Return a city's entry in `Journal.todo`, for the change from one set of links to another."""
    return _lacking(old, new, city) | _lacking(new, old, city) << 2


@inline
def follow_edge(todo: np.ndarray, links: np.ndarray, shift: int, city: int, side: int) -> int:
    """Tick off an edge that goes (shift 0) or comes (shift 2), and return its far end."""
    end = signed(links[unsigned(2 * city + side)])
    todo[unsigned(city)] ^= 1 << (shift + side)
    todo[unsigned(end)] ^= 1 << (shift + (links[unsigned(2 * end)] != city))
    return end


@routine
def difference(
    cities: np.ndarray, old: np.ndarray, new: np.ndarray, todo: np.ndarray, change: np.ndarray
) -> int:
    """Write the change from one set of links to another, and return its rows.

    They may differ only at `cities`.
    """
    for at in range(len(cities)):
        city = signed(cities[at])
        todo[city] = edges_to_do(old, new, city)
    rows = 0
    for at in range(len(cities)):
        start = a = signed(cities[at])
        while todo[a]:
            b = follow_edge(todo, old, signed(0), a, ~signed(todo[a]) & 1)
            change[rows, 0], change[rows, 1] = a, b
            a = follow_edge(todo, new, signed(2), b, ~signed(todo[b]) >> 2 & 1)
            change[rows, 2] = a == start
            rows += 1
    return rows


@inline
def write_links(cities: np.ndarray, link: np.ndarray) -> None:
    """Write the links of the tour that visits `cities` in order."""
    before, city = cities[len(cities) - 2], cities[len(cities) - 1]
    for after in cities:
        link[2 * city], link[2 * city + 1] = min(before, after), max(before, after)
        before, city = city, after


@routine
def change_to(
    tour: Tour, cities: np.ndarray, link: np.ndarray, todo: np.ndarray, change: np.ndarray
) -> int:
    """Write the change that leads to another tour, and return its rows."""
    differing, count = link[2 * len(cities) :], 0
    write_links(cities, link)
    for city in range(len(cities)):
        differing[count] = city
        count += not (linked(tour, city, link[2 * city]) & linked(tour, city, link[2 * city + 1]))
    return difference(differing[:count], tour.link, link, todo, change)


@inline
def end_of_new_edge(change: np.ndarray, first: int, row: int) -> int:
    """Return where the edge from a row's b leads, in the cycle that begins at row `first`."""
    return signed(change[first if change[row, 2] else row + 1, 0])


@inline
def add_cycles(tour: Tour, change: np.ndarray, t: np.ndarray, k: int) -> int:
    """Add whole cycles to the k cuts of the move at hand, and return the new k."""
    first = k
    for row in range(len(change)):
        t[2 * k], t[2 * k + 1] = change[row, 0], change[row, 1]
        k += 1
        if change[row, 2]:
            close_cycle(tour, first, k)
            first = k
    return k


@routine
def write_change(tour: Tour, journal: Journal, change: np.ndarray) -> int:
    """Write what the noted moves come to, and return its rows."""
    cities = journal.cities[: journal.length[0]]
    return difference(cities, journal.was, tour.link, journal.todo, change)


@routine
def undo(space: Space, tour: Tour, journal: Journal, t: np.ndarray, change: np.ndarray) -> int:
    """Undo all noted moves in one, and empty the journal. Write what they came to, as above."""
    cities = journal.cities[: journal.length[0]]
    rows = difference(cities, tour.link, journal.was, journal.todo, change)
    if rows:
        k = add_cycles(tour, change[:rows], t, signed(0))
        write_change(tour, journal, change)
        make_move(space, tour, journal, t, k)
    clear(journal)
    return rows

"""The working memory of a local search: a tour, and the cities whose don't-look bit is off."""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, signed
from dmacs.tsp.search.tour import Tour, empty_tour

# EFFORT is what is left of a slice of work; PATCHING, of what one chain may spend on patches.
_HEAD, QUEUED, EFFORT, PATCHING = range(4)


class Search(NamedTuple):
    """One thread has one."""

    tour: Tour
    queue: np.ndarray  # a ring of cities
    queued: np.ndarray
    counters: np.ndarray
    move: np.ndarray  # the cities t of the move at hand


def new_search(size: int) -> Search:
    queue, queued = np.empty(size, np.uint32), np.zeros(size, np.bool_)
    move = np.zeros(2 * size + 32, np.int64)
    return Search(empty_tour(size), queue, queued, np.zeros(4, np.int64), move)


def is_paused(search: Search) -> bool:
    """Tell whether a search has stopped in the middle of a tour."""
    return bool(search.counters[QUEUED])


@inline
def enqueue(search: Search, city: int) -> None:
    """Put a city in the queue, unless it is there."""
    if not search.queued[city]:
        at = search.counters[_HEAD] + search.counters[QUEUED]
        search.queue[at - len(search.queue) * (at >= len(search.queue))] = city
        search.queued[city] = True
        search.counters[QUEUED] += 1


@inline
def enqueue_all(search: Search, cities: np.ndarray) -> None:
    """Fill the empty queue."""
    for at in range(len(cities)):
        search.queue[at], search.queued[cities[at]] = cities[at], True
    search.counters[_HEAD], search.counters[QUEUED] = 0, len(cities)


@inline
def next_city(search: Search) -> int:
    """Take the first city out of the queue."""
    head = search.counters[_HEAD]
    city = search.queue[head]
    search.counters[_HEAD] = 0 if head + 1 == len(search.queue) else head + 1
    search.counters[QUEUED] -= 1
    search.queued[city] = False
    return signed(city)


@inline
def coming_city(search: Search) -> int:
    """Guess a city whose turn is near, to prefetch its data."""
    return signed(search.queue[min(search.counters[_HEAD] + 2, len(search.queue) - 1)])

"""2-opt and 3-opt with neighbour lists and don't-look bits.

A move is a sequential exchange in Lin and Kernighan's notation: (t1,t2) goes, (t2,t3) comes,
(t3,t4) goes, and so on until an edge back to t1 closes it. Every partial gain must be positive.
Both neighbours are tried as t4 and as t6, which covers all seven reconnections of three paths.

Assumes symmetric distances. Every city starts in a queue, and returns to it when one of its edges
changes. The search can pause at any city and go on later with the same result.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from dmacs.compiled.jit import inline, kernel, routine, unsigned
from dmacs.tsp.geometry.candidates import Candidates
from dmacs.tsp.geometry.space import Space, distance, may_be_below, squared_line
from dmacs.tsp.search.move_filter import (
    MoveFilter,
    first_edges,
    may_join,
    neighbour,
    note_links,
    prefetch_list,
    second_edges,
)
from dmacs.tsp.search.queue import (
    EFFORT,
    QUEUED,
    Search,
    coming_city,
    enqueue,
    enqueue_all,
    next_city,
)
from dmacs.tsp.search.sequence import write
from dmacs.tsp.search.tour import Tour, close_cycle, exchange, load, steps_past

# The number of edges that a move may exchange.
DEPTHS = {"none": 0, "2opt": 2, "3opt": 3}
NEIGHBOURS = 20  # At most 32: the move filter has a bit for each.
CITIES_PER_SLICE = 100_000  # some hundredths of a second


@inline
def _is_tour(tour: Tour, t1: int, t2: int, t3: int, t4: int, t5: int, t6: int) -> bool:
    """Tell whether a 3-opt move leaves one cycle rather than two."""
    s3, s4 = steps_past(tour, t1, t2, t3), steps_past(tour, t1, t2, t4)
    s5, s6 = steps_past(tour, t1, t2, t5), steps_past(tour, t1, t2, t6)
    if s4 < s3:
        return s6 == (s5 + 1 if s5 < s4 else s5 - 1)
    return s5 < s3 and s6 <= s3  # (t2,t3) has closed a ring, which (t5,t6) must open.


@inline
def _best_move(
    space: Space, near: Candidates, moves: MoveFilter, search: Search, t2: int, depth: int
) -> tuple[int, int]:
    """Find a gainful move whose first new edge is at t2. Return its gain and number of edges.

    Takes the best move through the first t3 that has any.
    """
    tour, move, best, edges = search.tour, search.move, 0, 0
    link, span, firsts = tour.link, tour.span, first_edges(moves, tour, t2)
    while firsts and not best:
        bit, firsts = trailing_zeros(firsts), firsts & firsts - 1
        to_t1, (t3, length) = 2 * t2 + (bit >> 5), neighbour(space, near, moves, t2, bit & 31)
        t1, g1 = link[unsigned(to_t1)], span[unsigned(to_t1)] - length
        prefetch_list(moves, link[2 * t3])
        prefetch_list(moves, link[2 * t3 + 1])
        if g1 <= 0:
            continue
        for side3 in range(2):
            t4, open1 = link[2 * t3 + side3], g1 + span[2 * t3 + side3]
            if may_join(moves, to_t1, 2 * t3 + side3, open1) & (t4 != t1):
                gain = open1 - distance(space, t4, t1)
                if gain > best and steps_past(tour, t1, t2, t4) < steps_past(tour, t1, t2, t3):
                    best, edges = gain, 2
                    move[0], move[1], move[2], move[3] = t1, t2, t3, t4
            seconds = second_edges(moves, tour, to_t1, t4, open1) if depth == 3 else 0
            while seconds:
                t5, length = neighbour(space, near, moves, t4, trailing_zeros(seconds))
                g2, seconds = open1 - length, seconds & seconds - 1
                for side5 in range(2):
                    t6, open2 = link[2 * t5 + side5], g2 + span[2 * t5 + side5]
                    room = max(open2 - best, 0)
                    if may_be_below(squared_line(space, t6, t1), room) & (g2 > 0) & (t6 != t1):
                        gain = open2 - distance(space, t6, t1)
                        if gain > best and _is_tour(tour, t1, t2, t3, t4, t5, t6):
                            best, edges = gain, 3
                            move[0], move[1], move[2], move[3] = t1, t2, t3, t4
                            move[4], move[5] = t5, t6
    return best, edges


@routine
def _descend(space: Space, near: Candidates, moves: MoveFilter, search: Search, depth: int) -> int:
    """Work through the queue while effort lasts. Return the gain."""
    total = 0
    while search.counters[QUEUED] and search.counters[EFFORT] > 0:
        search.counters[EFFORT] -= 1
        city = next_city(search)
        prefetch_list(moves, coming_city(search))
        gain, edges = _best_move(space, near, moves, search, city, depth)
        if gain:
            close_cycle(search.tour, 0, edges)
            search.counters[EFFORT] -= exchange(space, search.tour, search.move, edges) >> 7
            for k in range(2 * edges):
                enqueue(search, search.move[k])
                note_links(space, moves, search.tour, search.move[k])
            total += gain
    return total


@kernel
def improve(
    space: Space,
    near: Candidates,
    moves: MoveFilter,
    search: Search,
    tours: np.ndarray,
    lengths: np.ndarray,
    depth: int,
    effort: int,
) -> int:
    """Improve the rows of `tours` in place, set their `lengths`, and return how many are finished.

    It pauses after about `effort` cities, leaving a valid tour and its length. Call it again with
    the unfinished rows.
    """
    search.counters[EFFORT] = effort
    for ant in range(len(tours)):
        cities = tours[ant]
        if not search.counters[QUEUED]:
            lengths[ant] = load(space, search.tour, cities)
            enqueue_all(search, cities[: len(cities) if depth else 0])
            for city in range(search.counters[QUEUED]):
                note_links(space, moves, search.tour, city)
        lengths[ant] -= _descend(space, near, moves, search, depth)
        write(search.tour.sequence, cities)
        if search.counters[QUEUED]:
            return ant
        if not depth and (ant + 1) * len(cities) > effort:
            return ant + 1
    return len(tours)

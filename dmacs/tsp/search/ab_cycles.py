"""AB-cycles: the edges in which two tours A and B differ, split at random into short cycles.

A walk takes an edge of A and an edge of B in turn. Whenever it comes back to a city after an even
number of steps, it has closed a cycle (Nagata and Kobayashi). The cycles are written as a change.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, routine, signed, unsigned
from dmacs.compiled.random import draw
from dmacs.tsp.search.journal import edges_to_do, follow_edge, write_links


class AlternatingWalk(NamedTuple):
    """Scratch space."""

    link: np.ndarray  # B's
    path: np.ndarray
    step_to: np.ndarray  # for each city, the last even and the last odd step that reached it


def new_alternating_walk(size: int) -> AlternatingWalk:
    return AlternatingWalk(*(np.zeros(2 * size + 1, np.uint32) for _ in range(3)))


@inline
def _write_cycle(path: np.ndarray, first: int, last: int, change: np.ndarray, rows: int) -> int:
    for step in range(first + (first & 1), last, 2):
        change[rows, 0], change[rows, 1], change[rows, 2] = path[step], path[step + 1], False
        rows += 1
    change[rows - 1, 2] = True
    return rows


@inline
def _next_city(
    own: np.ndarray, walk: AlternatingWalk, todo: np.ndarray, steps: int, coin: int
) -> int:
    city, shift = signed(walk.path[unsigned(steps)]), 2 * (steps & 1)
    open_sides = signed(todo[unsigned(city)]) >> shift & 3
    side = coin if open_sides == 3 else open_sides >> 1
    return follow_edge(todo, walk.link if shift else own, shift, city, side)


@routine
def find_ab_cycles(
    own: np.ndarray,
    other: np.ndarray,
    walk: AlternatingWalk,
    todo: np.ndarray,
    key: int,
    change: np.ndarray,
) -> int:
    """Write the change from A's links `own` to the tour `other`, and return its rows."""
    size, path = len(other), walk.path
    write_links(other, walk.link)
    for city in range(size):
        todo[city] = edges_to_do(own, walk.link, city)
    rows, draws, first = 0, 0, key % size
    for offset in range(size):
        start, steps = first + offset - (size if first + offset >= size else 0), 0
        while steps or todo[unsigned(start)]:
            if not steps:
                path[0], walk.step_to[unsigned(2 * start)] = start, 0
            end = _next_city(own, walk, todo, steps, draw(key, draws) & 1)
            steps, draws = steps + 1, draws + 1
            path[unsigned(steps)], entry = end, unsigned(2 * end + (steps & 1))
            earlier = signed(walk.step_to[entry])  # It may be left over from another walk.
            if earlier < steps and not (steps ^ earlier) & 1 and path[unsigned(earlier)] == end:
                rows, steps = _write_cycle(path, earlier, steps, change, rows), earlier
            else:
                walk.step_to[entry] = steps
    return rows

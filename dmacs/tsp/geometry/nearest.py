"""The cities nearest to a given one, among those in a bit set.

Searches the k-d cells nearest first, and skips a cell that is too far or has no bit set. The answer
is exact for every metric. A matrix instance is a single cell, so its search is a scan. In a
graph it is exact but for forbidden edges, which lead to cities with near numbers.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from dmacs.colony.stages import SetUp
from dmacs.compiled.jit import inline, kernel, routine, signed
from dmacs.tsp.geometry.graph import edges_at, forbidden_length
from dmacs.tsp.geometry.numbering import WORD, kd_blocks, words_of
from dmacs.tsp.geometry.space import BARRED, Space, distance, is_graph, may_be_below, squared_line

ANYWHERE = -1
FAR = 2**62
WALKED_WHOLE = 2**17


def all_cities(size: int) -> np.ndarray:
    """Return the bit set that holds every city."""
    bits = np.full(-(-size // WORD), 2**WORD - 1, dtype=np.uint32)
    bits[-1] >>= -size % WORD
    return bits


@inline
def remove(bits: np.ndarray, city: int) -> None:
    """Take a city out of a bit set."""
    bits[np.uint32(city) >> 5] &= ~(1 << (city & 31))


@inline
def quadrant_of(space: Space, centre: int, city: int) -> int:
    """Return 0 to 3, anticlockwise from the north-east, or 4 for a city at the same place."""
    dx = space.points[3 * city] - space.points[3 * centre]
    dy = space.points[3 * city + 1] - space.points[3 * centre + 1]
    if dx > 0 and dy >= 0:
        return 0
    if dy > 0:
        return 1
    if dx < 0:
        return 2
    return 3 if dy < 0 else 4


@inline
def _reaches(space: Space, cell: int, centre: int, quadrant: int) -> bool:
    x, y, box = space.points[3 * centre], space.points[3 * centre + 1], space.boxes[cell]
    if quadrant == 0:
        return box[1, 0] > x and box[1, 1] >= y
    if quadrant == 1:
        return box[0, 0] <= x and box[1, 1] > y
    if quadrant == 2:
        return box[0, 0] < x and box[0, 1] <= y
    return quadrant == ANYWHERE or (box[1, 0] >= x and box[0, 1] < y)


@inline
def squared_gap(space: Space, cell: int, city: int) -> float:
    """Return the square of the straight line from a city to a cell's box."""
    total = 0.0
    for axis in range(3):
        at = space.points[3 * city + axis]
        gap = max(space.boxes[cell, 0, axis] - at, at - space.boxes[cell, 1, axis], 0.0)
        total += gap * gap
    return total if total == total else 0.0  # The dummy city is everywhere.


@inline
def _may_hold_any(bits: np.ndarray, first: int, last: int, centre: int) -> bool:
    if first <= centre >> 5 < last:  # The cells around the centre are entered without a scan.
        return True
    while first < last and bits[first] == 0:
        first += 1
    return first < last


@inline
def insert_sorted(found: np.ndarray, count: int, city: int, length: int) -> None:
    """Put (city, length) in its place among the first `count` rows, dropping the last."""
    at = count - 1
    while at > 0 and found[at - 1, 1] > length:
        found[at, 0], found[at, 1] = found[at - 1, 0], found[at - 1, 1]
        at -= 1
    found[at, 0], found[at, 1] = city, length


@inline
def _outwards(step: int) -> int:
    """Return 0, 1, −1, 2, −2, … for the steps from 0."""
    return (step + 1) // 2 if step & 1 else -(step // 2)


@routine
def _find_in_graph(space: Space, centre: int, bits: np.ndarray, found: np.ndarray) -> None:
    graph, count = space.matrix, len(found)
    for at in edges_at(graph, centre):
        city = graph[at, 0]
        if bits[city >> 5] >> (city & 31) & 1 and graph[at, 1] < found[count - 1, 1]:
            insert_sorted(found, count, city, graph[at, 1])
    for step in range(2 * len(bits)):
        if found[count - 1, 1] < BARRED:  # All rows have an edge that a tour can hold.
            return
        word = (centre >> 5) + _outwards(step)
        left = signed(bits[word]) if 0 <= word < len(bits) else 0
        while left:
            city = word * WORD + trailing_zeros(left)
            left &= left - 1
            length = distance(space, centre, city)
            if city != centre and forbidden_length(graph) <= length < found[count - 1, 1]:
                insert_sorted(found, count, city, length)


@routine
def find_nearest(
    space: Space, centre: int, bits: np.ndarray, quadrant: int, found: np.ndarray
) -> None:
    """Fill the rows of `found` with (city, distance), nearest first; (centre, FAR) pads them."""
    count = len(found)
    for row in range(count):
        found[row, 0], found[row, 1] = centre, FAR
    if is_graph(space):
        _find_in_graph(space, centre, bits, found)
        return
    if space.has_dummy and centre and bits[0] & 1 and quadrant == ANYWHERE:
        found[0, 0], found[0, 1] = 0, 0
    limit, cell, siblings_to_do = found[count - 1, 1], 1, 0
    while True:
        first, last = space.cells[cell, 0], space.cells[cell, 1]
        if (
            may_be_below(squared_gap(space, cell, centre), limit)
            and _reaches(space, cell, centre, quadrant)
            and _may_hold_any(bits, first, last, centre)
        ):
            if last - first > 1 and 2 * cell < len(space.cells):
                cell *= 2
                cell += squared_gap(space, cell + 1, centre) < squared_gap(space, cell, centre)
                siblings_to_do = 2 * siblings_to_do + 1
                continue
            for word in range(first, last):
                left = signed(bits[word])
                while left:
                    city = word * WORD + trailing_zeros(left)
                    left &= left - 1
                    if city == centre or not may_be_below(squared_line(space, centre, city), limit):
                        continue
                    if city == 0 and space.has_dummy:
                        continue
                    if quadrant != ANYWHERE and quadrant_of(space, centre, city) != quadrant:
                        continue
                    length = distance(space, centre, city)
                    if length < limit:
                        insert_sorted(found, count, city, length)
                        limit = found[count - 1, 1]
        if siblings_to_do == 0:
            return
        climb = trailing_zeros(siblings_to_do)
        cell, siblings_to_do = (cell >> climb) ^ 1, (siblings_to_do >> climb) ^ 1


def nearest_neighbour_tour(set_up: SetUp, space: Space) -> np.ndarray:
    """Return the tour that always goes to the nearest unvisited city. Collective.

    On a large instance it does so in one k-d block after another, and the ranks share those.
    """
    size, comm = len(space.operands), set_up.comm
    blocks = kd_blocks(space.cells, size) if size > WALKED_WHOLE else [range(size)]
    tour, every = comm.shared_empty((size,), np.uint32), all_cities(size)
    unvisited, found = np.zeros_like(every), np.empty((1, 2), np.int64)
    for some in set_up.slices("making a start tour", len(blocks), 16, comm.sharers(tour)):
        for cities in blocks[some]:
            words = words_of(cities)
            tour[cities.start], unvisited[words] = cities.start, every[words]
            _walk(space, unvisited, found, tour[cities.start : cities.stop])
            unvisited[words] = 0
    return tour


@kernel
def _walk(space: Space, unvisited: np.ndarray, found: np.ndarray, tour: np.ndarray) -> None:
    for step in range(1, len(tour)):
        here = signed(tour[step - 1])
        remove(unvisited, here)
        find_nearest(space, here, unvisited, signed(ANYWHERE), found)
        tour[step] = found[0, 0]

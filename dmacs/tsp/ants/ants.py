"""The ants of one iteration, and the rule by which one chooses its next city."""

from typing import NamedTuple

import numpy as np

from dmacs.compiled import lanes
from dmacs.compiled.jit import inline, kernel, signed, unsigned
from dmacs.compiled.lanes import LANES
from dmacs.compiled.random import draw, fraction
from dmacs.tsp.geometry.nearest import ANYWHERE, all_cities, find_nearest, remove
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.trails import Trails, local_update_one_way, prefetch_row


class Ants(NamedTuple):
    """Every rank tracks every ant's place and unvisited cities, but keeps only its own tours."""

    first_kept: int
    tours: np.ndarray  # uint32, a row for each ant from `first_kept` on
    unvisited: np.ndarray  # a bit set for each ant
    key: np.ndarray  # each ant's random stream
    start: np.ndarray
    position: np.ndarray
    previous: np.ndarray
    visited: np.ndarray  # how many cities each ant has been to
    choosable: np.ndarray  # the cities that an ant may choose: not those inside a fixed path
    moves: np.ndarray  # int32, a row for each ant: the cities of this round, then −1
    running: np.ndarray  # scratch for run-ahead, like the next
    moved_here: np.ndarray
    wheel: np.ndarray  # scratch for the roulette
    found: np.ndarray  # scratch for the nearest unvisited city


class TransitionRule(NamedTuple):
    """How ants choose their next city, and the local update that follows."""

    q0: float
    xi: float
    tau0: float


def new_ants(
    space: Space, count: int, first_kept: int, tours: np.ndarray, moves: int, width: int
) -> Ants:
    """Allocate `count` ants, of which those from `first_kept` on write into `tours`."""
    choosable = all_cities(tours.shape[1])
    inner = np.flatnonzero(space.fixed[1::2] != np.arange(len(space.fixed) // 2))
    np.bitwise_xor.at(choosable, inner >> 5, (1 << (inner & 31)).astype(np.uint32))
    key, start, position, previous, visited = (np.zeros(count, np.int64) for _ in range(5))
    return Ants(
        first_kept=first_kept,
        tours=tours,
        unvisited=np.empty((count, len(choosable)), np.uint32),
        key=key,
        start=start,
        position=position,
        previous=previous,
        visited=visited,
        choosable=choosable,
        moves=np.empty((count, moves), np.int32),
        running=np.empty(count, np.uint32),
        moved_here=np.empty(count, np.bool_),
        wheel=np.empty(width, np.float32),
        found=np.empty((1, 2), np.int64),
    )


@inline
def visit(ants: Ants, ant: int, city: int) -> None:
    """Move an ant to a city."""
    me, step = unsigned(ant), ants.visited[unsigned(ant)]
    remove(ants.unvisited[me], city)
    ants.previous[me], ants.position[me], ants.visited[me] = ants.position[me], city, step + 1
    row = unsigned(ant - ants.first_kept)
    if row < unsigned(len(ants.tours)):
        ants.tours[row, unsigned(step)] = city


@kernel
def place(ants: Ants, key: int, first: int) -> None:
    """Start the colony's ants from `first` on at random cities, which all ranks draw alike."""
    for ant in range(len(ants.key)):
        for word in range(len(ants.choosable)):
            ants.unvisited[ant, word] = ants.choosable[word]
        ants.key[ant], ants.visited[ant] = draw(key, first + ant), 0
        start = draw(ants.key[ant], 0) % ants.tours.shape[1]
        while not ants.choosable[start >> 5] >> (start & 31) & 1:
            start = (start + 1) % ants.tours.shape[1]
        ants.start[ant] = ants.position[ant] = start
        visit(ants, ant, start)


@inline
def local_update(trails: Trails, rule: TransitionRule, a: int, b: int) -> None:
    """Apply the local update to both directions of an edge, as far as their rows are here."""
    if rule.xi:
        local_update_one_way(trails, a, b, rule.xi, rule.tau0)
        local_update_one_way(trails, b, a, rule.xi, rule.tau0)


@kernel
def close_tours(trails: Trails, ants: Ants, rule: TransitionRule) -> None:
    """Apply the local update to the edge that closes each tour."""
    for ant in range(len(ants.key)):
        local_update(trails, rule, ants.position[ant], ants.start[ant])


@inline
def _heaviest_slot(trails: Trails, row: int, unvisited: np.ndarray) -> int:
    """Equation 2. Returns −1 if every city in the row is visited."""
    width = trails.city.shape[1]
    best, slot = np.float32(0), -1
    for at in range(0, width, LANES):
        weights = lanes.load(trails.weight, row * width + at)
        if lanes.first_above(weights, best) < LANES:
            weights = lanes.where_bit(weights, lanes.load(trails.city, row * width + at), unvisited)
            top = lanes.largest(weights)
            if top > best:
                best, slot = top, at + lanes.first_equal(weights, top)
    return slot


@inline
def _roulette_slot(
    trails: Trails, row: int, unvisited: np.ndarray, wheel: np.ndarray, spin: np.float32
) -> int:
    """Equation 3. Returns −1 if every city in the row is visited."""
    width = trails.city.shape[1]
    total = np.float32(0)
    for at in range(0, width, LANES):
        cities, weights = (
            lanes.load(trails.city, row * width + at),
            lanes.load(trails.weight, row * width + at),
        )
        sums = lanes.running_sum(lanes.where_bit(weights, cities, unvisited), total)
        lanes.store(wheel, at, sums)
        total = max(total, lanes.largest(sums))
    for at in range(0, width, LANES):
        lane = lanes.first_above(lanes.load(wheel, at), spin * total)
        if lane < LANES:
            return at + lane
    return -1


@inline
def choose(space: Space, trails: Trails, ants: Ants, ant: int, q0: float) -> int:
    """Return the next city of an ant that stands in this block."""
    me = unsigned(ant)
    here, unvisited = ants.position[me], ants.unvisited[me]
    for side in range(2 if len(space.fixed) else 0):
        city = signed(space.fixed[2 * here + side])
        if city != here and city != ants.previous[me]:
            return city
    row, bits = here - trails.first, draw(ants.key[me], ants.visited[me])
    if fraction(bits >> 32) < q0:
        slot = _heaviest_slot(trails, row, unvisited)
    else:
        slot = _roulette_slot(trails, row, unvisited, ants.wheel, fraction(bits))
    if slot >= 0:
        city = signed(trails.city[unsigned(row), unsigned(slot)])
        prefetch_row(trails, city)
        return city
    # All other edges are at the resting level, so the heaviest is the shortest.
    find_nearest(space, here, unvisited, signed(ANYWHERE), ants.found)
    return ants.found[0, 0]

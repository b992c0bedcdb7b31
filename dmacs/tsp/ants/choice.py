"""The rule by which an ant chooses its next city: equations 2 and 3."""

import numpy as np

from dmacs.compiled import lanes
from dmacs.compiled.jit import inline, signed, unsigned
from dmacs.compiled.lanes import LANES
from dmacs.compiled.random import draw, fraction
from dmacs.tsp.ants.ants import Ants
from dmacs.tsp.geometry.nearest import ANYWHERE, find_nearest
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.trails import Trails, Weights


@inline
def _heaviest_slot(trails: Trails | Weights, row: int, unvisited: np.ndarray) -> int:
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
    trails: Trails | Weights, row: int, unvisited: np.ndarray, wheel: np.ndarray, spin: np.float32
) -> int:
    """Equation 3. Returns −1 if every city in the row is visited."""
    width = trails.city.shape[1]
    total = np.float32(0)
    for at in range(0, width, LANES):
        cities = lanes.load(trails.city, row * width + at)
        weights = lanes.load(trails.weight, row * width + at)
        sums = lanes.running_sum(lanes.where_bit(weights, cities, unvisited), total)
        lanes.store(wheel, at, sums)
        total = max(total, lanes.largest(sums))
    for at in range(0, width, LANES):
        lane = lanes.first_above(lanes.load(wheel, at), spin * total)
        if lane < LANES:
            return at + lane
    return -1


@inline
def choose(
    space: Space, trails: Trails | Weights, row: int, ants: Ants, ant: int, q0: float
) -> int:
    """Return the next city of an ant, given which of these rows is that of its city."""
    me = unsigned(ant)
    here, unvisited = ants.position[me], ants.unvisited[me]
    for side in range(2 if len(space.fixed) else 0):
        city = signed(space.fixed[2 * here + side])
        if city != here and city != ants.previous[me]:
            return city
    bits = draw(ants.key[me], ants.visited[me])
    if fraction(bits >> 32) < q0:
        slot = _heaviest_slot(trails, row, unvisited)
    else:
        slot = _roulette_slot(trails, row, unvisited, ants.wheel, fraction(bits))
    if slot >= 0:
        return signed(trails.city[unsigned(row), unsigned(slot)])
    # All other edges are at the resting level, so the heaviest is the shortest.
    find_nearest(space, here, unvisited, signed(ANYWHERE), ants.found)
    return ants.found[0, 0]

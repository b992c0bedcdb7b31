"""A rank's rows of the pheromone matrix.

A row holds its city's candidate edges, then spare slots for reinforced edges off the list. Every
edge without a slot is at the resting level. An empty slot names the row's own city, which no ant
standing there can choose. Trails are stored multiplied by Cnn, the nearest-neighbour tour's length.
"""

from typing import NamedTuple

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.colony.pheromone import Edges
from dmacs.compiled.jit import inline, kernel, routine, signed, unsigned
from dmacs.compiled.lanes import LANES, first_equal, load, prefetch
from dmacs.parallel.reporting import reported_pieces
from dmacs.tsp.construction import listed_slots, trail_shape
from dmacs.tsp.geometry.space import Space, distance
from dmacs.tsp.prepared import PreparedTsp

STAGE = "making the trails"
# Weights stay inside these, so that float32 neither overflows in a sum nor goes denormal.
_LIGHTEST, _HEAVIEST = 1e-36, 1e30


class Trails(NamedTuple):
    """The rows from city `first` on. The four tables have one shape."""

    first: int
    listed: int  # the slots before the spare ones
    alpha: float
    beta: float
    city: np.ndarray  # uint32
    tau: np.ndarray  # float32, like the next two
    eta: np.ndarray  # η^β, relative to the row's shortest edge
    weight: np.ndarray  # equation 1
    shortest: np.ndarray  # for each row, its shortest listed edge that is not of length 0

    def part(self, rows: slice) -> "Trails":
        """Return views of some of the rows."""
        tables = {name: getattr(self, name)[rows] for name in self._fields[4:]}
        return self._replace(first=self.first + rows.start, **tables)


class Weights(NamedTuple):
    """The part of `Trails` that a choice reads, for all rows."""

    city: np.ndarray
    weight: np.ndarray


def new_trails(prepared: PreparedTsp, rows: range, parameters: Parameters, tau: float) -> Trails:
    """Return a block of rows, with every trail at `tau`, for `refresh` to complete."""
    listed = listed_slots(parameters, prepared.size)
    shape = (len(rows), trail_shape(prepared.problem, parameters).width)
    city, levels, eta, weight = (np.empty(shape, kind) for kind in (np.uint32, *[np.float32] * 3))
    for part in reported_pieces(STAGE, *shape):
        cities = rows[part]
        city[part] = own = np.arange(cities.start, cities.stop, dtype=np.uint32)[:, None]
        has_all = parameters.candidates == "all"
        city[part, :listed] = np.arange(listed) if has_all else prepared.candidates(cities, listed)
        if prepared.problem.directed:  # An arrival never leads to an arrival.
            city[part] = np.where((city[part] ^ own) & 1, city[part], own)
        levels[part] = eta[part] = weight[part] = tau
    alpha, beta, shortest = parameters.alpha, parameters.beta, np.empty(len(rows))
    return Trails(rows.start, listed, alpha, beta, city, levels, eta, weight, shortest)


@inline
def owns(trails: Trails, city: int) -> bool:
    """Tell whether this block holds a city's row."""
    return unsigned(city - trails.first) < unsigned(len(trails.city))


@inline
def prefetch_weights(trails: Trails | Weights, row: int) -> None:
    """Start to fetch what an ant will read in a row that it is about to reach. Any is harmless."""
    at = row * trails.city.shape[1]
    prefetch(trails.city, at)
    prefetch(trails.weight, at)
    prefetch(trails.weight, at + 2 * LANES)


@inline
def prefetch_row(trails: Trails, city: int) -> None:
    """Also fetch what its local update at a city will change."""
    row = city - trails.first
    prefetch_weights(trails, row)
    prefetch(trails.tau, row * trails.city.shape[1])
    prefetch(trails.eta, row * trails.city.shape[1])


@inline
def find_slot(trails: Trails, row: int, city: int) -> int:
    """Return the slot of a row that leads to `city`, or −1."""
    width = trails.city.shape[1]
    for at in range(0, width, LANES):
        lane = first_equal(load(trails.city, row * width + at), city)
        if lane < LANES:
            return at + lane
    return -1


@inline
def set_level(trails: Trails, row: int, slot: int, tau: float) -> None:
    """Set one trail, and its weight with it."""
    at = (unsigned(row), unsigned(slot))
    trails.tau[at] = tau
    level = np.float64(trails.tau[at])
    weight = (level if trails.alpha == 1.0 else _power(level, trails.alpha)) * trails.eta[at]
    trails.weight[at] = min(max(weight, _LIGHTEST), _HEAVIEST)


@routine
def _power(base: float, exponent: float) -> float:
    return base * base if exponent == 2.0 else base**exponent


@inline
def _set_heuristic(space: Space, trails: Trails, row: int, slot: int) -> None:
    # An edge of length 0 counts as a tenth of the shortest other one.
    length = distance(space, trails.first + row, signed(trails.city[row, slot]))
    closeness = trails.shortest[row] / length if length else 10.0
    trails.eta[row, slot] = min(max(_power(closeness, trails.beta), _LIGHTEST), _HEAVIEST)


@kernel
def refresh(space: Space, trails: Trails) -> None:
    """Work out everything that follows from `city`, `tau`, α and β."""
    for row in range(len(trails.city)):
        centre, shortest = trails.first + row, 0
        for slot in range(trails.listed):
            other = signed(trails.city[row, slot])
            length = distance(space, centre, other) if other != centre else 0
            if length and (shortest == 0 or length < shortest):
                shortest = length
        trails.shortest[row] = max(shortest, 1)
        for slot in range(trails.city.shape[1]):
            _set_heuristic(space, trails, row, slot)
            set_level(trails, row, slot, np.float64(trails.tau[row, slot]))
            if trails.city[row, slot] == centre:
                trails.eta[row, slot] = trails.weight[row, slot] = _LIGHTEST


@inline
def local_update_one_way(trails: Trails, city: int, other: int, xi: float, tau0: float) -> None:
    """Apply the local update, equation 4, to one direction of an edge if its row is here."""
    if owns(trails, city):
        row = city - trails.first
        slot = find_slot(trails, row, other)
        if slot >= 0:
            tau = trails.tau[unsigned(row), unsigned(slot)]
            set_level(trails, row, slot, tau0 + (tau - tau0) * (1.0 - xi))


@routine
def take_spare_slot(space: Space, trails: Trails, row: int, city: int, tau: float) -> None:
    """Give an edge an empty spare slot, or else the weakest if that is below `tau`."""
    weakest, level = -1, tau
    for slot in range(trails.listed, trails.city.shape[1]):
        held = 0.0 if trails.city[row, slot] == trails.first + row else trails.tau[row, slot]
        if held < level:
            weakest, level = slot, held
    if weakest >= 0:
        trails.city[row, weakest] = city
        _set_heuristic(space, trails, row, weakest)
        set_level(trails, row, weakest, tau)


@kernel
def scale(trails: Trails, keep: float, lowest: float, highest: float) -> None:
    """Multiply every trail by `keep`, and hold it within bounds."""
    for row in range(len(trails.city)):
        for slot in range(trails.city.shape[1]):
            set_level(trails, row, slot, min(max(keep * trails.tau[row, slot], lowest), highest))


@inline
def change_one_way(
    space: Space, trails: Trails, row: int, other: int, keep: float, add: float, rest: float
) -> None:
    """Set τ to keep·τ + add on the edge from a row to `other`."""
    slot = find_slot(trails, row, other)
    if slot >= 0:
        set_level(trails, row, slot, keep * trails.tau[unsigned(row), unsigned(slot)] + add)
    elif rest >= 0:
        take_spare_slot(space, trails, row, other, keep * rest + add)


@kernel
def change_edges(
    space: Space, trails: Trails, edges: Edges, keep: float, amounts: np.ndarray, rest: float
) -> None:
    """`Pheromone.change`, with −1 for None. Equation 5 is keep = 1 − ρ with the amount ρ/C."""
    for edge in range(len(amounts)):
        a, b = signed(edges.starts[edge]), signed(edges.ends[edge])
        for city, other in ((a, b), (b, a)):
            if owns(trails, city):
                change_one_way(space, trails, city - trails.first, other, keep, amounts[edge], rest)

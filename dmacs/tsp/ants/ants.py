"""Ants under way: where they are, where they have been, and their local updates."""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, kernel, unsigned
from dmacs.compiled.random import draw
from dmacs.tsp.geometry.nearest import all_cities, remove
from dmacs.tsp.geometry.space import Space
from dmacs.tsp.trails import Trails, local_update_one_way


class Ants(NamedTuple):
    """Some ants, as far as this rank has followed them."""

    size: int  # of a tour
    unvisited: np.ndarray  # a bit set for each ant
    key: np.ndarray  # each ant's random stream
    start: np.ndarray
    position: np.ndarray
    previous: np.ndarray
    visited: np.ndarray  # how many cities each ant has been to
    choosable: np.ndarray
    wheel: np.ndarray  # scratch for the roulette
    found: np.ndarray  # scratch for the nearest unvisited city


class TransitionRule(NamedTuple):
    """How ants choose their next city, and the local update that follows."""

    q0: float
    xi: float
    tau0: float


def choosable_cities(space: Space) -> np.ndarray:
    """Return the bit set of those that are not inside a fixed path."""
    choosable = all_cities(len(space.operands))
    inner = np.flatnonzero(space.fixed[1::2] != np.arange(len(space.fixed) // 2))
    np.bitwise_xor.at(choosable, inner >> 5, (1 << (inner & 31)).astype(np.uint32))
    return choosable


def new_ants(space: Space, count: int, width: int) -> Ants:
    """Allocate `count` ants, for rows of `width` slots."""
    choosable, size = choosable_cities(space), len(space.operands)
    unvisited = np.empty((count, len(choosable)), np.uint32)
    key, start, position, previous, visited = np.zeros((5, count), np.int64)
    wheel, found = np.empty(width, np.float32), np.empty((1, 2), np.int64)
    return Ants(size, unvisited, key, start, position, previous, visited, choosable, wheel, found)


@inline
def visit(ants: Ants, ant: int, city: int) -> None:
    """Move an ant to a city."""
    me = unsigned(ant)
    remove(ants.unvisited[me], city)
    ants.previous[me], ants.position[me] = ants.position[me], city
    ants.visited[me] += 1


@kernel
def place(ants: Ants, key: int, first: int) -> None:
    """Start the colony's ants from `first` on at random cities, which all ranks draw alike."""
    for ant in range(len(ants.key)):
        for word in range(len(ants.choosable)):
            ants.unvisited[ant, word] = ants.choosable[word]
        ants.key[ant], ants.visited[ant] = draw(key, first + ant), 0
        start = draw(ants.key[ant], 0) % ants.size
        while not ants.choosable[start >> 5] >> (start & 31) & 1:
            start = (start + 1) % ants.size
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

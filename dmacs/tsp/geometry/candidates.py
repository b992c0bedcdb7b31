"""Candidate lists: the few edges from each city that the search looks at first.

Plain nearest neighbours never leave a cluster, so a list holds the nearest tenth of its length in
each of the four quadrants, and is filled up with the nearest of the rest.
"""

from typing import NamedTuple

import numpy as np

from dmacs.colony.stages import SetUp
from dmacs.compiled.jit import inline, kernel, signed
from dmacs.tsp.geometry import nearest
from dmacs.tsp.geometry.nearest import ANYWHERE, FAR
from dmacs.tsp.geometry.space import Space

_STAGE = "finding neighbours"
_AT_ONCE = 2**15
_AT_ONCE_IN_A_MATRIX = 2**11


class Candidates(NamedTuple):
    """One row for each city, nearest first."""

    city: np.ndarray  # uint32
    distance: np.ndarray  # int64


def neighbour_lists(set_up: SetUp, space: Space, count: int) -> Candidates:
    """Return the lists of all cities. Each rank finds those of its block. Collective."""
    comm, size = set_up.comm, len(space.operands)
    lists = Candidates(*(comm.shared_empty((size, count), kind) for kind in (np.uint32, np.int64)))
    at_once = _AT_ONCE_IN_A_MATRIX if len(space.matrix) else _AT_ONCE
    for rows in set_up.slices(_STAGE, size, at_once, comm):
        lists.city[rows], lists.distance[rows] = find_candidates(space, range(size)[rows], count)
    for table in lists:
        comm.allgather_rows(table)
    return lists


def shorter_lists(set_up: SetUp, lists: Candidates, count: int) -> Candidates:
    """Return up to so many first cities of each list. Collective."""
    views = (table[:, :count] for table in lists)
    return Candidates(*(set_up.table(_STAGE, v.shape, v.__getitem__, v.dtype) for v in views))


def find_candidates(space: Space, cities: range, count: int) -> Candidates:
    """Return lists of `count` other cities, which must exist, for a range of cities."""
    shape = (len(cities), count)
    lists = Candidates(np.empty(shape, dtype=np.uint32), np.empty(shape, dtype=np.int64))
    per_quadrant = 0 if len(space.matrix) or count < 5 else max(1, count // 10)
    if count:
        scratch = tuple(np.empty((k, 2), np.int64) for k in (count, count, per_quadrant))
        _fill(space, cities.start, nearest.all_cities(len(space.operands)), scratch, lists)
    return lists


@inline
def _add(chosen: np.ndarray, count: int, city: int, length: int) -> int:
    if length == FAR or count == len(chosen):
        return count
    for row in range(count):
        if chosen[row, 0] == city:
            return count
    nearest.insert_sorted(chosen, count + 1, city, length)
    return count + 1


@kernel
def _fill(
    space: Space,
    first: int,
    all_bits: np.ndarray,
    scratch: tuple[np.ndarray, ...],
    lists: Candidates,
) -> None:
    near, chosen, quota = scratch
    for row in range(len(lists.city)):
        centre, count = first + row, 0
        nearest.find_nearest(space, centre, all_bits, signed(ANYWHERE), near)
        for quadrant in range(4):
            missing = len(quota)
            for k in range(len(near)):
                if missing and nearest.quadrant_of(space, centre, near[k, 0]) == quadrant:
                    count = _add(chosen, count, near[k, 0], near[k, 1])
                    missing -= 1
            if missing:
                nearest.find_nearest(space, centre, all_bits, quadrant, quota)
                for k in range(len(quota)):
                    count = _add(chosen, count, quota[k, 0], quota[k, 1])
        for k in range(len(near)):
            count = _add(chosen, count, near[k, 0], near[k, 1])
        for k in range(count):
            lists.city[row, k], lists.distance[row, k] = chosen[k, 0], chosen[k, 1]

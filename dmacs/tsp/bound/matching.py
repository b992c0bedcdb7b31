"""Penalties from the dual of the 2-matching problem, which lets a tour fall into subtours.

In the lengths d + πi + πj, each city should have two edges below 0 and the others above. Each step
moves every π halfway to where that holds. That needs no tree, and gives an ascent a
start that fits the density of the cities everywhere.
"""

import numpy as np

from dmacs.compiled.jit import kernel, signed
from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.tsp.geometry.candidates import Candidates
from dmacs.tsp.geometry.space import Space, is_fixed

_STEPS, _NEIGHBOURS = 20, 10


def matching_penalties(comm: Comm, space: Space, near: Candidates) -> np.ndarray:
    """Return π. Each rank works out its block in each step. Collective."""
    own = block(len(near.city), comm.size, comm.rank)
    old, new = (comm.gathered(np.zeros(len(own)), len(near.city)) for _ in range(2))
    for _ in range(_STEPS):
        _step(space, near, own.start, own.stop, old, new)
        comm.allgather_rows(new)
        old, new = new, old
    return old


@kernel
def _step(
    space: Space, near: Candidates, first: int, stop: int, old: np.ndarray, new: np.ndarray
) -> None:
    for city in range(first, stop):
        least, second, third = np.inf, np.inf, np.inf
        for slot in range(min(_NEIGHBOURS, near.city.shape[1])):
            other = near.city[city, slot]
            if not is_fixed(space, city, signed(other)):
                length = near.distance[city, slot] + old[other]
                third = min(third, max(second, length))
                least, second = min(least, length), min(second, max(least, length))
        has_fixed_edge = len(space.fixed) > 0 and space.fixed[2 * city] != city
        threshold = (least + second) / 2 if has_fixed_edge else (second + third) / 2
        new[city] = (old[city] - threshold) / 2 if threshold < np.inf else 0.0

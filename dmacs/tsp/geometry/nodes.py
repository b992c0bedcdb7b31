"""Between the user's visits and the search's tours. `space.py` explains the extra nodes.

The search's *numbering* holds the instance's row for each of its cities, and n for the dummy city.
"""

import numpy as np

from dmacs.arrays import inverse
from dmacs.tsp.instance import Tsp


def node_count(problem: Tsp) -> int:
    """Return the length of the search's tours."""
    return (problem.size + problem.open) * (1 + problem.directed)


def to_visits(problem: Tsp, numbering: np.ndarray, tour: np.ndarray) -> np.ndarray:
    """Return the rows that a tour visits."""
    if problem.directed:
        forward = (tour[1] if tour[0] % 2 == 0 else tour[-1]) == tour[0] ^ 1
        tour = (tour[::2] >> 1)[:: 1 if forward else -1]
    visits = numbering[tour]
    return np.roll(visits, -visits.argmax())[1:] if problem.open else visits


def to_tour(problem: Tsp, numbering: np.ndarray, visits: np.ndarray) -> np.ndarray:
    """Return a tour that makes some visits."""
    tour = inverse(numbering)[np.append(visits, problem.size) if problem.open else visits]
    return (np.c_[2 * tour, 2 * tour + 1].ravel() if problem.directed else tour).astype(np.uint32)


def fixed_links(problem: Tsp, numbering: np.ndarray) -> np.ndarray:
    """Return `Space.fixed`."""
    # Edges that make a whole tour leave one out, which the others then force.
    legs = problem.forced_legs[: len(numbering) - 1]
    if not legs and not problem.directed:
        return np.empty(0, np.uint32)
    cities, nodes = inverse(numbering), np.arange(node_count(problem), dtype=np.uint32)
    links = np.c_[nodes ^ problem.directed, nodes].astype(np.uint32)
    ends = cities[np.array(legs, int).reshape(-1, 2)] * (1 + problem.directed) + [
        problem.directed,
        0,
    ]
    slots = np.ones(ends.size, int)
    slots[np.unique(ends, return_index=True)[1]] = problem.directed  # A node's first edge.
    links[ends.ravel(), slots] = ends[:, ::-1].ravel()
    return links.ravel()

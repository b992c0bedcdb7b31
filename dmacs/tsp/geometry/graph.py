"""An incomplete graph as compiled code sees it: one table of two columns, in `Space.matrix`.

For n nodes, row i < n has the first and the past-the-end row of node i's edges, and row n + i
its place (see `graph_space.py`). Each edge's row has the far node and the length, in rising order
of the nodes. The last row has the length of a forbidden edge, and what is added to that for each
hop between two places.
"""

import numpy as np

from dmacs.compiled.jit import inline, routine

LANDMARKS, HOP_BITS = 4, 30
_HOPS = 2**HOP_BITS - 1


def packed_places(hops: np.ndarray) -> np.ndarray:
    """Return the rows for the places, given each node's hops from each landmark."""
    return (hops[0::2] << HOP_BITS | hops[1::2]).T


@inline
def edges_at(graph: np.ndarray, node: int) -> range:
    """Return the rows of a node's edges."""
    return range(graph[node, 0], graph[node, 1])


@inline
def forbidden_length(graph: np.ndarray) -> int:
    """Return the least that a forbidden edge has. All others are shorter."""
    return graph[-1, 0]


@routine
def graph_distance(graph: np.ndarray, size: int, a: int, b: int) -> int:
    """A forbidden edge is the longer the farther apart its ends are.

    So the search brings them together, until a move can take the edge out.
    """
    low, high = graph[a, 0], graph[a, 1]
    while low < high:
        middle = (low + high) >> 1
        if graph[middle, 0] == b:
            return graph[middle, 1]
        low, high = (middle + 1, high) if graph[middle, 0] < b else (low, middle)
    apart = 0
    for column in range(2):
        one, other = graph[size + a, column], graph[size + b, column]
        apart += abs((one >> HOP_BITS) - (other >> HOP_BITS)) + abs((one & _HOPS) - (other & _HOPS))
    return 0 if a == b else forbidden_length(graph) + graph[-1, 1] * apart

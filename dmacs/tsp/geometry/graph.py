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


def graph_table(
    nodes: np.ndarray, others: np.ndarray, lengths: np.ndarray, hops: np.ndarray, forbidden: int
) -> np.ndarray:
    """Return the table, given each edge from both its ends, and a row of hops for each landmark."""
    size = hops.shape[1]
    order = np.argsort(nodes * size + others)
    firsts = 2 * size + nodes[order].searchsorted(np.arange(size + 1))
    places = (hops[0::2] << HOP_BITS | hops[1::2]).T
    last = [forbidden, forbidden // (1 + LANDMARKS * int(hops.max()))]
    parts = np.c_[firsts[:-1], firsts[1:]], places, np.c_[others[order], lengths[order]], [last]
    return np.ascontiguousarray(np.concatenate(parts), np.int64)


def edge_list(graph: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends of each edge, the lower first, and the lengths."""
    nodes = np.arange(size).repeat(graph[:size, 1] - graph[:size, 0])
    others, lengths = graph[2 * size : -1].T
    is_once = nodes < others
    return np.c_[nodes[is_once], others[is_once]], lengths[is_once]


def are_forbidden(graph: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    return lengths >= graph[-1, 0]


@inline
def edges_at(graph: np.ndarray, node: int) -> range:
    """Return the rows of a node's edges."""
    return range(graph[node, 0], graph[node, 1])


@inline
def degree(graph: np.ndarray, node: int) -> int:
    return graph[node, 1] - graph[node, 0]


@inline
def neighbour_of(graph: np.ndarray, node: int, number: int) -> int:
    """Return the far end of one of a node's edges, which count from 0."""
    return graph[graph[node, 0] + number, 0]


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

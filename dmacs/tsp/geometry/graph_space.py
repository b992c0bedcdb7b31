"""Making the search's space from a list of legs, in time and memory that grow with their number.

A city's *place* is its number of hops from each of a few landmarks, which are far apart. Places
stand in for coordinates: they give the numbering, and tell how far apart two cities are.
"""

import numpy as np

from dmacs.arrays import inverse
from dmacs.colony.stages import SetUp
from dmacs.compiled.jit import kernel
from dmacs.errors import DmacsError
from dmacs.parallel.comm import Comm
from dmacs.parallel.reporting import report
from dmacs.tsp.geometry.graph import LANDMARKS, packed_places
from dmacs.tsp.geometry.nodes import fixed_links, node_count
from dmacs.tsp.geometry.numbering import STAGE, cell_ranges, order_points, scrambled
from dmacs.tsp.geometry.scale import Scale, bits_for, exponent_for
from dmacs.tsp.geometry.space import DIRECTED_GRAPH, GRAPH, Space, without_points
from dmacs.tsp.instance import Tsp
from dmacs.tsp.leg_list import LegList


def graph_space(
    problem: Tsp, set_up: SetUp, numbering: np.ndarray | None
) -> tuple[Space, np.ndarray, Scale]:
    """Return the space, its numbering (the given one, if any) and its scale. Collective."""
    table, order, scale = set_up.comm.on_root(lambda: _make(problem, numbering), shared=True)
    metric = DIRECTED_GRAPH if problem.directed else GRAPH
    space = without_points(metric, node_count(problem), table, fixed_links(problem, order))
    return space, order, scale


def _make(problem: Tsp, numbering: np.ndarray | None) -> tuple[np.ndarray, np.ndarray, Scale]:
    assert problem.leg_list
    legs, size = problem.leg_list, problem.size
    _refuse_dead_ends(problem, legs)
    lengths, scale = _whole_lengths(problem, legs.lengths)
    ranks = _ranks(legs, lengths)
    hops = _places(problem, legs.both_ways(), ranks)
    if numbering is None:
        records = np.c_[hops[:3].T, ranks].astype(float)
        order_points(SetUp(Comm()), records, cell_ranges(size))
        numbering = np.r_[
            np.full(int(problem.open), size), inverse(ranks)[records[:, 3].astype(int)]
        ]
    _pause(size)
    edges, places = (
        _edges(problem, inverse(numbering), lengths),
        hops.take(numbering, 1, mode="clip"),
    )
    # A forbidden edge is longer than any tour without one.
    forbidden = (size + 1) * int(lengths.max(initial=0)) + 1
    per_hop = forbidden // (1 + LANDMARKS * int(hops.max()))
    places = packed_places(places.repeat(1 + problem.directed, axis=1))
    return _table(edges, places, (forbidden, per_hop)), numbering, scale


def _pause(size: int) -> None:
    if size > 2**16:
        report(STAGE, 0.0)


def _no_tour(problem: Tsp, cause: str) -> DmacsError:
    return DmacsError(f"there is no tour of {problem.name} without a forbidden leg: {cause}")


def _refuse_dead_ends(problem: Tsp, legs: LegList) -> None:
    leaving, arriving = (np.bincount(each, minlength=legs.size) for each in legs.ends())
    if problem.directed:
        faults = [(leaving < 1, 1, "no leg leaves"), (arriving < 1, 1, "no leg leads to")]
    else:
        faults = [(leaving < 2, 2, "fewer than two legs meet at")]
    for is_lacking, at_ends, words in faults:
        if is_lacking.sum() > at_ends * problem.open and legs.size > 2:
            advice = "; --open allows that at the ends of a path" * int(is_lacking.sum() <= at_ends)
            raise _no_tour(problem, f"{words} city {problem.ids[is_lacking.argmax()]}{advice}")


def _whole_lengths(problem: Tsp, lengths: np.ndarray) -> tuple[np.ndarray, Scale]:
    """They count from 0 or the lowest, and n forbidden edges must still add up."""
    size, base = problem.size + 1, float(lengths.min(initial=0))
    bits, longest = (
        min(bits_for(2 * size**2), 51 - size.bit_length()),
        lengths.max(initial=0) - base,
    )
    if problem.is_whole and longest < 2**bits:
        return (lengths - base).astype(np.int64), Scale(int(base))
    exponent = exponent_for(longest, bits)
    return np.rint(np.ldexp(lengths - base, exponent)).astype(np.int64), Scale(base, 2.0**-exponent)


def _ranks(legs: LegList, lengths: np.ndarray) -> np.ndarray:
    """Rank the cities by a hash of the lengths around them, as `order_matrix` does."""
    colour, (starts, ends) = np.ones(legs.size, np.uint64), legs.ends()
    for _ in range(3):
        _pause(legs.size)
        terms, colour = scrambled(lengths.view(np.uint64) + colour[ends]), scrambled(colour)
        np.add.at(colour, starts, terms)
    return inverse(np.lexsort((scrambled(np.arange(legs.size, dtype=np.uint64)), colour)))


def _places(problem: Tsp, legs: LegList, ranks: np.ndarray) -> np.ndarray:
    """Return a row of hops for each landmark, which is the city farthest from those before it."""
    size, (starts, ends) = legs.size, legs.ends()
    firsts, queue = starts.searchsorted(np.arange(size + 1)), np.empty(size, np.int64)
    hops, nearest = np.empty((1 + LANDMARKS, size), np.int64), np.zeros(size, np.int64)
    for number, own in enumerate(hops):
        _pause(size)
        queue[0], own[:] = (nearest * size + ranks).argmax(), -1
        if _count_hops(firsts, ends, queue, own) < size:
            one, other = problem.ids[[queue[0], own.argmin()]]
            raise _no_tour(problem, f"no legs lead from city {one} to city {other}")
        nearest = own if number < 2 else np.minimum(nearest, own)  # The first is just any city.
    return hops[1:]


@kernel
def _count_hops(firsts: np.ndarray, ends: np.ndarray, queue: np.ndarray, hops: np.ndarray) -> int:
    """Search breadth first from the city in the queue. Return how many are reached."""
    hops[queue[0]], done, reached = 0, 0, 1
    while done < reached:
        city, done = queue[done], done + 1
        for at in range(firsts[city], firsts[city + 1]):
            if hops[ends[at]] < 0:
                hops[ends[at]], queue[reached] = hops[city] + 1, ends[at]
                reached += 1
    return reached


def _edges(problem: Tsp, numbers: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return a column (node, far node, length) for both ends of each of the search's edges."""
    assert problem.leg_list
    edges = np.stack([*(numbers[each] for each in problem.leg_list.ends()), lengths])
    if problem.open:
        to_dummy = np.arange(1, len(numbers)) * np.array([[1], [0], [0]])
        edges = np.c_[edges, to_dummy, to_dummy[[1, 0, 2]]]
    if problem.directed:
        inside = np.arange(len(numbers)) * np.array([[1], [1], [0]])
        edges = np.c_[edges, inside] * np.array([[2], [2], [1]]) + np.array([[1], [0], [0]])
        edges = np.c_[edges, edges[[1, 0, 2]]]
    return edges


def _table(edges: np.ndarray, places: np.ndarray, last: tuple[int, int]) -> np.ndarray:
    size, (nodes, others, lengths) = len(places), edges
    order = np.argsort(nodes * size + others)
    _pause(size)
    firsts = 2 * size + nodes[order].searchsorted(np.arange(size + 1))
    parts = np.c_[firsts[:-1], firsts[1:]], places, np.c_[others[order], lengths[order]], [last]
    return np.ascontiguousarray(np.concatenate(parts), np.int64)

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
from dmacs.tsp.geometry.graph import LANDMARKS, graph_table
from dmacs.tsp.geometry.nodes import fixed_links, node_count
from dmacs.tsp.geometry.numbering import STAGE, cell_ranges, order_points, scrambled
from dmacs.tsp.geometry.scale import Scale, bits_for, exponent_for
from dmacs.tsp.geometry.space import DIRECTED_GRAPH, GRAPH, Space, without_points
from dmacs.tsp.instance import Tsp
from dmacs.tsp.leg_list import LegList

_PREPARED_AT_ONCE = 2**16  # cities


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
    legs = problem.leg_list
    _refuse_dead_ends(problem, legs)
    lengths, scale = _whole_lengths(problem, legs.lengths)
    ranks = _ranks(legs, lengths)
    hops = _places(problem, legs.both_ways() if problem.directed else legs, ranks)
    if numbering is None:
        numbering = _new_numbering(problem, hops, ranks)
    _check_for_halt(problem.size)
    # A forbidden edge is longer than any tour without one.
    forbidden = (problem.size + 1) * int(lengths.max(initial=0)) + 1
    hops = hops.take(numbering, axis=1, mode="clip").repeat(1 + problem.directed, axis=1)
    nodes, others, lengths = _edges(problem, inverse(numbering), lengths)
    return graph_table(nodes, others, lengths, hops, forbidden), numbering, scale


def _new_numbering(problem: Tsp, hops: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Put the cities in the k-d order of their places, after any dummy city."""
    records = np.c_[hops[:3].T, ranks].astype(float)
    order_points(SetUp(Comm()), records, cell_ranges(problem.size))
    rows = inverse(ranks)[records[:, 3].astype(int)]
    return np.r_[problem.size, rows] if problem.open else rows


def _check_for_halt(size: int) -> None:
    if size > _PREPARED_AT_ONCE:
        report(STAGE, 0.0)


def _no_tour(problem: Tsp, cause: str) -> DmacsError:
    return DmacsError(f"there is no tour of {problem.name} without a forbidden leg: {cause}")


def _refuse_dead_ends(problem: Tsp, legs: LegList) -> None:
    """Only the ends of a path can do with one leg."""
    leaving, arriving = (np.bincount(each, minlength=legs.size) for each in legs.ends())
    start, end = problem.start, problem.end
    if problem.directed:
        faults = [(leaving < 1, [end], "no leg leaves"), (arriving < 1, [start], "no leg leads to")]
    else:
        faults = [(leaving < 2, [start, end], "fewer than two legs meet at")]
    for is_lacking, ends, words in faults if legs.size > 2 else ():
        if problem.open:
            is_lacking[[row for row in ends if row is not None]] = False
        count = int(is_lacking.sum())
        if count > ends.count(None) * problem.open:
            could_be_path = not problem.open and count <= len(ends)
            advice = "; --open allows that at the ends of a path" if could_be_path else ""
            raise _no_tour(problem, f"{words} city {problem.ids[is_lacking.argmax()]}{advice}")


def _whole_lengths(problem: Tsp, lengths: np.ndarray) -> tuple[np.ndarray, Scale]:
    """They count from 0 or the lowest, and n forbidden edges must still add up."""
    size, base = problem.size + 1, float(lengths.min(initial=0))
    bits = min(bits_for(2 * size**2), 51 - size.bit_length())
    longest = lengths.max(initial=0) - base
    if problem.is_whole and longest < 2**bits:
        return (lengths - base).astype(np.int64), Scale(int(base))
    exponent = exponent_for(longest, bits)
    return np.rint(np.ldexp(lengths - base, exponent)).astype(np.int64), Scale(base, 2.0**-exponent)


def _ranks(legs: LegList, lengths: np.ndarray) -> np.ndarray:
    """Rank the cities by a hash of the lengths around them, as `order_matrix` does."""
    colour, (starts, ends) = np.ones(legs.size, np.uint64), legs.ends()
    for _ in range(3):
        _check_for_halt(legs.size)
        terms, colour = scrambled(lengths.view(np.uint64) + colour[ends]), scrambled(colour)
        np.add.at(colour, starts, terms)
    return inverse(np.lexsort((scrambled(np.arange(legs.size, dtype=np.uint64)), colour)))


def _places(problem: Tsp, legs: LegList, ranks: np.ndarray) -> np.ndarray:
    """Return a row of hops for each landmark, which is the city farthest from those before it."""
    size, (starts, ends) = legs.size, legs.ends()
    firsts, queue = starts.searchsorted(np.arange(size + 1)), np.empty(size, np.int64)
    hops, nearest = np.empty((1 + LANDMARKS, size), np.int64), np.zeros(size, np.int64)
    for number, own in enumerate(hops):
        _check_for_halt(size)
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


def _edges(problem: Tsp, numbers: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the node, the far node and the length for both ends of each of the search's edges."""
    assert problem.leg_list
    starts, ends = (numbers[each] for each in problem.leg_list.ends())
    cities, zeros = np.arange(len(numbers)), np.zeros(len(numbers), np.int64)
    if problem.open:  # The legs to and from the dummy city, which is 0.
        starts, ends = np.r_[starts, cities[1:], zeros[1:]], np.r_[ends, zeros[1:], cities[1:]]
        lengths = np.r_[lengths, zeros[1:], zeros[1:]]
    if not problem.directed:
        return starts, ends, lengths
    departures, arrivals = 2 * np.r_[starts, cities] + 1, 2 * np.r_[ends, cities]
    lengths = np.r_[lengths, zeros]
    return np.r_[departures, arrivals], np.r_[arrivals, departures], np.r_[lengths, lengths]

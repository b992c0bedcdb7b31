"""Crossing one tour with another, by the edge assembly crossover (EAX) of Nagata and Kobayashi.

Each AB-cycle is tried by itself, with its subtours joined, and is made if it pays. So one call
takes thousands of separate parts from the other tour, where GA-EAX takes one.

Taking every gain would soon make all tours alike. So a change that trades rare edges for common
ones must also pay for the population's loss of edge entropy, which the trails tell. Its price is
the *temperature*, in units of the mean length of the edges that go.

A *thorough* crossing searches longer, and starts with partition crossover, to take the groups of
cycles that pay only together. It is for the best tour, and for a population's last generations: it
soon leaves copies of one tour.
"""

from typing import NamedTuple

import numpy as np

from dmacs.compiled.jit import inline, kernel, routine, signed
from dmacs.tsp.focused.trails import StrongestTrails, prefetch_trails, trail_on
from dmacs.tsp.focused.workspace import Workspace, merge_change
from dmacs.tsp.geometry.space import Space, distance, prefetch_point
from dmacs.tsp.search import journal
from dmacs.tsp.search.ab_cycles import find_ab_cycles
from dmacs.tsp.search.joining import JoiningLimits, Neighbours, join_subtours
from dmacs.tsp.search.journal import end_of_new_edge
from dmacs.tsp.search.subtours import label_subtours
from dmacs.tsp.search.tour import Tour, gives_tour, linked

# Where all ants change the whole tour, one's neutral parts would conflict with the others' gains.
LEAST_GAIN = 1
_FEWEST_CITIES = 30
_COST_OF_A_JOIN = 0.2  # as expected, in slacks
_FETCHED_AHEAD = 24  # rows of a change


class Crossing(NamedTuple):
    """Joining subtours can gain, so a cycle is tried if it loses less than the slack."""

    key: int
    slack: float  # in mean lengths of the edges that go
    cities: float  # of a subtour that are searched, for each slack that the cycle has to spare
    temperature: float = 0.0
    tours: int = 1  # in the population
    takes_groups: bool = False


def thorough_crossing(key: int) -> Crossing:
    return Crossing(key, slack=1.0, cities=5000.0, takes_groups=True)


@inline
def _measure(space: Space, tour: Tour, cycle: np.ndarray) -> tuple[int, float]:
    """Return a cycle's gain and the mean length of the edges that go: 0 if it no longer fits."""
    going, coming = 0, 0
    for row in range(len(cycle)):
        a, b, c = signed(cycle[row, 0]), signed(cycle[row, 1]), end_of_new_edge(cycle, 0, row)
        if not linked(tour, a, b) or linked(tour, b, c):
            return 0, 0.0
        going, coming = going + distance(space, a, b), coming + distance(space, b, c)
    return going - coming, max(1.0, going / len(cycle))


@routine
def _entropy_lost(strongest: StrongestTrails, change: np.ndarray, tours: int) -> float:
    """Return the rise in Σ F·ln F, where F tours hold an edge, or 0 if it falls.

    F·ln F − (F − 1)·ln(F − 1) is close to 1 + ln(F − 0.6) for every F from 1 on.
    """
    lost, ratio, first = 0.0, 1.0, 0
    for row in range(len(change)):
        a, b = signed(change[row, 0]), signed(change[row, 1])
        coming = tours * trail_on(strongest, b, end_of_new_edge(change, first, row)) + 1
        going = max(1.0, tours * trail_on(strongest, b, a))
        ratio *= (coming - 0.6) / (going - 0.6)
        if not 1e-100 < ratio < 1e100:
            lost, ratio = lost + np.log(ratio), 1.0
        first = row + 1 if change[row, 2] else first
    return max(0.0, lost + np.log(ratio))


@inline
def _try_cycle(
    space: Space,
    neighbours: Neighbours,
    strongest: StrongestTrails,
    work: Workspace,
    cycle: np.ndarray,
    crossing: Crossing,
) -> int:
    """Make a cycle if it pays, and return its gain."""
    search, tour = work.chain.search, work.chain.search.tour
    gain, mean = _measure(space, tour, cycle)
    slack, price = crossing.slack * mean, crossing.temperature * mean
    if gain + slack <= 0:
        return 0
    needed = price * _entropy_lost(strongest, cycle, crossing.tours) if price else 0.0
    spare = (gain + slack - needed) / slack
    if spare <= 0:
        return 0
    k = journal.add_cycles(tour, cycle, search.move, signed(0))
    if not gives_tour(tour, search.move, k):
        if spare < _COST_OF_A_JOIN * (label_subtours(tour, k)[0] - 2):
            return 0
        limits = JoiningLimits(int(slack), _FEWEST_CITIES + int(crossing.cities * spare))
        joining = work.joining
        rows, gain = join_subtours(space, neighbours, search, joining, k, gain, limits, work.change)
        if not rows:
            return 0
        whole = work.change[:rows]
        needed = price * _entropy_lost(strongest, whole, crossing.tours) if price else 0.0
        k = journal.add_cycles(tour, whole, search.move, signed(0))
    if gain <= needed:
        return 0
    journal.make_move(space, tour, work.kept, search.move, k)
    return gain


@kernel
def list_cycles(work: Workspace, other: np.ndarray, key: int) -> int:
    """Write the AB-cycles of the workspace's tour and another to `incoming`. Return the rows."""
    link = work.chain.search.tour.link
    return find_ab_cycles(link, other, work.alternating, work.kept.todo, key, work.incoming)


@kernel
def take_cycles(
    space: Space,
    neighbours: Neighbours,
    strongest: StrongestTrails,
    work: Workspace,
    cycles: np.ndarray,
    crossing: Crossing,
) -> int:
    """Give the workspace's tour the cycles that pay, and return their gain."""
    gain, first = 0, 0
    for row in range(len(cycles)):
        coming = min(row + _FETCHED_AHEAD, len(cycles) - 1)
        prefetch_point(space, cycles[coming, 0])
        prefetch_point(space, cycles[coming, 1])
        prefetch_trails(strongest, cycles[coming, 1])
        if cycles[row, 2]:
            gain += _try_cycle(
                space, neighbours, strongest, work, cycles[first : row + 1], crossing
            )
            first = row + 1
    return gain


def cross(
    space: Space,
    neighbours: Neighbours,
    strongest: StrongestTrails,
    work: Workspace,
    other: np.ndarray,
    crossing: Crossing,
) -> int:
    """Give the workspace's tour the parts of another that pay, and return their gain."""
    cycles = work.incoming[: list_cycles(work, other, crossing.key)]
    gain = merge_change(space, work, cycles, LEAST_GAIN) if crossing.takes_groups else 0
    return gain + take_cycles(space, neighbours, strongest, work, cycles, crossing)

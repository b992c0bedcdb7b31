"""Lin–Kernighan search whose step is a sequential move of up to five edges, after Helsgaun.

A step tries both tour neighbours at every level and asks only at the end whether the result is a
tour, so Or-opt and all other sequential 3- to 5-opt moves are among the steps. The first one that
shortens the tour is made. Failing that, the most promising full step is made for now, and the
search goes on from its loose end. A chain that leads nowhere is undone. A gainful move that would
split the tour in two is patched if it can pay for that.

Gains are exact. The test that a partial gain is positive uses the lengths d + πi + πj, in which all
penalties but those of the two ends cancel. Assumes symmetric distances.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dmacs.compiled.jit import boolean, inline, kernel, routine, signed, unsigned
from dmacs.tsp.bound.alpha import AlphaLists
from dmacs.tsp.geometry.space import Space, distance, may_be_below, squared_line
from dmacs.tsp.search import journal, queue
from dmacs.tsp.search.journal import Journal
from dmacs.tsp.search.patching import allow_patching, patch
from dmacs.tsp.search.queue import EFFORT, QUEUED, Search
from dmacs.tsp.search.sequence import write
from dmacs.tsp.search.tour import Tour, close_cycle, gives_tour, linked

EDGES_PER_SLICE = 2_000_000  # some hundredths of a second
_MOST_STEPS = 50


class Depth(NamedTuple):
    """How hard a search tries."""

    edges: int  # in the first step of a chain
    later: int  # in each other step
    steps: int
    patched: int  # the cities in the largest cycle that is patched


DEPTHS = {
    "2opt": Depth(2, 2, 1, 0),
    "3opt": Depth(3, 3, 1, 0),
    "lk": Depth(5, 3, _MOST_STEPS, 10_000),
}


class Chain(NamedTuple):
    """One thread's working memory."""

    search: Search
    journal: Journal
    steps: np.ndarray  # the cities of each step that has been made for now
    in_chain: np.ndarray  # whether a city is in one of them


def new_chain(size: int) -> Chain:
    steps = np.zeros((_MOST_STEPS, 10), np.int64)
    return Chain(queue.new_search(size), journal.new_journal(size), steps, np.zeros(size, np.bool_))


class _Found(NamedTuple):
    """How a step's search stands."""

    gain: int  # of a move that shortens the tour, or 0
    edges: int  # of that move, or else of the best full step
    merit: float  # the penalised open gain of the best full step
    open_gain: int  # its true one
    effort: int


@inline
def _repeats_a_cut(t: tuple[int, ...]) -> bool:
    a, b, cut = t[-2], t[-1], False
    for at in range(0, len(t) - 2, 2):
        cut |= ((t[at] == a) & (t[at + 1] == b)) | ((t[at] == b) & (t[at + 1] == a))
    return cut


@inline
def _write(t: tuple[int, ...], move: np.ndarray) -> int:
    for at in range(len(t)):
        move[at] = t[at]
    return signed(len(t) // 2)


@routine
def _is_tour(tour: Tour, move: np.ndarray, k: int) -> bool:
    close_cycle(tour, 0, k)
    return gives_tour(tour, move, k)


@routine
def _close(
    space: Space, lists: AlphaLists, search: Search, k: int, gain: int, largest: int
) -> tuple[int, int]:
    close_cycle(search.tour, 0, k)
    return patch(space, lists, search, k, gain, (signed(0), signed(2), largest))


@inline
def _consider(
    lists: AlphaLists, chain: Chain, step: np.ndarray, t: tuple[int, ...], gain: int, found: _Found
) -> _Found:
    """Keep a full step if it is the most promising so far, and can be followed by another."""
    a, b = unsigned(t[-2]), unsigned(t[-1])
    merit = gain + lists.penalty[b]
    if (
        merit > found.merit
        and gain + lists.penalty[unsigned(t[0])] > lists.penalised[b, 0]
        and not (chain.in_chain[a] and chain.in_chain[b])
        and not _repeats_a_cut(t)
        and _is_tour(chain.search.tour, chain.search.move, _write(t, chain.search.move))
    ):
        return _Found(0, _write(t, step), merit, gain, found.effort)
    return found


@inline
def _no_deeper(*arguments: Any) -> _Found:
    return arguments[-1]


def _one_level_above(deeper: Callable[..., _Found]) -> Any:
    """Return the search that adds two cities to t. Nesting these keeps t in registers."""

    def extend(
        space: Space,
        lists: AlphaLists,
        chain: Chain,
        step: np.ndarray,
        depth: Depth,
        t: tuple[int, ...],
        gain: int,
        found: _Found,
    ) -> _Found:
        tour, t1, last = chain.search.tour, t[0], unsigned(t[-1])
        limit = gain + lists.penalty[unsigned(t1)]
        is_last, tried = len(t) == 8 or len(t) + 2 == 2 * depth.edges, 0
        for slot in range(lists.city.shape[1]):
            if lists.penalised[last, slot] >= limit:
                break
            a = signed(lists.city[last, slot])
            if linked(tour, a, t[-1]):
                continue
            tried += 1
            for side in range(2):
                b = signed(tour.link[2 * a + side])
                opened = gain - lists.distance[last, slot] + tour.span[2 * a + side]
                longer = t + (a, b)  # noqa: RUF005
                if may_be_below(squared_line(space, b, t1), max(opened, 0)) and b != t1:
                    closed = opened - distance(space, b, t1)
                    if closed > 0 and not _repeats_a_cut(longer):
                        k = _write(longer, chain.search.move)
                        closed, k = _close(space, lists, chain.search, k, closed, depth.patched)
                        if k:
                            return _Found(closed, k, 0.0, 0, found.effort)
                if is_last:
                    found = _consider(lists, chain, step, longer, opened, found)
                elif not _repeats_a_cut(longer):
                    found = deeper(space, lists, chain, step, depth, longer, opened, found)
                    if found.gain:
                        return found
        return _Found(0, found.edges, found.merit, found.open_gain, found.effort + tried)

    return inline(extend)


_find_step = _one_level_above(_one_level_above(_one_level_above(_one_level_above(_no_deeper))))


@routine
def _improve_edge(
    space: Space, lists: AlphaLists, chain: Chain, depth: Depth, t1: int, side: int
) -> int:
    """Look for a chain that starts by removing one of t1's edges. Return its gain, or 0."""
    search, tour, move = chain.search, chain.search.tour, chain.search.move
    t2, gain, made = signed(tour.link[2 * t1 + side]), tour.span[2 * t1 + side], 0
    allow_patching(search)
    while True:
        step = chain.steps[made]
        now = Depth(depth.later if made else depth.edges, 0, 0, depth.patched)
        nothing = _Found(0, 0, -np.inf if made + 1 < depth.steps else np.inf, 0, 1)
        found = _find_step(space, lists, chain, step, now, (t1, t2), gain, nothing)
        search.counters[EFFORT] -= found.effort
        if found.gain or not found.edges:
            break
        close_cycle(tour, 0, found.edges)
        journal.make_move(space, tour, chain.journal, step, found.edges)
        search.counters[EFFORT] -= 60 + int(np.sqrt(len(search.queue)))  # in edges looked at
        for at in range(2 * found.edges):
            chain.in_chain[step[at]] = True
        t2, gain, made = step[2 * found.edges - 1], found.open_gain, made + 1

    if found.gain:
        journal.make_move(space, tour, chain.journal, move, found.edges)
        for at in range(2 * found.edges):
            queue.enqueue(search, move[at])
    for back in range(made - 1, -1, -1):
        k = depth.later if back else depth.edges
        for at in range(2 * k):  # Turned by one city, a sequential move undoes itself.
            move[at] = chain.steps[back, (at or 2 * k) - 1]
            chain.in_chain[move[at]] = False
            if found.gain:
                queue.enqueue(search, move[at])
        if not found.gain:
            close_cycle(tour, 0, k)
            journal.make_move(space, tour, chain.journal, move, k)
    return found.gain


@routine
def descend(
    space: Space, lists: AlphaLists, chain: Chain, depth: Depth, only_new: bool, loss: int
) -> int:
    """Work through the queue while effort lasts, and return the gain.

    With `only_new`, a chain must start at an edge that has come since the journal was empty, and
    the search ends as soon as it is back at that tour, which is `loss` shorter than this one.
    """
    search, total = chain.search, 0
    while search.counters[QUEUED] and search.counters[EFFORT] > 0:
        t1 = queue.next_city(search)
        for side in range(2):
            if only_new and not journal.is_new(chain.journal, t1, search.tour.link[2 * t1 + side]):
                continue
            gain = _improve_edge(space, lists, chain, depth, t1, side)
            total += gain
            if gain:
                break
        if only_new and total == loss and journal.is_unchanged(search.tour, chain.journal):
            break
    return total


@kernel
def improve(
    space: Space,
    lists: AlphaLists,
    chain: Chain,
    tours: np.ndarray,
    lengths: np.ndarray,
    depth: Depth,
    effort: int,
) -> int:
    """Improve whole tours, as `three_opt.improve` does."""
    search = chain.search
    search.counters[EFFORT] = effort
    for ant in range(len(tours)):
        if not search.counters[QUEUED]:
            lengths[ant] = journal.load_sorted(space, search.tour, tours[ant])
            queue.enqueue_all(search, tours[ant])
        lengths[ant] -= descend(space, lists, chain, depth, boolean(False), signed(0))
        journal.clear(chain.journal)
        write(search.tour.sequence, tours[ant])
        if search.counters[QUEUED]:
            return ant
    return len(tours)

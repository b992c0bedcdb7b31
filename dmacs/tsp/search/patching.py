"""Patching: joining the cycles that a move would split the tour into, by further 2-exchanges.

Together they are a non-sequential move, such as a double bridge, whose parts may lie far apart.
The search walks round the smallest cycle and tries each candidate edge that leaves it.
"""

from dmacs.compiled.jit import inline, routine, signed
from dmacs.tsp.bound.alpha import AlphaLists
from dmacs.tsp.geometry.candidates import Candidates
from dmacs.tsp.geometry.space import Space, distance
from dmacs.tsp.search.queue import EFFORT, PATCHING, Search
from dmacs.tsp.search.subtours import label_subtours, path_size, subtour_of
from dmacs.tsp.search.tour import LOW_HALF, close_cycle, cuts_edge, gives_tour, other_link

_CITIES_SCANNED = 500_000  # some hundredths of a second


@inline
def allow_patching(search: Search) -> None:
    """Renew what the next patches may spend together."""
    search.counters[PATCHING] = _CITIES_SCANNED


@inline
def _is_above(one: tuple[int, ...], other: tuple[int, ...]) -> bool:
    for at in range(len(one)):
        if one[at] != other[at]:
            return one[at] > other[at]
    return False


@inline
def _best_patch(
    space: Space,
    lists: AlphaLists | Candidates,
    search: Search,
    k: int,
    label: int,
    gain: int,
    least: int,
) -> int:
    """Add the best way out of one cycle to the move. Return the gain, or else `least`."""
    tour, t = search.tour, search.move
    best = (least, 2**32, 0, 0, 0)  # Ties go by the cities, not by which way the tour is stored.
    for path in range(k):
        head = tour.cuts[path] & LOW_HALF
        before, s2 = t[head ^ 1], t[head]
        for _ in range(path_size(tour, k, path) if tour.cycle[head] == label else 0):
            for slot in range(lists.city.shape[1]):
                s3 = signed(lists.city[s2, slot])
                if subtour_of(tour, k, s3) == label:
                    continue
                for sides in range(4):
                    one, two = 2 * s2 + (sides & 1), 2 * s3 + (sides >> 1)
                    s1, s4 = signed(tour.link[one]), signed(tour.link[two])
                    total = gain + tour.span[one] + tour.span[two] - lists.distance[s2, slot]
                    if total < best[0]:
                        continue
                    patch = (total - distance(space, s4, s1), s1, s2, s3, s4)
                    if _is_above(patch, best) and not (
                        cuts_edge(t, k, s1, s2) or cuts_edge(t, k, s3, s4)
                    ):
                        best = patch
            before, s2 = s2, other_link(tour.link, s2, before)
    t[2 * k], t[2 * k + 1], t[2 * k + 2], t[2 * k + 3] = best[1], best[2], best[3], best[4]
    close_cycle(tour, k, k + 2)
    return best[0]


@routine
def patch(
    space: Space,
    lists: AlphaLists | Candidates,
    search: Search,
    k: int,
    gain: int,
    limits: tuple[int, int, int],
) -> tuple[int, int]:
    """Complete the move at hand to one that gives a tour. Return its gain and its k, or a k of 0.

    `limits` are what the gain must stay above, the most cycles, and the cities in the largest.
    """
    least, most_cycles, largest = limits
    while not gives_tour(search.tour, search.move, k):
        count, label, size = label_subtours(search.tour, k)
        if count > most_cycles or size > largest or 2 * k + 4 > len(search.move):
            return 0, 0
        if search.counters[PATCHING] < size:
            return 0, 0
        search.counters[PATCHING] -= size
        search.counters[EFFORT] -= 2 * size
        gain = _best_patch(space, lists, search, k, label, gain, least)
        if gain <= least:
            return 0, 0
        k += 2
    return gain, k

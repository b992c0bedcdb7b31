"""The subtours that a move would split the tour into. Each is labelled by an index in t."""

from dmacs.compiled.jit import inline, unsigned
from dmacs.tsp.search.sequence import position
from dmacs.tsp.search.tour import LOW_HALF, Tour, ahead


@inline
def path_size(tour: Tour, k: int, path: int) -> int:
    """Return the cities in one of the paths that `find_paths` has listed."""
    return ahead(tour, tour.cuts[path] >> 32, tour.cuts[path + 1 if path + 1 < k else 0] >> 32)


@inline
def label_subtours(tour: Tour, k: int) -> tuple[int, int, int]:
    """Fill `tour.cycle`. Return the number of subtours, and the label and size of the smallest."""
    cycle = tour.cycle
    for path in range(k):  # Until it has its label, each end holds the size of its path, negated.
        head = tour.cuts[path] & LOW_HALF
        cycle[head] = cycle[tour.far_end[head]] = -path_size(tour, k, path)
    count, smallest, least = 0, 0, 2**62
    for start in range(2 * k):
        size, at = 0, start
        while cycle[at] < 0:
            size -= cycle[at]
            cycle[at] = cycle[tour.far_end[at]] = start
            at = tour.joined[tour.far_end[at]]
        count += size > 0
        if 0 < size < least:
            smallest, least = start, size
    return count, smallest, least


@inline
def subtour_of(tour: Tour, k: int, city: int) -> int:
    """Return the label of a city's subtour."""
    key, path, span = (position(tour.sequence, city) << 32) + LOW_HALF, 0, k
    while span > 1:
        path += (span >> 1) * (tour.cuts[unsigned(path + (span >> 1))] <= key)
        span -= span >> 1
    return tour.cycle[tour.cuts[unsigned(path if tour.cuts[0] <= key else k - 1)] & LOW_HALF]

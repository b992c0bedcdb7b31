"""The search's own numbering of the cities, in which near numbers are near places.

A row block is then a region of the map, and a word of a bit set a small neighbourhood. The order
follows from the distances alone, so shuffling a file changes nothing.
"""

import numpy as np

WORD = 32


def cell_ranges(size: int) -> np.ndarray:
    """Return the first and the past-the-end word of each k-d cell, as a heap rooted at 1.

    A cell of one word is a leaf. The unused cells below a leaf are an empty one and a copy.
    """
    words = -(-size // WORD)
    level = np.array([[0, words]])
    levels = [np.zeros((1, 2), dtype=np.int64), level]
    while np.ptp(level, axis=1).max() > 1:
        middle = level.sum(axis=1) // 2
        level = np.c_[level[:, 0], middle, middle, level[:, 1]].reshape(-1, 2)
        levels.append(level)
    return np.concatenate(levels)


def order_points(points: np.ndarray) -> np.ndarray:
    """Return the rows in k-d order: each cell is halved across its longest side."""
    size = len(points)
    by_axis = np.array([np.lexsort(np.roll(points, 2 - axis, axis=1).T) for axis in range(3)])
    place = np.empty_like(by_axis)
    np.put_along_axis(place, by_axis, np.arange(size), axis=1)
    cells, order, width = cell_ranges(size), by_axis[0], 1
    while width < len(cells):
        starts = np.unique(cells[width : 2 * width, 0]) * WORD
        placed = points[order]
        sides = np.maximum.reduceat(placed, starts) - np.minimum.reduceat(placed, starts)
        cell = np.repeat(np.arange(len(starts)), np.diff(starts, append=size))
        axis = sides.argmax(axis=1)[cell]
        order = by_axis[axis, np.sort(cell * size + place[axis, order]) - cell * size]
        width *= 2
    return order


def order_matrix(matrix: np.ndarray) -> np.ndarray:
    """Return the rows along a nearest-neighbour chain.

    Ties go by a hash of each city's distances. Cities that it cannot tell apart are shuffled, so
    that nothing is gained from a file that lists a good tour.
    """
    size = len(matrix)
    colour = np.ones(size, dtype=np.uint64)
    for _ in range(2):
        colour = np.array([_hash(row.view(np.uint64) + colour).sum() for row in matrix])
    ranked = np.lexsort((_hash(np.arange(size, dtype=np.uint64)), colour))
    order, left = [ranked[0]], ranked[1:]
    while len(left):
        nearest = matrix[order[-1], left].argmin()
        order.append(left[nearest])
        left = np.delete(left, nearest)
    return np.array(order)


def _hash(values: np.ndarray) -> np.ndarray:
    for _ in range(2):
        values = (values ^ (values >> np.uint64(29))) * np.uint64(0xD6E8FEB86659FD93)
    return values

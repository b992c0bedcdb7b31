"""The search's own numbering of the cities, in which near numbers are near places.

A row block is then a region of the map, and a word of a bit set a small neighbourhood. The order
follows from the distances alone, so shuffling a file changes nothing.
"""

from collections.abc import Callable

import numpy as np

from dmacs.colony.stages import SetUp
from dmacs.compiled.jit import inline, kernel, unsigned
from dmacs.compiled.random import draw
from dmacs.parallel.blocks import block
from dmacs.parallel.reporting import report

WORD, BLOCK = 32, 2**14
STAGE = "numbering the cities"
_ROW = 3  # the column of a record, after x, y and z
_ENTRIES_AT_ONCE, _RECORDS_AT_ONCE = 2**22, 2**16


def cell_ranges(size: int) -> np.ndarray:
    """Return the first and the past-the-end word of each k-d cell, as a heap rooted at 1.

    A cell of one word is a leaf. The unused cells below a leaf are an empty one and a copy.
    """
    words = -(-size // WORD)
    level = np.array([[0, words]])
    levels = [np.zeros((1, 2), dtype=np.int64), level]
    while (level[:, 1] - level[:, 0]).max() > 1:
        middle = (level[:, 0] + level[:, 1]) // 2
        level = np.c_[level[:, 0], middle, middle, level[:, 1]].reshape(-1, 2)
        levels.append(level)
    return np.concatenate(levels)


def kd_blocks(cells: np.ndarray, size: int) -> list[range]:
    """Return the cities of the largest k-d cells that have no more than some 16 000."""
    count = 2 ** ((size - 1) // BLOCK).bit_length()
    level = cells[count : 2 * count].tolist()
    return [range(first * WORD, min(last * WORD, size)) for first, last in level]


def words_of(cities: range) -> np.ndarray:
    """Return the words that hold a run of cities."""
    return np.arange(cities.start // WORD, -(-cities.stop // WORD))


def order_points(set_up: SetUp, records: np.ndarray, cells: np.ndarray) -> None:
    """Put rows of (x, y, z, number) in k-d order: each cell is halved across its longest side.

    The ranks that share the records share the cells of each level. Collective.
    """
    sharers, levels = set_up.comm.sharers(records), len(cells).bit_length() - 1
    for level in range(levels):
        own = block(2**level, sharers.size, sharers.rank)
        _split_cells(records, cells[2**level :][own.start : own.stop])
        sharers.barrier()
        if len(records) > _RECORDS_AT_ONCE:
            report(STAGE, (level + 1) / levels, set_up.comm)


@inline
def _longest_side(records: np.ndarray) -> int:
    low_x, low_y, low_z = high_x, high_y, high_z = records[0, 0], records[0, 1], records[0, 2]
    for at in range(len(records)):
        x, y, z = records[at, 0], records[at, 1], records[at, 2]
        low_x, low_y, low_z = min(low_x, x), min(low_y, y), min(low_z, z)
        high_x, high_y, high_z = max(high_x, x), max(high_y, y), max(high_z, z)
    x, y, z = high_x - low_x, high_y - low_y, high_z - low_z
    return 0 if x >= max(y, z) else 1 if y >= z else 2


@inline
def _is_before(records: np.ndarray, one: int, other: int, axis: int) -> bool:
    """Ties go by the other axes, and last by the number."""
    a, b = records[unsigned(one)], records[unsigned(other)]
    if a[unsigned(axis)] != b[unsigned(axis)]:
        return a[unsigned(axis)] < b[unsigned(axis)]
    for column in ((axis + 2) % 3, (axis + 1) % 3):
        if a[column] != b[column]:
            return a[column] < b[column]
    return a[_ROW] < b[_ROW]


@inline
def _swap(records: np.ndarray, one: int, other: int) -> None:
    a, b = records[unsigned(one)], records[unsigned(other)]
    for column in range(_ROW + 1):
        a[column], b[column] = b[column], a[column]


@inline
def _select(records: np.ndarray, count: int, axis: int) -> None:
    """Bring so many first records to the front, by quickselect."""
    low, high = 0, len(records) - 1
    while low < count <= high:
        _swap(records, low + draw(low, high) % (high + 1 - low), high)
        before = low
        for at in range(low, high):
            is_before = _is_before(records, at, high, axis)
            _swap(records, at, before)
            before += is_before
        _swap(records, before, high)
        low, high = (before + 1, high) if before < count else (low, before - 1)


@inline
def _sort(records: np.ndarray, axis: int) -> None:
    for at in range(1, len(records)):
        while at and _is_before(records, at, at - 1, axis):
            _swap(records, at, at - 1)
            at -= 1


@kernel
def _split_cells(records: np.ndarray, cells: np.ndarray) -> None:
    for cell in range(len(cells)):
        first, last = cells[cell, 0], cells[cell, 1]
        own = records[first * WORD : last * WORD]
        if last - first > 1:
            _select(own, (last - first) // 2 * WORD, _longest_side(own))
        elif last > first:
            _sort(own, _longest_side(own))


def order_matrix(set_up: SetUp, size: int, rows_of: Callable[[slice], np.ndarray]) -> np.ndarray:
    """Return the rows of a matrix of whole numbers along a nearest-neighbour chain. Collective.

    Ties go by a hash of each city's distances. Cities that it cannot tell apart are shuffled, so
    that nothing is gained from a file that lists a good tour.
    """
    comm, at_once = set_up.comm, max(1, _ENTRIES_AT_ONCE // size)
    colour = np.ones(size, dtype=np.uint64)
    for _ in range(2):
        before = colour.copy()
        for rows in set_up.slices(STAGE, size, at_once, comm):
            colour[rows] = [scrambled(row.view(np.uint64) + before).sum() for row in rows_of(rows)]
        comm.allgather_rows(colour)
    ranked = np.lexsort((scrambled(np.arange(size, dtype=np.uint64)), colour))
    order, left = [ranked[0]], ranked[1:]
    while len(left):
        nearest = rows_of(slice(order[-1], order[-1] + 1))[0, left].argmin()
        order.append(left[nearest])
        left = np.delete(left, nearest)
        if not len(order) % at_once:
            report(STAGE, len(order) / size, comm)
    return np.array(order)


def scrambled(values: np.ndarray) -> np.ndarray:
    """Return a hash of each unsigned number."""
    for _ in range(2):
        values = (values ^ (values >> np.uint64(29))) * np.uint64(0xD6E8FEB86659FD93)
    return values

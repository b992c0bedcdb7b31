"""Sharing a range out in contiguous blocks: Lloyd's equation 6."""

import functools
from collections.abc import Iterator

import numpy as np

_ENTRIES_PER_PIECE = 2**19


def block(count: int, parts: int, part: int) -> range:
    """Return one part of `range(count)`. The first `count % parts` parts are one longer."""
    size, longer = divmod(count, parts)
    start = part * size + min(part, longer)
    return range(start, start + size + (part < longer))


@functools.lru_cache(16)
def blocks(count: int, parts: int) -> tuple[range, ...]:
    """Return all the parts."""
    return tuple(block(count, parts, part) for part in range(parts))


def owner(count: int, parts: int, item: int) -> int:
    """Return the part whose block holds `item`."""
    size, longer = divmod(count, parts)
    if item < longer * (size + 1):
        return item // (size + 1)
    return (item - longer) // size


def owners_of(items: np.ndarray, count: int, ranks: int) -> np.ndarray:
    """Return the rank whose block of `range(count)` holds each item."""
    return np.searchsorted([theirs.stop for theirs in blocks(count, ranks)], items, "right")


def piece_count(entries: int) -> int:
    return -(-entries // _ENTRIES_PER_PIECE)


def pieces(rows: range, width: int) -> Iterator[slice]:
    """Cut rows of `width` entries into pieces of a few megabytes, to send or store one by one."""
    step = max(1, _ENTRIES_PER_PIECE // max(1, width))
    return (slice(start, min(start + step, rows.stop)) for start in rows[::step])

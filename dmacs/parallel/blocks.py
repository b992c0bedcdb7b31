"""Sharing a range out in contiguous blocks: Lloyd's equation 6."""

import functools
from collections.abc import Iterator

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


def pieces(rows: range, width: int) -> Iterator[slice]:
    """Cut rows of `width` entries into pieces of a few megabytes, to send or store one by one."""
    step = max(1, _ENTRIES_PER_PIECE // max(1, width))
    return (slice(start, min(start + step, rows.stop)) for start in rows[::step])

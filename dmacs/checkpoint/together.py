"""A save in which all colonies take part. Rank 0 lays the file out, and each leader fills its room.

A leader that cannot see the file sends its data to rank 0.
"""

import contextlib
import functools
import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dmacs.checkpoint.destination import Destination
from dmacs.checkpoint.records import Block, Checksums, Offsets, Record, skip, write_blocks
from dmacs.checkpoint.snapshot import Snapshot
from dmacs.parallel.comm import Comm


class _Room(NamedTuple):
    path: Path
    mark: tuple[bytes, int]  # as `Draft.mark` gives it
    offsets: Offsets


def save_together(leaders: Comm, record: Record, to: Destination, snapshot: Snapshot) -> None:
    """Collective over the leaders. If it fails, rank 0 raises an OSError. None is left waiting."""
    outlines = leaders.gather(record.outline)
    if leaders.rank:
        return _fill_own_room(leaders, record)
    with contextlib.ExitStack() as held:
        try:
            draft = held.enter_context(to.replaced(snapshot, leaders.size > 1))
            mark = draft.mark() if leaders.size > 1 else (b"", 0)
            rooms = [_Room(to.draft_path, mark, draft.add_colony(each)) for each in outlines]
        except Exception:  # After a failed write, HDF5 raises errors of many kinds.
            leaders.scatter([None] * leaders.size)
            skip(record.blocks)
            raise
        own = _written(draft.descriptor, leaders.scatter(rooms).offsets, record.blocks)
        outcomes: list[Checksums | OSError | None] = leaders.gather(own)
        for rank, room in enumerate(rooms):
            if outcomes[rank] is None:
                blocks = iter(functools.partial(leaders.receive, rank), None)
                outcomes[rank] = _written(draft.descriptor, room.offsets, blocks)
        for outline, outcome in zip(outlines, outcomes, strict=True):
            if isinstance(outcome, OSError):
                raise outcome
            draft.set_checksums(outline, outcome or {})


def _fill_own_room(leaders: Comm, record: Record) -> None:
    room: _Room | None = leaders.scatter([])
    if room is None:
        return skip(record.blocks)
    outcome = None
    if (file := _opened(room)) is not None:
        outcome = _written(file, room.offsets, record.blocks)
        try:
            with open(file, "wb", buffering=0):
                os.fsync(file)
        except OSError as error:
            outcome = error
    leaders.gather(outcome)
    if outcome is None:
        for block in itertools.chain(record.blocks, [None]):
            leaders.send(block, 0)


def _opened(room: _Room) -> int | None:
    """Return the draft, unless this host has no file of that name, or another."""
    content, offset = room.mark
    with contextlib.suppress(OSError), open(room.path, "r+b", buffering=0) as file:
        if os.pread(file.fileno(), len(content), offset) == content:
            return os.dup(file.fileno())
    return None


def _written(file: int, offsets: Offsets, blocks: Iterator[Block]) -> Checksums | OSError:
    try:
        return write_blocks(file, offsets, blocks)
    except OSError as error:
        skip(blocks)
        return error

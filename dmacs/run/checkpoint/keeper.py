"""Saving a running search and restoring it. Rank 0 alone touches the file.

Rows travel one piece at a time, so no rank holds more than its own block and one piece.
"""

import time
from collections.abc import Iterator
from pathlib import Path

from dmacs.colony.colony import Colony
from dmacs.colony.trails import refresh
from dmacs.errors import describe
from dmacs.parallel.blocks import block
from dmacs.run.checkpoint.reader import Reader
from dmacs.run.checkpoint.snapshot import Piece, Snapshot, piece_ranges
from dmacs.run.checkpoint.writer import write_checkpoint
from dmacs.run.clock import Clock
from dmacs.run.settings import Settings
from dmacs.run.stop import Reason
from dmacs.run.wording import tell

DEFAULT_INTERVAL = 60.0
# Unless the user has set the interval, it is at least this many times the length of a save.
_STRETCH = 150


class Keeper:
    """Saves one run."""

    def __init__(self, path: Path, settings: Settings, colony: Colony, clock: Clock) -> None:
        self._path, self._settings, self._colony, self._clock = path, settings, colony, clock
        self._next = 0.0

    def is_due(self) -> bool:
        """Tell whether this rank asks for a save."""
        return self._colony.comm.rank == 0 and time.monotonic() >= self._next

    def save_periodic(self) -> None:
        """Save, or warn and go on. Collective."""
        start = time.monotonic()
        if failure := self._save(None):
            tell(f"warning: {failure}; the search goes on")
        now = time.monotonic()
        default = max(DEFAULT_INTERVAL, _STRETCH * (now - start))
        self._next = now + (self._settings.checkpoint_every or default)

    def save_final(self, reason: Reason) -> str | None:
        """Save the ended run. Collective. Returns what went wrong on rank 0, if anything."""
        return self._save(reason.name.lower())

    def _save(self, stopped_by: str | None) -> str | None:
        colony, comm = self._colony, self._colony.comm
        if comm.rank:
            for piece in _own_pieces(colony):
                comm.send(piece, 0)
            return None
        land, options = colony.land, self._settings.to_save()
        seconds = self._clock.total_seconds
        snapshot = Snapshot(
            land.problem, land.rows, options, [colony.state], seconds, comm.size, stopped_by
        )
        pieces = self._all_pieces()
        try:
            write_checkpoint(self._path, snapshot, pieces)
        except OSError as error:
            for _ in pieces:  # The other ranks are still sending.
                pass
            return f"cannot save {self._path}: {error.strerror or describe(error)}"
        return None

    def _all_pieces(self) -> Iterator[Piece]:
        colony, comm = self._colony, self._colony.comm
        yield from _own_pieces(colony)
        for rank in range(1, comm.size):
            for _ in _ranges_of(colony, rank):
                yield comm.receive(rank)


def _ranges_of(colony: Colony, rank: int) -> Iterator[slice]:
    rows = block(colony.land.size, colony.comm.size, rank)
    return piece_ranges(rows, colony.trails.city.shape[1])


def _own_pieces(colony: Colony) -> Iterator[Piece]:
    for rows in _ranges_of(colony, colony.comm.rank):
        yield Piece(0, rows.start, *colony.rows(rows))


def restore_trails(colony: Colony, reader: Reader | None) -> None:
    """Give every rank its rows from the checkpoint that rank 0 has open. Collective."""
    comm = colony.comm
    for rank in range(comm.size) if reader else [comm.rank]:
        for rows in _ranges_of(colony, rank):
            piece = reader.piece(0, rows) if reader else comm.receive(0)
            if rank == comm.rank:
                city, tau = colony.rows(rows)
                city[:], tau[:] = piece.city, piece.tau
            else:
                comm.send(piece, rank)
    refresh(colony.land.space, colony.trails)

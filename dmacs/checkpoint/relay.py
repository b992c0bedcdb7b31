"""Getting the states of asynchronous colonies to rank 0, without anyone waiting.

A colony posts a copy of its state only when its last one has been taken. Rank 0 keeps the trails in
nameless files beside the checkpoint, so its memory does not grow with the number of colonies.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from dmacs.checkpoint.snapshot import Piece
from dmacs.colony.state import ColonyState
from dmacs.cooperation.groups import Groups

_PIECES_AT_ONCE = 4


class _ReceivedState:
    """One version of one colony's state, as far as it has arrived."""

    def __init__(self, directory: Path) -> None:
        self.state: ColonyState | None = None
        self.rows = 0
        self.failure: OSError | None = None
        self._directory = directory
        self._file: IO[bytes] | None = None
        self._offsets: dict[int, int] = {}

    def add(self, part: ColonyState | Piece) -> None:
        if isinstance(part, ColonyState):
            self.state = part
            return
        self.rows += len(part.targets)
        try:
            self._file = self._file or tempfile.TemporaryFile(dir=self._directory, buffering=0)  # noqa: SIM115
            self._offsets[part.first] = self._file.tell()
            for table in (part.targets, part.tau):
                np.save(self._file, table, allow_pickle=False)
        except OSError as error:
            self.failure = error

    def pieces(self, colony: int) -> Iterator[Piece]:
        if self.failure or not self._file:
            raise self.failure or OSError("no trails have arrived")
        for first, offset in sorted(self._offsets.items()):
            self._file.seek(offset)
            yield Piece(colony, first, np.load(self._file), np.load(self._file))

    def discard(self) -> None:
        if self._file:
            self._file.close()


class Relay:
    """Every rank has one. Making one is collective."""

    def __init__(self, groups: Groups, directory: Path, size: int) -> None:
        self._groups, self._directory, self._size = groups, directory, size
        self._mailbox = groups.world.mailbox()
        self._version = 0
        self._arriving: dict[tuple[int, int], _ReceivedState] = {}
        self._latest: dict[int, tuple[int, _ReceivedState]] = {}

    def start(self, state: ColonyState, pieces: Iterator[Piece]) -> None:
        """Get a first state of every colony to rank 0, so that each save is whole. Collective."""
        if self._groups.index:
            self.post(state, pieces)
        while self._groups.world.rank == 0 and len(self._latest) < len(self._groups.members) - 1:
            self.poll()
        self._groups.world.max_of(0)

    def post(self, state: ColonyState, pieces: Iterator[Piece]) -> bool:
        """Send a state unless the last one is still under way. Collective over the colony."""
        if not all(self._groups.colony.allgather(self._mailbox.is_delivered(0))):
            return False
        self._version += 1
        for part in [*[state] * self._groups.is_leader, *pieces]:
            self._mailbox.send((self._groups.index, self._version, part), 0)
        return True

    def poll(self) -> None:
        """Take in what has arrived."""
        while arrivals := self._mailbox.receive(_PIECES_AT_ONCE):
            for colony, version, part in arrivals:
                new = _ReceivedState(self._directory)
                received = self._arriving.setdefault((colony, version), new)
                received.add(part)
                if received.state and received.rows == self._size:
                    self._keep(colony, version, self._arriving.pop((colony, version)))
            if len(arrivals) < _PIECES_AT_ONCE:
                return

    def _keep(self, colony: int, version: int, received: _ReceivedState) -> None:
        held = self._latest.setdefault(colony, (version, received))
        if held[0] != version:
            older, self._latest[colony] = sorted([held, (version, received)])
            older[1].discard()

    def latest(self) -> tuple[list[ColonyState], Iterator[Piece]]:
        """Return the newest whole state of each colony but the first, and their trails."""
        newest = [(colony, received) for colony, (_, received) in sorted(self._latest.items())]
        pieces = (piece for colony, received in newest for piece in received.pieces(colony))
        return [received.state for _, received in newest if received.state], pieces

    def close(self) -> None:
        """Drop everything. Collective."""
        self._mailbox.close()
        kept = [received for _, received in self._latest.values()]
        for received in [*self._arriving.values(), *kept]:
            received.discard()

"""Getting the states of colonies that never meet to rank 0, without anyone waiting.

A colony posts a copy of its state only when its last one has been taken. Rank 0 parks the trails in
nameless files beside the checkpoint, so its memory does not grow with the number of colonies.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from dmacs.checkpoint.snapshot import Piece
from dmacs.colony.state import ColonyState
from dmacs.cooperation.groups import Team

_PIECES_IN_HAND = 4


class _Parcel:
    """One posting of one colony, as far as it has arrived."""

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
        self.rows += len(part.city)
        try:
            self._file = self._file or tempfile.TemporaryFile(dir=self._directory, buffering=0)  # noqa: SIM115
            self._offsets[part.first] = self._file.tell()
            for table in (part.city, part.tau):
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

    def __init__(self, team: Team, directory: Path, size: int) -> None:
        self._team, self._directory, self._size = team, directory, size
        self._mailbox = team.world.mailbox()
        self._posted = 0
        self._arriving: dict[tuple[int, int], _Parcel] = {}
        self._latest: dict[int, tuple[int, _Parcel]] = {}

    def start(self, state: ColonyState, pieces: Iterator[Piece]) -> None:
        """Get a first state of every colony to rank 0, so that each save is whole. Collective."""
        if self._team.index:
            self.post(state, pieces)
        while self._team.world.rank == 0 and len(self._latest) < len(self._team.members) - 1:
            self.pump()
        self._team.world.max_of(0)

    def post(self, state: ColonyState, pieces: Iterator[Piece]) -> bool:
        """Send a state unless the last one is still under way. Collective over the colony."""
        if not all(self._team.colony.allgather(self._mailbox.is_delivered(0))):
            return False
        self._posted += 1
        for part in [*[state] * self._team.leads, *pieces]:
            self._mailbox.send((self._team.index, self._posted, part), 0)
        return True

    def pump(self) -> None:
        """Take in what has arrived."""
        while arrivals := self._mailbox.receive(_PIECES_IN_HAND):
            for colony, posting, part in arrivals:
                parcel = self._arriving.setdefault((colony, posting), _Parcel(self._directory))
                parcel.add(part)
                if parcel.state and parcel.rows == self._size:
                    self._keep(colony, posting, self._arriving.pop((colony, posting)))
            if len(arrivals) < _PIECES_IN_HAND:
                return

    def _keep(self, colony: int, posting: int, parcel: _Parcel) -> None:
        held = self._latest.setdefault(colony, (posting, parcel))
        if held[0] != posting:
            older, self._latest[colony] = sorted([held, (posting, parcel)])
            older[1].discard()

    def latest(self) -> tuple[list[ColonyState], Iterator[Piece]]:
        """Return the newest whole state of each colony but the first, and their trails."""
        parcels = [(colony, parcel) for colony, (_, parcel) in sorted(self._latest.items())]
        pieces = (piece for colony, parcel in parcels for piece in parcel.pieces(colony))
        return [parcel.state for _, parcel in parcels if parcel.state], pieces

    def close(self) -> None:
        """Drop everything. Collective."""
        self._mailbox.close()
        for parcel in [*self._arriving.values(), *(parcel for _, parcel in self._latest.values())]:
            parcel.discard()

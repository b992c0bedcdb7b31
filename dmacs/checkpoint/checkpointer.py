"""Saving a running search and restoring it. Rank 0 alone touches the file.

Rows travel one piece at a time. Asynchronous colonies do not wait for a periodic save either:
rank 0 takes its own colony as it is, and the others as the relay last received them.
"""

import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from dmacs.checkpoint.pieces import Piece, own_pieces, own_tables, put_piece
from dmacs.checkpoint.reader import Reader
from dmacs.checkpoint.relay import Relay
from dmacs.checkpoint.snapshot import Snapshot
from dmacs.checkpoint.writer import write_checkpoint
from dmacs.colony.colony import Colony
from dmacs.colony.state import ColonyState
from dmacs.cooperation.groups import Groups
from dmacs.errors import describe
from dmacs.messages import print_message
from dmacs.parallel.reporting import reported_pieces

DEFAULT_INTERVAL = 60.0
# Unless the user has set the interval, it is at least this many times the length of a save.
_INTERVAL_PER_SAVE = 150
_RESTORING = "restoring the search"


@dataclass
class Checkpointer:
    """Saves one run. Making one is collective."""

    path: Path
    interval: float | None
    groups: Groups
    colony: Colony
    synchronous: bool  # whether the colonies wait for each other anyway
    snapshot: Callable[[list[ColonyState], str | None], Snapshot]  # of states, and why it ended
    failure: str | None = None  # of the last save, on rank 0

    def __post_init__(self) -> None:
        self._next, self._relay = 0.0, None
        if len(self.groups.members) > 1 and not self.synchronous:
            self._relay = Relay(self.groups, self.path.resolve().parent)
            self._relay.start(self.colony.state, own_tables(self.colony), self._own_pieces())

    def poll(self) -> None:
        """Keep other colonies' states arriving."""
        if self._relay:
            self._relay.poll()

    def is_due(self) -> bool:
        """Tell whether this rank asks for a save."""
        decides = self.groups.is_leader if self._relay else self.groups.world.rank == 0
        return decides and time.monotonic() >= self._next

    def save_periodic(self) -> None:
        """Save, or warn and go on. Collective over the colony, or over all if synchronous."""
        start = time.monotonic()
        if self._relay and self.groups.index:
            if not self._relay.post(self.colony.state, own_tables(self.colony), self._own_pieces()):
                return
        elif failure := self._save(None):
            print_message(f"warning: {failure}; the search goes on")
        now = time.monotonic()
        default = max(DEFAULT_INTERVAL, _INTERVAL_PER_SAVE * (now - start))
        self._next = now + (self.interval or default)

    def save_final(self, stopped_by: str) -> None:
        """Save the ended run. Collective."""
        if self._relay:
            self._relay.close()
            self._relay = None
        self.failure = self._save(stopped_by)

    def _save(self, stopped_by: str | None) -> str | None:
        world, live = self.groups.world, [self.colony.state]
        if world.rank:
            if self.groups.is_leader:
                world.send(self.colony.state, 0)
            for piece in self._own_pieces():
                world.send(piece, 0)
            return None
        if not self._relay:
            live += [world.receive(ranks[0]) for ranks in self.groups.members[1:]]
        states, relayed = self._relay.latest() if self._relay else ([], iter(()))
        snapshot = self.snapshot(live + states, stopped_by)
        rows = self._live_pieces(snapshot, len(live))
        try:
            write_checkpoint(self.path, snapshot, itertools.chain(rows, relayed))
        except OSError as error:
            for _ in rows:  # The other ranks are still sending.
                pass
            return f"cannot save {self.path}: {error.strerror or describe(error)}"
        return None

    def _own_pieces(self) -> Iterator[Piece]:
        for table in own_tables(self.colony):
            yield from own_pieces(self.groups, self.colony, table)

    def _live_pieces(self, snapshot: Snapshot, colonies: int) -> Iterator[Piece]:
        groups = self.groups
        for index in range(colonies):
            for table in snapshot.tables(index):
                if not index:
                    yield from own_pieces(groups, self.colony, table)
                for rank, _ in groups.row_pieces(index, table.rows, table.width, table.together):
                    if rank:
                        yield groups.world.receive(rank)


def restore_tables(
    groups: Groups, colony: Colony, origin: int, saved: Snapshot, reader: Reader | None
) -> None:
    """Give this rank's colony the tables of saved colony `origin`. Rank 0 reads. Collective."""
    for index in sorted(set(groups.gather(origin))):
        for table in saved.tables(index):
            for rows in reported_pieces(_RESTORING, table.rows, table.width, groups.world):
                piece = groups.world.bcast(reader and reader.piece(index, table, rows))
                if index == origin:
                    put_piece(colony, piece)
    with groups.world.sharing_errors():  # A rank may be halted meanwhile.
        colony.pheromone.reweigh()

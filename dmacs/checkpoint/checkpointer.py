"""Saving a running search and restoring it. Rank 0 alone touches the file.

Rows travel one piece at a time. Colonies that do not meet do not wait for a periodic save either:
rank 0 takes its own colony as it is, and the others as the relay last received them.
"""

import time
from collections.abc import Iterator
from pathlib import Path

from dmacs.checkpoint.reader import Reader
from dmacs.checkpoint.relay import Relay
from dmacs.checkpoint.snapshot import Piece, Snapshot
from dmacs.checkpoint.writer import write_checkpoint
from dmacs.colony.colony import Colony
from dmacs.colony.parameters import trail_shape
from dmacs.colony.state import ColonyState
from dmacs.cooperation.groups import Groups
from dmacs.errors import describe
from dmacs.messages import print_message
from dmacs.parallel.blocks import pieces
from dmacs.run.clock import Clock
from dmacs.run.options.settings import Settings
from dmacs.run.stop import Reason

DEFAULT_INTERVAL = 60.0
# Unless the user has set the interval, it is at least this many times the length of a save.
_INTERVAL_PER_SAVE = 150


class Checkpointer:
    """Saves one run. Making one is collective."""

    def __init__(
        self,
        path: Path,
        settings: Settings,
        groups: Groups,
        colony: Colony,
        clock: Clock,
        synchronous: bool,
    ) -> None:
        self._path, self._settings, self._clock = path, settings, clock
        self._groups, self._colony = groups, colony
        self._next = 0.0
        self._relay = None
        if len(groups.members) > 1 and not synchronous:
            self._relay = Relay(groups, path.resolve().parent, colony.prepared.size)
            self._relay.start(colony.state, self._own_pieces())

    def poll(self) -> None:
        """Keep other colonies' states arriving."""
        if self._relay:
            self._relay.poll()

    def is_due(self) -> bool:
        """Tell whether this rank asks for a save."""
        decides = self._groups.is_leader if self._relay else self._groups.world.rank == 0
        return decides and time.monotonic() >= self._next

    def save_periodic(self) -> None:
        """Save, or warn and go on. Collective over the colony, or over all if they meet."""
        start = time.monotonic()
        if self._relay and self._groups.index:
            if not self._relay.post(self._colony.state, self._own_pieces()):
                return
        elif failure := self._save(None):
            print_message(f"warning: {failure}; the search goes on")
        now = time.monotonic()
        default = max(DEFAULT_INTERVAL, _INTERVAL_PER_SAVE * (now - start))
        self._next = now + (self._settings.checkpoint_every or default)

    def save_final(self, reason: Reason) -> str | None:
        """Save the ended run. Collective. Returns what went wrong on rank 0, if anything."""
        if self._relay:
            self._relay.close()
            self._relay = None
        return self._save(reason.name.lower())

    def _save(self, stopped_by: str | None) -> str | None:
        groups, state, prepared = self._groups, self._colony.state, self._colony.prepared
        if groups.world.rank:
            if groups.is_leader:
                groups.world.send(state, 0)
            for piece in self._own_pieces():
                groups.world.send(piece, 0)
            return None
        live = [state]
        if not self._relay:
            live += [groups.world.receive(ranks[0]) for ranks in groups.members[1:]]
        rows = self._live_pieces(live)
        try:
            states, relayed = self._relay.latest() if self._relay else ([], iter(()))
            options, seconds = self._settings.to_save(), self._clock.total_seconds
            snapshot = Snapshot(
                prepared.problem,
                prepared.numbering,
                options,
                live + states,
                seconds,
                groups.world.size,
                stopped_by,
            )
            write_checkpoint(
                self._path, snapshot, (piece for part in (rows, relayed) for piece in part)
            )
        except OSError as error:
            for _ in rows:  # The other ranks are still sending.
                pass
            return f"cannot save {self._path}: {error.strerror or describe(error)}"
        return None

    def _plan(self, index: int, state: ColonyState) -> Iterator[tuple[int, slice]]:
        shape = trail_shape(self._colony.prepared.problem, state.parameters)
        return self._groups.row_pieces(index, *shape)

    def _own_pieces(self) -> Iterator[Piece]:
        groups = self._groups
        for rank, rows in self._plan(groups.index, self._colony.state):
            if rank == groups.world.rank:
                yield Piece(groups.index, rows.start, *self._colony.pheromone.get(rows))

    def _live_pieces(self, states: list[ColonyState]) -> Iterator[Piece]:
        yield from self._own_pieces()
        for index, state in enumerate(states):
            for rank, _ in self._plan(index, state):
                if rank:
                    yield self._groups.world.receive(rank)


def restore_trails(
    groups: Groups, colony: Colony, origin: int, saved: Snapshot, reader: Reader | None
) -> None:
    """Give this rank's colony the trails of saved colony `origin`. Rank 0 reads. Collective."""
    for index in sorted(set(groups.gather(origin))):
        size, width = trail_shape(colony.prepared.problem, saved.colonies[index].parameters)
        for rows in pieces(range(size), width):
            piece = groups.world.bcast(reader and reader.piece(index, rows))
            if index == origin:
                colony.pheromone.put(piece.first, piece.city, piece.tau)
    colony.pheromone.reweigh()

"""When a running search is saved, and how.

Colonies that wait for each other anyway save together, and all do at the end. Until then the others
post their states as parts, of which rank 0 makes the checkpoint.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from dmacs.checkpoint.assembly import Assembly
from dmacs.checkpoint.destination import Destination
from dmacs.checkpoint.parts import Parts
from dmacs.checkpoint.records import colony_record, skip
from dmacs.checkpoint.snapshot import Snapshot
from dmacs.checkpoint.together import save_together
from dmacs.colony.colony import Colony
from dmacs.cooperation.groups import Groups
from dmacs.errors import describe
from dmacs.messages import print_message
from dmacs.parallel.threads import Halted

DEFAULT_INTERVAL = 60.0
# Unless the user has set the interval, it is at least this many times the length of a save.
_INTERVAL_PER_SAVE, _LEAST_PER_SAVE = 150, 10
_LOOK_SECONDS = 0.005  # for each colony, between looks for new parts


@dataclass
class Checkpointer:
    """Saves one run. Making one is collective."""

    destination: Destination
    interval: float | None
    groups: Groups
    colony: Colony
    synchronous: bool  # whether the colonies wait for each other anyway
    snapshot: Callable[[str | None], Snapshot]  # given why the run has ended
    failure: str | None = None  # of the last save, on rank 0

    def __post_init__(self) -> None:
        groups, destination = self.groups, self.destination
        self._is_apart = len(groups.members) > 1 and not self.synchronous
        self._next = self._next_assembly = 0.0
        self._overdue = math.inf
        self._first_iteration = self.colony.state.iteration
        self._assembly = Assembly(destination, len(groups.members), self.snapshot)
        self._parts: Parts | None = None
        if groups.world.rank == 0:
            destination.remove_parts(own_too=False)
        if self._is_apart and groups.is_leader:
            self._parts = Parts(groups.leaders, destination)
        if self._is_apart and groups.index and not destination.saved:
            self._warn(self._post())  # The first save need not wait for this colony's iteration.

    def is_due(self) -> bool:
        """Tell whether this rank asks for a save."""
        decides = not self._parts.is_busy if self._parts else self.groups.world.rank == 0
        # Colonies that wait for each other ask before an exchange, and others in an iteration.
        has_news = not self.synchronous or self.colony.state.iteration > self._first_iteration
        return decides and has_news and time.monotonic() >= self._next

    def save_periodic(self) -> None:
        """Save, or warn and go on. Collective over the colony, or over all if synchronous."""
        start = time.monotonic()
        self._warn(self._post() if self._is_apart else self._save_together(None))
        self._next = self._time_after(start, _INTERVAL_PER_SAVE)

    def save_last(self, stopped_by: str) -> None:
        """Save the ended run, and close. Collective."""
        self._end_periodic_saves()
        if error := self._save_together(stopped_by):
            self.failure = self._cause(error)
        self.close()

    def close(self) -> None:
        """End the periodic saves, and remove their parts. Collective."""
        self._end_periodic_saves()
        if self.groups.world.rank == 0:
            self.destination.remove_parts(own_too=True)

    def _end_periodic_saves(self) -> None:
        if self._parts:
            self._parts.close()
            self._parts = None

    def poll(self, halted: Halted) -> float:
        """Keep parts arriving. Rank 0 makes the checkpoint of them, and returns the seconds."""
        if not (parts := self._parts):
            return 0.0
        parts.poll()
        if self.groups.world.rank or (start := time.monotonic()) < self._next_assembly:
            return 0.0
        count, failure, parts.failure = len(self.groups.members), parts.failure, None
        self._warn(failure)
        if not self._assembly.may_have_new_parts(start >= self._overdue):
            self._next_assembly = start + count * _LOOK_SECONDS
            return 0.0
        self._next_assembly = math.inf  # `halted` polls too.
        self._warn(self._assembly.save(halted))
        factor = max(_LEAST_PER_SAVE, _INTERVAL_PER_SAVE / count)  # Only one colony has waited.
        self._next_assembly = self._time_after(start, factor)
        self._overdue = 2 * self._next_assembly - start
        return time.monotonic() - start

    def _post(self) -> OSError | None:
        record = colony_record(self.snapshot(None), self.groups, self.colony)
        if record and self._parts:
            try:
                self._parts.post(record)
            except OSError as error:
                skip(record.blocks)
                return error
        return None

    def _save_together(self, stopped_by: str | None) -> OSError | None:
        snapshot = self.snapshot(stopped_by)
        if record := colony_record(snapshot, self.groups, self.colony):
            try:
                save_together(self.groups.leaders, record, self.destination, snapshot)
            except OSError as error:
                return error
        return None

    def _time_after(self, start: float, factor: float) -> float:
        now = time.monotonic()
        return now + (self.interval or max(DEFAULT_INTERVAL, factor * (now - start)))

    def _cause(self, error: OSError) -> str:
        return f"cannot save {self.destination.path}: {error.strerror or describe(error)}"

    def _warn(self, error: OSError | None) -> None:
        if error:
            print_message(f"warning: {self._cause(error)}; the search goes on")

"""When a running search is saved, and how.

Colonies that wait for each other anyway save together, and all do at the end. Until then the others
post their states as parts, of which rank 0 makes the checkpoint.
"""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from dmacs.checkpoint.destination import Destination
from dmacs.checkpoint.parts import Parts, remove_parts
from dmacs.checkpoint.records import colony_record, skip
from dmacs.checkpoint.snapshot import Snapshot
from dmacs.checkpoint.together import save_together
from dmacs.colony.colony import Colony
from dmacs.cooperation.groups import Groups
from dmacs.errors import describe
from dmacs.messages import print_message
from dmacs.parallel.reporting import HaltedError
from dmacs.parallel.threads import Halted

DEFAULT_INTERVAL = 60.0
# Unless the user has set the interval, it is at least this many times the length of a save.
_INTERVAL_PER_SAVE, _LEAST_PER_SAVE = 150, 10
_LOOK_SECONDS = 0.02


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
        groups, self._folder = self.groups, self.destination.beside(".parts")
        self._is_apart = len(groups.members) > 1 and not self.synchronous
        self._next = self._next_assembly = 0.0
        self._parts: Parts | None = None
        self._last_change = 0
        if groups.world.rank == 0:
            remove_parts(self._folder)
        if self._is_apart and groups.is_leader:
            self._parts = Parts(groups.leaders, self._folder)

    def is_due(self) -> bool:
        """Tell whether this rank asks for a save."""
        decides = not self._parts.is_busy if self._parts else self.groups.world.rank == 0
        return decides and time.monotonic() >= self._next

    def save_periodic(self) -> None:
        """Save, or warn and go on. Collective over the colony, or over all if synchronous."""
        start = time.monotonic()
        self._warn(self._post() if self._is_apart else self._save_together(None))
        self._next = self._time_after(start, _INTERVAL_PER_SAVE)

    def save_final(self, stopped_by: str) -> None:
        """Save the ended run. Collective."""
        self.close()
        if error := self._save_together(stopped_by):
            self.failure = self._cause(error)

    def close(self) -> None:
        """End the periodic saves. Collective."""
        if self._parts:
            self._parts.close()
            self._parts = None
            if self.groups.world.rank == 0:
                remove_parts(self._folder)

    def poll(self, halted: Halted) -> None:
        """Keep parts arriving, and on rank 0 make the checkpoint of them when that is due."""
        if not (parts := self._parts):
            return
        parts.poll()
        if self.groups.world.rank or (start := time.monotonic()) < self._next_assembly:
            return
        self._next_assembly = math.inf  # `halted` polls too.
        if has_news := self._has_news(parts):
            self._warn(self._assemble(parts, halted))
        # Only one of the colonies waits meanwhile.
        factor = max(_LEAST_PER_SAVE, _INTERVAL_PER_SAVE / len(self.groups.members))
        self._next_assembly = self._time_after(start, factor) if has_news else start + _LOOK_SECONDS

    def _has_news(self, parts: Parts) -> bool:
        """A new run's first save must have all colonies, or it would be resumed with fewer."""
        failure, parts.failure = parts.failure, None
        self._warn(failure)
        if (change := parts.last_change()) == self._last_change:
            return False
        is_enough = len(parts.numbers()) >= (
            1 if self.destination.saved else len(self.groups.members)
        )
        if is_enough:
            self._last_change = change
        return is_enough

    def _assemble(self, parts: Parts, halted: Halted) -> OSError | None:
        def check() -> None:
            if reason := halted():  # The last save must not wait for this one.
                raise HaltedError(reason, "saving")

        try:
            with (
                contextlib.suppress(HaltedError),
                self.destination.replaced(self.snapshot(None)) as draft,
            ):
                parts.copy_to(draft, check)
        except OSError as error:
            return error
        return None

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

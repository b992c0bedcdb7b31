"""Making a periodic save out of the colonies' parts. Rank 0 does it, between slices of its work."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from dmacs.checkpoint.destination import Destination
from dmacs.checkpoint.snapshot import Snapshot
from dmacs.parallel.reporting import HaltedError
from dmacs.parallel.threads import Halted


@dataclass
class Assembly:
    destination: Destination
    colonies: int  # that are at work
    snapshot: Callable[[str | None], Snapshot]
    _last_change: int | None = None

    def may_have_new_parts(self, is_overdue: bool) -> bool:
        """Go by the folder's time until a save is overdue: it is coarse, and on some mounts fixed.

        A new run's first save must have all colonies, or it would be resumed with fewer.
        """
        destination = self.destination
        wanted = 1 if destination.saved else self.colonies
        with contextlib.suppress(OSError):
            change = destination.folder.stat().st_mtime_ns
            is_due = is_overdue or change != self._last_change
            if is_due and len(destination.numbers_with_parts()) >= wanted:
                self._last_change = change
                return True
        return False

    def save(self, halted: Halted) -> OSError | None:
        """It gives up when the run is halted, so that the last save need not wait."""

        def check() -> None:
            if reason := halted():
                raise HaltedError(reason, "saving")

        try:
            with (
                contextlib.suppress(HaltedError),
                self.destination.replaced(self.snapshot(None), between=check),
            ):
                pass
        except OSError as error:
            return error
        return None

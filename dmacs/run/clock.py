"""Wall time: of the invocation, and by phase."""

import time


class Clock:
    """Every second since the start is booked to one phase."""

    def __init__(self, already_spent: float = 0.0) -> None:
        self._start = self._mark = time.monotonic() - already_spent
        self.phases = dict.fromkeys(
            ("setup", "construction", "local_search", "waiting", "update"), 0.0
        )

    @property
    def seconds(self) -> float:
        """The wall time of this invocation."""
        return time.monotonic() - self._start

    def book(self, phase: str) -> None:
        """Book the time since the last call to a phase."""
        now = time.monotonic()
        self.phases[phase] += now - self._mark
        self._mark = now

    def forget(self, seconds: float) -> None:
        """Leave out time that has just passed."""
        self._start += seconds
        self._mark += seconds

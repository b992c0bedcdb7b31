"""Wall time: of the invocation, and by phase."""

import time

from dmacs.compiled import loading

PHASES = ("setup", "construction", "local_search", "waiting", "update", "exchange", "checkpoint")


class Clock:
    """Every second since the start counts towards one phase."""

    def __init__(self, already_spent: float = 0.0) -> None:
        self._start = self._mark = time.monotonic() - already_spent
        self._loading = loading.seconds
        self.phases = dict.fromkeys(PHASES, 0.0)
        self.earlier_seconds = 0.0  # of the invocations that this one resumes

    @property
    def seconds(self) -> float:
        """The wall time of this invocation."""
        return time.monotonic() - self._start

    @property
    def total_seconds(self) -> float:
        """The wall time of the run, across resumes."""
        return self.earlier_seconds + self.seconds

    def end_phase(self, phase: str) -> None:
        """Count the time since the last call towards a phase. Loading kernels is always set-up."""
        now = time.monotonic()
        loaded = min(loading.seconds - self._loading, now - self._mark)
        self.phases["setup"] += loaded
        self.phases[phase] += now - self._mark - loaded
        self._mark, self._loading = now, loading.seconds

    def count(self, phase: str, seconds: float) -> None:
        """Count time that has just passed towards another phase than the one under way."""
        self.phases[phase] += seconds
        self._mark += seconds

    def exclude(self, seconds: float) -> None:
        """Leave out time that has just passed."""
        self._start += seconds
        self._mark += seconds

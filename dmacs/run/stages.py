"""Following the stages before the search: showing them, and ending them when a run must halt."""

import contextlib
from collections.abc import Iterator

from dmacs.parallel.comm import Comm
from dmacs.parallel.reporting import HaltedError, reporting_to
from dmacs.parallel.signals import StopRequest
from dmacs.run.clock import Clock
from dmacs.run.halt import HaltCheck
from dmacs.run.progress import Progress

# What is nearly done may finish, and then gives a better solution and a checkpoint.
GRACE_SECONDS = 0.5
_GRACES_AT_THE_START = 3  # Loading Python and numba takes much of that.
_SLOW_TO_REPORT = 2_000_000  # cities, whose result takes all the time that a halt may


def grace_for(size: int) -> float:
    return GRACE_SECONDS * (size < _SLOW_TO_REPORT)


class StageListener:
    """Making one is collective."""

    def __init__(self, world: Comm, clock: Clock, request: StopRequest, grace: float) -> None:
        self.halt_check, self.progress = HaltCheck(world, clock, None, request), Progress(False)
        self._clock, self._request, self._grace = clock, request, grace
        self._last_unhalted = clock.seconds

    def follow(self, time_limit: float | None, shown: bool) -> None:
        """Take up the run's options, once they are known."""
        self.halt_check.time_limit, self.progress = time_limit, Progress(shown)

    def __call__(self, stage: str, done: float) -> int:
        reason, seconds = self.halt_check(), self._clock.seconds
        self.progress.show_stage(stage, done, seconds)
        if not reason:
            self._last_unhalted = seconds
            return 0
        grace_ends = max(self._halted_at(seconds) + self._grace, _GRACES_AT_THE_START * self._grace)
        return reason if seconds >= grace_ends else 0

    def _halted_at(self, now: float) -> float:
        """A signal or the limit may precede this listener; another rank's word has no time."""
        return min(self._last_unhalted, now - self._request.age, self.halt_check.time_limit or now)


@contextlib.contextmanager
def following_stages(
    world: Comm, clock: Clock, request: StopRequest, grace: float
) -> Iterator[StageListener]:
    """Listen to the reports of a block. All ranks must leave it in the same way. Collective."""
    listener = StageListener(world, clock, request, grace)
    try:
        with reporting_to(listener):
            yield listener
    except HaltedError:
        listener.halt_check.close()
        raise
    else:
        listener.halt_check.close()
    finally:
        listener.progress.clear()

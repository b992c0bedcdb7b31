"""Stop signals. Handlers exist only while a run does."""

import contextlib
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator

from dmacs.parallel.environment import launch_file

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


def _within_reach() -> tuple[signal.Signals, ...]:
    """Only the main thread can set handlers; elsewhere nothing changes."""
    return STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ()


def reinstall_handlers() -> None:
    """Put Python's handlers back, where a library has installed its own."""
    for number in _within_reach():
        if (handler := signal.getsignal(number)) is not None:
            signal.signal(number, handler)


@contextlib.contextmanager
def catching_stop_signals(handler: Callable[[int], None]) -> Iterator[None]:
    """Send the stop signals to `handler`."""
    numbers = _within_reach()
    before = {number: signal.signal(number, lambda got, _: handler(got)) for number in numbers}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, signal.SIG_DFL if previous is None else previous)


class StopRequest:
    """Remembers that this process was asked to stop."""

    def __init__(self) -> None:
        self._received: list[int] = []
        self._file = launch_file("stop")
        self._next_check, self._first = 0.0, math.inf

    def receive(self, number: int) -> None:
        """Note a signal. A second Ctrl-C ends the process, as it would without a handler."""
        if number == signal.SIGINT and number in self._received:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        self.note(number)

    def note(self, number: int = signal.SIGTERM) -> None:
        """Note a request that is dealt with elsewhere."""
        self._received.append(number)
        self._first = min(self._first, time.monotonic())

    @property
    def age(self) -> float:
        """The seconds since the first request, if there has been one."""
        return max(0.0, time.monotonic() - self._first)

    def __bool__(self) -> bool:
        if self._file and time.monotonic() > self._next_check:
            self._next_check = time.monotonic() + 0.05
            if os.path.exists(self._file):
                self.note()
        return bool(self._received)

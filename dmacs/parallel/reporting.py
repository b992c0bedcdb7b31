"""Long work, such as set-up, reports how far it is, and may then be told to give up.

The listener belongs to the calling context, so that readers of files need know nothing of runs.
"""

import contextlib
import contextvars
from collections.abc import Callable, Iterator

from dmacs.errors import DmacsError
from dmacs.parallel.comm import Comm

# Takes a stage's name and the share of it that is done. Returns a reason to halt, or 0.
Listener = Callable[[str, float], int]
READING, CHECKING = "reading", "checking the input"

_listener: contextvars.ContextVar[Listener] = contextvars.ContextVar("listener")


class HaltedError(DmacsError):
    """A listener has ended a stage."""

    def __init__(self, reason: int, stage: str) -> None:
        super().__init__(reason, stage)
        self.reason, self.stage = reason, stage


@contextlib.contextmanager
def reporting_to(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def unless_halted(work: Callable[[], None], halted: Callable[[], int]) -> int:
    """Do some work, and ask at each of its reports whether to give up. Return the reason, or 0."""
    try:
        with reporting_to(lambda stage, done: halted()):
            work()
    except HaltedError as error:
        return error.reason
    return 0


def report(stage: str, done: float, ranks: Comm | None = None) -> None:
    """Tell the listener, if there is one. Ranks that are named all do so, and give up together."""
    if listener := _listener.get(None):
        reason = listener(stage, done)
        if reason := ranks.max_of(reason)[0] if ranks else reason:
            raise HaltedError(reason, stage)


def reported_pieces(
    stage: str, rows: int, width: int = 1, ranks: Comm | None = None
) -> Iterator[slice]:
    """Cut work as `pieces` does, with a `report` between each two."""
    from dmacs.parallel.blocks import pieces  # It loads NumPy, which `--help` does without.

    for part in pieces(range(rows), width):
        if part.start:
            report(stage, part.start / rows, ranks)
        yield part

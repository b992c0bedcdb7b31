"""Telling a Python program that a signal has reached its run."""

import typing
import warnings
from collections.abc import Callable
from typing import Literal

from dmacs.errors import DmacsError, InputError, Interrupted, StoppedError
from dmacs.messages import counted
from dmacs.parallel.comm import Comm
from dmacs.parallel.signals import StopRequest
from dmacs.run.result import Result

OnSignal = Literal["warn", "raise", "return"]


def reporting_signals(
    on_signal: OnSignal, run: Callable[[StopRequest], Result], ranks: Comm | None = None
) -> Result:
    """Make a run, here on `ranks` or else on new ones, and do as `on_signal` says."""
    if on_signal not in (words := typing.get_args(OnSignal)):
        raise InputError(f"on_signal must be one of {', '.join(words)}, not {on_signal!r}")
    request, ranks = StopRequest(), ranks or Comm()
    try:
        result = run(request)
    except DmacsError as error:
        if on_signal == "raise" and (request or isinstance(error, StoppedError)):
            raise Interrupted(str(error), getattr(error, "result", None)) from error
        raise
    effort = f"seed {result.seed}, after {counted(result.iterations, 'iteration')}"
    if result.stopped_by == "signal":
        message = f"a signal stopped the run on {result.name} ({effort})"
    elif request:
        message = f"a signal came as the run on {result.name} ended ({effort})"
    else:
        return result
    if on_signal == "raise":
        raise Interrupted(message, result)
    if on_signal == "warn" and ranks.rank == 0:
        advice = 'with on_signal="raise" it would stop the program too'
        warnings.warn(f"{message}; {advice}", RuntimeWarning, stacklevel=3)
    return result

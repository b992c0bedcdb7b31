"""The exceptions that dmacs raises on purpose. Each message is one sentence for the user."""

import warnings
from typing import Any


class DmacsError(Exception):
    """A failure with a known cause. The command line prints it and exits with 1."""


class InputError(DmacsError, ValueError):
    """A file, an array or an option is wrong. The command line prints it and exits with 2."""


class CodeError(InputError):
    """A user's functions cannot be compiled."""


class StoppedError(DmacsError):
    """A signal has stopped a run that had no solution yet."""


class Interrupted(KeyboardInterrupt):
    """A signal has stopped a run with `on_signal="raise"`. Its files are written.

    `result` is what it would have returned, or None if it had no solution yet.
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class InputWarning(UserWarning):
    """The input was read in a way that its owner should know of."""


def warn(message: str) -> None:
    """Issue an InputWarning. The command line prints it as one line."""
    warnings.warn(message, InputWarning, stacklevel=2)


def describe(error: BaseException) -> str:
    """Return the one line that the user sees for any exception."""
    if isinstance(error, DmacsError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"out of memory: {error}".removesuffix(": ")
    return f"{type(error).__name__}: {error} (set DMACS_DEBUG=1 for a traceback)"


def require(condition: Any, fault: str) -> None:
    """Raise a ValueError unless the condition holds. The caller says which file is at fault."""
    if not condition:
        raise ValueError(fault)

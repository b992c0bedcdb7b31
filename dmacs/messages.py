"""Numbers and names as they are shown to people, and lines on standard error."""

import contextlib
import sys

# Set by `--ranks` to the terminal's width, as the ranks themselves write to pipes.
TERMINAL = "DMACS_TERMINAL"


def format_cost(cost: float | None) -> str:
    """Write a cost: a whole one in full, a real one to 12 digits."""
    if cost is None or cost == float("inf"):
        return "none yet"
    return str(cost) if isinstance(cost, int) else f"{cost:.12g}"


def counted(number: int, noun: str) -> str:
    """Write "1 city" or "2 cities"."""
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
    return f"{number} {noun if number == 1 else plural}"


def printable(text: str) -> str:
    """Keep a user's text from steering the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def print_message(message: str) -> None:
    """Write a line to standard error, if that can be done."""
    with contextlib.suppress(OSError):
        sys.stderr.write(f"dmacs: {printable(message)}\n")
        sys.stderr.flush()


def excerpt(text: str) -> str:
    """Quote the start of a user's text for a message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:40] + "…")

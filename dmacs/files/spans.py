"""Going through a long text in pieces, with a report between each two."""

import io
import re
from collections.abc import Iterator

from dmacs.parallel.reporting import READING, report

CHARACTERS = 2**20  # in a piece


def spans(text: str, start: int = 0, stop: int | None = None, ends: str = "\n") -> Iterator[slice]:
    """Cut a part of a text into pieces, each of which ends with a match of a pattern."""
    stop, pattern = len(text) if stop is None else stop, re.compile(ends)
    while start < stop:
        end = found.end() if (found := pattern.search(text, start + CHARACTERS, stop)) else stop
        yield slice(start, end)
        if (start := end) < stop:
            report(READING, start / len(text))


def lines_of(text: str, start: int = 0, stop: int | None = None) -> Iterator[str]:
    """Yield the lines of a part of a text, with their newlines."""
    for span in spans(text, start, stop):
        yield from io.StringIO(text[span])

"""Files that are a stream of numbers, however it is broken into lines."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

from dmacs.errors import InputError, warn
from dmacs.files import numerals
from dmacs.files.numerals import LARGEST_VALUE, number_fault
from dmacs.messages import excerpt

T = TypeVar("T")


class Words:
    """A cursor over a text's words, which knows their lines. `//` begins a comment."""

    def __init__(self, text: str, path: Path, first_line: int = 1) -> None:
        self.path, self._at = path, 0
        rows = [line.partition("//")[0].split() for line in text.split("\n")]
        self._words = [word for row in rows for word in row]
        lines = [line for line, row in enumerate(rows, first_line) for _ in row]
        self._lines = lines or [first_line]

    def __len__(self) -> int:
        return len(self._words) - self._at

    def _error(self, cause: str, at: int) -> InputError:
        line = self._lines[min(at, len(self._lines) - 1)]
        return InputError(f"{self.path}, line {line}: {cause}")

    def _take(self, count: int, what: str) -> list[str]:
        if count > len(self):
            cause = f"the data ends early: expected {count} more for {what}, found {len(self)}"
            raise self._error(cause, len(self._words))
        self._at += count
        return self._words[self._at - count : self._at]

    def word(self, what: str) -> str:
        return self._take(1, what)[0]

    def numbers(self, count: int, what: str) -> tuple[np.ndarray, list[int]]:
        """Return the next finite numbers, and their lines."""
        start, words = self._at, self._take(count, what)
        values = numerals.convert([word.replace(",", "?") for word in words], "point")
        if (wrong := ~(np.abs(values) <= LARGEST_VALUE)).any():
            at = int(wrong.argmax())
            raise self._error(f"{what}: {number_fault(words[at], 'point')}", start + at)
        return values, self._lines[start : self._at]

    def non_negative(self, count: int, what: str) -> np.ndarray:
        """Return the next numbers, none of which may be negative."""
        values = self.numbers(count, what)[0]
        if values.min() < 0:
            at = self._at - count + int(values.argmin())
            raise self._error(f"{what} cannot be negative, as {values.min():g} is", at)
        return values

    def number(self, what: str) -> float:
        return float(self.non_negative(1, what)[0])

    def count(self, what: str) -> int:
        """Return the next word as a positive whole number."""
        if not re.fullmatch(r"0*[1-9][0-9]{0,17}", word := self.word(f"the number of {what}")):
            raise self._error(f"expected the number of {what}, not {excerpt(word)}", self._at - 1)
        return int(word)

    def each(self, what: str) -> Iterator[int]:
        """Count out the things that the next word announces, which must be the rest."""
        yield from range(self.count(what))
        self.end()

    def end(self, advice: str = "") -> None:
        """Raise if anything is left."""
        if len(self):
            left = excerpt(self._words[self._at])
            raise self._error(f"{left} is more than the header announces{advice}", self._at)


def pick_instance(instances: Sequence[T], index: int | None, path: Path) -> T:
    """Return the instance that --index names."""
    if (index or 0) >= len(instances):
        raise InputError(f"{path}: --index must be below {len(instances)}, its number of instances")
    if index is None and len(instances) > 1:
        warn(f"{path} holds {len(instances)} instances: this is the first; --index picks another")
    return instances[index or 0]

"""The kinds of value that an option takes. Each checks a value from any source in the same way."""

import math
import numbers
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol


class Kind(Protocol):
    """Knows what a good value is."""

    @property
    def wanted(self) -> str:
        """Finish the sentence "… must be"."""

    def accept(self, value: Any) -> Any:
        """Return the value in its plain Python type, or None if it is not good."""


@dataclass(frozen=True)
class Choice:
    """One of a few words."""

    words: tuple[str, ...]

    @property
    def wanted(self) -> str:
        return f"one of {', '.join(self.words)}"

    def accept(self, value: Any) -> str | None:
        return value if isinstance(value, str) and value in self.words else None


@dataclass(frozen=True)
class Whole:
    """A whole number in a range, or one special word."""

    least: int
    most: int = 2**62
    word: str | None = None

    @property
    def wanted(self) -> str:
        most = "2⁶²" if self.most == 2**62 else self.most
        return f"a whole number from {self.least} to {most}" + (
            f", or {self.word}" * bool(self.word)
        )

    def accept(self, value: Any) -> int | str | None:
        if isinstance(value, str) and value == self.word:
            return value
        number = _number(value)
        good = number is not None and self.least <= number <= self.most and number == int(number)
        return int(number) if good and number is not None else None


@dataclass(frozen=True)
class Real:
    """A finite number in a range."""

    least: float = -math.inf
    most: float = math.inf
    above_least: bool = False

    @property
    def wanted(self) -> str:
        if self.least == -math.inf:
            return "a finite number"
        low = f"above {self.least:g}" if self.above_least else f"of at least {self.least:g}"
        return f"a number {low}" + (f" and at most {self.most:g}" if self.most < math.inf else "")

    def accept(self, value: Any) -> float | None:
        number = _number(value)
        if number is None or not self.least <= number <= self.most:
            return None
        if self.above_least and number == self.least:
            return None
        return number if abs(number) > 2**53 else float(number)


class File:
    """A path."""

    wanted = "a file name"

    def accept(self, value: Any) -> Path | None:
        name = os.fspath(value) if isinstance(value, str | os.PathLike) else None
        return (
            Path(os.path.expanduser(name))
            if isinstance(name, str) and name and "\0" not in name
            else None
        )


class Tables:
    """A list of tables, whose contents the caller checks."""

    wanted = "a list of tables"

    def accept(self, value: Any) -> tuple[dict[str, Any], ...] | None:
        good = isinstance(value, list | tuple) and all(isinstance(each, dict) for each in value)
        return tuple(value) if good else None


class Flag:
    """On or off."""

    wanted = "true or false"

    def accept(self, value: Any) -> bool | None:
        return value if isinstance(value, bool) else None


def _number(value: Any) -> int | float | None:
    if isinstance(value, str):
        for convert in (int, float):
            try:
                return _number(convert(value))
            except ValueError:
                continue
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return None
    number = int(value) if isinstance(value, numbers.Integral) else float(value)
    return number if abs(number) < 1e300 else None

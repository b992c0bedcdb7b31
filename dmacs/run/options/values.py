"""The types of value that an option takes. Each checks a value from any source in the same way."""

import math
import numbers
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from dmacs.run.registry import BUILT_IN_KINDS, kind_of_option


class ValueType(Protocol):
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
        other = f", or {self.word}" if self.word else ""
        return f"a whole number from {self.least} to {most}{other}"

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
        good = isinstance(name, str) and name and "\0" not in name
        return Path(os.path.expanduser(str(name))) if good else None


class FileOrIds:
    """A path or, from Python, a tour."""

    wanted = "a file name or a list of ids"

    def accept(self, value: Any) -> Path | tuple[Any, ...] | None:
        ids = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(ids, list | tuple | range):
            return tuple(ids) if all(isinstance(i, numbers.Integral | str) for i in ids) else None
        return File().accept(value)


class Text:
    """A name, which may be a whole number."""

    wanted = "a name"

    def accept(self, value: Any) -> str | None:
        good = isinstance(value, str | numbers.Integral) and not isinstance(value, bool)
        return (str(value) or None) if good else None


class Names:
    """Up to three names, in a list or with commas between them."""

    wanted = "up to three different names, separated by commas"

    def accept(self, value: Any) -> tuple[str, ...] | None:
        parts = value.split(",") if isinstance(value, str) else value
        names = [Text().accept(part) for part in parts] if isinstance(parts, list | tuple) else []
        good = 1 <= len(set(names)) == len(names) <= 3 and all(names)
        return tuple(str(name).strip() for name in names) if good else None


class ProblemName:
    """A kind of problem, where to import a user's from or, from Python, that problem itself."""

    wanted = f"{', '.join(BUILT_IN_KINDS)} or MODULE:NAME"

    def accept(self, value: Any) -> Any:
        return value if kind_of_option(value) else None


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

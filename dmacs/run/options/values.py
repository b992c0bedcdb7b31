"""The types of value that an option takes. Each checks a value from any source in the same way."""

import math
import numbers
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dmacs.colony.parameters import ALGORITHMS
from dmacs.files.user_code import is_address
from dmacs.run.registry import BUILT_IN_KINDS, kind_of_option


class ValueType(NamedTuple):
    wanted: str  # finishes the sentence "… must be"
    accept: Callable[[Any], Any]  # gives the value in its plain Python type, or None if it is bad


def choice(words: Sequence[str]) -> ValueType:
    wanted = f"one of {', '.join(words)}"
    return ValueType(wanted, lambda value: value if _is_among(value, words) else None)


def whole(least: int, most: int = 2**62, word: str | None = None) -> ValueType:
    """A whole number in a range, or one special word."""

    def accept(value: Any) -> int | str | None:
        if (number := _number(value)) is None:
            return value if _is_among(value, [word]) else None
        return int(number) if least <= number <= most and number == int(number) else None

    wanted = f"a whole number from {least} to {'2⁶²' if most == 2**62 else most}"
    return ValueType(f"{wanted}, or {word}" if word else wanted, accept)


def real(least: float = -math.inf, most: float = math.inf, above: bool = False) -> ValueType:
    """A finite number in a range. With `above`, its lower end is left out."""

    def accept(value: Any) -> float | None:
        number = _number(value)
        if number is None or not least <= number <= most or (above and number == least):
            return None
        return number if abs(number) > 2**53 else float(number)

    wanted = f"a number above {least:g}" if above else f"a number of at least {least:g}"
    wanted += f" and at most {most:g}" if most < math.inf else ""
    return ValueType("a finite number" if least == -math.inf else wanted, accept)


def _is_among(value: Any, words: Sequence[str | None]) -> bool:
    return isinstance(value, str) and value in words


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


def as_path(value: Any) -> Path | None:
    name = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        return None
    return Path(os.path.expanduser(name))


def _as_path_or_ids(value: Any) -> Any:
    if getattr(value, "ndim", 0) == 1 and getattr(value.dtype, "kind", "O") in "iuU":
        return value.__array__()
    ids = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(ids, list | tuple | range):
        return tuple(ids) if all(isinstance(i, numbers.Integral | str) for i in ids) else None
    return as_path(value)


def _as_text(value: Any) -> str | None:
    good = isinstance(value, str | numbers.Integral) and not isinstance(value, bool)
    return (str(value) or None) if good else None


def _as_names(value: Any) -> tuple[str, ...] | None:
    parts = value.split(",") if isinstance(value, str) else value
    names = list(map(_as_text, parts)) if isinstance(parts, list | tuple) else []
    good = 1 <= len(set(names)) == len(names) <= 3 and all(names)
    return tuple(str(name).strip() for name in names) if good else None


def _as_tables(value: Any) -> tuple[dict[str, Any], ...] | None:
    good = isinstance(value, list | tuple) and all(isinstance(each, dict) for each in value)
    return tuple(value) if good else None


def _as_algorithm(value: Any) -> str | None:
    if isinstance(value, type):
        from dmacs.run.options.user_rule import UserRule

        return UserRule.of(value)
    return value if isinstance(value, str) and (value in ALGORITHMS or is_address(value)) else None


def _as_device(value: Any) -> str | None:
    is_good = isinstance(value, str) and re.fullmatch(r"cpu|opencl(:[0-9]{1,9})?", value)
    return value if is_good else None


DEVICE = ValueType("cpu, opencl or opencl:INDEX", _as_device)
POSITIVE = real(0, above=True)
NUMBER_OR_NONE = ValueType(
    "a number, or none", lambda value: value if _is_among(value, ["none"]) else _number(value)
)
FILE = ValueType("a file name", as_path)
FILE_OR_FLAG = ValueType(
    "a file name", lambda value: value if isinstance(value, bool) else as_path(value)
)
FILE_OR_IDS = ValueType("a file name or a list of ids", _as_path_or_ids)
TEXT = ValueType("a name", _as_text)
NAMES = ValueType("up to three different names, separated by commas", _as_names)
TABLES = ValueType("a list of tables", _as_tables)  # whose contents the caller checks
FLAG = ValueType("true or false", lambda value: value if isinstance(value, bool) else None)
PROBLEM = ValueType(
    f"{', '.join(BUILT_IN_KINDS)} or MODULE:NAME", lambda value: kind_of_option(value) and value
)
ALGORITHM = ValueType(f"one of {', '.join(ALGORITHMS)}, or MODULE:NAME", _as_algorithm)

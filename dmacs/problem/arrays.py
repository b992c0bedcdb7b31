"""Checking the arrays that users pass in."""

import numpy as np
from numpy.typing import ArrayLike

from dmacs.errors import InputError
from dmacs.files.numerals import LARGEST_VALUE
from dmacs.parallel.reporting import CHECKING, reported_pieces


def numbers(values: ArrayLike, what: str) -> np.ndarray:
    """Return a copy in doubles, which is not empty."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        if np.ma.is_masked(values):
            raise TypeError("some are masked")
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be a rectangular array of real numbers: {error}") from None
    if array.size == 0:
        raise InputError(f"there are no {what}: an instance cannot be empty")
    return array


def check_range(array: np.ndarray, what: str, or_infinite: bool = False) -> None:
    """Raise on the first entry that is not finite, or too large."""
    entries = array.reshape(-1)
    for part in reported_pieces(CHECKING, len(entries)):
        is_right = np.abs(entries[part]) <= LARGEST_VALUE
        if not (is_right := is_right | (or_infinite & (entries[part] == np.inf))).all():
            place = np.unravel_index(part.start + is_right.argmin(), array.shape)
            entry = f"entry {list(map(int, place))} is {array[place]}"
            raise InputError(f"{what} must be finite and within ±{LARGEST_VALUE:g}, but {entry}")


def check_positions(items: list[object], size: int) -> np.ndarray:
    """Return a solution's items, which must be different positions in an instance."""
    seen = set()
    for item in items:
        if isinstance(item, bool) or not isinstance(item, int | np.integer) or not 0 <= item < size:
            raise InputError(f"{item!r:.40} is not an item position from 0 to {size - 1}")
        if item in seen:
            raise InputError(f"item {item} appears twice")
        seen.add(item)
    return np.array(items, dtype=np.int64)

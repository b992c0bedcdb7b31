"""The cities' ids: whole numbers or text, and no Python object for each if there are many."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dmacs.errors import InputError
from dmacs.files.cells import codes_of
from dmacs.parallel.reporting import CHECKING, reported_pieces

MOST_OBJECTS = 2**16
UNKNOWN = -1


def checked_ids(ids: ArrayLike | None, size: int) -> np.ndarray:
    """Return distinct ids: by default, the numbers from 0."""
    if ids is None:
        return np.arange(size)
    labels = np.asarray(ids)
    is_text = labels.dtype.kind == "O" and all(isinstance(each, str) for each in labels.flat)
    if labels.shape != (size,) or not (is_text or labels.dtype.kind in "iuU"):
        raise InputError(f"ids must be {size} whole numbers or strings, one for each city")
    labels = labels.astype(np.int64) if labels.dtype.kind in "iu" else joined([labels])
    if (row := first_repeat(labels)) is not None:
        raise InputError(f"city id {labels[row]} appears twice")
    return labels


def joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Return text as one array. Many of similar length get a fixed width, which ranks can share."""
    size = sum(map(len, parts))
    if size > MOST_OBJECTS:
        lengths = np.concatenate([_lengths(part) for part in parts])
        if lengths.max() <= 16 + 2 * lengths.mean():
            return np.concatenate(parts, dtype=f"U{max(1, lengths.max())}", casting="unsafe")
    return np.concatenate(parts, dtype=object)


def _lengths(text: np.ndarray) -> np.ndarray:
    if text.dtype.kind == "U":
        return np.strings.str_len(text)
    return np.fromiter(map(len, text), np.int64, len(text))


def _keys(ids: np.ndarray) -> np.ndarray:
    """Return whole numbers, which are equal for equal ids of one kind, and seldom otherwise."""
    if ids.dtype.kind == "i":
        return ids
    if ids.dtype.kind == "O":
        return np.fromiter(map(hash, ids), np.int64, len(ids))
    codes, keys = codes_of(ids), np.empty(len(ids), np.int64)
    factors = np.random.default_rng(0).integers(2**63, size=codes.shape[1]) | 1
    for rows in reported_pieces(CHECKING, *codes.shape):
        keys[rows] = codes[rows] @ factors
    return keys


def first_repeat(ids: np.ndarray) -> int | None:
    """Return the first row whose id an earlier row has."""
    keys = _keys(ids)
    ordered = np.sort(keys)
    if not len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        return None
    seen = set()
    for rows in reported_pieces(CHECKING, len(ids)):
        is_suspect = repeated.take(repeated.searchsorted(keys[rows]), mode="clip") == keys[rows]
        for row in rows.start + np.flatnonzero(is_suspect):
            if ids[row] in seen:
                return int(row)
            seen.add(ids[row])
    return None


class RowIndex:
    """Finds the rows of ids. A city that there is not has the row `UNKNOWN`."""

    def __init__(self, ids: np.ndarray) -> None:
        self._ids, self._listed = ids, dict[Any, int]()
        self._order = self._keys = np.empty(0, np.int64)
        if ids.dtype.kind != "O":
            keys = _keys(ids)
            self._order = np.argsort(keys) if (keys[1:] < keys[:-1]).any() else np.arange(len(ids))
            self._keys = keys[self._order]
            if (self._keys[1:] == self._keys[:-1]).any():
                self._keys = self._keys[:0]

    def rows_of(self, cities: Iterable[Any]) -> np.ndarray:
        is_array = isinstance(cities, np.ndarray) and cities.ndim == 1
        if is_array and len(self._keys) and np.asarray(cities).dtype.kind == self._ids.dtype.kind:
            return self._search(np.asarray(cities))
        self._listed = self._listed or {city: row for row, city in enumerate(self._ids.tolist())}
        return np.array([self._listed.get(city, UNKNOWN) for city in cities], np.int64)

    def rows_named(self, cities: Iterable[Any]) -> np.ndarray:
        """Compare the ids as text."""
        names = [str(city) for city in cities]
        if self._ids.dtype.kind != "i":
            return self.rows_of(np.array(names, self._ids.dtype.kind))
        is_number = np.array([_is_number(name) for name in names], bool)
        rows = np.full(len(names), UNKNOWN)
        rows[is_number] = self.rows_of(np.array(names, object)[is_number].astype(np.int64))
        return rows

    def _search(self, cities: np.ndarray) -> np.ndarray:
        rows, keys = np.empty(len(cities), np.int64), _keys(cities)
        for part in reported_pieces(CHECKING, len(cities)):
            order = part.start + np.argsort(keys[part])  # A search in order stays in the cache.
            found = self._order.take(self._keys.searchsorted(keys[order]), mode="clip")
            rows[order] = np.where(self._ids[found] == cities[order], found, UNKNOWN)
        return rows


def _is_number(name: str) -> bool:
    return bool(re.fullmatch(r"0|-?[1-9][0-9]{0,18}", name)) and -(2**63) <= int(name) < 2**63

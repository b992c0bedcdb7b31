"""What NumPy lacks."""

import math

import numpy as np
from numpy.typing import DTypeLike

_CACHE_LINE = 64


def aligned_zeros(shape: tuple[int, ...], kind: DTypeLike) -> np.ndarray:
    """Return an array that begins on a cache line."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][:size].view(kind).reshape(shape)


def inverse(permutation: np.ndarray, kind: DTypeLike = np.int64) -> np.ndarray:
    """Return the place of each number."""
    places = np.empty(len(permutation), kind)
    places[permutation] = np.arange(len(permutation), dtype=kind)
    return places


def is_permutation(numbers: np.ndarray, size: int) -> bool:
    """Tell whether they are those from 0 to `size` − 1, each once."""
    return np.array_equal(np.sort(numbers), np.arange(size))

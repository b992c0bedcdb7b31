"""What makes an instance valid, and the limits on its size."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from dmacs.errors import InputError
from dmacs.parallel.memory import memory_limit

MOST_CITIES = 20_000_000
LARGEST_MATRIX = 30_000
LONGEST_TOUR = 4e18
# A matrix is read as doubles, then held as the user's and as the search's.
_MATRIX_COPIES = 4


def check_matrix_size(size: int) -> None:
    """Raise, before it is allocated, if a matrix is too large."""
    if size > LARGEST_MATRIX:
        raise InputError(f"a matrix of {size} cities is larger than the limit of {LARGEST_MATRIX}")
    if (needed := _MATRIX_COPIES * 8 * size**2) > memory_limit():
        host = f"this host or job has {memory_limit() / 1e9:.1f} GB"
        raise InputError(f"a matrix of {size} cities needs {needed / 1e9:.1f} GB, and {host}")


def check_tour_length(size: int, longest_leg: float) -> None:
    """Raise if a tour's length might not fit in 64 bits."""
    if size * longest_leg > LONGEST_TOUR:
        raise InputError(f"distances are too large: a tour could be longer than {LONGEST_TOUR:g}")


def check_degrees(points: np.ndarray, where: Callable[[int], str], advice: str = "") -> None:
    """Raise on a latitude or a longitude that is not on the globe."""
    for column, what, most in zip(points.T, ("latitude", "longitude"), (90, 360), strict=False):
        if (wrong := np.abs(column) > most).any():
            row = int(wrong.argmax())
            raise InputError(f"{where(row)}: {what} {column[row]:g} is not within ±{most}{advice}")


def check_fixed_edges(
    edges: list[tuple[int, int]], directed: bool, ids: np.ndarray, is_open: bool
) -> None:
    """Raise unless some tour holds all the edges. Row n is the way back of an open path."""
    far_end: dict[int, int] = {}
    degree: Counter[tuple[int, int]] = Counter()
    for a, b in edges:
        for side, row in enumerate((a, b)):
            degree[row, side * directed] += 1
            if degree[row, side * directed] > 2 - directed:
                raise InputError(f"no tour can hold all the fixed edges at city {ids[row]}")
        one, other = far_end.get(a, a), far_end.get(b, b)
        far_end[one], far_end[other] = other, one
        if a == b or (one == b and ((a, b) != edges[-1] or len(edges) < len(ids) + is_open)):
            raise InputError(f"the fixed edges close a cycle at city {ids[min(a, b)]}")

"""Sizes as whole numbers, so that no rounding can overfill anything."""

import math
from decimal import Decimal

import numpy as np

_LARGEST = 2**52


def whole_sizes(sizes: np.ndarray, capacity: float) -> tuple[np.ndarray, int]:
    """Scale sizes and their capacity alike.

    Each counts as the decimal that it prints as, so 0.1 and 0.2 fill 0.3. If that takes too many
    digits, sizes are rounded up and the capacity down, in the fifteenth digit of the largest.
    """
    values, places = np.unique(np.append(sizes, capacity), return_inverse=True)
    decimals = [Decimal(repr(value)).normalize() for value in values.tolist()]
    digits = max(0, *(-int(each.as_tuple().exponent) for each in decimals))
    digits = min(digits, math.floor(math.log10(_LARGEST) - math.log10(values[-1] or 1)))
    whole = np.array([math.ceil(each.scaleb(digits)) for each in decimals], np.int64)
    room = math.floor(decimals[places[-1]].scaleb(digits))
    # What fits by itself still does.
    return np.where(sizes <= capacity, np.minimum(whole[places[:-1]], room), room + 1), room


def decimal_sum(values: np.ndarray) -> Decimal:
    """Add up numbers as the decimals that they print as."""
    return sum((Decimal(repr(value)) for value in values.tolist()), Decimal(0))

"""Telling latitudes and longitudes from plane coordinates by their values."""

from collections.abc import Sequence

import numpy as np

_SAMPLE = 1000


def fit_the_globe(latitudes: np.ndarray, longitudes: np.ndarray) -> bool:
    """Tell whether the values are in range."""
    pairs = (latitudes, 90), (longitudes, 180)
    return all(np.abs(values[:_SAMPLE]).max() <= most for values, most in pairs) and all(
        np.abs(values).max() <= most for values, most in pairs
    )


def have_fractions(axes: Sequence[np.ndarray]) -> bool:
    return all((values[:_SAMPLE] % 1 != 0).mean() > 0.5 for values in axes)


def look_like_degrees(axes: Sequence[np.ndarray]) -> bool:
    """Tell whether two axes, in either order, are more likely a part of the globe than a plane.

    Made-up points fill a square at the origin, or a small one around it. Few countries do.
    """
    if len(axes) != 2 or not have_fractions(axes):
        return False
    if not (fit_the_globe(*axes) or fit_the_globe(*axes[::-1])):
        return False
    lows, highs = (np.array([extreme(values) for values in axes]) for extreme in (np.min, np.max))
    reach = np.maximum(-lows, highs)
    if reach.max() <= 1:
        return False
    is_at_origin = (lows < highs - lows).all() and (lows.min() >= 0 or reach.max() <= 10)
    return not (is_at_origin and reach.max() <= 2 * reach.min())

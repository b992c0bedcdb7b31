"""The legs of an incomplete graph, in memory that grows with their number."""

from typing import NamedTuple

import numpy as np


class LegList(NamedTuple):
    """Each direction is a leg of its own."""

    size: int  # the number of cities
    codes: np.ndarray  # start × size + end, rising
    lengths: np.ndarray  # doubles

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows that the legs go from, and those that they go to."""
        return np.divmod(self.codes, self.size)

    def between(self, starts: np.ndarray, ends: np.ndarray, missing: float = np.inf) -> np.ndarray:
        """Return the lengths of some legs."""
        if not len(self.codes):
            return np.full(len(starts), missing)
        wanted = starts.astype(np.int64) * self.size + ends
        order, at = np.argsort(wanted), np.empty_like(wanted)  # In order, a search stays in cache.
        at[order] = np.minimum(self.codes.searchsorted(wanted[order]), len(self.codes) - 1)
        return np.where(self.codes[at] == wanted, self.lengths[at], missing)

    def is_symmetric(self) -> bool:
        return np.array_equal(self.between(*self.ends()[::-1]), self.lengths)

    def both_ways(self) -> "LegList":
        """Return the list with a way back for each leg that has none."""
        starts, ends = self.ends()
        is_single = np.isnan(self.between(ends, starts, missing=np.nan))
        starts, ends = np.r_[starts, ends[is_single]], np.r_[ends, starts[is_single]]
        return shortest_of_each(
            self.size, starts, ends, np.r_[self.lengths, self.lengths[is_single]]
        )

    def allowed(self) -> "LegList":
        """Return the list without its infinite legs."""
        is_finite = self.lengths < np.inf
        return LegList(self.size, self.codes[is_finite], self.lengths[is_finite])

    def to_matrix(self) -> np.ndarray:
        matrix = np.full((self.size, self.size), np.inf)
        matrix.ravel()[self.codes] = self.lengths
        return matrix


def shortest_of_each(
    size: int, starts: np.ndarray, ends: np.ndarray, lengths: np.ndarray
) -> LegList:
    """Return some legs in order. Of several between the same cities, a tour takes the shortest."""
    codes = starts.astype(np.int64) * size + ends
    order = np.argsort(codes)
    firsts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    return LegList(size, codes[order[firsts]], np.minimum.reduceat(lengths[order], firsts))

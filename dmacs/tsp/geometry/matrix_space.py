"""Making the search's space from a matrix, some rows at a time."""

import numpy as np

from dmacs.colony.stages import SetUp
from dmacs.tsp.geometry.metrics import Metric
from dmacs.tsp.geometry.nodes import fixed_links, node_count
from dmacs.tsp.geometry.numbering import order_matrix
from dmacs.tsp.geometry.scale import Scale, bits_for, exponent_for
from dmacs.tsp.geometry.space import DIRECTED, Space, without_points
from dmacs.tsp.instance import Tsp

_STAGE = "scaling the distances"
_ENTRIES_AT_ONCE = 2**19


def matrix_space(
    problem: Tsp, set_up: SetUp, numbering: np.ndarray | None
) -> tuple[Space, np.ndarray, Scale]:
    """Return the space, its numbering (the given one, if any) and its scale. Collective."""
    whole, comm, size = _WholeMatrix(problem, set_up), set_up.comm, problem.size
    if numbering is None:
        numbering = np.r_[np.full(int(problem.open), size), order_matrix(set_up, size, whole.rows)]
    matrix, dummies = comm.shared_empty((len(numbering),) * 2, np.int64), int(problem.open)
    cities, inner = numbering[dummies:], matrix[dummies:, dummies:]
    matrix[:dummies] = 0
    for rows in set_up.slices(_STAGE, size, whole.at_once, comm.sharers(matrix)):
        matrix[dummies:, :dummies][rows] = 0
        inner[rows] = whole.rows(cities[rows]).take(cities, axis=1)
    metric = DIRECTED if problem.directed else int(Metric.EXPLICIT)
    space = without_points(metric, node_count(problem), matrix, fixed_links(problem, numbering))
    return space, numbering, whole.scale


class _WholeMatrix:
    """The user's matrix in whole numbers from 0. Making one is collective."""

    def __init__(self, problem: Tsp, set_up: SetUp) -> None:
        assert problem.matrix is not None
        self._matrix, self.at_once = problem.matrix, max(1, _ENTRIES_AT_ONCE // problem.size)
        # All tours have as many legs, so a shift removes negative ones and changes no ranking.
        self._base, longest, has_forbidden = self._extremes(set_up)
        self.scale, self._exponent, size = Scale(self._base), 0, problem.size + 1
        if self._matrix.dtype.kind == "i":
            return
        # A forbidden leg is longer than any tour without one, and n of them must still add up.
        bits = min(bits_for(size**2), 52 - size.bit_length()) if has_forbidden else bits_for(size)
        if problem.is_whole and longest < 2**bits:
            self.scale = Scale(int(self._base))
        else:
            self._exponent = exponent_for(longest, bits)
            self.scale = Scale(self._base, 2.0**-self._exponent)
        self._forbidden = size * np.rint(np.ldexp(longest, self._exponent)) + 1

    def _extremes(self, set_up: SetUp) -> tuple[int | float, int | float, bool]:
        """Return the lowest entry, how far the legs rise above it, and whether any is forbidden."""
        matrix, found = self._matrix, []
        for rows in set_up.slices(_STAGE, len(matrix), self.at_once, set_up.comm):
            part = matrix[rows]
            is_leg, has_forbidden = part < np.inf, part.max() == np.inf
            is_leg[range(len(part)), range(rows.start, rows.stop)] = False
            legs = part[is_leg]
            found.append((part.min(), legs.max() if len(legs) else part.min(), has_forbidden))
        everyone = (each for theirs in set_up.comm.allgather(found) for each in theirs)
        lowest, highest, has_forbidden = zip(*everyone, strict=True)
        return min(lowest).item(), (max(highest) - min(lowest)).item(), any(has_forbidden)

    def rows(self, which: slice | np.ndarray) -> np.ndarray:
        part = self._matrix[which] - self._base
        part[range(len(part)), np.arange(len(self._matrix))[which]] = 0
        if part.dtype.kind == "i":
            return part
        return np.minimum(np.rint(np.ldexp(part, self._exponent)), self._forbidden).astype(np.int64)

"""A colony's parameters, and Lloyd's rules for scaling ξ and ρ with the number of ants."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

ANTS_PER_RANK = 8
_SPARE_SLOTS = 4
_VECTOR = 8


@dataclass(frozen=True)
class Parameters:
    """The values as used: nothing is left to a default."""

    algorithm: str
    construction: str
    local_search: str
    ants: int
    alpha: float
    beta: float
    q0: float
    xi: float
    rho: float
    candidates: int | Literal["all"]
    scaling: str


class RowShape(NamedTuple):
    """The slots in a row of trails: those for listed candidates, and all of them."""

    listed: int
    width: int


def row_shape(given: Parameters, size: int) -> RowShape:
    """Return a row's shape. Its width is a whole number of vectors."""
    listed = size if given.candidates == "all" else min(given.candidates, size - 1)
    return RowShape(listed, -(-min(listed + _SPARE_SLOTS, size) // _VECTOR) * _VECTOR)


def scaled(xi: float, rho: float, ants: int, scaling: str) -> tuple[float, float]:
    """Return ξ and ρ for N = ants / 8, by equation 7 (xi), 8 (rho) or 9 (sqrt)."""
    n = ants / ANTS_PER_RANK
    root = math.sqrt(n)
    powers = {"sqrt": (1 / root, root), "xi": (1 / n, 1), "rho": (1, n), "none": (1, 1)}[scaling]
    return _compound(xi, powers[0]), _compound(rho, powers[1])


def _compound(rate: float, times: float) -> float:
    return rate if times == 1 else 1 - (1 - rate) ** times

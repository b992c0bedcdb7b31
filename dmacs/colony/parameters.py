"""A colony's parameters, and Lloyd's rules for scaling ξ and ρ with the number of ants."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    from dmacs.problem.instance import Instance

ANTS_PER_RANK = 8
LARGEST_EXPONENT = 50.0
# Each algorithm's usual ρ for use with local search.
EVAPORATION = {"acs": 0.1, "as": 0.5, "eas": 0.5, "ras": 0.1, "mmas": 0.2, "bwas": 0.1}
_PAPER = {
    "algorithm": "acs",
    "construction": "lockstep",
    "local_search": "3opt",
    "alpha": 1.0,
    "beta": 2.0,
    "candidates": 20,
}
_FOCUSED = {"local_search": "lk", "candidates": 8, "scaling": "none"}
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


def trail_shape(problem: Instance, given: Parameters) -> tuple[int, int]:
    """Return the rows of all a colony's trails, and their width."""
    from dmacs.tsp.geometry.nodes import Tsp, node_count

    if isinstance(problem, Tsp):
        return node_count(problem), row_shape(given, node_count(problem)).width
    return problem.skeleton.rows, problem.skeleton.elements


def complete(given: Mapping[str, Any], ranks: int, threads: int = 1) -> Parameters:
    """Fill in what was not given, for a colony on `ranks` ranks."""
    # Focused ants that work at once cannot build on each other's gains.
    few = {"ants": ranks * max(2, threads)}
    focused = _FOCUSED | few if given.get("construction") == "focused" else {}
    values: dict[str, Any] = {"ants": ANTS_PER_RANK * ranks, **_PAPER, **focused, **given}
    rho = EVAPORATION[values["algorithm"]]
    if values["algorithm"] == "acs":
        scaling = values.get("scaling", "sqrt")
        xi, rho = scaled(0.1, rho, values["ants"], scaling)
        usual: dict[str, Any] = {"q0": 0.9, "xi": xi, "rho": rho, "scaling": scaling}
    else:
        usual = {"q0": 0.0, "xi": 0.0, "rho": rho, "scaling": "none"}
    return Parameters(**usual | values)


def scaled(xi: float, rho: float, ants: int, scaling: str) -> tuple[float, float]:
    """Return ξ and ρ for N = ants / 8, by equation 7 (xi), 8 (rho) or 9 (sqrt)."""
    n = ants / ANTS_PER_RANK
    root = math.sqrt(n)
    powers = {"sqrt": (1 / root, root), "xi": (1 / n, 1), "rho": (1, n), "none": (1, 1)}[scaling]
    return _compound(xi, powers[0]), _compound(rho, powers[1])


def _compound(rate: float, times: float) -> float:
    return rate if times == 1 else 1 - (1 - rate) ** times

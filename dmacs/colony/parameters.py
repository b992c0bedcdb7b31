"""A colony's parameters, and Lloyd's rules for scaling ξ and ρ with the number of ants."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

ANTS_PER_RANK = 8
LARGEST_EXPONENT = 50.0
ADAPTED = ("alpha", "beta", "q0", "xi", "rho")  # by --adapt
# Each algorithm's usual ρ for use with local search.
EVAPORATION = {"acs": 0.1, "as": 0.5, "eas": 0.5, "ras": 0.1, "mmas": 0.2, "bwas": 0.1}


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
    recombine: bool = False  # Releases before it saved no value.


def complete(given: Mapping[str, Any], ranks: int) -> Parameters:
    """Fill in what follows from the algorithm, for a colony on `ranks` ranks."""
    values = {"algorithm": "acs", "ants": ANTS_PER_RANK * ranks, "alpha": 1.0, "beta": 2.0, **given}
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

"""The kinds of problem, constructions and exchange policies. Each loads when a run needs it."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from dmacs.errors import InputError
from dmacs.files.user_code import is_address

if TYPE_CHECKING:
    from dmacs.cooperation.policy import Policy
    from dmacs.problem.construction import Construction
    from dmacs.problem.kind import ProblemKind

PROBLEM_KINDS = {
    "tsp": "dmacs.tsp.kind:TspKind",
    "binpacking": "dmacs.binpacking.kind:BinPackingKind",
    "knapsack": "dmacs.knapsack.kind:KnapsackKind",
    "custom": "dmacs.skeleton.custom:CustomKind",
}
# For each family of problems, under the name that messages give it.
CONSTRUCTIONS = {
    "tours": {
        "lockstep": "dmacs.tsp.ants.constructions:Lockstep",
        "runahead": "dmacs.tsp.ants.constructions:RunAhead",
        "replicated": "dmacs.tsp.ants.constructions:Replicated",
        "focused": "dmacs.tsp.focused.construction:Focused",
        "partitioned": "dmacs.tsp.partitioned.construction:Partitioned",
    },
    "problems built on the protocol": {
        "replicated": "dmacs.skeleton.constructions:Replicated",
        "split": "dmacs.skeleton.constructions:Split",
    },
}
# The one construction that --device opencl serves, and what it is there for each kind.
DEVICE_CONSTRUCTION = "replicated"
ON_DEVICE = {
    "tsp": "dmacs.opencl.constructions:Tours",
    "binpacking": "dmacs.opencl.constructions:Packings",
    "knapsack": "dmacs.opencl.constructions:Knapsacks",
}
POLICIES = {
    "async": "dmacs.cooperation.asynchronous:Asynchronous",
    "sync": "dmacs.cooperation.synchronous:BestSolution",
    "none": "dmacs.cooperation.policy:Policy",
    "pheromone": "dmacs.cooperation.synchronous:BestTrails",
    "hypercube": "dmacs.cooperation.apaca:Hypercube",
    "fitness": "dmacs.cooperation.apaca:Fitness",
    "dissimilarity": "dmacs.cooperation.apaca:Dissimilarity",
}
BUILT_IN_KINDS = [name for name in PROBLEM_KINDS if name != "custom"]


def kind_of_option(problem: Any, capacity: float | None = None) -> str | None:
    """Return the kind that a value of --problem means, if any. Without one, --capacity decides."""
    if problem is None:
        return "tsp" if capacity is None else "binpacking"
    if isinstance(problem, str):
        return problem if problem in BUILT_IN_KINDS else "custom" if is_address(problem) else None
    return "custom" if getattr(problem, "kind", None) == "custom" else None


def kind_named(name: str) -> ProblemKind:
    return resolve_name(PROBLEM_KINDS[name])()


def constructions_of(family: str) -> list[Construction]:
    return [construction_named(family, name) for name in CONSTRUCTIONS[family]]


def construction_named(family: str, name: str) -> Construction:
    """Return a family's construction, or say whose it is."""
    if name not in (own := CONSTRUCTIONS[family]):
        other = next(each for each, names in CONSTRUCTIONS.items() if name in names)
        raise InputError(f"--construction {name} is for {other}: use {' or '.join(own)}")
    return resolve_name(own[name])()


def policy_named(name: str) -> type[Policy]:
    return resolve_name(POLICIES[name])

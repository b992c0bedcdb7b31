"""A solution as a rule holds it."""

import weakref
from typing import Any

import numpy as np

from dmacs.colony.prepared import PreparedInstance
from dmacs.errors import InputError


class ScoredSolution:
    """Its vector is hidden, and serves only its own run, as kernels trust every index in it."""

    __slots__ = ("_instance", "_objective", "_vector", "quality")

    def __init__(self, vector: np.ndarray, objective: int, quality: float) -> None:
        self._vector, self._objective = vector, int(objective)
        self.quality = quality  # 1 for the greedy solution, and more for a better one
        self._instance: weakref.ref[PreparedInstance] | None = None

    @property
    def size(self) -> int:
        """The number of its cities, or other entries."""
        return len(self._vector)

    def __eq__(self, other: object) -> bool:
        """Two of one run are equal if they have the same cost and trails."""
        instance = self._instance and self._instance()
        if not (instance and isinstance(other, ScoredSolution) and _is_of(other, instance)):
            return self is other
        if self._objective != other._objective:
            return False
        pairs = (self._vector, other._vector), (other._vector, self._vector)
        return not any(len(instance.edges_not_in(*pair).starts) for pair in pairs)

    def __hash__(self) -> int:
        return hash(self._objective)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled one belongs to no run."""
        return ScoredSolution, (self._vector, self._objective, self.quality)

    def __copy__(self, memo: object = None) -> "ScoredSolution":
        twin = ScoredSolution(self._vector, self._objective, self.quality)
        twin._instance = self._instance
        return twin

    __deepcopy__ = __copy__

    def __repr__(self) -> str:
        return f"<a solution of quality {self.quality:.6g}>"


def admit(solution: ScoredSolution, instance: PreparedInstance) -> ScoredSolution:
    """Let a run use a solution that it has built or checked."""
    solution._instance = weakref.ref(instance)
    return solution


def vector_of(solution: ScoredSolution, instance: PreparedInstance) -> np.ndarray:
    if not isinstance(solution, ScoredSolution):
        raise InputError(f"expected a solution, not {type(solution).__name__}")
    if not _is_of(solution, instance):
        raise InputError("the solution is from another run: make what holds it in __init__")
    return solution._vector


def _is_of(solution: ScoredSolution, instance: PreparedInstance) -> bool:
    return solution._instance is not None and solution._instance() is instance

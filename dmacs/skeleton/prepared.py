"""A problem as a colony sees it: compiled, with its scores turned into lengths.

A *length* is a whole number from 0 that falls as solutions get better: the bits of the score, put
in order. Colonies and exchange policies then need not know whether the problem is maximised.
"""

import struct
from typing import Any, Protocol

import numpy as np

from dmacs.errors import InputError
from dmacs.parallel.comm import MpiHandles
from dmacs.skeleton.kernels import TransitionRule
from dmacs.skeleton.protocol import Problem
from dmacs.skeleton.worker import Worker

NO_ROW = 2**32 - 1
_ZERO = 2**62


class HasSkeleton(Protocol):
    """A user's problem, or one of ours that is built on the protocol."""

    @property
    def skeleton(self) -> Problem: ...

    def cost_of(self, vector: np.ndarray, score: float) -> int | float: ...


class PreparedProblem:
    """What the search reads and never changes. Only the main thread may use it."""

    rows = np.empty(0, np.int64)  # The search does not renumber anything.

    def __init__(self, problem: HasSkeleton, checked: bool) -> None:
        self.problem: Any = problem
        self.skeleton, self.checked = problem.skeleton, checked
        self.size, self.choices = self.skeleton.rows, self.skeleton.elements
        self.worker = Worker(self.skeleton, checked)
        self.greedy_tour = np.empty(self.skeleton.length, np.int32)
        flat = np.ones((self.size, self.choices), np.float32)
        greedy = TransitionRule(1.0, 1.0, 1.0, 0, self.choices, False)
        self.worker.build(self.greedy_tour, 0, flat, greedy, MpiHandles())
        self.greedy_length = self.length(self.greedy_tour)
        self.worker.trails(self.greedy_tour)  # This and the next compile what is left.
        self.worker.improve(self.greedy_tour.copy(), 0)

    def verify(self, solution: np.ndarray, cost: float) -> None:
        """Raise unless a solution from a file is safe for a user's functions, and costs so much."""
        checking = Worker(self.skeleton, checked=True)
        if (
            not checking.is_valid(solution)
            or self.problem.cost_of(solution, checking.score(solution)) != cost
        ):
            raise InputError("the problem does not accept the saved solution at its saved cost")
        checking.trails(solution)

    def cost(self, solution: np.ndarray, length: int | None = None) -> int | float:
        """Return what a solution costs or earns."""
        return self.problem.cost_of(solution, self.worker.score(solution))

    def length(self, solution: np.ndarray, worker: Worker | None = None) -> int:
        """Return a solution's length. Only the score's very last bit is lost."""
        score = self.skeleton.sense * (worker or self.worker).score(solution)
        size = struct.unpack("q", struct.pack("d", abs(score)))[0] >> 1
        return _ZERO + (size if score > 0 else -size)

    def worth(self, length: int | np.ndarray) -> np.ndarray:
        """Return the deposit of some solutions: 1 for the greedy score, more for a better one.

        For positive scores that are no better than that, this is the usual ratio of the two.
        """
        greedy = _scores(self.greedy_length)
        worse = (_scores(length) - greedy) / (abs(greedy) or 1.0)
        return np.clip((1 + np.abs(worse)) ** -np.sign(worse), 1e-6, 1e6)

    def pairs(self, solutions: np.ndarray) -> np.ndarray:
        """Return the trails of each solution, filled up to the same number with NO_ROW."""
        solutions = solutions.reshape(-1, self.skeleton.length)
        pairs = np.full((len(solutions), self.skeleton.most_trails or 0, 2), NO_ROW, np.uint32)
        for own, solution in zip(pairs, solutions, strict=True):
            found = self.worker.trails(solution)
            own[: len(found)] = found
        return pairs.reshape(-1, 2)


def _scores(length: int | np.ndarray) -> np.ndarray:
    size = np.asarray(length, np.int64) - _ZERO
    return np.sign(size) * (np.abs(size) << 1).view(np.float64)

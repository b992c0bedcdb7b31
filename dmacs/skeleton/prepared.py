"""A problem as a colony sees it: compiled, with its scores turned into lengths.

A *length* is a whole number from 0 that falls as solutions get better: the bits of the score, put
in order. Colonies and exchange policies then need not know whether the problem is maximised.
"""

import copy
import math
import struct
from typing import Any, Protocol

import numpy as np

from dmacs.errors import InputError
from dmacs.parallel.comm import MpiHandles
from dmacs.skeleton.compiler import kernels_of, place_of
from dmacs.skeleton.kernels import BAD_ROW, BAD_WEIGHT, ENDLESS, Choice
from dmacs.skeleton.protocol import Problem

NO_ROW = 2**32 - 1
_ZERO = 2**62


class Buildable(Protocol):
    """A user's problem, or one of ours that is built on the protocol."""

    @property
    def skeleton(self) -> Problem: ...

    def cost_of(self, vector: np.ndarray, score: float) -> int | float: ...


class Worker:
    """One thread's way to call the problem's functions."""

    def __init__(self, skeleton: Problem, checked: bool) -> None:
        self._problem, self._checked = skeleton, checked
        self._kernels = kernels_of(skeleton, checked)
        self._scratch, self._weights = copy.deepcopy(skeleton.scratch), np.zeros(skeleton.elements)
        self._out = np.zeros((skeleton.most_trails or 0, 2), np.int32)
        self.race = np.zeros(2, np.int64)

    def _call(self, name: str, solution: np.ndarray, seed: int, *more: Any) -> Any:
        try:
            kernel = getattr(self._kernels, name)
            return kernel(self._problem.data, solution, self._scratch, seed, *more)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            where = "start(), attraction() or take()" if name == "build" else self._place(name)
            raise InputError(f"{where} raised {error!r:.200}; --checked tells more") from None

    def _place(self, name: str) -> str:
        return place_of(self._problem, name)

    def build(
        self, solution: np.ndarray, seed: int, tau: np.ndarray, choice: Choice, handles: MpiHandles
    ) -> int:
        """Build a solution. Return MPI's error code."""
        status = self._call("build", solution, seed, tau, self._weights, choice, handles, self.race)
        if status < 0:
            name, fault = {
                BAD_ROW: ("take", f"it or start() gave a row outside -1 to {len(tau) - 1}"),
                BAD_WEIGHT: ("attraction", "a weight is negative, too large or not a number"),
                ENDLESS: ("take", "the solution never ends: return -1 after the last element"),
            }[status]
            raise InputError(f"{self._place(name)}: {fault}")
        if self._checked and not status:
            self.require_valid(solution, "take")
        return status

    def improve(self, solution: np.ndarray, seed: int) -> None:
        """Run the problem's own local search."""
        self._call("improve", solution, seed)
        if self._checked:
            self.require_valid(solution, "improve")

    def is_valid(self, solution: np.ndarray) -> bool:
        """Ask the problem whether a solution is feasible."""
        return self._call("valid", solution, 0)

    def require_valid(self, solution: np.ndarray, maker: str) -> None:
        """Raise if a function has left an infeasible solution."""
        if not self.is_valid(solution):
            shown = np.array2string(solution, threshold=20, max_line_width=999)
            raise InputError(f"{self._place(maker)}: valid() rejects the solution {shown}")

    def score(self, solution: np.ndarray) -> float:
        """Return a solution's score."""
        if not math.isfinite(score := self._call("score", solution, 0)):
            raise InputError(f"{self._place('score')}: it returned {score}")
        return score

    def length(self, solution: np.ndarray) -> int:
        """Return a solution's length. Only the score's very last bit is lost."""
        score = self._problem.sense * self.score(solution)
        size = struct.unpack("q", struct.pack("d", abs(score)))[0] >> 1
        return _ZERO + (size if score > 0 else -size)

    def trails(self, solution: np.ndarray) -> np.ndarray:
        """Return the (row, element) pairs that a solution reinforces."""
        problem, count = self._problem, self._call("trails", solution, 0, self._out)
        if not 0 <= count <= len(self._out):
            cause = f"it returned {count}, but most_trails is {len(self._out)}"
            raise InputError(f"{self._place('trails')}: {cause}")
        pairs = self._out[:count].view(np.uint32)
        if count and (pairs[:, 0].max() >= problem.rows or pairs[:, 1].max() >= problem.elements):
            cause = f"it names a trail outside {problem.rows} rows of {problem.elements} elements"
            raise InputError(f"{self._place('trails')}: {cause}")
        return pairs


class PreparedProblem:
    """What the search reads and never changes. Only the main thread may use it."""

    rows = np.empty(0, np.int64)  # The search does not renumber anything.

    def __init__(self, problem: Buildable, checked: bool) -> None:
        self.problem: Any = problem
        self.skeleton, self.checked = problem.skeleton, checked
        self.size, self.choices = self.skeleton.rows, self.skeleton.elements
        self.worker = Worker(self.skeleton, checked)
        self.greedy_tour = np.empty(self.skeleton.length, np.int32)
        flat = np.ones((self.size, self.choices), np.float32)
        greedy = Choice(1.0, 1.0, 1.0, 0, self.choices, False)
        self.worker.build(self.greedy_tour, 0, flat, greedy, MpiHandles())
        self.greedy_length = self.length(self.greedy_tour)
        self.worker.trails(self.greedy_tour)  # This and the next compile what is left.
        self.worker.improve(self.greedy_tour.copy(), 0)

    def verify(self, solution: np.ndarray, cost: float) -> None:
        """Raise unless a solution from a file is safe for a user's functions, and costs so much."""
        careful = Worker(self.skeleton, checked=True)
        if (
            not careful.is_valid(solution)
            or self.problem.cost_of(solution, careful.score(solution)) != cost
        ):
            raise InputError("the problem does not accept the saved solution at its saved cost")
        careful.trails(solution)

    def cost(self, solution: np.ndarray, length: int | None = None) -> int | float:
        """Return what a solution costs or earns."""
        return self.problem.cost_of(solution, self.worker.score(solution))

    def length(self, solution: np.ndarray) -> int:
        """Return a solution's length."""
        return self.worker.length(solution)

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

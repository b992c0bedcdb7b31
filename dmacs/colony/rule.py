"""`dmacs.Rule`: what an update rule can see and do. docs/rules.md describes each name.

Levels are in units of what the greedy solution deposits, so a tour of length C deposits Cnn/C where
the book has 1/C. All but `tau` and its like is the same on every rank, and so a rule gives one
result however the rows are split.
"""

import math
import operator
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from dmacs.colony.parameters import Parameters
from dmacs.colony.pheromone import HIGHEST, LOWEST, Edges, Pheromone
from dmacs.colony.prepared import PreparedInstance
from dmacs.colony.scored_solution import ScoredSolution, admit, vector_of
from dmacs.colony.solutions import AntSolutions
from dmacs.colony.state import ColonyState
from dmacs.errors import InputError

Along = ScoredSolution | tuple[ArrayLike, ArrayLike]  # or edges: their starts and their ends


class Agreement:
    """Is told what a rule does, to see that all ranks do the same. This one trusts the rule."""

    def note(self, *call: Any) -> None:
        """Take a method's name and arguments."""

    def collective(self, *call: Any) -> AbstractContextManager[None]:
        """Do the same for a block that all ranks must enter."""
        return nullcontext()


@dataclass
class RuleContext:
    state: ColonyState
    prepared: PreparedInstance
    ants: AntSolutions
    seed: int
    agreement: Agreement = field(default_factory=Agreement)
    is_updating: bool = False  # At other times the ants may hold no solutions.
    trails: Pheromone | None = None  # made once the rule has given τ0

    @property
    def pheromone(self) -> Pheromone:
        if self.trails is None:
            raise InputError("there are no trails yet: read them in update()")
        return self.trails

    @property
    def finished_ants(self) -> AntSolutions:
        if not self.is_updating:
            raise InputError("the iteration's ants can only be used in update()")
        return self.ants


class Rule:
    """How the trails change after each iteration. Subclass it, and write `update`.

    An instance's attributes are saved in checkpoints.
    """

    __slots__ = ("__dict__", "_context")
    _context: RuleContext
    defaults: ClassVar[Mapping[str, Any]] = {}  # of parameters, over those of the base classes

    # What a rule may override

    def update(self) -> None:
        """Change the trails at the end of an iteration."""
        raise NotImplementedError

    def initial_level(self) -> float:
        """Return τ0, unless --tau0 gives it."""
        return 1.0

    def lowest_level(self) -> float:
        """Return τmin, unless --tau-min gives it. Edges without a slot rest there."""
        return 1e-12  # Far below any deposit, and far above the denormal numbers.

    def highest_level(self) -> float:
        """Return τmax for `clip`, unless --tau-max gives it."""
        return HIGHEST

    def reinforce_best(self) -> None:
        """Mark a best solution that the trails do not know, such as another colony's."""
        self.deposit(self.best, self.best.quality)

    # What it can read

    @property
    def parameters(self) -> Parameters:
        return self._context.state.parameters

    @property
    def choices(self) -> int:
        """The number of cities or elements that an ant chooses among."""
        return self._context.prepared.choices

    @property
    def iteration(self) -> int:
        """The one that has just ended, from 1."""
        return self._context.state.iteration

    @property
    def since_gain(self) -> int:
        """The iterations since the best solution has last got better."""
        return self._context.state.iteration - self._context.state.improved_at

    @property
    def since_reset(self) -> int:
        return self._context.state.iteration - self._context.state.restarted_at

    @property
    def tau0(self) -> float:
        own = self.parameters
        if own.tau0 is not None:  # Rounded as the trails are, to be a fixed point of local updates.
            return float(np.float32(own.tau0))
        return min(max(_level(self.initial_level), own.tau_min or 0.0), own.tau_max or HIGHEST)

    @property
    def tau_min(self) -> float:
        given = self.parameters.tau_min
        return max(_level(self.lowest_level) if given is None else given, LOWEST)

    @property
    def tau_max(self) -> float:
        own = self.parameters
        return own.tau_max or max(_level(self.highest_level), own.tau_min or 0.0)

    @property
    def best(self) -> ScoredSolution:
        """The best solution so far."""
        return self._scored(self._context.state.solution, self._context.state.objective)

    @property
    def iteration_best(self) -> ScoredSolution:
        return self.solution(self._context.finished_ants.objectives.argmin())

    @property
    def iteration_worst(self) -> ScoredSolution:
        return self.solution(self._context.finished_ants.objectives.argmax())

    @property
    def ranking(self) -> np.ndarray:
        """The iteration's ants, the best first."""
        return np.argsort(self._context.finished_ants.objectives, kind="stable")

    @property
    def qualities(self) -> np.ndarray:
        """The `quality` of each ant's solution."""
        return self._context.prepared.quality(self._context.finished_ants.objectives)

    def solution(self, ant: int | np.integer) -> ScoredSolution:
        """Fetch what an ant has built in this iteration."""
        ants, number = self._context.finished_ants, operator.index(ant)
        if not 0 <= number < ants.count:
            raise InputError(f"there is no ant {number} among {ants.count}")
        with self._context.agreement.collective("solution", number):
            return self._scored(ants.fetch(number), int(ants.objectives[number]))

    def cost(self, solution: ScoredSolution) -> float:
        """Return a solution's cost in the instance's units."""
        vector_of(solution, prepared := self._context.prepared)
        return float(prepared.costs(np.array([solution._objective]))[0])

    def edges(self, solution: ScoredSolution, without: ScoredSolution | None = None) -> Edges:
        """Return the starts and the ends of a solution's trails, but for those of another."""
        prepared = self._context.prepared
        vector = vector_of(solution, prepared)
        if without is not None:
            return prepared.edges_not_in(vector, vector_of(without, prepared))
        starts, ends = prepared.edges(vector)
        return Edges(starts[starts < prepared.size], ends[starts < prepared.size])

    def random(self) -> np.random.Generator:
        """Return this iteration's random numbers, from their start. All ranks get the same."""
        return np.random.default_rng(self._context.state.random_key(self._context.seed))

    # This rank's rows

    @property
    def tau(self) -> np.ndarray:
        """A level for each slot of each row. It may be changed in place."""
        return self._context.pheromone.tau

    @tau.setter
    def tau(self, levels: ArrayLike) -> None:
        self._context.pheromone.tau[:] = levels

    @property
    def targets(self) -> np.ndarray:
        """The city or element that each slot leads to."""
        view = self._context.pheromone.targets.view()
        view.flags.writeable = False
        return view

    @property
    def rows(self) -> np.ndarray:
        """Their numbers, among `all_rows`."""
        return np.arange(self._context.pheromone.rows.start, self._context.pheromone.rows.stop)

    @property
    def all_rows(self) -> int:
        return self._context.prepared.size

    @property
    def listed(self) -> int:
        """The number of slots in a row whose targets never change. They come first."""
        return self._context.pheromone.listed

    def gather(self, values: ArrayLike) -> np.ndarray:
        """Return a value for each of all rows, given one for each of this rank's."""
        context, own = self._context, np.asarray(values)
        if own.shape != (len(context.pheromone.rows),):
            raise InputError(f"gather() takes one value for each row, not a shape of {own.shape}")
        with context.agreement.collective("gather"):
            is_whole = context.pheromone.is_replicated
            return own if is_whole else np.concatenate(context.ants.comm.allgather(own))

    # What it can do

    def deposit(self, along: Along, amount: ArrayLike, keep: float = 1.0) -> None:
        """Set τ to keep·τ + amount along a solution, or on some edges, with an amount for each."""
        if not isinstance(along, ScoredSolution):
            return self._change(along, keep, amount, self.tau_min)
        vector = vector_of(along, self._context.prepared)
        self._context.agreement.note("deposit", vector, amount, keep)
        factor, add = _finite(keep), _finite(amount)
        self._context.pheromone.deposit(vector, factor, add, self.tau_min)

    def deposit_all(self, amounts: ArrayLike) -> None:
        """Add each ant's amount along its solution. No solution travels whole."""
        ants = self._context.finished_ants
        each = _finite_each(amounts, ants.count)
        with self._context.agreement.collective("deposit_all", each):
            if each.any():
                self._context.pheromone.deposit_all(ants, each, self.tau_min)

    def evaporate(self, rho: float | None = None, along: Along | None = None) -> None:
        """Multiply all trails, or some, by 1 − ρ. The default is --rho."""
        keep = 1 - (self.parameters.rho if rho is None else _finite(rho))
        if along is not None:
            return self._change(along, keep, 0.0, None)
        self._context.agreement.note("evaporate", keep)
        self._context.pheromone.evaporate(keep, self.tau_min)

    def reset(self, level: float | None = None, along: Along | None = None) -> None:
        """Put all trails, or some, at one level. The default is τ0."""
        level = self.tau0 if level is None else _finite(level)
        if along is not None:
            return self._change(along, 0.0, level, None)
        self._context.agreement.note("reset", level)
        self._context.pheromone.evaporate(0.0, level)
        self._context.state.restarted_at = self._context.state.iteration

    def clip(self) -> None:
        """Bring all trails between τmin and τmax."""
        self._context.pheromone.evaporate(1.0, self.tau_min, self.tau_max)

    def _scored(self, vector: np.ndarray, objective: int) -> ScoredSolution:
        quality = float((prepared := self._context.prepared).quality(objective))
        return admit(ScoredSolution(vector, objective, quality), prepared)

    def _change(self, along: Along, keep: float, add: ArrayLike, rest: float | None) -> None:
        prepared = self._context.prepared
        if isinstance(along, ScoredSolution):
            along = self.edges(along)
        edges = _checked_edges(along, prepared.size, prepared.choices)
        if fault := prepared.objection_to(edges):
            raise InputError(fault)
        amounts = _finite_each(add, len(edges.starts))
        self._context.agreement.note("change", *edges, amounts, keep)
        self._context.pheromone.change(edges, _finite(keep), amounts, rest)


def _level(method: Callable[[], Any]) -> float:
    level = method()
    try:
        return float(level)
    except (TypeError, ValueError):
        raise InputError(f"{method.__name__}() must return a number, not {level!r:.60}") from None


def _finite(value: Any) -> float:
    if not math.isfinite(number := float(value)):
        raise InputError(f"trails cannot be changed by {number}")
    return number


def _finite_each(values: ArrayLike, count: int) -> np.ndarray:
    each = np.full(count, values, np.float64)
    _finite(each.sum())
    return each


def _checked_edges(edges: Any, rows: int, choices: int) -> Edges:
    if not isinstance(edges, tuple) or len(edges) != 2:
        raise InputError(f"expected a solution, or (starts, ends), not {type(edges).__name__}")
    starts, ends = map(np.asarray, edges)
    if starts.ndim != 1 or starts.shape != ends.shape:
        raise InputError(f"edges need as many starts as ends, not {starts.shape} and {ends.shape}")
    for cities, stop in ((starts, rows), (ends, choices)) if len(starts) else ():
        if cities.dtype.kind not in "iu" or cities.min() < 0 or cities.max() >= stop:
            raise InputError(f"edges need whole numbers from 0 to {stop - 1}")
    return Edges(starts.astype(np.uint32), ends.astype(np.uint32))

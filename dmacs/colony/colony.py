"""One rank's part in a colony: the steps of an iteration that every construction shares.

Long steps run in slices. Between slices they call `halted`, and give up if it returns a reason.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from dmacs.colony.checked_updates import CheckedUpdates
from dmacs.colony.pheromone import Pheromone
from dmacs.colony.prepared import PreparedInstance
from dmacs.colony.rule import Rule, RuleContext
from dmacs.colony.rules import RULES
from dmacs.colony.solutions import AntSolutions
from dmacs.colony.state import ColonyState
from dmacs.colony.updates import Updates
from dmacs.parallel.comm import Comm
from dmacs.parallel.threads import Halted, ThreadPool

PAPER_BUDGET = 32768
_FEWEST_ITERATIONS, _SHORTEST_STALL = 128, 32  # The budget gives the paper's 32 ranks 128.


class RunOptions(NamedTuple):
    """What a colony is told of the run."""

    seed: int
    undoable: bool = False  # whether a halted iteration must leave no trace
    time_limit: float | None = None
    wants_bound: bool = False
    mixed_ants: int = 0  # of all colonies, if their populations make one
    is_first_colony: bool = True  # among those
    user_rule: type[Rule] | None = None
    is_saved: bool = False
    device: Any = None  # this rank's, if its ants are not on the processor


class Colony(ABC):
    """A colony as one of its ranks holds it. It gets new trails, unless they are given."""

    own_rule: type[Rule] | None = None  # in place of the one that --algorithm names
    solutions_class = AntSolutions
    merges_solutions = False  # whether it can use parts of a solution that is worse than its own
    ants_have_solutions = True  # whether the last iteration has left whole ones in `ants.own`
    migrants: np.ndarray | None = None  # solutions of another population, for the next generation
    stall_limit = 2048  # solutions without a gain that end a run with no stop option

    def __init__(
        self,
        comm: Comm,
        pool: ThreadPool,
        prepared: PreparedInstance,
        state: ColonyState,
        options: RunOptions,
        pheromone: Pheromone | None = None,
    ) -> None:
        self.comm, self.pool, self.options = comm, pool, options
        self.prepared, self.state = prepared, state
        state.objective = prepared.objective(state.solution)
        self.ants = self.solutions_class(comm, state.parameters.ants)
        self.population = self.new_population(state.kept_solutions)
        context = RuleContext(state, prepared, self.ants, options.seed)
        if options.user_rule:
            self.updates: Updates = CheckedUpdates(options.user_rule, context, options.is_saved)
        else:
            self.updates = Updates(self.own_rule or RULES[state.parameters.algorithm], context)
        self.pheromone = context.trails = pheromone or self.new_pheromone(self.updates.tau0)
        self.set_up()

    @abstractmethod
    def new_pheromone(self, level: float) -> Pheromone:
        """Return this rank's rows, with every trail at one level."""

    @abstractmethod
    def set_up(self) -> None:
        """Allocate this rank's working memory."""

    def set_up_with_others(self, world: Comm) -> None:  # noqa: B027
        """Do what all colonies of a run can share. Collective over their ranks."""

    @abstractmethod
    def construct(self, halted: Halted) -> int:
        """Build every ant's solution. Return the reason, agreed by all ranks, if they gave up."""

    @abstractmethod
    def improve(self, halted: Halted) -> None:
        """Run local search on this rank's solutions, and set their objectives."""

    def combine(self, halted: Halted) -> int:
        """Make one solution of the ants' work, if each has a part. Return as `construct` does."""
        return 0

    def global_update(self, halted: Halted) -> int:
        """Apply the rule to a recorded iteration. Return as `construct` does.

        Where it can give up, `undo` must take back the record too.
        """
        self.updates.global_update()
        return 0

    @abstractmethod
    def is_optimal(self) -> bool:
        """Tell whether no better solution can exist."""

    @abstractmethod
    def lower_bound(self) -> int | float | None:
        """Return a cost that no solution can beat."""

    def new_population(self, kept: int) -> np.ndarray:
        """Return room for so many solutions that each of this rank's ants keeps."""
        solution = self.state.solution
        return np.zeros((len(self.ants.own_ants), kept, len(solution)), solution.dtype)

    @property
    def is_in_generations(self) -> bool:
        """Whether its next iteration crosses the population, and has no use for a best solution."""
        return False

    def restart_round(self) -> None:
        """Drop the population, if there is one, and go back to the step that builds it."""
        self.state.round_step = self.state.kept_solutions = 0
        self.population = self.new_population(0)

    def default_limits(self, ants: int) -> dict[str, Any]:
        """Return the stop options of a run that has none, and so many ants in all colonies."""
        stall = max(-(-self.stall_limit // ants), _SHORTEST_STALL)
        return {"tours": max(PAPER_BUDGET, _FEWEST_ITERATIONS * ants), "stall": stall}

    def random_key(self, *purpose: int) -> int:
        """Return the key of a random stream for this iteration."""
        return self.state.random_key(self.options.seed, *purpose)

    def undo(self) -> None:
        """Take back a halted iteration. Of a first one, keep a solution to report.

        The search ends here, so the trails are restored only if they are `undoable`.
        """
        known = self.ants.objectives.view(np.uint64)  # −1 becomes the worst.
        if not self.state.iteration and known.min() < self.state.objective:
            self.set_best(self.ants.fetch(known.argmin()), int(known.min()))

    def record(self) -> bool:
        """Count the iteration, and take its best solution unless that is worse than the colony's.

        Return whether it is better. A tie is taken too, which lets the colony cross plateaus.
        """
        state, ant = self.state, self.ants.objectives.argmin()
        objective, is_first = int(self.ants.objectives[ant]), not state.iteration
        improved = objective < state.objective or is_first
        if objective <= state.objective or (is_first and not state.seeded):
            self.set_best(self.ants.fetch(ant), objective)
        return self._count_iteration(improved)

    def _count_iteration(self, improved: bool) -> bool:
        state = self.state
        state.iteration += 1
        state.solutions_built += self.ants.count
        state.mean_objective = sum(self.ants.objectives.tolist()) // self.ants.count
        if improved:
            state.improved_at = state.iteration
        return improved

    def set_best(self, solution: np.ndarray, objective: int) -> None:
        if objective != self.state.objective:
            self.state.cost = self.prepared.cost(solution, objective)
        self.state.solution, self.state.objective = solution, objective

    def adopt(self, solution: np.ndarray, objective: int) -> None:
        """Take another colony's solution if it is better, and reinforce it."""
        if objective < self.state.objective:
            self.set_best(solution, objective)
            self.state.improved_at = self.state.iteration
            self.updates.reinforce_best()

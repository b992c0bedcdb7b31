"""The pheromone update rules, after Dorigo and Stützle's *Ant Colony Optimization*.

Trails are stored times Cnn, so a tour of length C deposits Cnn/C where the book has 1/C. Every
rule is a function of values that all ranks share, so none depends on how the rows are split.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from dmacs.colony.solutions import every_ranks_tours

if TYPE_CHECKING:
    from dmacs.colony.colony import Colony


class Rule:
    """Ant System: all trails evaporate, and every ant deposits."""

    def __init__(self, colony: Colony) -> None:
        self.colony = colony

    @property
    def rho(self) -> float:
        return self.colony.state.parameters.rho

    @property
    def ants(self) -> int:
        return self.colony.state.parameters.ants

    @property
    def initial(self) -> float:
        """τ0."""
        return float(self.ants)

    @property
    def lowest(self) -> float:
        """The level below which no trail falls, and at which edges without a slot rest."""
        return 1e-12  # Far below any deposit, and far above the denormal numbers.

    def worth(self, length: int | np.ndarray) -> np.ndarray:
        """Return what tours of some lengths deposit."""
        return self.colony.prepared.worth(length)

    def deposit(self, tours: np.ndarray, amounts: np.ndarray, keep: float = 1.0) -> None:
        self.colony.pheromone.change(self.colony.edges(tours), keep, amounts, self.lowest)

    def evaporate(self) -> None:
        self.colony.pheromone.evaporate(1 - self.rho, self.lowest)

    def restart(self, level: float) -> None:
        self.colony.pheromone.evaporate(0.0, level)
        self.colony.state.restarted_at = self.colony.state.iteration

    def reward_best(self, times: float = 1.0) -> None:
        """Reinforce the best tour so far."""
        state = self.colony.state
        self.deposit(state.tour, times * self.worth(state.length))

    def update(self) -> None:
        """Apply the global update at the end of an iteration."""
        colony = self.colony
        self.evaporate()
        for ants, tours in every_ranks_tours(colony.comm, colony.tours, self.ants):
            self.deposit(tours, self.worth(colony.lengths[ants.start : ants.stop]))


class Elitist(Rule):
    """Ant System, with as many elitist ants on the best tour as there are ordinary ones."""

    @property
    def initial(self) -> float:
        return 2 * self.ants / self.rho

    def update(self) -> None:
        super().update()
        self.reward_best(self.ants)


class RankBased(Rule):
    """The best tour so far deposits w times, and the iteration's r-th best w − r times."""

    WEIGHT = 6

    @property
    def initial(self) -> float:
        return self.WEIGHT * (self.WEIGHT - 1) / 2 / self.rho

    def update(self) -> None:
        lengths = self.colony.lengths
        self.evaporate()
        for place, ant in enumerate(np.argsort(lengths, kind="stable")[: self.WEIGHT - 1], 1):
            self.deposit(self.colony.fetch(ant), (self.WEIGHT - place) * self.worth(lengths[ant]))
        self.reward_best(self.WEIGHT)


class MaxMin(Rule):
    """One tour deposits, and trails stay between τmax/2n and τmax = 1/(ρ·C)."""

    # Up to each age, the best so far deposits at every so-manieth iteration; later, always.
    SCHEDULE = ((25, 25), (75, 5), (125, 3), (250, 2))
    PATIENCE = 250

    @property
    def initial(self) -> float:
        return 1 / self.rho

    @property
    def highest(self) -> float:
        return float(self.worth(self.colony.state.length)) / self.rho

    @property
    def lowest(self) -> float:
        return self.highest / (2 * self.colony.prepared.choices)

    def reward_best(self, times: float = 1.0) -> None:
        super().reward_best(times)
        self.colony.pheromone.evaporate(1.0, self.lowest, self.highest)

    def update(self) -> None:
        colony, state = self.colony, self.colony.state
        if state.iteration - max(state.improved_at, state.restarted_at) >= self.PATIENCE:
            return self.restart(self.highest)
        age = state.iteration - state.restarted_at
        period = next((period for until, period in self.SCHEDULE if age <= until), 1)
        self.evaporate()
        if age % period == 0:
            return self.reward_best()
        ant = colony.lengths.argmin()
        self.deposit(colony.fetch(ant), self.worth(colony.lengths[ant]))


class BestWorst(Rule):
    """Cordón's rule: reward the best tour, punish the worst, mutate, and restart on convergence."""

    MUTATED_ROWS = 0.3
    STRENGTH = 4.0
    # The mutation grows over the remaining budget in the original. Ours need not be known.
    HORIZON = 10_000
    CONVERGED = 0.05

    @property
    def initial(self) -> float:
        return 1 / self.colony.prepared.choices

    def update(self) -> None:
        colony, state = self.colony, self.colony.state
        bad = colony.edges_not_in(colony.fetch(colony.lengths.argmax()), state.tour)
        age = state.iteration - state.restarted_at
        if (
            len(bad.starts) < self.CONVERGED * len(state.tour)
            and state.iteration > state.improved_at
        ):
            return self.restart(self.initial)
        self.evaporate()
        self.reward_best()
        colony.pheromone.change(bad, 1 - self.rho, 0.0, None)
        self._mutate(age)
        colony.pheromone.evaporate(1.0, self.lowest)

    def _mutate(self, age: int) -> None:
        colony, rows, trails = self.colony, self.colony.pheromone.rows, self.colony.pheromone.trails
        on_best_tour = self.worth(colony.state.length) * (1 - (1 - self.rho) ** age) / self.rho
        step = self.STRENGTH * on_best_tour * min(1.0, age / self.HORIZON)
        draws = np.random.default_rng(colony.key()).random((3, colony.prepared.size))
        chance, slot, sign = draws[:, rows.start : rows.stop]
        hit = np.flatnonzero(chance < self.MUTATED_ROWS)
        trails.tau[hit, (slot[hit] * trails.listed).astype(int)] += np.where(
            sign[hit] < 0.5, step, -step
        )


class ColonySystem(Rule):
    """Ant Colony System: only the best tour's edges change, by Lloyd's equation 5."""

    @property
    def initial(self) -> float:
        # 1/(n·Cnn), rounded as the trails are so that it is a fixed point of the local update.
        return float(np.float32(1 / self.colony.prepared.choices))

    @property
    def lowest(self) -> float:
        return self.initial

    def reward_best(self, times: float = 1.0) -> None:
        state = self.colony.state
        self.deposit(state.tour, self.rho * self.worth(state.length), keep=1 - self.rho)

    def update(self) -> None:
        self.reward_best()


RULES = {
    "acs": ColonySystem,
    "as": Rule,
    "eas": Elitist,
    "ras": RankBased,
    "mmas": MaxMin,
    "bwas": BestWorst,
}

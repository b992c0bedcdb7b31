"""What changes in a colony from one iteration to the next, besides its trails."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from dmacs.colony.parameters import Parameters


class Improvement(NamedTuple):
    """A new best solution, and the effort spent up to it."""

    iteration: int
    tours: int
    seconds: float
    cost: int | float


@dataclass
class ColonyState:
    """The same on all the colony's ranks.

    Until the first iteration is complete, `tour` is only something to report, and guides no ant.
    """

    COUNTERS: ClassVar = ("iteration", "improved_at")

    parameters: Parameters
    tour: np.ndarray
    cost: int | float
    length: int = 0  # the cost in the search's units, which the colony measures
    iteration: int = 0
    improved_at: int = 0
    history: list[Improvement] = field(default_factory=list)

    @property
    def tours(self) -> int:
        """The number of tours built."""
        return self.iteration * self.parameters.ants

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

    Until the first iteration is complete, `tour` is only something to report, unless it is seeded.
    """

    COUNTERS: ClassVar = (
        "number",
        "iteration",
        "tours",
        "improved_at",
        "restarted_at",
        "mean_length",
        "meets_at",
        "defeats",
        "seeded",
        "swept",
    )

    parameters: Parameters
    tour: np.ndarray
    cost: int | float
    length: int = 0  # the cost in the search's units, which the colony measures
    sense: int = 1  # −1 where a higher cost is better
    number: int = 0  # names the colony's random streams
    iteration: int = 0
    tours: int = 0
    improved_at: int = 0
    restarted_at: int = 0  # when the trails were last reset
    mean_length: int = 0  # of the last iteration's tours
    meets_at: int = 0  # the iteration of the next meeting, or 0 before the first
    defeats: int = 0  # times in a row that another colony was ahead
    seeded: int = 0  # 1 if the tour guides the ants from the start
    swept: int = 0  # how many slices of their zones focused ants have searched
    # What only some colonies have. An array here is replaced, never changed.
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    history: list[Improvement] = field(default_factory=list)  # the colony's own finds

    @property
    def standing(self) -> tuple[float, int]:
        """Lower for the better of two states."""
        return self.sense * self.cost, self.length


def merged_history(states: list[ColonyState], by_time: bool) -> list[Improvement]:
    """Return the improvements on the best of all colonies, in order of time or of iterations."""
    entries = [entry for state in states for entry in state.history]
    sense = states[0].sense
    entries.sort(key=lambda e: (e.seconds if by_time else e.iteration, sense * e.cost))
    merged: list[Improvement] = []
    for entry in entries:
        if not merged:
            merged.append(entry)
        elif sense * entry.cost < sense * merged[-1].cost:  # Clocks differ; none may run back.
            merged.append(Improvement._make([*map(max, entry[:3], merged[-1][:3]), entry.cost]))
    return merged

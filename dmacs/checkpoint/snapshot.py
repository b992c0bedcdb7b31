"""A run written down: everything but the trails, which travel in bounded pieces."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dmacs.colony.state import ColonyState
from dmacs.problem.instance import Instance
from dmacs.problem.kind import ProblemKind, TrailShape

FORMAT = "dmacs checkpoint"
FORMAT_VERSION = 2  # the newest. It adds `recombine` to a colony's parameters.
# The attribute in the file for each counter of a colony's state.
COUNTERS = {
    **{name: name for name in ("number", "iteration", "improved_at", "restarted_at", "seeded")},
    "solutions_built": "tours",
    "mean_objective": "mean_length",
    "next_exchange": "meets_at",
    "times_behind": "defeats",
    "swept_iterations": "swept",
}


@dataclass(frozen=True)
class Snapshot:
    kind: ProblemKind
    problem: Instance
    numbering: np.ndarray
    options: dict[str, Any]
    colonies: list[ColonyState]
    seconds: float  # over all invocations
    ranks: int
    stopped_by: str | None  # None for a save in the middle of a run

    @property
    def format_version(self) -> int:
        """The oldest that can hold this run, so that earlier releases open what they can."""
        return 2 if any(state.parameters.recombine for state in self.colonies) else 1

    def trail_shape(self, colony: int) -> TrailShape:
        return self.kind.trail_shape(self.problem, self.colonies[colony].parameters)


class Piece(NamedTuple):
    """Consecutive rows of one colony's trails."""

    colony: int
    first: int
    targets: np.ndarray
    tau: np.ndarray

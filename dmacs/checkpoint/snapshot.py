"""A run written down: everything but the tables of `pieces.py`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dmacs.checkpoint.pieces import Table, tables_of
from dmacs.colony.state import ColonyState
from dmacs.problem.instance import Instance
from dmacs.problem.kind import ProblemKind, TrailShape

FORMAT = "dmacs checkpoint"
# The newest. 2 adds `recombine` to the parameters, 3 rounds, and 4 what large instances need.
FORMAT_VERSION = 4
# The attribute in the file for each counter of a colony's state.
COUNTERS = {
    **{name: name for name in ("number", "iteration", "improved_at", "restarted_at", "seeded")},
    "solutions_built": "tours",
    "mean_objective": "mean_length",
    "next_exchange": "meets_at",
    "times_behind": "defeats",
    "swept_iterations": "swept",
}
ROUND_COUNTERS = {"round_number": "round", "round_step": "step", "kept_solutions": "kept"}
ROUND_COUNTERS |= {name: name for name in ("round_ants", "round_gain", "recent_gain")}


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
        return max(self.kind.format_version(self.problem), self._format_of_colonies)

    @property
    def _format_of_colonies(self) -> int:
        if not all(self.trail_shape(colony).width for colony in range(len(self.colonies))):
            return 4
        if any(state.round_number or state.round_step for state in self.colonies):
            return 3
        return 2 if any(state.parameters.recombine for state in self.colonies) else 1

    def trail_shape(self, colony: int) -> TrailShape:
        return self.kind.trail_shape(self.problem, self.colonies[colony].parameters)

    def tables(self, colony: int) -> list[Table]:
        return tables_of(self.colonies[colony], self.trail_shape(colony)[:2])

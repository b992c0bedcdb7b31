"""What a checkpoint holds besides its colonies, and what a resume knows of those at first."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dmacs.checkpoint.pieces import Table, tables_of
from dmacs.colony.parameters import ALGORITHMS
from dmacs.colony.state import ColonyState
from dmacs.problem.instance import Instance
from dmacs.problem.kind import ProblemKind, TrailShape

FORMAT = "dmacs checkpoint"
# The newest. 2 adds `recombine` to the parameters, 3 rounds, 4 what large instances need,
# 5 users' rules, given levels and callbacks, and 6 lists of legs and the metric GEOM.
FORMAT_VERSION = 6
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
    seconds: float  # over all invocations
    ranks: int
    stopped_by: str | None  # None for a save in the middle of a run

    def format_version(self, state: ColonyState) -> int:
        """Return the oldest that can hold a colony, so that earlier releases open what they can."""
        is_users = state.parameters.algorithm not in ALGORITHMS
        if is_users or state.parameters.given_levels or self.stopped_by == "callback":
            return 5
        if not self.trail_shape(state).width:
            return 4
        if state.round_number or state.round_step:
            return 3
        return 2 if state.parameters.recombine else 1

    def trail_shape(self, state: ColonyState) -> TrailShape:
        return self.kind.trail_shape(self.problem, state.parameters)

    def tables(self, state: ColonyState) -> list[Table]:
        return tables_of(state, self.trail_shape(state)[:2])


class Continued(NamedTuple):
    """A colony of a resumed run."""

    origin: int  # the place in the file of the one that it goes on from
    number: int  # that one's, unless this is a copy


@dataclass(frozen=True)
class SavedRun:
    """A checkpoint as every rank knows it. Only its best colony has more than a `summary`."""

    path: Path
    snapshot: Snapshot
    format_version: int
    saved_at: str
    written_by: str
    colonies: list[ColonyState]

    @property
    def ranking(self) -> list[int]:
        """The places of the colonies, the best first. Of equals, that which has come further."""
        keys = [(state.sort_key, -state.iteration) for state in self.colonies]
        return sorted(range(len(keys)), key=keys.__getitem__)

    def continued(self, count: int) -> list[Continued]:
        """Return so many colonies: the best saved ones in their order, and then copies of those."""
        ranking, numbers = self.ranking, [state.number for state in self.colonies]
        kept = [Continued(place, numbers[place]) for place in sorted(ranking[:count])]
        more, unused = range(count - len(kept)), 1 + max(numbers)
        return kept + [Continued(ranking[each % len(ranking)], unused + each) for each in more]

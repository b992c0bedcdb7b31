"""The constructions for problems on the protocol, as a run sees them before the search."""

from typing import Any

from dmacs.colony.parameters import Parameters
from dmacs.problem.construction import Construction, RunShape

_SECONDS_PER_CHOICE = 5e-8


class Replicated(Construction):
    colony = "dmacs.skeleton.colony:SkeletonColony"
    local_searches = ("none", "own")

    def objection(self, parameters: Parameters) -> str | None:
        return "--recombine is for tours" if parameters.recombine else None

    def memory(self, problem: Any, parameters: Parameters, ranks: int) -> int:
        skeleton, own_ants = problem.skeleton, -(-parameters.ants // ranks)
        ant = 4 * skeleton.length + 16 * skeleton.most_trails
        trails = skeleton.rows * skeleton.elements
        sums = 16 * min(trails, 4 * parameters.ants * skeleton.most_trails)
        return 8 * trails + sums + own_ants * ant

    def seconds_to_start(self, problem: Any, run: RunShape, wants_bound: bool) -> float:
        steps = problem.skeleton.length * run.ants_per_thread
        return steps * problem.skeleton.elements * _SECONDS_PER_CHOICE


class Split(Replicated):
    colony = "dmacs.skeleton.colony:SplitColony"

"""The constructions for problems on the protocol, as a run sees them before the search."""

from typing import Any

from dmacs.colony.parameters import Parameters
from dmacs.problem.construction import Construction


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


class Split(Replicated):
    colony = "dmacs.skeleton.colony:SplitColony"

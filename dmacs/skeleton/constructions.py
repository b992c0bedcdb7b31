"""The constructions for problems on the protocol, as a run sees them before the search."""

from typing import Any

from dmacs.colony.colony import RunOptions
from dmacs.colony.parameters import Parameters
from dmacs.problem.construction import Construction, Memory, RunShape

_SECONDS_PER_CHOICE = 5e-8


class Replicated(Construction):
    colony = "dmacs.skeleton.colony:SkeletonColony"
    local_searches = ("none", "own")

    def objection(self, parameters: Parameters) -> str | None:
        return "has no tours, and --recombine is for tours" if parameters.recombine else None

    def memory(self, problem: Any, run: RunShape, options: RunOptions) -> Memory:
        skeleton = problem.skeleton
        ant = 4 * skeleton.length + 16 * skeleton.most_trails
        trails = skeleton.rows * skeleton.elements
        sums = 16 * min(trails, 4 * run.parameters.ants * skeleton.most_trails)
        return Memory(of_rank=8 * trails + sums + run.ants_per_rank * ant)

    def seconds_to_start(self, problem: Any, run: RunShape, wants_bound: bool) -> float:
        steps = problem.skeleton.length * run.ants_per_thread
        return steps * problem.skeleton.elements * _SECONDS_PER_CHOICE


class Split(Replicated):
    colony = "dmacs.skeleton.colony:SplitColony"

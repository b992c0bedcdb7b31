"""Focused ants on regions, as a run sees them before the search."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dmacs.colony.colony import RunOptions
from dmacs.problem.construction import KernelGroup, Memory, RunShape
from dmacs.tsp.construction import warm_up_instance
from dmacs.tsp.focused.construction import Focused
from dmacs.tsp.instance import Tsp

_SECONDS_ALONE, _SECONDS_SHARED = 2e-6, 2e-5  # for each city, on a slow core
_PER_CITY, _PER_CITY_CHANGED, _PER_REGION = 25, 12, 40_000_000  # bytes


def _warm_up(solve: Callable[..., None]) -> None:
    from dmacs.colony.stages import SetUp
    from dmacs.parallel.comm import Comm
    from dmacs.tsp.partitioned.subtours import tour_of
    from dmacs.tsp.prepared import make_space

    space = make_space(warm_up_instance(), SetUp(Comm()), None)[0]
    rings = np.arange(len(space.operands), dtype=np.uint32).reshape(2, -1)
    tour_of(space, np.stack([np.roll(rings, s, 1).ravel() for s in (1, -1)], axis=1), 1)


class Partitioned(Focused):
    colony = "dmacs.tsp.partitioned.colony:PartitionedColony"
    has_rounds = has_trails = searches_whole = False

    def defaults(self, ranks: int, threads: int, colonies: int) -> dict[str, Any]:
        return super().defaults(ranks, threads, colonies) | {"ants": ranks * threads}

    def fewest_ants(self, cores: int) -> int:
        return cores

    def objection_to(self, problem: Tsp) -> str | None:
        if problem.coordinates is not None:
            return None
        return "--construction partitioned needs coordinates: use focused for a matrix or legs"

    def memory(self, problem: Tsp, run: RunShape, options: RunOptions) -> Memory:
        own = problem.size * _PER_CITY + run.threads * _PER_REGION
        base = self.base_memory(problem, run, options.wants_bound)
        return base.plus(of_rank=own, of_colony=problem.size * _PER_CITY_CHANGED)

    def seconds_to_start(self, problem: Tsp, run: RunShape, wants_bound: bool) -> float:
        return problem.size * (_SECONDS_ALONE + _SECONDS_SHARED / (run.ranks * run.threads))

    def kernels(self, local_search: str, wants_bound: bool, recombines: bool) -> list[KernelGroup]:
        inner = super().kernels(local_search, wants_bound, recombines)
        return [*inner, KernelGroup("partitioned", _warm_up)]

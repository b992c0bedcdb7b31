"""The constructions of whole tours, as a run sees them before the search."""

from typing import Any

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.problem.construction import KernelGroup
from dmacs.tsp.construction import ASCENT, TourConstruction, warm_up_instance
from dmacs.tsp.geometry.nodes import node_count, to_tour
from dmacs.tsp.instance import Tsp

_LARGE = 2000
_LIN_KERNIGHAN = KernelGroup("lk", lambda solve: solve(warm_up_instance(), local_search="lk"))


class WholeTours(TourConstruction):
    def defaults(self, ranks: int, threads: int) -> dict[str, Any]:
        return {"local_search": "3opt", "candidates": 20}

    def advice(self, problem: Tsp) -> str | None:
        if problem.size < _LARGE:
            return None
        return "On an instance this large, --preset best finds much shorter tours."

    def kernels(self, local_search: str, wants_bound: bool) -> list[KernelGroup]:
        return [ASCENT, _LIN_KERNIGHAN] if local_search == "lk" else [ASCENT] * wants_bound

    def memory(self, problem: Tsp, parameters: Parameters, ranks: int) -> int:
        size, own_ants = node_count(problem), -(-parameters.ants // ranks)
        ants = parameters.ants * (size // 8 + 200) + own_ants * size * 4
        return super().memory(problem, parameters, ranks) + ants

    def visited_rows(self, problem: Tsp, solution: list[Any]) -> np.ndarray:
        from dmacs.tsp.geometry.embedding import make_space

        return to_tour(problem, make_space(problem, None)[1], problem.positions(solution))


class Lockstep(WholeTours):
    colony = "dmacs.tsp.ants.lockstep:LockstepColony"
    moves_per_round: int = 1


class RunAhead(WholeTours):
    colony = "dmacs.tsp.ants.runahead:RunAheadColony"
    moves_per_round: int = 32


class Replicated(WholeTours):
    colony = "dmacs.tsp.ants.replicated:ReplicatedColony"
    holds_all_rows = True

"""The constructions of whole tours, as a run sees them before the search."""

from typing import Any

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.colony.stages import SetUp
from dmacs.parallel.comm import Comm
from dmacs.problem.construction import KernelGroup, RunShape
from dmacs.tsp.ants import loads
from dmacs.tsp.ants.rounds import moves_in_segments
from dmacs.tsp.construction import ASCENT, TourConstruction, trail_shape, warm_up_instance
from dmacs.tsp.geometry.nodes import node_count, to_tour
from dmacs.tsp.instance import Tsp

_LARGE = 2000
# Bytes for each city: of a tour on its way between ranks, and of the crossover.
_PER_CITY_IN_TRANSIT, _PER_CITY_TO_RECOMBINE = 24, 160
_PER_SLOT_COPIED = 24  # with the buffers in which rows travel
# On a slow core, and for each city.
_SECONDS_PER_CITY = {"none": 1e-6, "2opt": 3e-6, "3opt": 5e-6, "lk": 5e-4}
_SECONDS_PER_SLOT, _SECONDS_PER_STEP, _SECONDS_OF_ASCENT = 1e-8, 2e-5, 1e-4


def _group(name: str, **options: Any) -> KernelGroup:
    return KernelGroup(name, lambda solve: solve(warm_up_instance(), **options))


class WholeTours(TourConstruction):
    has_cost_model = True
    own_kernels: tuple[KernelGroup, ...] = ()

    def defaults(self, ranks: int, threads: int, colonies: int) -> dict[str, Any]:
        return {"local_search": "3opt", "candidates": 20}

    def advice(self, problem: Tsp) -> str | None:
        if problem.size < _LARGE:
            return None
        return "On an instance this large, --preset best finds much shorter tours."

    def kernels(self, local_search: str, wants_bound: bool, recombines: bool) -> list[KernelGroup]:
        groups = [*self.own_kernels, *[ASCENT] * (wants_bound or local_search == "lk")]
        groups += [_group("lk", local_search="lk")] * (local_search == "lk")
        return groups + [_group("recombine", recombine=True)] * recombines

    def memory(self, problem: Tsp, parameters: Parameters, ranks: int) -> int:
        size, own_ants = node_count(problem), -(-parameters.ants // ranks)
        tours = size * (own_ants * (4 + _PER_CITY_IN_TRANSIT))
        walking = self.memory_to_walk(problem, parameters, ranks)
        crossing = size * _PER_CITY_TO_RECOMBINE * parameters.recombine
        return super().memory(problem, parameters, ranks) + tours + walking + crossing

    def memory_to_walk(self, problem: Tsp, parameters: Parameters, ranks: int) -> int:
        """Return the bytes that a rank needs to move its ants. It follows all, by default."""
        return parameters.ants * (node_count(problem) // 8 + 300)

    def seconds_to_start(self, problem: Tsp, run: RunShape, wants_bound: bool) -> float:
        """As for lockstep, in which every rank follows every ant, with a collective a step."""
        parameters, (size, width, _) = run.parameters, trail_shape(problem, run.parameters)
        own = _SECONDS_PER_SLOT * width + _SECONDS_PER_CITY[parameters.local_search]
        shared = _SECONDS_PER_STEP * (run.ranks > 1) + _SECONDS_PER_SLOT * parameters.ants
        ascent = _SECONDS_OF_ASCENT * (parameters.local_search == "lk" or wants_bound)
        iteration = size * (run.ants_per_thread * own + shared + ascent)
        return super().seconds_to_start(problem, run, wants_bound) + iteration

    def visited_rows(self, problem: Tsp, solution: list[Any]) -> np.ndarray:
        from dmacs.tsp.prepared import make_space

        numbering = make_space(problem, SetUp(Comm()), None)[1]
        return to_tour(problem, numbering, problem.positions(solution))


class Lockstep(WholeTours):
    colony = "dmacs.tsp.ants.lockstep:LockstepColony"
    load = staticmethod(loads.lockstep)


class RunAhead(WholeTours):
    colony = "dmacs.tsp.ants.runahead:RunAheadColony"
    own_kernels = (_group("runahead", construction="runahead"),)
    load = staticmethod(loads.runahead)

    def memory_to_walk(self, problem: Tsp, parameters: Parameters, ranks: int) -> int:
        size, width, _ = trail_shape(problem, parameters)
        copies = size // ranks * width * _PER_SLOT_COPIED * moves_in_segments(parameters, ranks)
        stamps = 8 * ranks * parameters.ants
        return super().memory_to_walk(problem, parameters, ranks) + 8 * size + copies + stamps


class Replicated(WholeTours):
    colony = "dmacs.tsp.ants.replicated:ReplicatedColony"
    own_kernels = (_group("replicated", construction="replicated"),)
    load = staticmethod(loads.replicated)

    def memory_to_walk(self, problem: Tsp, parameters: Parameters, ranks: int) -> int:
        size, width, _ = trail_shape(problem, parameters)
        return -(-parameters.ants // ranks) * size // 8 + 8 * size * width * (ranks > 1)

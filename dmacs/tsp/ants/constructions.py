"""The constructions of whole tours, as a run sees them before the search."""

from typing import Any

import numpy as np

from dmacs.colony.colony import RunOptions
from dmacs.colony.stages import SetUp
from dmacs.parallel.comm import Comm
from dmacs.problem.construction import KernelGroup, Memory, RunShape
from dmacs.tsp.ants import loads
from dmacs.tsp.ants.rounds import moves_in_segments
from dmacs.tsp.construction import (
    ASCENT,
    TourConstruction,
    trail_shape,
    warm_up_instance,
)
from dmacs.tsp.geometry.nodes import to_tour
from dmacs.tsp.instance import Tsp

_LARGE = 2000
# Bytes for each city: of a thread's search and its crossover, and of a tour that deposits.
_PER_CITY_TO_SEARCH, _PER_CITY_TO_RECOMBINE, _PER_CITY_TO_DEPOSIT = 68, 58, 8
_PER_CITY_TO_PATCH = 72  # a colony's short neighbour lists
_ALL_ANTS_DEPOSIT = ("as", "eas")
_PER_SLOT_TO_UNDO = 5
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

    def memory(self, problem: Tsp, run: RunShape, options: RunOptions) -> Memory:
        parameters, (size, width, _) = run.parameters, trail_shape(problem, run.parameters)
        tour = 4 + _PER_CITY_TO_DEPOSIT * (parameters.algorithm in _ALL_ANTS_DEPOSIT)
        thread = _PER_CITY_TO_SEARCH + _PER_CITY_TO_RECOMBINE * parameters.recombine
        own = size * (run.ants_per_rank * tour + run.threads * thread)
        walking = self.followed_ants(run) * (size // 8 + 300)
        to_undo = size / run.ranks * width * _PER_SLOT_TO_UNDO * options.undoable
        base = self.base_memory(problem, run, options.wants_bound, parameters.local_search == "lk")
        lists = size * _PER_CITY_TO_PATCH * parameters.recombine
        return base.plus(of_rank=own + walking + to_undo, of_colony=lists)

    def followed_ants(self, run: RunShape) -> int:
        """Return the number of ants whose visited cities a rank keeps."""
        return run.parameters.ants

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

    def memory(self, problem: Tsp, run: RunShape, options: RunOptions) -> Memory:
        size, width, _ = trail_shape(problem, run.parameters)
        slots = size / run.ranks * width * moves_in_segments(run.parameters, run.ranks)
        own = slots * _PER_SLOT_COPIED + 8 * (size + run.ranks * run.parameters.ants)
        return super().memory(problem, run, options).plus(of_rank=own)


class Replicated(WholeTours):
    colony = "dmacs.tsp.ants.replicated:ReplicatedColony"
    own_kernels: tuple[KernelGroup, ...] = (_group("replicated", construction="replicated"),)
    load = staticmethod(loads.replicated)

    def memory(self, problem: Tsp, run: RunShape, options: RunOptions) -> Memory:
        size, width, _ = trail_shape(problem, run.parameters)
        weights = 8 * size * width * (run.ranks > 1)
        return super().memory(problem, run, options).plus(of_colony=weights)

    def followed_ants(self, run: RunShape) -> int:
        return run.ants_per_rank

"""Focused ants, as a run sees them before the search."""

from collections.abc import Callable
from typing import Any

from dmacs.colony.parameters import Parameters
from dmacs.problem.construction import KernelGroup, RunShape
from dmacs.tsp.construction import ASCENT, TourConstruction, warm_up_instance
from dmacs.tsp.focused.schedule import Stage, most_kept, plan_round
from dmacs.tsp.geometry.nodes import node_count
from dmacs.tsp.instance import Tsp

_ANTS_PER_THREAD, _FEWEST_ANTS = 4, 8
_SECONDS_PER_CITY = 4e-6  # to build a tour, on a slow core
_PER_CITY, _TOURS_OF_SCRATCH = 100, 8
_COPIES_AS_MIGRANTS = 6  # of a rank's tours: two under way, two that wait, and two in use


def _warm_up(solve: Callable[..., None]) -> None:
    problem = warm_up_instance()
    stages = [step.stage for step in plan_round(problem.size, _FEWEST_ANTS, _FEWEST_ANTS, 0).steps]
    solve(problem, preset="best", ants=_FEWEST_ANTS, iterations=1 + stages.index(Stage.TRIALS))


def _bytes_of_tours(size: int, ants: int, ranks: int, of_each_ant: int) -> int:
    return 4 * size * -(-ants // ranks) * of_each_ant


class Focused(TourConstruction):
    colony = "dmacs.tsp.focused.colony:FocusedColony"
    has_own_rule = has_rounds = True

    def defaults(self, ranks: int, threads: int, colonies: int) -> dict[str, Any]:
        cores = ranks * threads
        ants = cores * max(_ANTS_PER_THREAD, -(-_FEWEST_ANTS // (cores * colonies)))
        return {"ants": ants, "local_search": "lk", "candidates": 8, "scaling": "none", "rho": 0.9}

    def objection(self, parameters: Parameters) -> str | None:
        if parameters.algorithm != "acs":
            return f"focused ants follow acs, not --algorithm {parameters.algorithm}"
        if parameters.recombine:
            return "--recombine is for whole tours: focused ants always cross their changes"
        return "focused ants need a local search" if parameters.local_search == "none" else None

    def memory(self, problem: Tsp, parameters: Parameters, ranks: int) -> int:
        """The largest population has its parents, its children, and some tours' links."""
        size, ants = node_count(problem), parameters.ants
        tours = _bytes_of_tours(size, ants, ranks, 2 * most_kept(size, ants) + _TOURS_OF_SCRATCH)
        return super().memory(problem, parameters, ranks) + size * _PER_CITY + tours

    def memory_to_mix(self, problem: Tsp, parameters: Parameters, ranks: int) -> int:
        size, ants = node_count(problem), parameters.ants
        return _bytes_of_tours(size, ants, ranks, _COPIES_AS_MIGRANTS * most_kept(size, ants))

    def seconds_to_start(self, problem: Tsp, run: RunShape, wants_bound: bool) -> float:
        size, ants = node_count(problem), run.parameters.ants
        tours = run.ants_per_thread * plan_round(size, ants, ants, 0).kept
        return super().seconds_to_start(problem, run, False) + tours * size * _SECONDS_PER_CITY

    def kernels(self, local_search: str, wants_bound: bool, recombines: bool) -> list[KernelGroup]:
        return [ASCENT, KernelGroup("focused", _warm_up, is_slow=True)]

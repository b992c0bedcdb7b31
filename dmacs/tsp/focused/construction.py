"""Focused ants, as a run sees them before the search."""

from collections.abc import Callable
from typing import Any

from dmacs.colony.parameters import Parameters
from dmacs.parallel.comm import Comm
from dmacs.problem.construction import KernelGroup
from dmacs.tsp.construction import ASCENT, TourConstruction, warm_up_instance


def _warm_up(solve: Callable[..., None]) -> None:
    from dmacs.tsp.focused.tasks import call_rare_kernels
    from dmacs.tsp.prepared import PreparedTsp

    solve(warm_up_instance(), preset="best")
    call_rare_kernels(PreparedTsp(warm_up_instance(), Comm()).space)


class Focused(TourConstruction):
    colony = "dmacs.tsp.focused.colony:FocusedColony"
    has_own_rule = True

    def defaults(self, ranks: int, threads: int) -> dict[str, Any]:
        ants = ranks * max(2, threads)  # Those that work at once cannot build on each other.
        return {"ants": ants, "local_search": "lk", "candidates": 8, "scaling": "none"}

    def objection(self, parameters: Parameters) -> str | None:
        if parameters.algorithm != "acs":
            return f"focused ants follow acs, not --algorithm {parameters.algorithm}"
        if parameters.recombine:
            return "--recombine is for whole tours: focused ants always cross their changes"
        return "focused ants need a local search" if parameters.local_search == "none" else None

    def kernels(self, local_search: str, wants_bound: bool, recombines: bool) -> list[KernelGroup]:
        return [ASCENT, KernelGroup("focused", _warm_up, is_slow=True)]

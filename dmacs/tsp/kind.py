"""The travelling salesman problem, as the code that serves all problems sees it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from dmacs.colony.prepared import PreparedInstance
from dmacs.colony.stages import SetUp
from dmacs.colony.state import ColonyState
from dmacs.errors import InputError
from dmacs.problem.best_known import look_up
from dmacs.problem.construction import KernelGroup
from dmacs.problem.kind import ProblemKind
from dmacs.problem.options import ReadOptions
from dmacs.tsp import construction
from dmacs.tsp.files import instances, maps, solutions, stored, trails
from dmacs.tsp.geometry.nodes import node_count, to_visits
from dmacs.tsp.instance import Tsp
from dmacs.tsp.rough import rough_visits

_INPUT = "index metric layout columns id_column legs no_route sheet skip_rows decimal encoding"
_INPUT += " open start end"
_PARTITIONED_FROM = 250_000  # cities
_LARGEST_KNOWN_MATRIX = 2000  # Comparing one takes three copies of it.
_PRESETS = {
    "dmacs": {"construction": "lockstep"},
    "best": {"construction": "focused", "local_search": "lk"},
}


class TspKind(ProblemKind):
    family = "tours"
    options = (*_INPUT.split(), "initial", "candidates", "plot_ranks", "lower_bound")
    kernels = (construction.TOURS, construction.GRAPHS)
    is_read_only = True
    solution_noun = "tour"
    solution_suffixes = (".tour", ".csv", ".json", ".geojson")
    feasibility = "without a forbidden leg"
    if_infeasible = "; there may be none, or more time and --preset best may find one"

    read = staticmethod(instances.read_instance)
    read_solution = staticmethod(solutions.read_solution)
    format_solution = staticmethod(solutions.format_solution)
    trail_shape = staticmethod(construction.trail_shape)
    map_shape = staticmethod(maps.map_shape)
    draw = staticmethod(maps.draw_tour)
    draw_trails = staticmethod(maps.draw_trails)
    pheromone_matrix = staticmethod(trails.pheromone_matrix)
    store_instance = staticmethod(stored.store_instance)
    format_version = staticmethod(stored.format_version)
    restore_instance = staticmethod(stored.restore_instance)
    store_vector = staticmethod(stored.store_tour)
    restore_vector = staticmethod(stored.restore_tour)
    check_population = staticmethod(stored.check_population)
    restore_arrays = staticmethod(stored.restore_ascent)

    def constrain(self, problem: Tsp, options: ReadOptions) -> Tsp:
        ends = options.open, options.start, options.end
        return problem.with_ends(*ends) if any(ends) else problem

    def initial(self, problem: Tsp, given: Path | Iterable[Any]) -> np.ndarray:
        cities = self.read_solution(given, problem) if isinstance(given, Path) else given
        try:
            return problem.positions(cities)
        except InputError as error:
            raise InputError(f"--initial is not a tour of {problem.name}: {error}") from None

    def defaults(self, problem: Tsp, preset: str, needs_trails: bool) -> dict[str, Any]:
        has_regions = problem.size >= _PARTITIONED_FROM and problem.coordinates is not None
        if preset == "best" and has_regions and not needs_trails:
            return _PRESETS[preset] | {"construction": "partitioned"}
        return _PRESETS[preset]

    def kernels_for(self, problem: Tsp) -> tuple[KernelGroup, ...]:
        return self.kernels if problem.leg_list else (construction.TOURS,)

    def prepare(
        self, problem: Tsp, set_up: SetUp, numbering: np.ndarray | None, checked: bool
    ) -> PreparedInstance:
        from dmacs.tsp.prepared import PreparedTsp

        return PreparedTsp(problem, set_up, numbering)

    def rough_solution(
        self, problem: Tsp, initial: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray] | None:
        if problem.leg_list and initial is None:  # No quick rule avoids the forbidden legs.
            return None
        visits = rough_visits(problem) if initial is None else initial
        numbering = np.r_[problem.size, visits] if problem.open else visits
        return numbering, np.arange(node_count(problem), dtype=np.uint32)

    def solution(self, problem: Tsp, numbering: np.ndarray, vector: np.ndarray) -> np.ndarray:
        return problem.ids[problem.canonical(to_visits(problem, numbering, vector))]

    def cost(self, problem: Tsp, numbering: np.ndarray, state: ColonyState) -> int | float:
        return problem.length(to_visits(problem, numbering, state.solution))

    def checked_vector(self, problem: Tsp, numbering: np.ndarray, vector: np.ndarray) -> np.ndarray:
        stored.check_population(problem, numbering, vector[None])
        return vector.astype(np.uint32)

    def best_known(self, problem: Tsp) -> int | float | None:
        def content() -> tuple[str, Any]:
            if problem.matrix is None:
                return problem.metric.name, problem.coordinates
            return problem.metric.name, np.sort(problem.matrix, axis=1)

        is_too_large = problem.matrix is not None and problem.size > _LARGEST_KNOWN_MATRIX
        return (
            None
            if problem.open or problem.fixed or problem.leg_list or is_too_large
            else look_up(problem.size, content)
        )

    def describe(self, problem: Tsp) -> str:
        return super().describe(problem) + ", directed" * problem.directed

    def unwritable(self, problem: Tsp, suffix: str) -> str | None:
        has_no_map = suffix == ".geojson" and problem.coordinates is None
        return "this instance has no coordinates to put on a map" if has_no_map else None

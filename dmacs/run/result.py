"""What a run returns."""

import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dmacs.arrays import inverse
from dmacs.colony.state import Improvement
from dmacs.errors import DmacsError
from dmacs.files import figures
from dmacs.messages import counted, format_cost
from dmacs.parallel.blocks import owners_of
from dmacs.problem.instance import Instance
from dmacs.problem.pheromone_matrix import PheromoneMatrix
from dmacs.run.pheromone import draw_pheromone
from dmacs.run.registry import kind_named
from dmacs.version import VERSION

_ONLY_IN_PYTHON = ("history", "scene", "trace", "pheromone")


class Searched(NamedTuple):
    """The instance as it was searched, which it takes to write or draw a solution."""

    instance: Instance
    rows: np.ndarray  # the search's numbering
    ranks: int  # of the first colony

    def owners(self) -> np.ndarray:
        """Return the rank that holds the trails of each of the instance's rows."""
        return owners_of(inverse(self.rows), len(self.rows), self.ranks)


class _ListOnDemand:
    """A field that can be given as an array, and that becomes a list when it is first read."""

    def __get__(self, result: Any, owner: type) -> Any:
        if result is None:
            return self
        if isinstance(solution := vars(result)["solution"], np.ndarray):
            solution = vars(result)["solution"] = solution.tolist()
        return solution

    def __set__(self, result: Any, solution: Any) -> None:
        vars(result)["solution"] = solution


@dataclass(frozen=True)
class Result:
    """The fields of `--json`, and the history of improvements. The same on every rank."""

    problem: str
    name: str
    size: int
    cost: int | float
    solution: list[Any] = field(repr=False)
    best_known: int | float | None
    gap_percent: float | None
    iterations: int
    tours: int
    seconds: float
    stopped_by: str
    seed: int
    ranks: int
    threads: int
    colonies: list[dict[str, Any]] = field(repr=False)
    lost_ranks: list[int]
    parameters: dict[str, Any]
    phases: dict[str, float]
    collectives: int
    peak_memory_mb: float
    hosts: list[str]
    oversubscribed: bool
    mpi_library: str | None
    history: list[Improvement] = field(repr=False)
    lower_bound: int | float | None
    scene: Searched = field(repr=False, compare=False)  # Released under this name.
    version: str = VERSION
    search_seconds: float = 0.0
    reading: dict[str, Any] | None = None
    trace: dict[str, np.ndarray] | None = field(default=None, repr=False, compare=False)
    pheromone: PheromoneMatrix | None = field(default=None, repr=False, compare=False)
    device: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        return reported_fields(self) | {"solution": self.solution}

    def plot(self, path: str | os.PathLike[str] | None = None, *, by_rank: bool = False) -> Any:
        """Return a matplotlib figure of the solution and its convergence, saved if asked to."""
        figures.require_matplotlib("Result.plot")
        if path:
            figures.check_picture(Path(path))
        problem, kind = self.scene.instance, kind_named(self.problem)
        if (shape := kind.map_shape(problem)) is not None:
            height = min(7.0, max(3.0, 1.2 + 6.5 * shape))
            figure = figures.new_figure(11, height)
            grid = figure.add_gridspec(1, 2, width_ratios=(2.4, 1))
            owners = self.scene.owners() if by_rank else None
            kind.draw(figure.add_subplot(grid[0]), problem, vars(self)["solution"], owners)
            chart = figure.add_subplot(grid[1], box_aspect=min(1.0, (height - 1.2) / 2.7))
        else:
            chart = (figure := figures.new_figure(6, 4)).add_subplot()
        seconds, costs = ([entry[at] for entry in self.history] for at in (2, 3))
        end = max(self.seconds, seconds[-1])
        figures.draw_convergence(chart, [*seconds, end], [*costs, self.cost], self.best_known)
        size = counted(self.size, problem.noun)
        figure.suptitle(f"{figures.escaped(self.name)}: {size}, cost {format_cost(self.cost)}")
        if path:
            figures.save(figure, Path(path))
        return figure

    def plot_pheromone(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Return a matplotlib figure of the trails, saved if asked to."""
        figures.require_matplotlib("Result.plot_pheromone")
        if path:
            figures.check_picture(Path(path), "--plot-pheromone")
        if self.pheromone is None:
            cause = "the run had no keep_pheromone=True, or was halted before it made any"
            raise DmacsError(f"there are no trails to draw: {cause}")
        return draw_pheromone(self.scene.instance, self.pheromone, Path(path) if path else None)


Result.solution = _ListOnDemand()  # type: ignore[assignment, misc]


def reported_fields(result: Result) -> dict[str, Any]:
    """Return `Result.to_dict()`, but with a solution that may still be an array."""
    names = (each.name for each in fields(result))
    return {name: vars(result)[name] for name in names if name not in _ONLY_IN_PYTHON}

"""What a run returns."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dmacs.colony.state import ColonyState, Improvement
from dmacs.problems.tsp.benchmarks import best_known, gap_percent
from dmacs.problems.tsp.instance import Tsp
from dmacs.version import VERSION


@dataclass(frozen=True)
class Result:
    """The fields of `--json`, and the history of improvements. The same on every rank."""

    problem: str
    name: str
    size: int
    cost: int | float
    solution: list[int] = field(repr=False)
    best_known: int | None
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
    history: list[Improvement] = field(repr=False)
    version: str = VERSION

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        names = (each.name for each in dataclasses.fields(self) if each.name != "history")
        return {name: getattr(self, name) for name in names}


def describe_colonies(problem: Tsp, rows: np.ndarray, states: list[ColonyState]) -> dict[str, Any]:
    """Return the result's fields that follow from the colonies' states alone."""
    best, known = min(states, key=lambda state: state.cost), best_known(problem)
    colonies = [
        {"cost": s.cost, "iterations": s.iteration, "parameters": dataclasses.asdict(s.parameters)}
        for s in states
    ]
    return {
        "problem": "tsp",
        "name": problem.name,
        "size": problem.size,
        "cost": best.cost,
        "solution": problem.solution(rows[best.tour]),
        "best_known": known,
        "gap_percent": gap_percent(best.cost, known),
        "iterations": max(state.iteration for state in states),
        "tours": sum(state.tours for state in states),
        "colonies": colonies,
        "parameters": dataclasses.asdict(best.parameters),
    }

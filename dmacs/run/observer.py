"""What follows an iteration for those who ask: a row of the trace, and the callback."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dmacs.colony.colony import Colony
from dmacs.colony.trace import Convergence, ants_costs, measure_convergence
from dmacs.run.callback import Callback
from dmacs.run.clock import Clock
from dmacs.run.job import Job
from dmacs.run.stop import Reason, StopRule


@dataclass
class Observer:
    job: Job
    colony: Colony
    stop: StopRule
    clock: Clock
    callback: Callback | None  # on all ranks of the colony whose leader calls it

    def __post_init__(self) -> None:
        self._keeps_trace = self.job.keeps_trace

    def after_iteration(self) -> Reason:
        """Return a reason if the callback ends the run. Collective over the colony."""
        colony = self.colony
        convergence = measure_convergence(colony) if self._keeps_trace else Convergence()
        row = () if colony.comm.rank else self._row(convergence)
        if self._keeps_trace:
            colony.state.trace.extend(row)
        self.clock.end_phase("update")
        if self.callback is None:
            return Reason.NONE
        stops = colony.comm.bcast(bool(row) and self.callback(row, self._best_solution))
        self.clock.end_phase("waiting")
        return Reason.CALLBACK if stops else Reason.NONE

    def _row(self, convergence: Convergence) -> tuple[Any, ...]:
        state, seconds = self.colony.state, self.clock.total_seconds
        tours = self.stop.solutions_at(state.iteration)
        return state.iteration, tours, seconds, state.cost, *ants_costs(self.colony), *convergence

    def _best_solution(self) -> list[Any]:
        numbering, vector = self.colony.prepared.numbering, self.colony.state.solution
        solution = self.job.kind.solution(self.job.problem, numbering, vector)
        return solution.tolist() if isinstance(solution, np.ndarray) else solution

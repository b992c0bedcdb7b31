"""The trails of a problem that follows the protocol: a whole table, with one direction."""

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.colony.pheromone import HIGHEST, Amounts, Edges, Pheromone
from dmacs.colony.prepared import PreparedInstance
from dmacs.colony.solutions import AntSolutions
from dmacs.compiled.jit import kernel
from dmacs.skeleton.kernels import power

_UNITS = 2**32  # of the largest deposit


class DensePheromone(Pheromone):
    """Every rank holds all the rows, and slot s of each leads to element s."""

    def __init__(self, prepared: PreparedInstance, level: float) -> None:
        self._prepared, rows, elements = prepared, prepared.size, prepared.choices
        self.rows, self.listed = range(rows), elements
        self.targets = np.broadcast_to(np.arange(elements, dtype=np.uint32), (rows, elements))
        self.tau = np.full((rows, elements), level, np.float32)

    def reweigh(self, parameters: Parameters | None = None) -> None:
        pass

    def evaporate(self, keep: float, lowest: float, highest: float = HIGHEST) -> None:
        self.tau *= np.float32(keep)
        np.clip(self.tau, lowest, highest, out=self.tau)

    def change(self, edges: Edges, keep: float, add: Amounts, rest: float | None) -> None:
        starts, ends = map(np.ascontiguousarray, edges)
        _change(self.tau, starts, ends, float(keep), np.array(add, np.float64, ndmin=1))

    def deposit(self, solution: np.ndarray, keep: float, add: float, rest: float) -> None:
        self.change(self._prepared.edges(solution), keep, add, rest)

    def local_updates(self, ants: AntSolutions, xi: float, tau0: float) -> None:
        times = self._totals(ants, np.ones(ants.count, np.int64))
        _decay(self.tau.ravel(), times.ravel(), 1 - xi, tau0)

    def deposit_all(self, ants: AntSolutions, amounts: np.ndarray, rest: float) -> None:
        unit = amounts.max() / _UNITS
        self.tau += unit * self._totals(ants, np.rint(amounts / unit).astype(np.int64))

    def _totals(self, ants: AntSolutions, amounts: np.ndarray) -> np.ndarray:
        """Add up the ants' amounts on each trail: whole numbers, so that no order matters."""
        totals = np.zeros(self.tau.shape, np.int64)
        starts, ends = map(np.ascontiguousarray, self._prepared.edges(ants.own))
        _change(totals, starts, ends, 1, amounts[ants.own_ants.start : ants.own_ants.stop])
        ants.comm.allreduce_sum(totals)
        return totals

    def levels(self, edges: Edges) -> np.ndarray:
        real = edges.starts < len(self.rows)
        return self.tau[edges.starts * real, edges.ends * real] * real

    def put(self, first: int, targets: np.ndarray, tau: np.ndarray) -> None:
        self.tau[first : first + len(tau)] = tau


@kernel
def _change(
    tau: np.ndarray, rows: np.ndarray, elements: np.ndarray, keep: float, amounts: np.ndarray
) -> None:
    run = len(rows) // max(1, len(amounts))
    for at in range(run * len(amounts)):
        if rows[at] < len(tau):
            tau[rows[at], elements[at]] = keep * tau[rows[at], elements[at]] + amounts[at // run]


@kernel
def _decay(tau: np.ndarray, times: np.ndarray, keep: float, tau0: float) -> None:
    """Make k local updates in one step."""
    for at in range(len(tau)):
        if times[at]:
            tau[at] = tau0 + (tau[at] - tau0) * power(keep, float(times[at]))

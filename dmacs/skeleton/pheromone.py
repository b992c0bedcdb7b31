"""The trails of a problem that follows the protocol: a whole table, with one direction."""

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.colony.pheromone import HIGHEST, Amounts, Edges, Pheromone
from dmacs.compiled.jit import kernel


class DensePheromone(Pheromone):
    """Every rank holds all the rows, and slot s of each leads to element s."""

    def __init__(self, rows: int, elements: int, level: float) -> None:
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

"""The trails of a problem that follows the protocol: a whole table, with one direction."""

from typing import NamedTuple

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.colony.pheromone import HIGHEST, Block, Edges
from dmacs.compiled.jit import kernel


class Table(NamedTuple):
    """In the form of `Trails`: slot s of every row leads to element s."""

    listed: int
    city: np.ndarray
    tau: np.ndarray


class DensePheromone(Block):
    """Every rank holds all the rows."""

    def __init__(self, rows: int, elements: int, level: float) -> None:
        self.rows, shape = range(rows), (rows, elements)
        slots = np.broadcast_to(np.arange(elements, dtype=np.uint32), shape)
        self.trails = Table(elements, slots, np.full(shape, level, np.float32))

    def reweigh(self, given: Parameters | None = None) -> None:
        pass

    def evaporate(self, keep: float, lowest: float, highest: float = HIGHEST) -> None:
        tau = self.trails.tau
        np.clip(np.multiply(tau, np.float32(keep), out=tau), lowest, highest, out=tau)

    def change(
        self, edges: Edges, keep: float, add: np.ndarray | float, rest: float | None
    ) -> None:
        starts, ends = map(np.ascontiguousarray, edges)
        _change(self.trails.tau, starts, ends, float(keep), np.array(add, np.float64, ndmin=1))

    def levels(self, edges: Edges) -> np.ndarray:
        real = edges.starts < len(self.rows)
        return self.trails.tau[edges.starts * real, edges.ends * real] * real

    def put(self, first: int, city: np.ndarray, tau: np.ndarray) -> None:
        self.trails.tau[first : first + len(tau)] = tau


@kernel
def _change(
    tau: np.ndarray, rows: np.ndarray, elements: np.ndarray, keep: float, amounts: np.ndarray
) -> None:
    run = len(rows) // max(1, len(amounts))
    for at in range(run * len(amounts)):
        if rows[at] < len(tau):
            tau[rows[at], elements[at]] = keep * tau[rows[at], elements[at]] + amounts[at // run]

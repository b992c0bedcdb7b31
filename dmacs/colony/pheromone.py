"""Whole-block operations on a rank's trails, from which the update rules are made."""

from typing import NamedTuple, Protocol

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.colony.solutions import AntSolutions
from dmacs.parallel.comm import Comm

LOWEST, HIGHEST = 1e-30, 1e30
ENTROPY_UNIT = 2.0**-20  # bits
Amounts = np.ndarray | float


class Edges(NamedTuple):
    """Trails, as two uint32 arrays: their rows, and the cities or elements that they lead to."""

    starts: np.ndarray
    ends: np.ndarray


def amount_for_each(edges: Edges, add: Amounts) -> np.ndarray:
    return np.full(len(edges.starts), add, np.float64)


def kept_after_updates(xi: float, most: int) -> np.ndarray:
    """Return the share of τ − τ0 that k local updates leave, for k from 0 to `most`."""
    return np.cumprod(np.r_[1.0, np.full(most, 1 - xi)])


class Pheromone(Protocol):
    """The rows of the pheromone matrix that one rank holds."""

    rows: range
    targets: np.ndarray  # for each slot of each row, the city or element that it leads to
    tau: np.ndarray  # and its trail
    listed: int  # the slots of a row whose targets never change
    is_replicated: bool = False  # whether every rank holds all the rows

    @property
    def width(self) -> int:
        """The number of slots in a row."""
        return self.tau.shape[1]

    def reweigh(self, parameters: Parameters | None = None) -> None:
        """Work out the weights anew: after `put`, or for another α and β."""

    def evaporate(self, keep: float, lowest: float, highest: float = HIGHEST) -> None:
        """Multiply every trail by `keep`, and hold it within bounds."""

    def change(self, edges: Edges, keep: float, add: Amounts, rest: float | None) -> None:
        """Set τ to keep·τ + add on each edge, in order.

        `add` is one amount, or one for each edge. An edge without a slot is taken to be at `rest`
        and may get a spare one; with None it is left alone.
        """

    def deposit(self, solution: np.ndarray, keep: float, add: float, rest: float) -> None:
        """Do the same along a whole solution."""

    def local_updates(self, ants: AntSolutions, best: np.ndarray, xi: float, tau0: float) -> None:
        """Apply the local update along every ant's solution. Collective, like the next.

        A rank reads only its own ants' solutions, and the outcome is the same on any number.
        They may travel as their differences from the best.
        """

    def deposit_all(self, ants: AntSolutions, amounts: np.ndarray, rest: float) -> None:
        """Add each ant's amount along its solution, as `change` would."""

    def levels(self, edges: Edges) -> np.ndarray:
        """Return the trail on each edge whose start's row is here and has a slot for it, else 0."""
        targets, tau = self.get(slice(self.rows.start, self.rows.stop))
        rows = edges.starts.astype(np.int64) - self.rows.start
        here = (rows >= 0) & (rows < len(self.rows))
        slots = targets[rows[here]] == edges.ends[here, None]
        levels = np.zeros(len(rows), np.float32)
        levels[here] = tau[rows[here], slots.argmax(axis=1)] * slots.any(axis=1)
        return levels

    def measure(self, comm: Comm) -> tuple[int, int]:
        """Return `statistics.measure_rows` of this rank's share of the rows."""

    def put(self, first: int, targets: np.ndarray, tau: np.ndarray) -> None:
        """Take, of the rows from `first` on, those that are held here. `reweigh` must follow."""

    def overlap(self, rows: slice) -> tuple[slice, slice]:
        """Return where the rows held here lie among `rows`, and where those lie in the block."""
        start = max(rows.start, self.rows.start)
        stop = max(start, min(rows.stop, self.rows.stop))
        first = self.rows.start
        return slice(start - rows.start, stop - rows.start), slice(start - first, stop - first)

    def get(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return views of the targets and trails in those of `rows` that are held here."""
        _, own = self.overlap(rows)
        return self.targets[own], self.tau[own]


class NoPheromone:
    """Of a colony that keeps no trails from one iteration to the next."""

    tau, width = np.empty((0, 0), np.float32), 0

    def reweigh(self, parameters: Parameters | None = None) -> None:
        pass

    def measure(self, comm: Comm) -> tuple[int, int]:
        return 0, 0

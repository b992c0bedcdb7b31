"""Whole-block operations on a rank's trails, from which the update rules are made."""

from typing import Any, NamedTuple

import numpy as np

from dmacs.colony.parameters import Parameters

HIGHEST = 1e30


class Edges(NamedTuple):
    """Undirected edges, as two uint32 arrays of cities."""

    starts: np.ndarray
    ends: np.ndarray


class Block:
    """The rows that one rank holds, of any kind."""

    rows: range
    trails: Any  # with `listed`, and the tables `city` and `tau`

    def reweigh(self, given: Parameters | None = None) -> None:
        """Work out the weights anew: after `put`, or for another α and β."""
        raise NotImplementedError

    def evaporate(self, keep: float, lowest: float, highest: float = HIGHEST) -> None:
        """Multiply every trail by `keep`, and hold it within bounds."""
        raise NotImplementedError

    def change(
        self, edges: Edges, keep: float, add: np.ndarray | float, rest: float | None
    ) -> None:
        """Set τ to keep·τ + add on each edge, in order.

        `add` has one value for each of as many equal runs of edges. An edge without a slot is taken
        to be at `rest` and may get a spare one; with None it is left alone.
        """
        raise NotImplementedError

    def levels(self, edges: Edges) -> np.ndarray:
        """Return the trail on each edge whose start's row is here and has a slot for it, else 0."""
        raise NotImplementedError

    def put(self, first: int, city: np.ndarray, tau: np.ndarray) -> None:
        """Take, of the rows from `first` on, those that are held here. `reweigh` must follow."""
        raise NotImplementedError

    def overlap(self, rows: slice) -> tuple[slice, slice]:
        """Return where the rows held here lie among `rows`, and where those lie in the block."""
        start = max(rows.start, self.rows.start)
        stop = max(start, min(rows.stop, self.rows.stop))
        first = self.rows.start
        return slice(start - rows.start, stop - rows.start), slice(start - first, stop - first)

    def get(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return views of the cities and trails in those of `rows` that are held here."""
        _, own = self.overlap(rows)
        return self.trails.city[own], self.trails.tau[own]

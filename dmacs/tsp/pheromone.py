"""A rank's trails on a tour's edges.

A row's new values depend only on that row, so threads take a part of the block each.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.colony.pheromone import (
    HIGHEST,
    Amounts,
    Edges,
    Pheromone,
    amount_for_each,
    kept_after_updates,
)
from dmacs.colony.solutions import AntSolutions
from dmacs.colony.statistics import measure_rows
from dmacs.parallel.blocks import block, piece_count
from dmacs.parallel.comm import Comm
from dmacs.parallel.reporting import report, reported_pieces
from dmacs.parallel.threads import ThreadPool
from dmacs.parallel.transpose import to_city_owners, to_row_owners
from dmacs.tsp.links import change_links, decay_links, list_departures, list_links
from dmacs.tsp.prepared import PreparedTsp
from dmacs.tsp.trails import STAGE, Trails, change_edges, new_trails, refresh, scale

_UPDATE = "updating the trails"
_PIECES_OF_A_SHORT_STEP = 8  # A report is a collective, which would slow such a step down.


class SparsePheromone(Pheromone):
    """Sparse rows of a tour's edges. A change applies to both directions.

    A long global update makes reports between its steps, as many on every rank.
    """

    _before: list[np.ndarray] | None = None

    def __init__(
        self, tsp: PreparedTsp, rows: range, parameters: Parameters, level: float, pool: ThreadPool
    ) -> None:
        self.rows, self._space, self._pool = rows, tsp.space, pool
        self.trails = new_trails(tsp, rows, parameters, level)
        self.targets, self.tau, self.listed = self.trails.city, self.trails.tau, self.trails.listed
        self.reweigh(parameters)

    def reweigh(self, parameters: Parameters | None = None) -> None:
        if parameters:
            self.trails = self.trails._replace(alpha=parameters.alpha, beta=parameters.beta)
        threads = self._pool.threads
        shares = (block(len(self.rows), threads, thread) for thread in range(threads))
        self._parts = [self.trails.part(slice(share.start, share.stop)) for share in shares]
        for rows in reported_pieces(STAGE, *self.tau.shape):
            self._apply(refresh, self._parts_of(rows))

    def _parts_of(self, rows: slice) -> list[Trails]:
        piece = self.trails.part(rows)
        return [*map(piece.part, self._pool.shares(len(piece.city)))]

    def _apply(self, kernel: Callable[..., None], parts: list[Trails], *arguments: Any) -> None:
        self._pool.each(lambda part: kernel(self._space, part, *arguments), parts)

    def _changing(self) -> list[np.ndarray]:
        return [self.tau, self.targets[:, self.listed :]]

    def remember(self) -> None:
        """Keep the levels and the spare slots for `restore`."""
        self._before = self._before or [*map(np.empty_like, self._changing())]
        for copy, table in zip(self._before, self._changing(), strict=True):
            copy[:] = table

    def restore(self) -> None:
        assert self._before
        for copy, table in zip(self._before, self._changing(), strict=True):
            table[:] = copy

    def _report(self) -> None:
        """Precede a step over all rows, if that is long. Ranks' blocks differ, so go by all."""
        if piece_count(len(self._space.operands) * self.width) > _PIECES_OF_A_SHORT_STEP:
            report(_UPDATE, 0.0)

    def change_parts(self, change: Callable[[Trails], None]) -> None:
        """Let each thread apply a change to its part of the rows."""
        self._pool.each(change, self._parts)

    def evaporate(self, keep: float, lowest: float, highest: float = HIGHEST) -> None:
        self._report()
        self.change_parts(lambda part: scale(part, float(keep), lowest, highest))

    def change(self, edges: Edges, keep: float, add: Amounts, rest: float | None) -> None:
        self._report()
        amounts, level = amount_for_each(edges, add), -1.0 if rest is None else rest
        for some in reported_pieces(_UPDATE, len(amounts)):
            piece = Edges(edges.starts[some], edges.ends[some])
            self._apply(change_edges, self._parts, piece, float(keep), amounts[some], level)

    def deposit(self, solution: np.ndarray, keep: float, add: float, rest: float) -> None:
        self._report()
        links, amounts = self.links_of(solution[None]), np.array([add], np.float64)
        self._apply(change_links, self._parts, links, 0, keep, amounts, rest)

    def deposit_all(self, ants: AntSolutions, amounts: np.ndarray, rest: float) -> None:
        size, ranks = len(self._space.operands), ants.comm.size
        own = np.empty((len(ants.own), size, 2), np.uint32)
        self._report()
        for some in reported_pieces(_UPDATE, -(-ants.count // ranks), size):
            self._list_links(ants.own[some], own[some])
        for rows in reported_pieces(_UPDATE, -(-size // ranks), ants.count):
            links = to_city_owners(ants.comm, own, ants.count, piece=rows)
            first = self.rows.start + rows.start
            self._apply(change_links, self._parts_of(rows), links, first, 1.0, amounts, rest)

    def local_updates(self, ants: AntSolutions, best: np.ndarray, xi: float, tau0: float) -> None:
        links, room = self.links_of(best[None])[0], np.empty((ants.own.size, 3), np.uint32)
        count, most_ants = 0, -(-ants.count // ants.comm.size)
        for some in reported_pieces("local updates", most_ants, len(best)):
            count += list_departures(ants.own[some], links, room[count:])
        departures = to_row_owners(ants.comm, room[:count], len(best))
        arguments = links, departures, ants.count, kept_after_updates(xi, 2 * ants.count), tau0
        self.change_parts(lambda part: decay_links(part, *arguments, self._counts()))

    def _counts(self) -> np.ndarray:
        return np.zeros(self.width + 1, np.uint32)

    def links_of(self, tours: np.ndarray) -> np.ndarray:
        """Return each city's two neighbours in each tour."""
        self._list_links(tours, links := np.empty((*tours.shape, 2), np.uint32))
        return links

    def _list_links(self, tours: np.ndarray, links: np.ndarray) -> None:
        shares = self._pool.shares(len(tours))
        self._pool.each(lambda share: list_links(tours[share], links[share]), shares)

    def measure(self, comm: Comm) -> tuple[int, int]:
        sums: list[tuple[int, int]] = []
        self.change_parts(lambda part: sums.append(measure_rows(part.city, part.tau, part.first)))
        branches, entropy = map(sum, zip(*sums, strict=True))
        return branches, entropy

    def put(self, first: int, targets: np.ndarray, tau: np.ndarray) -> None:
        theirs, own = self.overlap(slice(first, first + len(targets)))
        self.targets[own], self.tau[own] = targets[theirs], tau[theirs]

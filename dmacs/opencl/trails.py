"""The trails of tours on a device. Each rank's device holds and updates all the rows."""

from typing import Any

import numpy as np

from dmacs.colony.parameters import Parameters
from dmacs.colony.pheromone import HIGHEST, Amounts, Edges, Pheromone, amount_for_each
from dmacs.colony.solutions import AntSolutions
from dmacs.colony.statistics import measure_rows
from dmacs.opencl.solutions import DeviceTours
from dmacs.opencl.space import DeviceSpace
from dmacs.parallel.blocks import block
from dmacs.parallel.comm import Comm
from dmacs.tsp.trails import Trails

_UNITS = 2**29  # in all ants' deposits together, so that no sum of them overflows


class DevicePheromone(Pheromone):
    """The host has a copy, which it brings up to date only for a reader.

    A rule that has asked for `tau` may write to it at any time. From then on, the trails travel
    to the device before each kernel, and back after it.
    """

    is_replicated = True

    def __init__(self, space: DeviceSpace, cities: np.ndarray, first: Trails, level: float) -> None:
        """`cities` has all rows, and `first` any of them."""
        self.space, self._program = space, space.program
        self.rows, self.listed = range(len(cities)), first.listed
        self._exponents = first.alpha, first.beta
        self._host = cities, np.full(cities.shape, level, np.float32)
        self._is_read, self._is_lent = True, False
        tables = (self._program.empty(cities.nbytes) for _ in range(4))
        self.cities, self.weights, self._tau, self._sums = tables
        self._tau_before = None
        self._send()

    @property
    def width(self) -> int:
        return self._host[0].shape[1]

    @property
    def targets(self) -> np.ndarray:  # type: ignore[override]
        return self._lend()[0]

    @property
    def tau(self) -> np.ndarray:  # type: ignore[override]
        return self._lend()[1]

    def _lend(self) -> tuple[np.ndarray, np.ndarray]:
        self._read()
        self._is_lent = True
        return self._host

    def _send(self) -> None:
        for table, array in zip((self.cities, self._tau), self._host, strict=True):
            self._program.copy(table, array)

    def _read(self) -> None:
        if not self._is_read:
            for array, table in zip(self._host, (self.cities, self._tau), strict=True):
                self._program.copy(array, table)
        self._is_read = True

    def _send_if_lent(self) -> None:
        if self._is_lent:
            self._send()

    def _update(self, kernel: str, count: int, *arguments: Any) -> None:
        self._send_if_lent()
        self._program.for_each(kernel, count, *arguments)
        self._is_read = False
        if self._is_lent:
            self._read()

    def weigh(self) -> None:
        """Work out the `weights`, which ants read."""
        self._send_if_lent()
        tables = self.cities, self._tau, self.weights, self.width, self.listed
        arguments = *self.space.arguments, *tables, *map(float, self._exponents)
        self._program.for_each("weigh_slots", self._host[1].size, *arguments)

    def reweigh(self, parameters: Parameters | None = None) -> None:
        if parameters:
            self._exponents = parameters.alpha, parameters.beta
        if self._is_read:
            self._send()

    def remember(self) -> None:
        """The levels are enough: a global update makes no report here, and so is never halted."""
        self._tau_before = self._tau_before or self._program.empty(self._host[1].nbytes)
        self._send_if_lent()
        self._program.copy(self._tau_before, self._tau)

    def restore(self) -> None:
        self._program.copy(self._tau, self._tau_before)
        self._is_read = False
        self._read()

    def evaporate(self, keep: float, lowest: float, highest: float = HIGHEST) -> None:
        self._update("scale", self._host[1].size, self._tau, *map(float, (keep, lowest, highest)))

    def change(self, edges: Edges, keep: float, add: Amounts, rest: float | None) -> None:
        rows, ends = (
            np.c_[edges.starts, edges.ends].ravel(),
            np.c_[edges.ends, edges.starts].ravel(),
        )
        order, holding = np.argsort(rows, kind="stable"), self._program.holding
        self._update(
            "change_rows",
            len(self.rows),
            *(self.cities, self._tau, self.width, self.listed),
            holding(rows[order].searchsorted(np.arange(len(self.rows) + 1)), np.int32),
            holding(ends[order], np.uint32),
            holding(amount_for_each(edges, add)[order // 2], np.float32),
            float(keep),
            -1.0 if rest is None else float(rest),
        )

    def deposit(self, solution: np.ndarray, keep: float, add: float, rest: float) -> None:
        self.change(Edges(solution, np.roll(solution, -1)), keep, add, rest)

    def local_updates(self, ants: AntSolutions, best: np.ndarray, xi: float, tau0: float) -> None:
        self._sum(ants, np.ones(ants.count))
        arguments = self._tau, self._sums, float(1 - xi), float(tau0)
        self._update("local_updates", self._host[1].size, *arguments)

    def deposit_all(self, ants: AntSolutions, amounts: np.ndarray, rest: float) -> None:
        """Only the ant with the largest amount can give an edge a spare slot."""
        first, unit = amounts.argmax(), float(np.abs(amounts).sum() / _UNITS)
        self.deposit(ants.fetch(first), 1.0, amounts[first], rest)
        self._sum(ants, np.rint(amounts / unit) * (np.arange(ants.count) != first))
        self._update("deposit_sums", self._host[1].size, self._tau, self._sums, unit)

    def _sum(self, ants: AntSolutions, amounts: np.ndarray) -> None:
        """Give each slot the sum of the amounts of the ants that have its edge. Collective."""
        assert isinstance(ants, DeviceTours)
        program, own = self._program, ants.own_ants
        program.for_each("clear", self._host[1].size, self._sums)
        added = program.holding(amounts[own.start : own.stop], np.int32), self.cities, self._sums
        program.for_ants("sum_amounts", len(own), self.space.size, ants.tours, *added, self.width)
        if ants.comm.size > 1:
            program.copy(sums := np.empty(self._host[1].shape, np.int32), self._sums)
            ants.comm.allreduce_sum(sums)
            program.copy(self._sums, sums)

    def measure(self, comm: Comm) -> tuple[int, int]:
        own = block(len(self.rows), comm.size, comm.rank)
        return measure_rows(*self.get(slice(own.start, own.stop)), own.start)

    def get(self, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        self._read()
        return self._host[0][rows], self._host[1][rows]

    def put(self, first: int, targets: np.ndarray, tau: np.ndarray) -> None:
        for own, given in zip(
            self.get(slice(first, first + len(tau))), (targets, tau), strict=True
        ):
            own[:] = given

"""Knapsacks and packings built on a device. The host improves them, and updates the trails."""

from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np

from dmacs.binpacking.limits import PAIRED_ITEMS
from dmacs.opencl.program import Program
from dmacs.parallel.threads import Halted
from dmacs.skeleton.colony import SkeletonColony


class DeviceItemColony(SkeletonColony):
    file: str  # with the kernel `build`

    @abstractmethod
    def instance_arguments(self, program: Program, items: Any) -> tuple[Any, ...]:
        """Return what the kernel takes between the two sizes and the solutions."""

    @abstractmethod
    def launch(self, arguments: tuple[Any, ...], done: int, effort: int) -> int | None:
        """Launch `build` for a slice of the work. Return how much is done, or None for all."""

    def set_up(self) -> None:
        super().set_up()
        skeleton = self.prepared.skeleton
        with self.comm.sharing_errors():
            program = Program(self.options.device, [self.file], {"PAIRED_ITEMS": PAIRED_ITEMS})
            instance = self.instance_arguments(program, skeleton.data)
            self._solutions = program.empty(self.ants.own.nbytes)
            self._tau = program.empty(self.pheromone.tau.nbytes)
        self._program, self._instance = program, (skeleton.length, skeleton.elements, *instance)

    def construct(self, halted: Halted) -> int:
        parameters, program = self.state.parameters, self._program
        rule = map(float, (parameters.alpha, parameters.beta, parameters.q0))
        random = np.uint64(self.random_key()), self.ants.own_ants.start
        arguments = *self._instance, self._solutions, self._tau, *rule, *random
        self.ants.objectives[:] = -1
        program.copy(self._tau, self.pheromone.tau)
        if program.in_slices("build", partial(self.launch, arguments), halted):
            program.copy(self.ants.own, self._solutions)
            program.require_valid(all(map(self.prepared.worker.is_valid, self.ants.own)))
        return halted()  # The ranks agree on it when they share the objectives.


class DeviceKnapsackColony(DeviceItemColony):
    file = "knapsack"

    def instance_arguments(self, program: Program, items: Any) -> tuple[Any, ...]:
        start, rows = self.prepared.first_solution(None)[0].copy(), len(items.capacity)
        start[items.core] = 0
        weights, profits = items.weight[items.core].T, items.profit[items.core]
        costs = np.full(weights.shape, 1e20)  # An item without profit has the least attraction.
        np.divide(weights * items.price[:, None], profits, out=costs, where=profits > 1e-200)
        values = items.price / max(items.price @ items.capacity, 1e-200)
        return (
            program.holding(items.core, np.int32),
            rows,
            program.holding(np.maximum(items.capacity, 1), np.int64),
            program.holding(np.minimum(values, 1e20), np.float32),
            program.holding(weights, np.int64),
            program.holding(np.minimum(costs, 1e20), np.float32),
            program.holding(start, np.int32),
            program.holding(items.capacity - start @ items.weight, np.int64),
            *map(program.local, (4 * -(-len(items.core) // 32), 8 * rows, 4 * rows)),
        )

    def launch(self, arguments: tuple[Any, ...], done: int, effort: int) -> int | None:
        """The core is small, so a slice is some whole ants."""
        ants = len(self.ants.own_ants)
        count = min(effort * self._program.device.compute_units, ants - done)
        self._program.for_ants("build", count, *arguments, done)
        return done + count if done + count < ants else None


class DevicePackingColony(DeviceItemColony):
    file = "binpacking"

    def instance_arguments(self, program: Program, items: Any) -> tuple[Any, ...]:
        kept, ants = 4 * (-(-len(items.size) // 32) + 2 * len(items.first)), len(self.ants.own)
        return (
            program.holding(items.size, np.int64),
            program.holding(items.first, np.int32),
            np.int64(items.capacity),
            program.local(kept),
            program.empty(kept * ants),
            program.empty(8 * (3 + PAIRED_ITEMS) * ants),  # room for a `Progress`, however padded
        )

    def launch(self, arguments: tuple[Any, ...], done: int, effort: int) -> int | None:
        """A slice is some steps of all ants."""
        ants, size = self.ants.own.shape
        self._program.for_ants("build", ants, *arguments, done, min(done + effort, size))
        return done + effort if done + effort < size else None

"""Knapsacks and packings built on a device. The host improves them, and updates the trails."""

from abc import abstractmethod
from typing import Any

import numpy as np

from dmacs.binpacking.ants import PAIRED_ITEMS
from dmacs.opencl.program import Program
from dmacs.parallel.threads import Halted
from dmacs.skeleton.colony import SkeletonColony


class DeviceItemColony(SkeletonColony):
    file: str  # with the kernel `build`

    @abstractmethod
    def instance_arguments(self, program: Program, items: Any) -> tuple[Any, ...]:
        """Return what the kernel takes between the two sizes and the solutions."""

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
        program, own, parameters = self._program, self.ants.own_ants, self.state.parameters
        rule = map(float, (parameters.alpha, parameters.beta, parameters.q0))
        arguments = *self._instance, self._solutions, self._tau, *rule, np.uint64(self.random_key())
        done = 0

        def launch(effort: int) -> bool:
            nonlocal done
            first, done = done, min(done + effort * program.device.compute_units, len(own))
            program.for_ants("build", done - first, *arguments, own.start, first)
            return done < len(own)

        self.ants.objectives[:] = -1
        program.copy(self._tau, self.pheromone.tau)
        program.in_slices("build", launch, halted)
        program.copy(self.ants.own[:done], self._solutions)
        return halted()  # The ranks agree on it when they share the objectives.


class DeviceKnapsackColony(DeviceItemColony):
    file = "knapsack"

    def instance_arguments(self, program: Program, items: Any) -> tuple[Any, ...]:
        start, rows = self.prepared.first_solution(None)[0].copy(), len(items.capacity)
        start[items.core] = 0
        weights, profits = items.weight[items.core].T, items.profit[items.core]
        costs = np.full(weights.shape, 1e20)  # An item without profit has the least attraction.
        np.divide(weights * items.price[:, None], profits, out=costs, where=profits > 1e-200)
        return (
            program.holding(items.core, np.int32),
            rows,
            program.holding(np.maximum(items.capacity, 1), np.int64),
            program.holding(items.price / max(items.price @ items.capacity, 1e-300), np.float32),
            program.holding(weights, np.int64),
            program.holding(np.minimum(costs, 1e20), np.float32),
            program.holding(start, np.int32),
            program.holding(items.capacity - start @ items.weight, np.int64),
            *map(program.local, (4 * -(-len(items.core) // 32), 8 * rows, 4 * rows)),
        )


class DevicePackingColony(DeviceItemColony):
    file = "binpacking"

    def instance_arguments(self, program: Program, items: Any) -> tuple[Any, ...]:
        words, groups = -(-len(items.size) // 32), len(items.first) - 1
        return (
            program.holding(items.size, np.int64),
            program.holding(items.first, np.int32),
            np.int64(items.capacity),
            *map(program.local, (4 * words, 4 * groups, 4 * groups)),
        )

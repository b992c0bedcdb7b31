"""`replicated` on a device, which builds the tours, runs 2-opt and updates the trails.

As on the processor, the trails stand still while ants walk, and random numbers go by the ant. So
the tours depend on neither the ranks nor the size of a work group.
"""

import numpy as np

from dmacs.opencl.solutions import DeviceTours
from dmacs.opencl.space import DeviceSpace
from dmacs.opencl.trails import DevicePheromone
from dmacs.parallel.blocks import block
from dmacs.parallel.threads import Halted
from dmacs.tsp.ants.ants import TransitionRule, choosable_cities
from dmacs.tsp.ants.colony import WholeTourColony
from dmacs.tsp.trails import new_trails

_ON_DEVICE = "2opt", "none"


class DeviceTourColony(WholeTourColony):
    """The host runs any other local search, and `--recombine`."""

    solutions_class = DeviceTours
    ants: DeviceTours
    pheromone: DevicePheromone  # type: ignore[assignment]

    def new_pheromone(self, level: float) -> DevicePheromone:  # type: ignore[override]
        size, comm = self.prepared.size, self.comm
        with comm.sharing_errors():
            rows = block(size, comm.size, comm.rank)
            own = new_trails(self.prepared, rows, self.state.parameters, level)
        cities = comm.gathered(own.city, size).copy()
        with comm.sharing_errors():
            space = DeviceSpace(self.options.device, self.prepared.space)
            return DevicePheromone(space, cities, own, level)

    def set_up(self) -> None:
        super().set_up()
        self._space, size, count = self.pheromone.space, self.prepared.size, len(self.ants.own_ants)
        self._program = program = self._space.program
        self.ants.allocate_on(program, size)
        choosable = choosable_cities(self.prepared.space)
        self._choosable = program.holding(choosable, np.uint32)
        bits = program.empty(choosable.nbytes * count), program.local(choosable.nbytes)
        self._of_ants = *self._space.arguments, self.ants.tours, *bits
        if self.state.parameters.local_search == "2opt":
            near, self._unfinished = self.prepared.near.city, program.empty(4)
            own = (program.empty(4 * each * count) for each in (size, size, 2))
            lists = near.shape[1], program.holding(near, np.uint32), program.empty(8 * near.size)
            program.for_each("measure_lists", near.size, *self._space.arguments, *lists)
            self._of_two_opt, self._has_checked = (*own, *lists, self._unfinished), False

    def set_up_searches(self) -> None:
        parameters = self.state.parameters
        if parameters.recombine or parameters.local_search not in _ON_DEVICE:
            super().set_up_searches()

    def build_tours(self, transition: TransitionRule, halted: Halted) -> int:
        trails, own, size = self.pheromone, self.ants.own_ants, self.prepared.size
        rule = self._space.boxes, trails.cities, trails.weights, trails.width
        random = np.uint64(self.random_key()), own.start, float(transition.q0)

        def launch(done: int, steps: int) -> int | None:
            stop = min(done + steps, size)
            arguments = *self._of_ants, self._choosable, *rule, *random, done, stop
            self._program.for_ants("build_tours", len(own), *arguments)
            return stop if stop < size else None

        self.ants.forget()
        trails.weigh()
        self._program.in_slices("build_tours", launch, halted)
        return self.end_with_local_updates(halted)

    def improve(self, halted: Halted) -> None:
        super().improve(halted)
        self.ants.send()

    def improve_tours(self, lengths: np.ndarray, halted: Halted) -> None:
        method, ants = self.state.parameters.local_search, self.ants
        if method not in _ON_DEVICE or not len(lengths):
            super().improve_tours(lengths, halted)
            return
        if method == "2opt":
            self._run_two_opt(halted)
        if self.state.parameters.recombine:  # An offspring's length follows from any parent's.
            lengths[:] = [*map(self.prepared.objective, ants.own)]
            return
        arguments = *self._space.arguments, ants.tours, ants.lengths
        self._program.for_ants("measure_tours", len(lengths), *arguments)
        row = ants.find_shortest()
        self._program.copy(lengths, ants.lengths)
        # Where the device rounds otherwise, this keeps the order and makes the shortest exact.
        lengths += self.prepared.objective(ants.fetch_own(row)) - lengths[row]

    def _run_two_opt(self, halted: Halted) -> None:
        def launch(done: int, rounds: int) -> int | None:
            self._program.for_each("clear", 1, self._unfinished)
            arguments = *self._of_ants, *self._of_two_opt, not done, rounds
            self._program.for_ants("improve_tours", len(self.ants.own_ants), *arguments)
            self._program.copy(unfinished := np.empty(1, np.int32), self._unfinished)
            return done + rounds if unfinished[0] else None

        if not self._has_checked:  # 2-opt would crash on what a faulty driver has built.
            self.ants.fetch_own(0)
            self._has_checked = True
        self.ants.forget()
        self._program.in_slices("improve_tours", launch, halted)

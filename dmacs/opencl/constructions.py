"""`replicated` on a device, as a run sees it before the search."""

from abc import abstractmethod
from typing import Any, NamedTuple

from dmacs.binpacking.limits import MOST_GROUPS
from dmacs.colony.colony import RunOptions
from dmacs.colony.parameters import Parameters
from dmacs.errors import InputError
from dmacs.knapsack.limits import LARGEST_CORE
from dmacs.opencl.devices import Device
from dmacs.problem.construction import Construction, Memory, RunShape
from dmacs.skeleton import constructions as of_items
from dmacs.tsp.ants import constructions as of_tours
from dmacs.tsp.construction import trail_shape
from dmacs.tsp.geometry.nodes import node_count

_DRIVER = 100e6  # bytes of each rank. PoCL takes 50 MB, and 170 MB while it compiles.
_OWN_LOCAL = 3072  # bytes that a kernel declares itself, in the largest work group


class Needs(NamedTuple):
    """Bytes on a device."""

    buffers: list[int]  # whatever the number of ants
    of_ant: list[int]
    local: int


class OnDevice(Construction):
    """The device is None until a rank has taken one."""

    has_cost_model = False

    def __init__(self, problem: Any, device: Device | None) -> None:
        self.problem, self.device = problem, device

    @abstractmethod
    def needs(self, parameters: Parameters | None) -> Needs:
        """Without parameters, leave out the buffers that depend on them."""

    def defaults(self, ranks: int, threads: int, colonies: int) -> dict[str, Any]:
        """The ants fill each rank's device, unless they would take over a quarter of its memory."""
        usual = super().defaults(ranks, threads, colonies)
        if not (device := self.device):
            return usual
        most = min(device.memory // 4, device.largest_buffer) // sum(self.needs(None).of_ant)
        return usual | {"ants": min(ranks * max(1, min(device.ants, most)), 10**6)}

    def check_room(self, run: RunShape) -> None:
        device = self.device
        assert device
        buffers, of_ant, local = self.needs(run.parameters)
        sizes = [*buffers, *(run.ants_per_rank * each for each in of_ant)]
        advice = "use --device cpu"
        if sum(buffers) < device.memory / 2 and max(buffers) < device.largest_buffer:
            advice = "lower --ants"
        elif run.parameters.candidates != self.defaults(1, 1, 1).get("candidates", "all"):
            advice = "lower --candidates"
        local += _OWN_LOCAL
        for what, need, limit, cure in (
            ("local memory for an ant", local, device.local_memory, "use --device cpu"),
            ("memory", sum(sizes), device.memory, advice),
            ("memory in one piece", max(sizes), device.largest_buffer, advice),
        ):
            if need > limit:
                cause = f"the run needs {_shown(need)} of {what}, and {device.name} has"
                raise InputError(f"{cause} {_shown(limit)}: {cure}")


def _shown(size: int) -> str:
    if size >= 1e9:
        return f"{size / 1e9:.2f} GB"
    return f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{size / 1e3:.1f} kB"


class Tours(OnDevice, of_tours.Replicated):
    colony = "dmacs.opencl.tours:DeviceTourColony"
    own_kernels = ()

    def defaults(self, ranks: int, threads: int, colonies: int) -> dict[str, Any]:
        """2-opt stays on the device, but cannot change a directed tour."""
        search = "3opt" if self.problem.directed else "2opt"
        return super().defaults(ranks, threads, colonies) | {"local_search": search}

    def needs(self, parameters: Parameters | None) -> Needs:
        problem, size = self.problem, node_count(self.problem)
        lengths = 0 if problem.matrix is None else 8 * (problem.size + 1) ** 2
        if problem.leg_list:
            lengths = 32 * len(problem.leg_list.lengths) + 96 * size
        table = 4 * size * trail_shape(problem, parameters).width if parameters else 0
        of_ant = [*[4 * size] * 3, size // 8]  # its tour, its cities' places, its queue, its bits
        return Needs([lengths, 280 * size, *[table] * 5], of_ant, size // 8)

    def memory(self, problem: Any, run: RunShape, options: RunOptions) -> Memory:
        size, width, _ = trail_shape(problem, run.parameters)
        return super().memory(problem, run, options).plus(of_rank=_DRIVER + 12 * size * width)


class _Items(OnDevice, of_items.Replicated):
    def memory(self, problem: Any, run: RunShape, options: RunOptions) -> Memory:
        return super().memory(problem, run, options).plus(of_rank=_DRIVER)


class Packings(_Items):
    colony = "dmacs.opencl.items:DevicePackingColony"

    def needs(self, parameters: Parameters | None) -> Needs:
        size = self.problem.size
        state = size // 8 + 8 * MOST_GROUPS + 64  # its bits, each group's two ends, its open bin
        return Needs([8 * size, 4 * MOST_GROUPS**2], [4 * size, state], state)


class Knapsacks(_Items):
    colony = "dmacs.opencl.items:DeviceKnapsackColony"

    def needs(self, parameters: Parameters | None) -> Needs:
        size, rows = self.problem.size, len(self.problem.capacities)
        core = min(size, LARGEST_CORE)
        return Needs([4 * size, 12 * rows * core], [4 * size], 12 * rows + core // 8)

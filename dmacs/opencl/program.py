"""A program on a device: building it, its buffers, and launching its kernels."""

import contextlib
import os
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib import resources
from typing import Any

import numpy as np

from dmacs.compiled import loading
from dmacs.errors import DmacsError, InputError
from dmacs.opencl.devices import DRIVER_HINT, Device, load_pyopencl
from dmacs.parallel.signals import reinstall_handlers
from dmacs.parallel.threads import Halted

Buffer = Any
# Takes the work done so far, and the effort to add. Returns their sum, or None at the end.
Slice = Callable[[int, int], int | None]

GROUP_SIZE = "DMACS_OPENCL_GROUP_SIZE"
_GROUP_SIZES = 1, 2, 4, 8, 16, 32, 64, 128, 256
_SLICE_SECONDS = 0.05
_ITEMS_AT_ONCE = 64  # of a kernel whose work items do not cooperate


class Program:
    """Its calls run in order. A Python int or float reaches a kernel with 32 bits."""

    def __init__(self, device: Device, files: Sequence[str], macros: Mapping[str, int]) -> None:
        self.device, self._cl = device, load_pyopencl()
        self._kernels: dict[str, Any] = {}
        self._first_efforts: dict[str, int] = {}
        with self._reporting():
            self._context = self._cl.Context([device.handle])
            self._queue = self._cl.CommandQueue(self._context)
            self.group = self._group_size()
            lines = [f"#define {name} {int(value)}" for name, value in macros.items()]
            lines += [f"#define GROUP {self.group}"]
            folder = resources.files(__package__)
            lines += [(folder / f"{name}.cl").read_text("utf-8") for name in ("choice", *files)]
            self._program = self._build("\n".join(lines))

    def _build(self, source: str) -> Any:
        with warnings.catch_warnings(action="ignore", category=self._cl.CompilerWarning):
            program = self._cl.Program(self._context, source).build(["-w"])
        reinstall_handlers()  # LLVM, in a driver's compiler, has its own, which swallow SIGUSR1.
        return program

    def _group_size(self) -> int:
        """A processor runs a group's items one after another, so there one is the fastest."""
        handle = self.device.handle
        sizes = [size for size in _GROUP_SIZES if size <= handle.max_work_group_size]
        if given := os.environ.get(GROUP_SIZE):
            if given not in map(str, sizes):
                raise InputError(f"{GROUP_SIZE} must be one of {', '.join(map(str, sizes))}")
            return int(given)
        if self.device.type == "CPU":
            return 1
        asked = self._cl.kernel_work_group_info.PREFERRED_WORK_GROUP_SIZE_MULTIPLE
        empty = self._cl.Kernel(self._build("kernel void empty(int x) {}"), "empty")
        preferred = empty.get_work_group_info(asked, handle)
        return next((size for size in sizes if size >= max(preferred, 32)), sizes[-1])

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except self._cl.Error as error:
            cause = " ".join(str(error).split())[:400]
            if "unknown target CPU" in str(error):
                cause = f"its OpenCL driver is too old for it: install a newer one, {DRIVER_HINT}"
            elif isinstance(error, self._cl.MemoryError) or "OUT_OF_" in cause:
                cause += "; it may be out of memory: lower --ants, or give it fewer ranks"
            raise DmacsError(f"{self.device.name}: {cause}") from None

    def require_valid(self, is_valid: bool) -> None:
        """A driver can compile a kernel wrongly, and the host's kernels check no index."""
        if not is_valid:
            advice = f"try another {GROUP_SIZE} than {self.group}, or another OpenCL driver"
            raise DmacsError(f"{self.device.name} built an invalid solution: {advice}")

    def empty(self, size: int) -> Buffer:
        """Return room for so many bytes."""
        with self._reporting():
            return self._cl.Buffer(self._context, self._cl.mem_flags.READ_WRITE, max(size, 1))

    def local(self, size: int) -> Buffer:
        """Return the argument for so many bytes of each work group's local memory."""
        return self._cl.LocalMemory(size)

    def holding(self, array: Any, kind: type) -> Buffer:
        array = np.ascontiguousarray(array, kind)
        self.copy(buffer := self.empty(array.nbytes), array)
        return buffer

    def copy(
        self, target: Buffer | np.ndarray, source: Buffer | np.ndarray, **options: int
    ) -> None:
        """A copy to or from an array has ended on return."""
        if any(isinstance(each, np.ndarray) and not each.size for each in (target, source)):
            return
        with self._reporting():
            self._cl.enqueue_copy(self._queue, target, source, **options)

    def for_ants(self, name: str, count: int, *arguments: Any) -> None:
        """Launch a work group for each."""
        self._launch(name, count * self.group, self.group, arguments)

    def for_each(self, name: str, count: int, *arguments: Any) -> None:
        """Launch a work item for each. The kernel gets the count first."""
        group = min(_ITEMS_AT_ONCE, self.device.handle.max_work_group_size)
        self._launch(name, -(-count // group) * group, group, (np.int64(count), *arguments))

    def _launch(self, name: str, items: int, group: int, arguments: Sequence[Any]) -> None:
        if not items:
            return
        kinds: dict[type, Any] = {int: np.int32, bool: np.int32, float: np.float32}
        values = (kinds[type(each)](each) if type(each) in kinds else each for each in arguments)
        start, is_first = time.monotonic(), name not in self._kernels
        with self._reporting():
            if is_first:
                self._kernels[name] = self._cl.Kernel(self._program, name)
            self._kernels[name](self._queue, (items,), (group,), *values)
            if is_first:  # Some drivers compile it only now.
                self._queue.finish()
                reinstall_handlers()
                loading.seconds += time.monotonic() - start

    def in_slices(self, name: str, launch: Slice, halted: Halted) -> bool:
        """Launch one slice after another. Tell whether they ended before the run was halted.

        The effort follows the device's speed, so that neither a signal nor a display waits long.
        """
        done: int | None = 0
        effort = self._first_efforts.get(name, 1)  # Later slices of 2-opt have fewer ants to serve.
        while done is not None and not halted():
            is_first, start = not done, time.monotonic()
            done = launch(done, effort)
            with self._reporting():
                self._queue.finish()
            growth = _SLICE_SECONDS / max(time.monotonic() - start, _SLICE_SECONDS / 4)
            if done is not None or growth < 1:
                effort = max(1, round(effort * growth))
            if is_first:
                self._first_efforts[name] = effort
        return done is None

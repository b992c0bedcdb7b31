"""Finding the OpenCL devices, and giving each rank one. pyopencl is loaded only for that."""

import importlib
import os
from typing import Any, NamedTuple

from dmacs.errors import InputError
from dmacs.messages import counted
from dmacs.parallel.comm import Comm

# The most work groups that a multiprocessor of NVIDIA's holds at once, and about AMD's too.
_ANTS_PER_COMPUTE_UNIT = 32
_TYPES = {4: "GPU", 8: "accelerator", 2: "CPU"}  # by their bits
_MOST_WANTED_FIRST = "GPU", "accelerator", "integrated GPU", "CPU"
DRIVER_HINT = "your GPU's, or PoCL for the processor (apt install pocl-opencl-icd)"
_NO_DRIVER = f"no OpenCL driver is installed: install {DRIVER_HINT}"


class Device(NamedTuple):
    """Once a rank has taken it, its sizes are the least of all ranks' devices."""

    handle: Any
    name: str
    type: str
    platform: str  # with the driver's version, as a host can have two of one name
    has_doubles: bool
    compute_units: int
    memory: int  # bytes, like the next two
    largest_buffer: int
    local_memory: int

    @property
    def ants(self) -> int:
        """The number that fills it."""
        return self.compute_units * _ANTS_PER_COMPUTE_UNIT


def load_pyopencl() -> Any:
    # Its cache is a database that all ranks would lock. Drivers have their own.
    os.environ.setdefault("PYOPENCL_NO_CACHE", "1")
    # What PoCL compiles specially for work groups of one or two items can crash, or be wrong.
    os.environ["POCL_WORK_GROUP_SPECIALIZATION"] = "0"
    try:
        return importlib.import_module("pyopencl")
    except ImportError as error:
        if error.name == "pyopencl":
            raise InputError("pyopencl is not installed: pip install 'dmacs[opencl]'") from None
        raise InputError(f"pyopencl cannot be loaded: {error}") from None


def find_devices() -> list[Device]:
    """Return this host's, GPUs first, or say why it has none."""
    cl = load_pyopencl()
    try:
        platforms = cl.get_platforms()
    except cl.Error:
        raise InputError(_NO_DRIVER) from None
    devices = [_describe(each) for platform in platforms for each in _usable(cl, platform)]
    if not devices:
        names = ", ".join(platform.name for platform in platforms)
        cause = f"the OpenCL driver ({names}) has no device: in a job, ask for one (sbatch --gpus)"
        raise InputError(cause if platforms else _NO_DRIVER)
    return sorted(devices, key=lambda device: _MOST_WANTED_FIRST.index(device.type))


def _usable(cl: Any, platform: Any) -> list[Any]:
    try:
        found = platform.get_devices()
    except cl.Error:  # One broken driver must not hide another's devices.
        return []
    return [d for d in found if d.available and d.compiler_available and d.type & sum(_TYPES)]


def _describe(handle: Any) -> Device:
    kind = next(name for bit, name in _TYPES.items() if handle.type & bit)
    return Device(
        handle,
        name=handle.name.strip(),
        type="integrated GPU" if kind == "GPU" and handle.host_unified_memory else kind,
        platform=f"{handle.platform.name.strip()} {handle.driver_version.strip()}",
        has_doubles="cl_khr_fp64" in handle.extensions.split(),
        compute_units=handle.max_compute_units,
        memory=handle.global_mem_size,
        largest_buffer=handle.max_mem_alloc_size,
        local_memory=handle.local_mem_size,
    )


def pick_device(devices: list[Device], index: int | None, place: int) -> Device:
    """Without an index, a host's ranks take in turn those that are like the first."""
    if index is None:
        first = devices[0]
        alike = [d for d in devices if (d.platform, d.type) == (first.platform, first.type)]
        return alike[place % len(alike)]
    if index >= len(devices):
        count = counted(len(devices), "OpenCL device")
        raise InputError(f"there is only {count}, counted from 0: dmacs doctor lists them")
    return devices[index]


def take_device(option: str, world: Comm) -> Device:
    """Return this rank's for a value of --device, or raise on all. Collective."""
    hosts, index = world.allgather(host := os.uname().nodename), option.partition(":")[2]
    place = hosts[: world.rank].count(host)
    with world.sharing_errors():
        try:
            device = pick_device(find_devices(), int(index) if index else None, place)
        except InputError as error:
            where = f" on {host}" * (len(set(hosts)) > 1)
            raise InputError(f"--device {option}{where}: {error}") from None
    names = "compute_units", "memory", "largest_buffer", "local_memory"
    negated = world.max_of(*(-getattr(device, name) for name in names))
    least: dict[str, Any] = {name: -each for name, each in zip(names, negated, strict=True)}
    return device._replace(**least)

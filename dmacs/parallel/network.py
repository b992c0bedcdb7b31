"""Evidence of the network that MPI really uses."""

import contextlib
import ctypes
from pathlib import Path

from dmacs.parallel.world import load_library

_DEVICES = Path("/sys/class/infiniband")
# Where Open MPI's component record holds the framework's and the component's name.
_FRAMEWORK, _COMPONENT, _END = 40, 84, 148


def messaging_layer() -> str | None:
    """Return the layer that a started Open MPI has selected, such as "ucx" or "ob1"."""
    mpi = load_library()
    if mpi is None or not mpi.Is_initialized() or mpi.get_vendor()[0] != "Open MPI":
        return None
    with contextlib.suppress(ValueError):
        library = ctypes.CDLL(mpi.__file__)
        record = (ctypes.c_char * _END).in_dll(library, "mca_pml_base_selected_component").raw
        if record[_FRAMEWORK:].startswith(b"pml\0"):
            return record[_COMPONENT:].partition(b"\0")[0].decode()
    return None


def packets_sent(devices: Path = _DEVICES) -> dict[str, int]:
    """Return the packets that each InfiniBand port of this host has sent, by all its users."""
    counts = {}
    for counter in sorted(devices.glob("*/ports/*/counters/port_xmit_packets")):
        with contextlib.suppress(OSError, ValueError):
            counts[f"{counter.parts[-5]}:{counter.parts[-3]}"] = int(counter.read_text())
    return counts

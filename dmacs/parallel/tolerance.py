"""Whether ranks can outlive one another: Open MPI's ULFM, and what it rules out."""

import os

from dmacs.errors import InputError
from dmacs.messages import print_message
from dmacs.parallel.comm import Comm
from dmacs.parallel.network import messaging_layer
from dmacs.parallel.world import CHOSEN_LAYER, library_name, started_with_ulfm

_TOLERANT_LAYER = "ob1"  # Open MPI's parameter file ft-mpi lists ucx and cm as not working.


def has_ulfm() -> bool:
    """Tell whether the MPI library can outlive a rank. MPICH has the calls, but aborts."""
    name, _, version = (library_name() or "").rpartition(" ")
    return name == "Open MPI" and int(version.partition(".")[0]) >= 5


def require_fault_tolerance(comm: Comm) -> None:
    """Raise, with the reason, unless these ranks can survive the death of one."""
    if comm.size == 1:
        raise _refusal("it needs at least 2 ranks")
    if not has_ulfm():
        raise _refusal(f"it needs Open MPI 5, and this is {library_name()}")
    if not started_with_ulfm():
        raise _refusal("the ranks were not started with `mpirun --with-ft ulfm` or --ranks")
    if (layer := messaging_layer() or _TOLERANT_LAYER) != _TOLERANT_LAYER:
        raise _refusal(f"pml {layer} hangs when a rank dies: set {CHOSEN_LAYER}=ob1")
    if os.environ.get(CHOSEN_LAYER) != _TOLERANT_LAYER:
        print_message(
            "warning: --fault-tolerant uses pml ob1 and not UCX, which may mean TCP on InfiniBand; "
            f"{CHOSEN_LAYER}=ob1 accepts that"
        )


def _refusal(reason: str) -> InputError:
    return InputError(f"--fault-tolerant is refused, as {reason}; --checkpoint works everywhere")

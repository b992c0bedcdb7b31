"""MPI's collectives from compiled code.

The functions' addresses and the handles arrive as integers, so one cached kernel serves every MPI
library. Handles are pointers in Open MPI and ints in MPICH; both travel in one register.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dmacs.compiled.jit import inline
from dmacs.parallel.comm import MpiHandles


@intrinsic
def _call(typing: Any, address: Any, arguments: Any) -> Any:
    """Call a C function that returns an int. An array is passed as the address of its data."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = cgutils.unpack_tuple(builder, args[1])
        for at, kind in enumerate(arguments):
            if isinstance(kind, types.Array):
                values[at] = context.make_array(kind)(context, builder, values[at]).data
        prototype = ir.FunctionType(ir.IntType(32), [value.type for value in values])
        return builder.call(builder.inttoptr(args[0], prototype.as_pointer()), values)

    return types.int32(address, arguments), emit


@inline
def allreduce_max(handles: MpiHandles, values: np.ndarray) -> int:
    """Replace contiguous integers by their maxima over the ranks. Return MPI's error code."""
    datatype = handles.int32 if values.itemsize == 4 else handles.int64
    buffers = handles.in_place, values, np.int32(values.size), datatype
    arguments = (*buffers, handles.maximum, handles.comm)
    return _call(handles.allreduce, arguments) if handles.allreduce else 0


@inline
def alltoallv(handles: MpiHandles, out: np.ndarray, into: np.ndarray, layout: np.ndarray) -> int:
    """Exchange 32-bit words among several ranks. Return MPI's error code.

    The int32 rows of `layout` are the counts and the offsets in `out`, and then those in `into`.
    """
    sent = out, layout[0], layout[1], handles.int32
    received = into, layout[2], layout[3], handles.int32
    return _call(handles.alltoallv, (*sent, *received, handles.comm))

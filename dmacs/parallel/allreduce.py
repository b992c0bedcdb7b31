"""`MPI_Allreduce` from compiled code.

The function's address and the handles arrive as integers, so one cached kernel serves every MPI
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
def _call(typing: Any, handles: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, in_place, op, comm, int32, int64 = cgutils.unpack_tuple(builder, args[0])
        array = context.make_array(values)(context, builder, args[1])
        status, datatype = ir.IntType(32), int32 if values.dtype == types.int32 else int64
        arguments = [in_place, array.data, builder.trunc(array.nitems, status), datatype, op, comm]
        prototype = ir.FunctionType(status, [argument.type for argument in arguments])
        return builder.call(builder.inttoptr(address, prototype.as_pointer()), arguments)

    return types.int32(handles, values), emit


@inline
def allreduce_max(handles: MpiHandles, values: np.ndarray) -> int:
    """Replace contiguous integers by their maxima over the ranks. Return MPI's error code."""
    return _call(handles, values) if handles.allreduce else 0

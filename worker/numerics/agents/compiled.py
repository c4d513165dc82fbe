"""How the kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    # No fast math: a stored calibration is replayed, and must round alike on every processor. No counting
    # of references either: the kernels allocate nothing.
    compiled: Function = numba.njit(nogil=True, cache=True, error_model="numpy", _nrt=False)(function)
    return compiled


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_typing: Any, array: Any, row: Any) -> Any:
    """Starts to read `array[row]` without waiting for it. Most of a run's time would go to such waits."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        found = context.make_array(signature.args[0])(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], signature.args[1], numba.intp)
        offset = builder.mul(index, builder.extract_value(found.strides, 0))
        address = cgutils.pointer_add(builder, found.data, offset, cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        # For reading, into every level of the cache, as data.
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return numba.void(array, row), build

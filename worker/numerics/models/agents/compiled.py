"""How the kernels are compiled, and two steps for which they need the processor's own instructions."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from worker.numerics.models.agents.layout import Singles, Words

Function = TypeVar("Function", bound=Callable[..., Any])

# How many cases ahead of its work a loop asks for memory. It affects only the speed.
PREFETCH_AHEAD = 12
# 32-bit values in one 256-bit vector register.
LANES = 8


def kernel(function: Function) -> Function:
    """Compiles a function that allocates nothing, so that it needs neither the GIL nor reference counts.

    Fast math is off: a stored calibration is replayed, and must round alike on every processor.
    """
    compiled: Function = numba.njit(nogil=True, cache=True, error_model="numpy", _nrt=False)(function)
    return compiled


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_typing: Any, array: Any, row: Any) -> Any:
    """Starts to read `array[row]` without waiting for it. Most of a run's time would go to such waits."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source = context.make_array(signature.args[0])(context, builder, arguments[0])
        index = context.cast(builder, arguments[1], signature.args[1], numba.intp)
        offset = builder.mul(index, builder.extract_value(source.strides, 0))
        address = cgutils.pointer_add(builder, source.data, offset, cgutils.voidptr_t)
        hint_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, hint_type, "llvm.prefetch.p0")
        # For reading, into every level of the cache, as data.
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])

    return numba.void(array, row), build


def _set_bits_first() -> Words:
    """Pattern x lane: for each pattern of eight comparisons, the lanes that hold, followed by the others."""
    patterns = np.arange(2**LANES)[:, None]
    is_clear = ~patterns >> np.arange(LANES) & 1
    return np.argsort(is_clear, axis=1, kind="stable").astype(np.uint32)


_FRONTED = _set_bits_first()


@intrinsic  # type: ignore[untyped-decorator]
def _pick_lanes(
    _typing: Any, values: Any, first: Any, limit: Any, fronted: Any, picked: Any, count: Any
) -> Any:
    """`pick_below` for eight values at once, which the compiler would not find by itself."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats = ir.VectorType(ir.FloatType(), LANES)
        integers = ir.VectorType(cgutils.int32_t, LANES)

        def pointer(argument: int, index: Any, kind: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, arguments[argument])
            return builder.bitcast(builder.gep(array.data, [index]), kind.as_pointer())

        def in_every_lane(value: Any, kind: Any) -> Any:
            in_first_lane = builder.insert_element(kind(ir.Undefined), value, cgutils.int32_t(0))
            return builder.shuffle_vector(in_first_lane, in_first_lane, integers(None))

        _values, first, limit, _fronted, _picked, count = arguments
        compared = builder.load(pointer(0, first, floats), align=4)
        below = builder.fcmp_ordered("<", compared, in_every_lane(limit, floats))
        pattern = builder.zext(builder.bitcast(below, ir.IntType(LANES)), count.type)
        row_start = builder.mul(pattern, count.type(LANES))
        lanes = builder.load(pointer(3, row_start, integers), align=4)
        start = in_every_lane(builder.trunc(first, cgutils.int32_t), integers)
        # All eight indices are written, but the count moves on only by those that hold.
        builder.store(builder.add(lanes, start), pointer(4, count, integers), align=4)
        return builder.add(count, builder.ctpop(pattern))

    return numba.int64(values, numba.int64, numba.float32, fronted, picked, numba.int64), build


@kernel
def pick_below(values: Singles, limit: np.float32, picked: Words) -> int:
    """Writes the indices of the values below `limit` to `picked`, and returns their number.

    Both arrays must be contiguous, and `picked` at least as long as `values`.
    """
    count = 0
    in_full_vectors = len(values) - len(values) % LANES
    for first in range(0, in_full_vectors, LANES):
        count = _pick_lanes(values, first, limit, _FRONTED, picked, count)
    for index in range(in_full_vectors, len(values)):
        picked[count] = index
        count += values[index] < limit
    return count

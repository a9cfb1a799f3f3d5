"""The innermost step of the compiled kernels: adding a few adjacent numbers at once.

Numba vectorises long loops, but not the handful of additions that each row of data makes to its
level. So that step is written for LLVM, which translates it for whatever processor it runs on.
Bounds are not checked.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _adder(axis: int) -> Any:
    """An instruction that adds a line of `x` along `axis`: four numbers at a time, then two, then one."""

    @intrinsic
    def add(typing: Any, out: Any, row: Any, first: Any, scale: Any, x: Any, at: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            target, source = (
                context.make_array(signature.args[j])(context, builder, args[j]) for j in (0, 4)
            )
            count = builder.extract_value(source.shape, axis)
            whole = count.type

            def add_lanes(start: Any, lanes: int) -> None:
                values = scales = ir.Constant(ir.VectorType(ir.DoubleType(), lanes), None)
                for lane in range(lanes):
                    index = [args[5], builder.add(start, whole(lane))][:: 1 if axis else -1]
                    value = builder.load(cgutils.get_item_pointer(context, builder, x, source, index))
                    values = builder.insert_element(values, value, ir.IntType(32)(lane))
                    scales = builder.insert_element(scales, args[3], ir.IntType(32)(lane))
                place = cgutils.get_item_pointer(
                    context, builder, out, target, [args[1], builder.add(args[2], start)]
                )
                place = builder.bitcast(place, values.type.as_pointer())
                total = builder.fadd(builder.load(place, align=8), builder.fmul(scales, values))
                builder.store(total, place, align=8)

            with cgutils.for_range(builder, builder.lshr(count, whole(2))) as loop:
                add_lanes(builder.shl(loop.index, whole(2)), 4)
            for lanes in (2, 1):
                with builder.if_then(cgutils.is_true(builder, builder.and_(count, whole(lanes)))):
                    add_lanes(builder.and_(count, whole(-2 * lanes)), lanes)
            return context.get_dummy_value()

        if out.layout == "C" and out.dtype == x.dtype == types.float64:
            return types.void(out, types.intp, types.intp, types.float64, x, types.intp), build
        return None

    return add


add_column = _adder(0)  # out[row, first : first + len(x)] += scale·x[:, at]
add_row = _adder(1)  # out[row, first : first + x.shape[1]] += scale·x[at]

"""Hints for the compiler and the processor. They make kernels faster, and change no result."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic


@intrinsic
def _as_index(typing_context: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        narrow = context.cast(builder, arguments[0], number, types.uint32)
        return builder.zext(narrow, ir.IntType(64))

    return types.int64(number), generate


@intrinsic
def _prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        rows = context.cast(builder, arguments[1], row, types.intp)
        offset = builder.mul(rows, builder.extract_value(view.strides, 0))
        address = builder.gep(builder.bitcast(view.data, cgutils.voidptr_t), [offset])
        flags = [cgutils.int32_t(flag) for flag in (0, 3, 1)]  # to read, in every cache, as data
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *flags])
        return context.get_dummy_value()

    return types.none(array, row), generate


# Promises that a number is from 0 to 2**32 - 1. numba lets any other index count from the end,
# which takes three more instructions and a register at every use.
as_index: Any = np.int64 if numba.config.DISABLE_JIT else _as_index
# Starts to fetch a row of an array that is wanted soon. A row that does not exist does no harm.
prefetch: Any = (lambda array, row: None) if numba.config.DISABLE_JIT else _prefetch

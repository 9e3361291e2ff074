"""The few machine operations that Numba does not offer, and how this package's functions are compiled."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from variatebench.arrays import compiled

Words = NDArray[np.uint64]

# An entry point, which allocates its own scratch space.
kernel = compiled(no_cfunc_wrapper=True)

# A pass over a block allocates nothing, and counting references to its slices would cost atomic operations.
block_pass = compiled(no_cfunc_wrapper=True, _nrt=False)

# A loop is vectorised only if it holds no call, so a function of one element must melt into its callers.
elementwise = compiled(no_cfunc_wrapper=True, _nrt=False, forceinline=True)


def _bit_cast(source: Any, target: Any) -> Any:
    def cast(typing_context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(cast)


def _multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        function = builder.module.declare_intrinsic(
            "llvm.fmuladd", [double], ir.FunctionType(double, [double] * 3)
        )
        return builder.call(function, arguments)

    return types.float64(types.float64, types.float64, types.float64), emit


bits_of: Callable[[float], int] = _bit_cast(types.float64, types.int64)
from_bits: Callable[[int], float] = _bit_cast(types.int64, types.float64)

# a·b + c: one instruction where the CPU has it and two elsewhere. Nothing here relies on which.
multiply_add: Callable[[float, float, float], float] = intrinsic(_multiply_add)

"""The few machine operations that Numba does not offer, and how this package's functions are compiled."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

from variatebench.arrays import Function

Words = NDArray[np.uint64]

# Inner functions get no entry point or cache file: a `compiled` caller's cached code includes them. They
# allocate nothing, and counting references to their slices would cost atomic operations.
_INNER = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def block_pass(function: Function) -> Function:
    """A loop over a block, for compiled callers."""
    return cast(Function, register_jitable(**_INNER)(function))


def elementwise(function: Function) -> Function:
    """A function of one element, for compiled callers. It is inlined, since a call stops vectorisation."""
    return cast(Function, register_jitable(forceinline=True, **_INNER)(function))


def _bit_cast(source: Any, target: Any) -> Any:
    def reinterpret(typing_context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(reinterpret)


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

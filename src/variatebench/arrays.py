"""Array types, and the typed form of Numba's decorator."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """`numba.njit`, cached on disk, with IEEE division, keeping the function's annotations."""
    import numba

    defaults = {"cache": True, "nogil": True, "error_model": "numpy"}
    return cast(Callable[[Function], Function], numba.njit(**(defaults | options)))

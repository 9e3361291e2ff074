"""The generators of other libraries, made from the caller's."""

import random
from collections.abc import Iterable
from functools import lru_cache
from itertools import repeat
from typing import Any

import numpy as np


def legacy(rng: np.random.Generator) -> np.random.RandomState:
    """NumPy's legacy methods on the caller's own bit generator."""
    return np.random.RandomState(rng.bit_generator)


@lru_cache(maxsize=16)
def cpython(rng: np.random.Generator) -> random.Random:
    """CPython's generator, seeded once for each `rng`: seeding costs as much as many draws."""
    return random.Random(rng.bytes(32))


@lru_cache(maxsize=16)
def mkl(rng: np.random.Generator) -> Any:
    """MKL's generator, seeded once for each `rng`."""
    import mkl_random

    state = getattr(mkl_random, "MKLRandomState", None) or mkl_random.RandomState  # Its older name.
    return state(rng.integers(2**32, size=8, dtype=np.uint32))


def each(parameter: Any, size: int) -> Iterable[float]:
    """A parameter's value for each draw as a Python float, for libraries that draw one at a time."""
    if isinstance(parameter, float | int):
        return repeat(float(parameter), size)
    return map(float, np.broadcast_to(parameter, size).tolist())

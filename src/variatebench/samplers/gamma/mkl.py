"""Intel MKL's gamma sampler, on its default Mersenne Twister. It is listed only if it is installed."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from variatebench.samplers.kernels import libraries
from variatebench.samplers.spec import sampler

if find_spec("mkl_random"):  # Importing it would load MKL into every process.

    @sampler(name="mkl_random", family="gamma", broadcasts=True, own_source=True, citation="mkl_random.gamma")
    def mkl_random(rng: np.random.Generator, k: Any, size: int, scale: float = 1.0) -> Any:
        if np.ndim(k) or np.ndim(scale):  # Version 1.5.0 can crash if given both an array and a size.
            return libraries.mkl(rng).gamma(np.broadcast_to(k, size), scale)
        return libraries.mkl(rng).gamma(k, scale, size)

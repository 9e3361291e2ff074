"""The negative binomial samplers of NumPy and SciPy, called as their users call them."""

from typing import Any

import numpy as np

from variatebench.samplers.kernels import libraries
from variatebench.samplers.spec import sampler

FAMILY = "negative-binomial"


@sampler(name="numpy", family=FAMILY, broadcasts=True, citation="numpy.random.Generator.negative_binomial")
def numpy(rng: np.random.Generator, r: Any, p: Any, size: int) -> Any:
    return rng.negative_binomial(r, p, size)


@sampler(
    name="numpy_legacy", family=FAMILY, broadcasts=True, citation="numpy.random.RandomState.negative_binomial"
)
def numpy_legacy(rng: np.random.Generator, r: Any, p: Any, size: int) -> Any:
    return libraries.legacy(rng).negative_binomial(r, p, size)


@sampler(name="scipy", family=FAMILY, broadcasts=True, citation="scipy.stats.nbinom.rvs")
def scipy(rng: np.random.Generator, r: Any, p: Any, size: int) -> Any:
    from scipy.stats import nbinom

    return nbinom.rvs(r, p, size=size, random_state=rng)

"""SciPy's inverse gamma sampler, called as its users call it."""

from typing import Any

import numpy as np

from variatebench.samplers.spec import sampler


@sampler(name="scipy", family="inverse-gamma", broadcasts=True, citation="scipy.stats.invgamma.rvs")
def scipy(rng: np.random.Generator, k: Any, size: int, scale: float = 1.0) -> Any:
    from scipy.stats import invgamma

    return invgamma.rvs(k, scale=scale, size=size, random_state=rng)

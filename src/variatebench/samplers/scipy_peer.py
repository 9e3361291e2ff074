"""SciPy's own sampler for a `scipy:NAME` family."""

from typing import Any

import numpy as np

from variatebench.samplers.spec import Sampler


def scipy_peer(family: str) -> Sampler:
    distribution = family.removeprefix("scipy:")

    def rvs(rng: np.random.Generator, *shapes_and_size: Any) -> Any:
        from scipy import stats

        *shapes, size = shapes_and_size
        return getattr(stats, distribution).rvs(*shapes, size=size, random_state=rng)

    return Sampler(rvs, "scipy", family, citation=f"scipy.stats.{distribution}.rvs")

"""A gamma sampler to be kept under test: the method of Marsaglia and Tsang (2000), in NumPy."""

import numpy as np


def gamma(rng, k, size):
    if k < 1:
        return gamma(rng, k + 1, size) * rng.random(size) ** (1 / k)
    d = k - 1 / 3
    c = 1 / np.sqrt(9 * d)
    draws = np.empty(0)
    while (wanted := size - len(draws)) > 0:
        x = rng.standard_normal(wanted)
        x = x[c * x > -1]
        v = (1 + c * x) ** 3
        accepted = np.log(rng.random(len(x))) < 0.5 * x**2 + d * (1 - v + np.log(v))
        draws = np.concatenate([draws, d * v[accepted]])
    return draws

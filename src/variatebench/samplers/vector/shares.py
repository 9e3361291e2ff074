"""Gamma draws as shares of their sum: the beta and Dirichlet distributions.

The draws arrive as G·exp(-D/k), and only differences between the D/k are exponentiated, so there is no 0/0.
A share above 1/2 is formed as 1 minus the others, which rounds it as a perfect sampler would.
"""

import math
from collections.abc import Callable

import numpy as np

from variatebench.arrays import Floats
from variatebench.samplers.vector.arguments import ONE
from variatebench.samplers.vector.elementary import log_of_parts, log_of_sum, scaled_exp, split
from variatebench.samplers.vector.gamma import PARTS, fill
from variatebench.samplers.vector.machine import elementwise, kernel
from variatebench.samplers.vector.xoshiro import seeds_from

# Gamma draws made at a time: few enough that they are still in the cache when they are combined.
CHUNK = 2**14

# D/k is measured in this unit, in which it is finite even for the smallest subnormal k.
UNIT = 2.0**60

# Dirichlet weights are scaled to sum to about 2 to this power, so that only the shares can underflow.
HEADROOM = 900


def fill_shares(
    rng: np.random.Generator,
    shapes: Floats,
    combine: Callable[[Floats, Floats, bool, Floats], None],
    log: bool,
    out: Floats,
) -> None:
    """Fill each row of `out` by combining one gamma draw of each shape."""
    rows = max(CHUNK // shapes.size, 1)
    for start in range(0, len(out), rows):
        chunk = out[start : start + rows]
        draws = len(chunk) * shapes.size
        parts = np.empty(2 * draws)
        fill(seeds_from(rng, draws), shapes, ONE, PARTS, parts)
        combine(parts, shapes, log, chunk)


@elementwise
def _log_ratio(x: float, y: float, doublings: int) -> float:
    """ln(2^doublings·x/y), even where the quotient is beyond the range of floats."""
    (x_mantissa, x_exponent), (y_mantissa, y_exponent) = split(x), split(y)
    m, n = split(x_mantissa / y_mantissa)
    return log_of_parts(m - 1.0, n + x_exponent - y_exponent + doublings)


@kernel
def beta(parts: Floats, shapes: Floats, log: bool, out: Floats) -> None:
    """The first share of each pair of draws, or its logit."""
    g, decay = parts, parts[2 * out.size :]
    a, b = shapes[0] * UNIT, shapes[1] * UNIT
    for i in range(out.size):
        out[i] = (decay[2 * i + 1] / b - decay[2 * i] / a) * UNIT
    if log:
        for i in range(out.size):
            out[i] += _log_ratio(g[2 * i], g[2 * i + 1], 0)
        return
    for i in range(out.size):
        (first, first_exponent), (second, second_exponent) = split(g[2 * i]), split(g[2 * i + 1])
        doublings = first_exponent - second_exponent
        # This may misjudge odds between 1/2 and 2, where either form is accurate.
        first_is_less = out[i] + doublings * math.log(2.0) < 0.0
        sign = 1 if first_is_less else -1
        quotient = (first if first_is_less else second) / (second if first_is_less else first)
        odds = scaled_exp(quotient, sign * out[i], sign * doublings)
        lesser = odds / (1.0 + odds)
        out[i] = lesser if first_is_less else 1.0 - lesser


@kernel
def dirichlet(parts: Floats, shapes: Floats, log: bool, out: Floats) -> None:
    """Every share of each row of draws, or their logarithms. `parts` is used up."""
    rows, columns = out.shape
    g, decay, weight = parts, parts[out.size :], out.reshape(out.size)
    largest_shape = 1.0
    for j in range(columns):
        largest_shape = max(largest_shape, shapes[j])
    shift = HEADROOM - split(largest_shape)[1]

    for row in range(rows):
        least = math.inf
        for j in range(columns):
            decay[row * columns + j] /= shapes[j] * UNIT
            least = min(least, decay[row * columns + j])
        for j in range(columns):
            decay[row * columns + j] = (decay[row * columns + j] - least) * UNIT
    for i in range(out.size):
        weight[i] = scaled_exp(g[i], -decay[i], shift)

    for row in range(rows):
        largest, rest, leader = 0.0, 0.0, 0
        for j in range(columns):
            leader = j if out[row, j] > largest else leader
            rest += min(out[row, j], largest)
            largest = max(out[row, j], largest)
        total = largest + rest
        for j in range(columns):
            i = row * columns + j
            out[row, j] = _log_ratio(g[i], total, shift) - decay[i] if log else out[row, j] / total
        if rest < largest:
            out[row, leader] = log_of_sum(1.0, -rest / total) if log else 1.0 - rest / total

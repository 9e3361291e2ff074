"""Cheng's GB, for k ≥ 1: a log-logistic proposal. The squeeze comes from secondary sources."""

from math import exp, log, sqrt

from variatebench.samplers.kernels.domains import FROM_ONE
from variatebench.samplers.kernels.loops import REJECT, Constants, Trial, until_accepted
from variatebench.samplers.kernels.method import method
from variatebench.samplers.kernels.source import Source, uniform
from variatebench.samplers.kernels.special import LN4, exp_excess, log_scaled_gamma
from variatebench.samplers.kernels.steps import step


@step
def setup(k: float) -> Constants:
    return k, sqrt(2 * k - 1)


@until_accepted
def draw(rng: Source, k: float, lam: float) -> Trial:
    u, v = uniform(rng), uniform(rng)
    logit = log(u / (1 - u))
    t, z = logit / lam, u * u * v
    s = logit - k * exp_excess(t) - LN4
    if s >= 4.5 * z - (1 + log(4.5)) or s >= log(z):
        return True, k * exp(t)
    return REJECT


def rate(k: float) -> float:
    """λ Γ(k) e^k / (4 k^k)."""
    return sqrt(2 * k - 1) * exp(log_scaled_gamma(k)) / 4


cheng_gb = method(
    setup,
    draw,
    name="cheng_gb",
    family="gamma",
    domain=FROM_ONE,
    acceptance=rate,
    citation="Cheng (1977), algorithm GB",
)

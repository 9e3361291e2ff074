"""Samplers that variatebench finds through the entry points in pyproject.toml."""

from variatebench import sampler


def half_chi_square(rng, k, size):
    """A plain function is a gamma sampler, named after its entry point."""
    return rng.chisquare(2 * k, size) / 2


@sampler(family="beta", domain=(1, 1000))
def fisher_beta(rng, a, b, size):
    """The decorator names another family, and the range of the parameters."""
    ratio = a * rng.f(2 * a, 2 * b, size)
    return ratio / (ratio + b)

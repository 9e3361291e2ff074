"""The squeezes and full tests, at the very edge of acceptance, against the papers' conditions in mpmath."""

import mpmath
import numba
import numpy as np
import pytest

from variatebench.samplers.vector import ahrens_dieter, marsaglia_tsang

MARGIN = 1e-12


@numba.njit
def marsaglia_tsang_trial(k, t, exponential, word):
    squeeze = marsaglia_tsang.squeeze_accepts(k, t, word)
    return marsaglia_tsang.accepts(k, t, exponential), squeeze, marsaglia_tsang.proposal(k, t)


@numba.njit
def ahrens_dieter_trial(k, excess, beyond_one, exponential, word):
    squeeze = ahrens_dieter.squeeze_accepts(k, excess, word)
    return ahrens_dieter.accepts(k, excess, beyond_one, exponential), squeeze


@pytest.fixture(autouse=True)
def _precision():
    with mpmath.workprec(400):
        yield


def assert_decides_at(boundary, trial, *arguments):
    """An exponential just above the boundary passes. Just below, neither the test nor the squeeze does."""
    above, below = float(boundary * (1 + MARGIN)), float(boundary * (1 - MARGIN))
    word = np.uint64(int(mpmath.exp(-mpmath.mpf(below)) * 2**64))
    assert trial(*arguments, above, word)[0]
    assert trial(*arguments, below, word)[:2] == (False, False)


@pytest.mark.parametrize("k", [1.0, 1.125, 2.5, 100.0, 1e6, 1e15, 1e30])
def test_marsaglia_tsang(k):
    d = mpmath.mpf(k) - mpmath.mpf(1) / 3
    for normal in np.linspace(-13.4, 13.4, 400):
        t = float(normal / mpmath.sqrt(9 * d))
        if t <= -1:
            assert marsaglia_tsang_trial(k, t, 90.0, np.uint64(0))[:2] == (False, False)
            continue
        v = (1 + mpmath.mpf(t)) ** 3
        boundary = -(9 * d * mpmath.mpf(t) ** 2 / 2 + d * (1 - v + mpmath.log(v)))
        assert_decides_at(boundary, marsaglia_tsang_trial, k, t)
        proposal = marsaglia_tsang_trial(k, t, 1.0, np.uint64(0))[2]
        assert abs(proposal - d * v) <= (0.51 if k >= 1e6 else 5) * np.spacing(proposal)


@pytest.mark.parametrize("k", [1e-300, 1e-3, 0.124])
def test_ahrens_dieter(k):
    for y in np.geomspace(1e-6, 80, 200):
        excess = k * y
        assert_decides_at(mpmath.exp(-mpmath.mpf(excess) / k), ahrens_dieter_trial, k, excess, 1.0)
        assert_decides_at((1 - k) * mpmath.log1p(y), ahrens_dieter_trial, k, -k / 10, y)

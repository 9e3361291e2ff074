"""Properties of the tallies, and of the kernels behind them."""

from functools import reduce
from itertools import pairwise
from operator import add

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from variatebench.draws import Draws
from variatebench.families.beta import BetaLaw
from variatebench.families.gamma import GammaLaw
from variatebench.families.inverse_gamma import InverseGammaLaw
from variatebench.families.law import scalar_target
from variatebench.families.negative_binomial import NegativeBinomialLaw
from variatebench.suites import kernels
from variatebench.suites.equal_values import repeated_values
from variatebench.suites.grid import grid_for
from variatebench.suites.tally import tally_chunk

quick = settings(max_examples=25, derandomize=True, deadline=None, database=None)
LAWS = [
    *(GammaLaw(k, log=log) for k in (1e-6, 1e-3, 0.5, 2.5, 1e9) for log in (False, True)),
    *(BetaLaw(0.01, 0.01), BetaLaw(2, 5, log=True), InverseGammaLaw(0.01), NegativeBinomialLaw(2.5, 0.01)),
]
N = 3000
shapes = st.sampled_from([1e-3, 0.5, 2.5, 1e9])
cuts = st.sets(st.integers(1, N - 1), max_size=6).map(lambda inner: [0, *sorted(inner), N])


def tallies(k, bounds):
    x, target = np.random.default_rng(1).standard_gamma(k, N), scalar_target(GammaLaw(k))
    return [tally_chunk(target, [Draws(x[start:stop])], start) for start, stop in pairwise(bounds)]


def counts(tally):
    (view,) = tally.views
    return tally.n, view.zeros, {era: cells.tolist() for era, cells in view.eras.items()}


@quick
@given(shapes, cuts)
def test_chunk_sizes_do_not_change_the_counts(k, bounds):
    assert counts(reduce(add, tallies(k, bounds))) == counts(*tallies(k, [0, N]))


@quick
@given(shapes, cuts, st.randoms(use_true_random=False))
def test_merge_order_changes_nothing(k, bounds, random):
    def everything(tally):
        (view,) = tally.views
        return counts(tally), view.sums, view.pairs.tolist(), view.lags.tolist(), view.inspection.findings

    parts = tallies(k, bounds)
    assert everything(reduce(add, random.sample(parts, len(parts)))) == everything(reduce(add, parts))


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_the_guide_finds_the_cell_of_every_edge_and_its_neighbours(law):
    grid = grid_for(law)
    beside = [np.nextafter(grid.edges, side) for side in (-np.inf, np.inf)]
    x = np.concatenate([grid.edges, *beside, [0.0, -0.0, 1e308, -1e308, np.inf, -np.inf]])
    x = x[(x == 0) | (np.abs(x) > 1e-310)]
    levels, cells = np.empty(len(x), np.uint8), np.searchsorted(grid.edges, x, side="right")
    found = grid.guide.count(x, levels)
    assert found.tolist() == np.bincount(cells, minlength=len(grid.levels)).tolist()
    assert levels.tolist() == grid.levels[cells].tolist()


@quick
@given(st.integers(2, 20_000), st.sampled_from([1, 30, 10**4, 10**8]))
def test_repeated_values_are_found_with_their_counts(size, distinct):
    bits = np.random.default_rng(size).integers(distinct, size=size).astype(np.float64).view(np.int64)
    values, times = np.unique(bits, return_counts=True)
    found = sorted(zip(*repeated_values(np.split(bits, [size // 3])), strict=True))
    assert found == list(zip(values[times > 1], times[times > 1], strict=True))


@quick
@given(st.floats(2.3e-308, 1.7e308) | st.floats(0.5, 2))
def test_the_vector_logarithm_is_accurate(x):
    _, sums = kernels.positive_sums(np.full(16, x), (x, x), (0.0, 1.0), (0.0, 1.0))
    assert sums[4] / 16 == pytest.approx(np.log(x), rel=0, abs=1e-12)


def test_the_vector_logarithm_is_accurate_over_its_whole_reduced_range():
    x = np.linspace(0.7, 1.42, 2001)
    logs = [kernels.positive_sums(np.full(16, one), (0.5, 2.0), (0.0, 1.0), (0.0, 1.0))[1][4] for one in x]
    np.testing.assert_allclose(np.divide(logs, 16), np.log(x), rtol=0, atol=1e-13)


@pytest.mark.parametrize("odd", [0.0, -1.0, np.nan, np.inf])
def test_one_odd_draw_late_in_a_call_is_seen(odd):
    x = np.random.default_rng(1).standard_gamma(2.5, 5000)
    x[4321] = odd
    (view,) = tally_chunk(scalar_target(GammaLaw(2.5)), [Draws(x)]).views
    assert (view.zeros, sum(view.invalid.values())) == ((1, 0) if odd == 0 else (0, 1))


@quick
@given(st.lists(st.tuples(st.integers(0, 31), st.integers(0, 31)), min_size=1, max_size=200))
def test_centred_products_match_numpy(pairs):
    left, right = np.array(pairs, np.uint8).T.copy()
    expected = (left - left.mean()) @ (right - right.mean())
    assert kernels.centred_products(left, right) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("size", [1, 2, kernels.BLOCK, kernels.BLOCK + 1, kernels.BLOCK + 2, 20_000])
def test_pairs_are_counted_around_a_circle(size):
    levels = np.random.default_rng(size).integers(32, size=size, dtype=np.uint8)
    expected = np.bincount(np.roll(levels, 1).astype(int) * 32 + levels, minlength=32 * 32)
    assert kernels.count_pairs(levels).tolist() == expected.tolist()

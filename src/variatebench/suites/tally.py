"""Tallies: all that the checks need to know of a sample, in constant memory.

Addition is exact (integers and fractions), so the order in which chunks are merged never shows.
"""

import math
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

import numpy as np

from variatebench.arrays import Floats, Ints
from variatebench.draws import Draws
from variatebench.families.law import Law, Target, View
from variatebench.suites import kernels
from variatebench.suites.finding import Finding
from variatebench.suites.grid import LAST_TAIL, LEVELS, Grid, grid_for
from variatebench.suites.guide import Levels
from variatebench.suites.repeats import inspect_repeats
from variatebench.suites.resolution import Resolution, detect_resolution
from variatebench.suites.serial import inspect_lags

# Draws kept as they are, for the diagnosis of a sample that lies outside the grid.
KEPT_DRAWS = 4096
FIRST_ERA = 256
# Logarithms are taken in blocks that stay in cache.
LOG_BLOCK = 2**15
SMALLEST, LARGEST = sys.float_info.min, sys.float_info.max

# A sum of floats, exact; None once it has met NaN or infinity.
Sum = Fraction | None
Key = TypeVar("Key")


def exact(value: float) -> Sum:
    return Fraction(value) if math.isfinite(value) else None


def add_sums(left: Sum, right: Sum) -> Sum:
    return None if left is None or right is None else left + right


def add_arrays(left: dict[Key, Ints], right: dict[Key, Ints]) -> dict[Key, Ints]:
    return left | right | {key: left[key] + right[key] for key in left.keys() & right.keys()}


@dataclass(frozen=True)
class Inspection:
    """What is learnt from a stream's first chunk alone, by checks too costly for every draw."""

    findings: tuple[Finding, ...]
    notes: tuple[str, ...]
    draws: Floats


@dataclass(frozen=True)
class ViewTally:
    # Cell counts by era. Era e ends at draw FIRST_ERA * 4^e, which lets evidence be shown against growing n.
    eras: dict[int, Ints]
    pairs: Ints
    lags: Ints
    # Power sums of X (four) and of ln X (two), standardised.
    sums: tuple[Sum, ...]
    zeros: int = 0
    invalid: dict[str, int] = field(default_factory=dict)
    inspection: Inspection | None = None

    @property
    def counts(self) -> Ints:
        return np.asarray(np.sum(list(self.eras.values()), axis=0))

    def __add__(self, other: "ViewTally") -> "ViewTally":
        return ViewTally(
            add_arrays(self.eras, other.eras),
            self.pairs + other.pairs,
            self.lags + other.lags,
            tuple(map(add_sums, self.sums, other.sums)),
            self.zeros + other.zeros,
            dict(Counter(self.invalid) + Counter(other.invalid)),
            self.inspection or other.inspection,
        )


@dataclass(frozen=True)
class Tally:
    n: int
    views: tuple[ViewTally, ...]
    # Known from the first chunk.
    resolution: Resolution | None = None
    row_error: float | None = None

    def __add__(self, other: "Tally") -> "Tally":
        errors = [error for error in (self.row_error, other.row_error) if error is not None]
        return Tally(
            self.n + other.n,
            tuple(left + right for left, right in zip(self.views, other.views, strict=True)),
            self.resolution or other.resolution,
            max(errors, default=None),
        )


def tally_chunk(
    target: Target, calls: Sequence[Draws], start: int = 0, resolution: Resolution | None = None
) -> Tally:
    """Tally consecutive calls of a sampler, the first of which began at draw `start` of the stream."""
    with np.errstate(all="ignore"):
        values = [np.asarray(call.values, dtype=np.float64) for call in calls]
        if start == 0 and resolution is None:
            printed = [call.printed for call in calls if call.printed]
            first = Draws(calls[0].values, printed=printed[0] | printed[-1] if printed else None)
            resolution = detect_resolution(first, target.views[0].law)
        inspect_at = resolution if start == 0 else None
        views = tuple(
            _tally_view(view, [np.ascontiguousarray(part) for part in parts], start, inspect_at)
            for view, *parts in zip(target.views, *map(target.project, values), strict=True)
        )
        errors = [error for part in values if (error := target.row_error(part)) is not None]
    return Tally(sum(map(len, values)), views, inspect_at, max(errors, default=None))


def _tally_view(view: View, parts: list[Floats], start: int, inspect_at: Resolution | None) -> ViewTally:
    law, grid = view.law, grid_for(view.law)
    levels = np.empty(sum(map(len, parts)), np.uint8)
    eras: dict[int, Ints] = {}
    sums, invalid, zeros, done = np.zeros(6), Counter[str](), 0, 0
    for x in parts:
        plain_sums = _plain_sums(law, x)
        sums += _moment_sums(law, x) if plain_sums is None else plain_sums
        eras = add_arrays(eras, _count_eras(grid, x, start + done, levels[done : done + len(x)]))
        if plain_sums is None:
            invalid += _invalid(law, x)
            zeros += len(x) - kernels.count_outside(x, 0.0, 0.0)
        done += len(x)

    pairs, lags = np.zeros(LEVELS * LEVELS, np.int64), np.zeros(kernels.LAGS, np.int64)
    if len(levels) > 8 * kernels.LAGS:  # On a shorter circle a draw would meet itself.
        pairs, lags = kernels.count_pairs(levels).astype(np.int64), kernels.lag_products(levels)
    inspection = None
    if inspect_at is not None:
        findings, notes = inspect_repeats(view, inspect_at, parts)
        lagged = inspect_lags(levels, len(parts[0]))
        inspection = Inspection((*findings, lagged), tuple(notes), parts[0][:KEPT_DRAWS].copy())
    return ViewTally(eras, pairs, lags, tuple(map(exact, sums)), zeros, dict(invalid), inspection)


def _count_eras(grid: Grid, x: Floats, start: int, levels: Levels) -> dict[int, Ints]:
    eras: dict[int, Ints] = {}
    done = 0
    while done < len(x) or not eras:
        era = (((start + done) // FIRST_ERA).bit_length() + 1) // 2
        stop = min(len(x), FIRST_ERA * 4**era - start)
        eras[era], done = grid.guide.count(x[done:stop], levels[done:stop]), stop
    return eras


@lru_cache(maxsize=128)
def standardisation(law: Law) -> tuple[tuple[float, float], tuple[float, float]]:
    """The centre and spread used in the power sums of X and of ln X."""

    def usable(mean: float, variance: float) -> tuple[float, float]:
        return (float(mean), math.sqrt(variance)) if 0 < variance < math.inf else (0.0, 1.0)

    moments = law.moments()
    return usable(*moments[:2]), usable(*moments[4:])


def _plain_sums(law: Law, x: Floats) -> Floats | None:
    """The power sums if every draw is positive, normal and valid: the usual case, and the fast one."""
    low, high = _valid_range(law)
    bounds = max(low, SMALLEST), min(high, LARGEST)
    # A glance at the first few spares a wasted pass where zeros or negative values are common.
    if law.log or law.discrete or kernels.count_outside(x[:256], *bounds):
        return None
    outside, sums = kernels.positive_sums(x, bounds, *standardisation(law))
    return None if outside else sums


def _moment_sums(law: Law, x: Floats) -> Floats:
    linear, logarithmic = standardisation(law)
    sums = np.zeros(6)
    for start in range(0, len(x), LOG_BLOCK):
        block = x[start : start + LOG_BLOCK]
        sums[:4] += kernels.power_sums(law.linear(block), *linear)
        if math.isfinite(sums[4]):
            sums[4:] += kernels.power_sums(law.logarithm(block), *logarithmic)[:2]
    return sums


@lru_cache(maxsize=128)
def _valid_range(law: Law) -> tuple[float, float]:
    """The support as a float type can hold it. Infinity is right for a law with mass beyond that type."""
    low, high = law.support()
    low, high = min(low, float(np.float32(low))), max(high, float(np.float32(high)))
    if law.log or law.discrete:
        return max(low, -LARGEST), min(high, LARGEST)
    huge = float(np.finfo(np.float32).max) * min(1.0, law.scale) / 16
    below, above = law.tails(np.array([-huge, huge]))
    negligible = max(LAST_TAIL, law.reference_error() * 1e-6)
    return (
        low if below[0] > negligible else max(low, -LARGEST),
        high if above[1] > negligible else min(high, LARGEST),
    )


def _invalid(law: Law, x: Floats) -> Counter[str]:
    low, high = _valid_range(law)
    found = Counter[str]()
    if kernels.count_outside(x, low, high):
        bad = x[~((x >= low) & (x <= high))]
        finite = bad[np.isfinite(bad)]
        below = np.count_nonzero(finite < low)
        found["NaN"], found["infinite"] = int(np.isnan(bad).sum()), int(np.isinf(bad).sum())
        found[f"below {low:g}"], found[f"above {high:g}"] = int(below), len(finite) - int(below)
    if law.discrete:
        found["not whole numbers"] = int(np.count_nonzero(x > np.floor(x)))
    return +found

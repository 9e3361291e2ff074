"""The loops that touch every draw."""

import math

import numpy as np
from numpy.typing import NDArray

from variatebench.arrays import Floats, Ints, compiled
from variatebench.suites.grid import LEVELS
from variatebench.suites.guide import Levels

Counts = NDArray[np.uint32]
Pair = tuple[float, float]

# Sums may be reordered, which lets them vectorise; NaN and infinity keep their meaning.
REORDER = {"reassoc", "contract"}
BLOCK = 4096
SUM_BLOCK = 512
LAGS = 4
LN_2 = math.log(2)
# The Chebyshev interpolant of (2 artanh(s) - 2s) / s³ in s², for |s| up to 3 - 2√2.
ARTANH = (
    0.6666666666737509,
    0.3999999879733759,
    0.2857175453591449,
    0.22191400830308503,
    0.19362653714202008,
)
# Bit patterns of floats.
ROOT_HALF, ONE, TWO_TO_52 = np.array([math.sqrt(0.5), 1.0, 2.0**52]).view(np.uint64)
FRACTION = np.uint64(2**52 - 1)


@compiled()
def count_outside(x: Floats, low: float, high: float) -> int:
    """The number of values not within [low, high], NaN included."""
    inside = 0
    for i in range(x.size):
        inside += (x[i] >= low) & (x[i] <= high)
    return x.size - inside


@compiled(fastmath=REORDER)
def power_sums(x: Floats, centre: float, spread: float) -> tuple[float, float, float, float]:
    """The sums of z, z², z³ and z⁴ for z = (x - centre) / spread. Centring keeps huge shapes accurate."""
    first = second = third = fourth = 0.0
    inverse = 1.0 / spread
    for i in range(x.size):
        z = _difference(x[i], centre) * inverse
        square = z * z
        first += z
        second += square
        third += square * z
        fourth += square * square
    return first, second, third, fourth


@compiled(fastmath=False)
def _difference(x: float, y: float) -> float:
    """A subtraction that the caller's reordering may not take apart."""
    return x - y


@compiled(fastmath=REORDER, inline="always")
def _reduced(bits: np.uint64) -> Pair:
    """For a positive normal x, the e and s for which ln x = e ln 2 + 2 artanh(s) and |s| < 0.18."""
    # x = 2^e × m, with m between √½ and √2. AVX2 has no signed 64-bit shift or conversion, so none is used.
    shifted = bits + (ONE - ROOT_HALF)
    m = np.uint64((shifted & FRACTION) + ROOT_HALF).view(np.float64)
    biased = np.uint64((shifted >> np.uint64(52)) | TWO_TO_52).view(np.float64)
    return _difference(biased, 2.0**52 + 1023), (m - 1) / (m + 1)


@compiled(fastmath={"contract"})
def _plus_twice_artanh(whole: float, s: float) -> float:
    """Within 1e-13 for the s of `_reduced`. Reordering would undo Horner's rule, and cost multiplications."""
    t, c = s * s, ARTANH
    return whole + s * (2 + t * (c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * c[4])))))


@compiled(fastmath=REORDER)
def positive_sums(x: Floats, bounds: Pair, linear: Pair, logarithmic: Pair) -> tuple[int, Floats]:
    """`count_outside`, four `power_sums` of x and two of ln x, in one reading of the draws.

    The bounds must be positive normal numbers, and the sums mean nothing if a value lies outside them.
    """
    first = second = third = fourth = log_first = log_second = 0.0
    inside, inverse = 0, 1.0 / linear[1]
    whole, fraction = np.empty(SUM_BLOCK), np.empty(SUM_BLOCK)
    for start in range(0, x.size, SUM_BLOCK):
        block = x[start : start + SUM_BLOCK]
        bits = block.view(np.uint64)
        for i in range(block.size):
            inside += (block[i] >= bounds[0]) & (block[i] <= bounds[1])
            z = _difference(block[i], linear[0]) * inverse
            square = z * z
            first += z
            second += square
            third += square * z
            fourth += square * square
            exponent, fraction[i] = _reduced(bits[i])
            whole[i] = exponent * LN_2 - logarithmic[0]
        for i in range(block.size):  # In the loop above, the series would wait for the division.
            z = _plus_twice_artanh(whole[i], fraction[i])
            log_first += z
            log_second += z * z
    spread = logarithmic[1]
    sums = first, second, third, fourth, log_first / spread, log_second / spread / spread
    return x.size - inside, np.array(sums)


@compiled()
def count_levels(levels: Levels) -> Floats:
    counts = np.zeros(LEVELS, np.int64)
    for level in levels:
        counts[level] += 1
    return counts.astype(np.float64)


@compiled()
def centred_products(left: Levels, right: Levels) -> float:
    """The sum of the products of two runs of levels, each less its own mean."""
    products = left_sum = right_sum = np.int64(0)
    for i in range(left.size):
        products += np.int64(left[i]) * np.int64(right[i])
        left_sum += np.int64(left[i])
        right_sum += np.int64(right[i])
    return float(products * left.size - left_sum * right_sum) / left.size


@compiled()
def count_pairs(levels: Levels) -> Counts:
    """How often each level follows each level, around a circle."""
    pairs, places = np.zeros(LEVELS * LEVELS, np.uint32), np.empty(BLOCK, np.uint16)
    pairs[np.int64(levels[-1]) * LEVELS + levels[0]] = 1
    for start in range(0, levels.size - 1, BLOCK):
        block = levels[start : start + BLOCK + 1]
        for i in range(block.size - 1):  # Apart from the counting, this vectorises.
            places[i] = block[i] * LEVELS + block[i + 1]
        for i in range(block.size - 1):
            pairs[places[i]] += 1
    return pairs


@compiled(inline="always")
def _add_product(total: np.int32, left: np.uint8, right: np.uint8) -> np.int32:
    """Narrow sums vectorise well, and a block cannot overflow one."""
    return np.int32(total + np.int32(left) * np.int32(right))


@compiled()
def lag_products(levels: Levels) -> Ints:
    """The sums of level[i] * level[i + lag] around a circle, for lags 1 to 4."""
    sums = np.zeros(LAGS, np.int64)
    inner = levels.size - LAGS
    for start in range(0, inner, BLOCK):
        block = levels[start : start + BLOCK + LAGS]
        first = second = third = fourth = np.int32(0)
        for i in range(block.size - LAGS):
            first = _add_product(first, block[i], block[i + 1])
            second = _add_product(second, block[i], block[i + 2])
            third = _add_product(third, block[i], block[i + 3])
            fourth = _add_product(fourth, block[i], block[i + 4])
        for lag, total in enumerate((first, second, third, fourth)):
            sums[lag] += total
    for i in range(inner, levels.size):
        for lag in range(1, LAGS + 1):
            sums[lag - 1] += np.int64(levels[i]) * np.int64(levels[(i + lag) % levels.size])
    return sums

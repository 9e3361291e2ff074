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
LAGS = 4
LN_2 = math.log(2)
ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))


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
def _logarithm(bits: np.int64) -> float:
    """ln x for a positive normal number, written out so that it vectorises. It is within 1e-12."""
    # x = 2^exponent × m, with m between √½ and √2; ln m = 2 artanh(s).
    exponent = (bits - ROOT_HALF) >> 52
    m = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    t = s * s
    series = 2 + t * (2 / 3 + t * (2 / 5 + t * (2 / 7 + t * (2 / 9 + t * (2 / 11 + t * (2 / 13))))))
    return np.int32(exponent) * LN_2 + s * series


@compiled(fastmath=REORDER)
def positive_sums(x: Floats, bounds: Pair, linear: Pair, logarithmic: Pair) -> tuple[int, Floats]:
    """`count_outside`, four `power_sums` of x and two of ln x, in one reading of the draws.

    The bounds must be positive normal numbers, and the sums mean nothing if a value lies outside them.
    """
    first = second = third = fourth = log_first = log_second = 0.0
    bits, inside, inverse = x.view(np.int64), 0, 1.0 / linear[1]
    for i in range(x.size):
        inside += (x[i] >= bounds[0]) & (x[i] <= bounds[1])
        z = _difference(x[i], linear[0]) * inverse
        square = z * z
        first += z
        second += square
        third += square * z
        fourth += square * square
        z = _difference(_logarithm(bits[i]), logarithmic[0])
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


@compiled()
def lag_products(levels: Levels) -> Ints:
    """The sums of level[i] * level[i + lag] around a circle, for lags 1 to LAGS."""
    sums = np.zeros(LAGS, np.int64)
    inner = levels.size - LAGS
    for start in range(0, inner, BLOCK):
        size = min(BLOCK, inner - start)
        here = levels[start : start + size]
        for lag in range(1, LAGS + 1):
            there = levels[start + lag : start + lag + size]
            total = np.int32(0)  # Narrow sums vectorise well, and a block cannot overflow one.
            for i in range(size):
                total = np.int32(total + np.int32(here[i]) * np.int32(there[i]))
            sums[lag - 1] += total
    for i in range(inner, levels.size):
        for lag in range(1, LAGS + 1):
            sums[lag - 1] += np.int64(levels[i]) * np.int64(levels[(i + lag) % levels.size])
    return sums

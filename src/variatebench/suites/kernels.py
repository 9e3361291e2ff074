"""The loops that touch every draw."""

import numpy as np
from numpy.typing import NDArray

from variatebench.arrays import Floats, Ints, compiled
from variatebench.suites.grid import LEVELS

Levels = NDArray[np.uint8]
Counts = NDArray[np.uint32]

# Sums may be reordered, which lets them vectorise; NaN and infinity keep their meaning.
REORDER = {"reassoc", "contract"}
BLOCK = 4096
LAGS = 4


@compiled()
def count_cells(
    bits: Ints, keys: Ints, guide: Counts, origin: int, shift: int, cell_levels: Levels, levels: Levels
) -> Counts:
    """Count the draws in each cell, from their bit patterns, and write each draw's level."""
    counts = np.zeros(keys.size + 1, np.uint32)
    last_bucket = guide.size - 1
    for i in range(bits.size):
        # Sign and magnitude to two's complement. -0.0 stays just below 0.0, inside the same pooled cell.
        key = bits[i] ^ ((bits[i] >> 63) & 0x7FFFFFFFFFFFFFFF)
        packed = guide[np.uint64(min(max((key >> shift) - origin, 0), last_bucket))]
        cell, last = np.uint64(packed & 0xFFFF), np.uint64(packed >> 16)
        while cell < last:
            middle = (cell + last) >> np.uint64(1)
            beyond = key >= keys[middle]
            cell = middle + np.uint64(1) if beyond else cell
            last = last if beyond else middle
        counts[cell] += 1
        levels[i] = cell_levels[cell]
    return counts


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


@compiled()
def count_pairs(levels: Levels) -> Counts:
    """How often each level follows each level, around a circle."""
    pairs = np.zeros(LEVELS * LEVELS, np.uint32)
    previous = levels[-1]
    for level in levels:
        pairs[np.uint64(previous) * np.uint64(LEVELS) + np.uint64(level)] += 1
        previous = level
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


@compiled()
def later_occurrences(bits: Ints) -> NDArray[np.int32]:
    """At the first occurrence of each value, the number of times that it occurs again; elsewhere 0."""
    width = 2
    while 1 << width < 2 * bits.size:
        width += 1
    slots = np.zeros(1 << width, np.int32)  # An open hash table of positions, counted from 1.
    mask = np.uint64((1 << width) - 1)
    again = np.zeros(bits.size, np.int32)
    for i in range(bits.size):
        mixed = np.uint64(bits[i] ^ (bits[i] >> 32)) * np.uint64(0x9E3779B97F4A7C15)
        slot = mixed >> np.uint64(64 - width)
        while slots[slot] != 0 and bits[slots[slot] - 1] != bits[i]:
            slot = (slot + np.uint64(1)) & mask
        if slots[slot] == 0:
            slots[slot] = i + 1
        else:
            again[slots[slot] - 1] += 1
    return again

"""A guide table, which finds a draw's cell in one look-up unless an edge runs through the draw's bucket.

Buckets are even in the floats' bit patterns, which suits positive laws, or even in x, which suits laws
around 0. Edges are round numbers, so nearly all of them fall between buckets.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from variatebench.arrays import Floats, Ints, compiled

BUCKET_BITS = 15
# Only edges with more than this probability on both sides need to be found quickly.
BUSY_TAIL = 2.0**-13
BLOCK = 128
INFINITY_KEY = 0x7FF << 52

Levels = NDArray[np.uint8]
Indices = NDArray[np.uint16]
Entries = NDArray[np.uint32]


def float_keys(x: Floats) -> Ints:
    """Integers in the same order as the floats. Round floats have round keys."""
    return np.where(x < 0, -1, 1) * np.abs(x).view(np.int64)


def key_floats(keys: Ints) -> Floats:
    return np.asarray(np.sign(keys) * np.abs(keys).view(np.float64))


@dataclass(frozen=True, eq=False)
class Guide:
    edges: Floats
    # A draw's bucket is floor(x * factor) - origin or, if the factor is 0, (key >> shift) - origin.
    factor: float
    shift: int
    origin: int
    # The first and last cell of each bucket.
    first: Indices
    last: Indices
    cell_levels: Levels

    @cached_property
    def only(self) -> Entries:
        """Each bucket's only cell, with its level in the upper 16 bits; or else the number of cells."""
        entries = self.first | self.cell_levels[self.first].astype(np.uint32) << 16
        return np.where(self.first == self.last, entries, np.uint32(len(self.edges) + 1))

    def count(self, x: Floats, levels: Levels) -> Ints:
        """Count the draws in each cell, and write each draw's level. A NaN is counted in an end cell."""
        tables = self.edges, self.first, self.last, self.only, self.cell_levels
        return _count(x, self.factor, self.shift, self.origin, *tables, levels)


def guide_for(edges: Floats, below: Floats, above: Floats, cell_levels: Levels) -> Guide:
    busy = edges[np.minimum(below, above) > BUSY_TAIL]
    ends = (busy if len(busy) else edges)[[0, -1]]
    start, stop = (int(key) for key in float_keys(ends))
    shift = max((stop - start).bit_length() - BUCKET_BITS, 1)
    bounds = key_floats(np.arange(start >> shift, (stop >> shift) + 2, dtype=np.int64) << shift)
    guide = _guide(edges, cell_levels, bounds, 0.0, shift, (start >> shift) - 1)
    middles = (np.append(0.0, below) + np.append(below, 1.0)) / 2

    def searched(guide: Guide) -> float:
        """Roughly the share of draws that need a search: half a cell for each edge inside a bucket."""
        split = guide.first != guide.last
        return float(np.sum(middles[guide.last[split]] - middles[guide.first[split]]))

    low, high = map(float, ends)
    if searched(guide) > 4 * BUSY_TAIL and 1e-100 < high - low < 1e100 and high - low > 1e-6 * abs(high):
        factor = 2.0 ** (BUCKET_BITS - math.frexp(high - low)[1])
        start, stop = math.floor(low * factor), math.floor(high * factor)
        even = _guide(edges, cell_levels, np.arange(start, stop + 2) / factor, factor, 0, start - 1)
        return min(guide, even, key=searched)
    return guide


def _guide(
    edges: Floats, cell_levels: Levels, bounds: Floats, factor: float, shift: int, origin: int
) -> Guide:
    passed = np.searchsorted(edges, bounds, side="right")
    first = np.append(0, passed).astype(np.uint16)
    last = np.append(passed - (edges[passed - 1] == bounds), len(edges)).astype(np.uint16)
    return Guide(edges, factor, shift, origin, first, np.maximum(first, last), cell_levels)


@compiled()
def _find_buckets(x: Floats, factor: float, shift: int, origin: int, most: int, buckets: Indices) -> None:
    if factor:
        for i in range(x.size):
            # A tiny negative product can underflow to 0, but such a draw shares a pooled cell with 0.
            place = np.floor(x[i] * factor) - origin
            place = place if place > 0 else 0.0
            buckets[i] = np.int32(place if place < most else most)
    elif origin >= 0 and origin + most < INFINITY_KEY >> shift:
        # Every bucket is positive, so the floats can be clamped: without AVX-512 that is faster than keys.
        low, high = (
            np.int64(origin << shift).view(np.float64),
            np.int64((origin + most) << shift).view(np.float64),
        )
        for i in range(x.size):
            clamped = x[i] if x[i] > low else low
            clamped = clamped if clamped < high else high
            buckets[i] = np.int64(np.float64(clamped).view(np.uint64) >> np.uint64(shift)) - origin
    else:
        bits = x.view(np.int64)
        for i in range(x.size):
            size = bits[i] & 0x7FFFFFFFFFFFFFFF
            key = -size if bits[i] < 0 else size
            buckets[i] = min(max((key >> shift) - origin, 0), most)


@compiled()
def _count(
    x: Floats,
    factor: float,
    shift: int,
    origin: int,
    edges: Floats,
    first: Indices,
    last: Indices,
    only: Entries,
    cell_levels: Levels,
    levels: Levels,
) -> Ints:
    unknown, one = edges.size + 1, np.uint64(1)
    counts, buckets = np.zeros(unknown + 1, np.uint32), np.empty(x.size, np.uint16)
    found = np.empty(BLOCK, np.uint32)
    _find_buckets(x, factor, shift, origin, only.size - 1, buckets)
    # A loop for each step is twice as fast as one loop, whose loads wait for the addresses of its stores.
    for start in range(0, x.size, BLOCK):
        begin, size = np.uint64(start), np.uint64(min(BLOCK, x.size - start))
        for i in range(size):
            found[i] = only[buckets[begin + i]]
        for i in range(size):
            counts[np.uint16(found[i])] += 1
        for i in range(size):
            levels[begin + i] = found[i] >> 16
        if counts[unknown]:
            counts[unknown] = 0
            for i in range(begin, begin + size):
                if found[i - begin] == unknown:
                    low, high = np.uint64(first[buckets[i]]), np.uint64(last[buckets[i]])
                    while low < high:
                        middle = (low + high) >> one
                        beyond = x[i] >= edges[middle]
                        low = middle + one if beyond else low
                        high = high if beyond else middle
                    counts[low] += 1
                    levels[i] = cell_levels[low]
    return counts[:-1].astype(np.int64)

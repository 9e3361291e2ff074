"""Finding the values that occur more than once in a chunk, at a fraction of the cost of sorting it.

Hashes are made a block at a time, apart from the table look-ups, so that they vectorise.
"""

import numpy as np
from numpy.typing import NDArray

from variatebench.arrays import Ints, compiled

BLOCK = 512


@compiled(inline="always")
def _scrambled(bits: np.int64) -> np.uint64:
    return np.uint64(bits ^ (bits >> 32)) * np.uint64(0x9E3779B97F4A7C15)


@compiled(inline="always")
def _hash_block(block: Ints, width: int, masks: NDArray[np.uint64], places: NDArray[np.uint32]) -> None:
    """Each value's word in a Bloom filter of 2^width words, and its four bits in that word."""
    for i in range(block.size):
        mixed, mask = _scrambled(block[i]), np.uint64(0)
        for offset in range(20, 44, 6):
            mask |= np.uint64(1) << ((mixed >> np.uint64(offset)) & np.uint64(63))
        masks[i], places[i] = mask, mixed >> np.uint64(64 - width)


@compiled()
def _seen_before(bits: Ints) -> Ints:
    """The values that occur again, and a few others: a Bloom filter, small enough to stay in cache."""
    width = max(int(np.log2(bits.size)) - 3, 1)
    words, found, count = np.zeros(1 << width, np.uint64), np.empty(bits.size, np.int64), 0
    masks, places = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.uint32)
    for start in range(0, bits.size, BLOCK):
        block = bits[start : start + BLOCK]
        _hash_block(block, width, masks, places)
        for i in range(block.size):
            word = words[places[i]]
            words[places[i]] = word | masks[i]
            if word & masks[i] == masks[i]:
                found[count] = block[i]
                count += 1
    return found[:count]


@compiled()
def _perhaps_among(bits: Ints, values: Ints) -> Ints:
    """Every occurrence of the values, and a few others."""
    width = max(int(np.log2(values.size + 1)), 1)
    words, found, count = np.zeros(1 << width, np.uint64), np.empty(bits.size, np.int64), 0
    masks, places = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.uint32)
    for start in range(0, values.size, BLOCK):
        block = values[start : start + BLOCK]
        _hash_block(block, width, masks, places)
        for i in range(block.size):
            words[places[i]] |= masks[i]
    for start in range(0, bits.size, BLOCK):
        block = bits[start : start + BLOCK]
        _hash_block(block, width, masks, places)
        for i in range(block.size):
            if words[places[i]] & masks[i] == masks[i]:
                found[count] = block[i]
                count += 1
    return found[:count]


@compiled()
def repeated_values(bits: Ints) -> tuple[Ints, Ints]:
    """The values that occur more than once, and how often each does."""
    values = _seen_before(bits)
    # An open hash table of positions in `values`, counted from 1. It is at most half full.
    width = int(np.log2(values.size + 1)) + 2
    slots, mask = np.zeros(1 << width, np.uint32), np.uint64((1 << width) - 1)
    counts = np.zeros(values.size + 1, np.int64)
    for i in range(values.size):
        slot = _scrambled(values[i]) >> np.uint64(64 - width)
        while slots[slot] != 0 and values[slots[slot] - 1] != values[i]:
            slot = (slot + np.uint64(1)) & mask
        slots[slot] = i + 1
    for value in _perhaps_among(bits, values):
        slot = _scrambled(value) >> np.uint64(64 - width)
        while slots[slot] != 0:
            if values[slots[slot] - 1] == value:
                counts[slots[slot]] += 1
                break
            slot = (slot + np.uint64(1)) & mask
    again = counts[1:] > 1
    return values[again], counts[1:][again]

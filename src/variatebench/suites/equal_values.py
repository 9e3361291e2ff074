"""Finding the values that occur more than once in a chunk, at a fraction of the cost of sorting it.

Hashes are made a block at a time, apart from the table look-ups, so that they vectorise.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from variatebench.arrays import Ints, compiled

BLOCK = 512

Words = NDArray[np.uint64]


def repeated_values(calls: Sequence[Ints]) -> tuple[Ints, Ints]:
    """The values that occur more than once in all the calls together, and how often each does."""
    words = _bloom_filter(sum(map(len, calls)) // 8)  # Small enough to stay in cache.
    suspects = np.concatenate([_add(bits, words) for bits in calls])
    words = _bloom_filter(len(suspects))
    _add(suspects, words)
    return _recurring(suspects, np.concatenate([_perhaps_added(bits, words) for bits in calls]))


def _bloom_filter(most_words: int) -> Words:
    return np.zeros(1 << max(most_words.bit_length() - 1, 1), np.uint64)


@compiled(inline="always")
def _scrambled(bits: np.int64) -> np.uint64:
    return np.uint64(bits ^ (bits >> 32)) * np.uint64(0x9E3779B97F4A7C15)


@compiled(inline="always")
def _hash_block(block: Ints, words: Words, masks: Words, places: NDArray[np.uint32]) -> None:
    """Each value's word in the filter, and its four bits in that word."""
    last = np.uint64(words.size - 1)
    for i in range(block.size):
        mixed, mask = _scrambled(block[i]), np.uint64(0)
        for offset in range(20, 44, 6):
            mask |= np.uint64(1) << ((mixed >> np.uint64(offset)) & np.uint64(63))
        masks[i], places[i] = mask, (mixed >> np.uint64(44)) & last


@compiled()
def _add(bits: Ints, words: Words) -> Ints:
    """Add values to the filter. Return those that it held already, and a few others."""
    found, count = np.empty(bits.size, np.int64), 0
    masks, places = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.uint32)
    for start in range(0, bits.size, BLOCK):
        block = bits[start : start + BLOCK]
        _hash_block(block, words, masks, places)
        for i in range(block.size):
            word = words[places[i]]
            words[places[i]] = word | masks[i]
            if word & masks[i] == masks[i]:
                found[count] = block[i]
                count += 1
    return found[:count]


@compiled()
def _perhaps_added(bits: Ints, words: Words) -> Ints:
    """Every occurrence of the filter's values, and a few others."""
    found, count = np.empty(bits.size, np.int64), 0
    masks, places = np.empty(BLOCK, np.uint64), np.empty(BLOCK, np.uint32)
    for start in range(0, bits.size, BLOCK):
        block = bits[start : start + BLOCK]
        _hash_block(block, words, masks, places)
        for i in range(block.size):
            if words[places[i]] & masks[i] == masks[i]:
                found[count] = block[i]
                count += 1
    return found[:count]


@compiled()
def _recurring(values: Ints, bits: Ints) -> tuple[Ints, Ints]:
    """Those of the values that occur more than once among `bits`, and how often each does."""
    # An open hash table of positions in `values`, counted from 1. It is at most half full.
    width = int(np.log2(values.size + 1)) + 2
    slots, mask = np.zeros(1 << width, np.uint32), np.uint64((1 << width) - 1)
    counts = np.zeros(values.size + 1, np.int64)
    for i in range(values.size):
        slot = _scrambled(values[i]) >> np.uint64(64 - width)
        while slots[slot] != 0 and values[slots[slot] - 1] != values[i]:
            slot = (slot + np.uint64(1)) & mask
        slots[slot] = i + 1
    for value in bits:
        slot = _scrambled(value) >> np.uint64(64 - width)
        while slots[slot] != 0:
            if values[slots[slot] - 1] == value:
                counts[slots[slot]] += 1
                break
            slot = (slot + np.uint64(1)) & mask
    again = counts[1:] > 1
    return values[again], counts[1:][again]

"""A call's own generator and scratch space, and the steps that every rejection method shares.

A method proposes for a whole block and applies a squeeze. The few proposals left in doubt are gathered
side by side, so that the full test is vector code too.
"""

from typing import NamedTuple

import numpy as np

from variatebench.arrays import Floats, Ints
from variatebench.samplers.vector.machine import Words, bits_of, block_pass, elementwise, from_bits

# Rows are longer than a block by this much, for the loops that run on to a whole number of vectors.
SLACK = 16


class Workspace(NamedTuple):
    state: Words
    words: Words
    floats: Floats  # FLOAT_ROWS rows for a method's intermediate values.
    flags: Ints  # 1 for each proposal in doubt, and then for each doubt that the full test rejects.
    positions: Ints  # Where in the block those proposals are.


FLOAT_ROWS = 4


@elementwise
def padded(count: int) -> int:
    """`count` rounded up to whole vectors, because a loop's leftover elements run one at a time."""
    return count + 7 & -8


@elementwise
def below_exponential(word: np.uint64) -> float:
    """1 - U rounded down, for U = word/2⁶⁴: a lower bound on -ln U that costs no logarithm."""
    return from_bits(int(np.int64(~word >> np.uint64(12))) | bits_of(1.0)) - 1.0


@block_pass
def locate_flagged(flags: Ints, positions: Ints, count: int) -> None:
    """List the flagged positions, without a branch to mispredict."""
    found = np.uint64(0)
    for i in range(count):
        positions[found] = i
        found += np.uint64(flags[i])


@block_pass
def keep_flagged(flags: Ints, positions: Ints, count: int) -> int:
    """Shorten the list of positions to its flagged entries. Returns their number."""
    kept = np.uint64(0)
    for j in range(count):
        positions[kept] = positions[j]
        kept += np.uint64(flags[j])
    return int(np.int64(kept))

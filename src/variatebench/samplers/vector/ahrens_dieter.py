"""Ahrens and Dieter's (1974) algorithm GS for a block of shapes below 1, restated in exponentials.

The envelope is x^(k-1) up to 1 and e^(-x) beyond. With E, E′ and E″ exponential and D = E - ln(1 + k/e):
if D ≥ 0, propose X = exp(-D/k) and accept if E′ > X; otherwise propose X = 1 + E″ and accept if
E′ > (1 - k) ln X.

X may underflow in the first case, so a draw is left as a code: D in the first case and -X in the second.
"""

import math

import numpy as np

from variatebench.arrays import Floats
from variatebench.samplers.vector.elementary import log_of_sum
from variatebench.samplers.vector.machine import block_pass, elementwise
from variatebench.samplers.vector.primitives import exponentials, exponentials_from
from variatebench.samplers.vector.workspace import (
    Workspace,
    below_exponential,
    keep_flagged,
    locate_flagged,
    padded,
)
from variatebench.samplers.vector.xoshiro import random_words


@elementwise
def threshold(k: float) -> float:
    """ln(1 + k/e). An exponential exceeds it with the probability of the envelope's first piece."""
    return log_of_sum(1.0, k * (1 / math.e))


@elementwise
def squeeze_accepts(k: float, excess: float, word: np.uint64) -> bool:
    """Whether acceptance follows from 1/X = eʸ ≥ (1 + y/16)¹⁶, for D = `excess` and E′ = -ln(word/2⁶⁴)."""
    power = 1.0 + excess / (16.0 * k)
    for _ in range(4):
        power *= power
    return (excess >= 0.0) & (below_exponential(word) * power > 1.0)


@elementwise
def accepts(k: float, excess: float, beyond_one: float, exponential: float) -> bool:
    """The full test, for D, E″ and E′. One logarithm serves both pieces: ln E′ in the first, else ln X."""
    first = excess >= 0.0
    log = log_of_sum(0.0 if first else 1.0, exponential if first else beyond_one)
    return (-k if first else 1.0 - k) * log < (excess if first else exponential)


@elementwise
def decode(code: float) -> tuple[float, float]:
    """(G, D) such that the draw is G·exp(-D/k)."""
    return (1.0, code) if code >= 0.0 else (-code, 0.0)


@block_pass
def trials(work: Workspace, k: Floats, c: Floats, out: Floats, count: int) -> int:
    """One trial for each shape, given c = threshold(k). Counts the failures, listed in `work.positions`."""
    state, words, floats, flags, positions = work
    exponential, beyond_one, doubtful_k, code = floats[0], floats[1], floats[2], floats[3]
    exponentials(state, words, exponential, padded(count))
    random_words(state, words, count)
    doubts = 0
    for i in range(count):
        excess = exponential[i] - c[i]
        doubt = not squeeze_accepts(k[i], excess, words[i])
        out[i], flags[i] = excess, doubt
        doubts += doubt
    if doubts == 0:
        return 0

    locate_flagged(flags, positions, count)
    for j in range(doubts):
        at = np.uint64(positions[j])
        words[j], code[j], doubtful_k[j] = words[at], out[at], k[at]
    exponentials_from(state, words, exponential, padded(doubts))
    exponentials(state, words, beyond_one, padded(doubts))
    for j in range(padded(doubts)):
        excess, beyond = code[j], beyond_one[j]
        flags[j] = not accepts(doubtful_k[j], excess, beyond, exponential[j])
        code[j] = excess if excess >= 0.0 else -1.0 - beyond
    for j in range(doubts):
        out[np.uint64(positions[j])] = code[j]
    return keep_flagged(flags, positions, doubts)

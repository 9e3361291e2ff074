"""Where a sampler may be called."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

# Below these, ln X or the ratio of two shapes overflows. Above, doubles resolve the law too coarsely.
SMALLEST = 1e-300
SMALLEST_OF_SEVERAL = 1e-100
LARGEST = 1e15


@dataclass(frozen=True)
class Domain:
    """A condition in words and as a test, written with `&` and `|` to serve numbers and arrays alike."""

    text: str
    holds: Callable[..., Any]


def between(low: float, high: float) -> Domain:
    """low ≤ k ≤ high."""
    text = f"{low:g} ≤ k ≤ {high:g}".replace("e+", "e")
    return Domain(text, lambda k: (low <= k) & (k <= high))


def beta_shapes(text: str, holds: Callable[[Any, Any], Any]) -> Domain:
    """The pairs of representable shapes that meet a further condition."""
    low, high = SMALLEST_OF_SEVERAL, LARGEST
    return Domain(text, lambda a, b: (low <= a) & (a <= high) & (low <= b) & (b <= high) & holds(a, b))


ANY_SHAPE = between(SMALLEST, LARGEST)
BELOW_ONE = Domain("1e-300 ≤ k < 1", lambda k: (k >= SMALLEST) & (k < 1))
FROM_ONE = between(1, LARGEST)
ABOVE_ONE = Domain("1 < k ≤ 1e15", lambda k: (k > 1) & (k <= LARGEST))
ANY_PAIR = beta_shapes("1e-100 ≤ a, b ≤ 1e15", lambda a, b: True)

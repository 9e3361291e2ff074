"""The cell edges of a law. They do not depend on the sample, so tallies over them can be added."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from variatebench.arrays import Floats, Ints, compiled
from variatebench.families.law import Law, View
from variatebench.suites.guide import Guide, Levels, float_keys, guide_for, key_floats
from variatebench.suites.resolution import Resolution

CELL_MASS = 2.0**-11
# In the tails a cell holds at most this share of what lies beyond its inner edge, out to LAST_TAIL.
TAIL_SHARE = 0.25
LAST_TAIL = 1e-24
# Where underflow takes most of the mass, the rest is still cut into this many cells.
LEAST_CELLS = 128
# A draw's level is its rank among this many equal shares of the law. The dependence checks read levels.
LEVELS = 32


@compiled()
def _roundest(low: Ints, high: Ints) -> Ints:
    """The integer in (low, high) with the most trailing zeros, or `low` if there is none."""
    rounded = high - 1
    for i in range(low.size):
        differing = np.uint64(low[i] ^ rounded[i])
        for shift in range(6):
            differing |= differing >> np.uint64(1 << shift)
        rounded[i] &= ~np.int64(differing >> np.uint64(1))
    return rounded


def mass_between(lower: tuple[Floats, Floats], upper: tuple[Floats, Floats]) -> Floats:
    """The probability between two points, given the tails at each, from whichever tail is smaller."""
    return np.maximum(np.where(upper[0] < lower[1], upper[0] - lower[0], lower[1] - upper[1]), 0.0)


@dataclass(frozen=True, eq=False)
class Grid:
    """Cell i holds the draws in [edges[i - 1], edges[i]); the first and last cells are unbounded."""

    edges: Floats
    levels: Levels
    guide: Guide


@lru_cache(maxsize=128)
def grid_for(law: Law) -> Grid:
    edges, below, above = _refine(law, _landmarks(law))
    # Beyond the last edge that matters one more is kept, for laws whose tail falls in a single step.
    first = max(int(np.searchsorted(below, LAST_TAIL)) - 1, 0)
    last = max(len(edges) - int(np.searchsorted(above[::-1], LAST_TAIL)) + 1, first + 1)
    # A law that underflows or overflows whole keeps the edge at which either float type's pool ends.
    _, low, high = Resolution(float32=True).pooled(View("", law))
    first = max(min(first, int(np.searchsorted(edges, high, side="right")) - 1), 0)
    last = max(last, int(np.searchsorted(edges, low)) + 1)
    edges, below, above = edges[first:last], below[first:last], above[first:last]

    middles = (np.append(0.0, below) + np.append(below, 1.0)) / 2
    levels = np.minimum(middles * LEVELS, LEVELS - 1).astype(np.uint8)
    return Grid(edges, levels, guide_for(edges, below, above, levels))


def _landmarks(law: Law) -> Floats:
    """The ends of the range, and the edges at which either float type's pooled cells end."""
    marks = []
    for float32 in (False, True):
        floor, low, high = Resolution(float32).pooled(View("", law))
        marks += [low, high, floor, -floor]
    start, stop = law.trusted_range()
    start, stop = max(start, marks[0]), min(stop, marks[1])
    if law.discrete:
        return np.unique(np.floor(np.clip([start, max(start, stop)], -(2.0**62), 2.0**62)))
    return np.unique(np.clip(marks, start, max(start, stop)))


def _refine(law: Law, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """Split cells until each is light enough. Needs no quantile function, and one CDF value an edge."""
    points = np.stack([edges, *law.tails(edges)])
    inner_mass = float(mass_between((points[1, 0], points[2, 0]), (points[1, -1], points[2, -1])))
    heaviest = min(CELL_MASS, inner_mass / LEAST_CELLS)
    found, left, right = [points], points[:, :-1], points[:, 1:]
    # The bound on the count stops a noisy CDF from being refined for ever.
    while left.size and sum(part.shape[1] for part in found) < 2**14:
        if law.discrete:
            middle = _roundest(left[0].astype(np.int64), right[0].astype(np.int64)).astype(np.float64)
        else:
            middle = key_floats(_roundest(float_keys(left[0]), float_keys(right[0])))
        tail = np.minimum(right[1], left[2])
        mass = mass_between((left[1], left[2]), (right[1], right[2]))
        split = (mass > np.minimum(heaviest, TAIL_SHARE * tail)) & (tail > LAST_TAIL)
        split = np.flatnonzero(split & (left[0] < middle) & (middle < right[0]))
        points = np.stack([middle[split], *law.tails(middle[split])])
        found.append(points)
        left, right = np.hstack([left.take(split, 1), points]), np.hstack([points, right.take(split, 1)])
    points = np.hstack(found)
    edges, below, above = points[:, np.argsort(points[0])]
    return edges, np.fmax.accumulate(below), np.fmin.accumulate(above)

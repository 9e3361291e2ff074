"""The periodogram and circular autocorrelation of a long series.

SciPy vectorises across many short transforms but not within a long one. The series is therefore laid out as a
table and transformed down and then across (the four-step method), which takes half the time.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Singles = NDArray[np.float32]


@lru_cache(maxsize=4)
def _layout(n: int) -> tuple[int, NDArray[np.complex64]]:
    """The number of rows, and the phase factors that join the two transforms."""
    rows = next(rows for rows in range(math.isqrt(n), 0, -1) if n % rows == 0)
    turns = np.outer(np.arange(rows // 2 + 1, dtype=np.float32), np.arange(n // rows, dtype=np.float32))
    turns *= np.float32(-2 * math.pi / n)
    phases = np.empty(turns.shape, np.complex64)
    phases.real, phases.imag = np.cos(turns), np.sin(turns)
    return rows, phases


def power_and_autocorrelation(x: Singles) -> tuple[Singles, Singles]:
    """|X(f)|² for f = 0 to n/2, and the sums of x[i] x[i + lag] around a circle for every lag."""
    rows, phases = _layout(len(x))
    table = fft.rfft(x.reshape(rows, -1), axis=0)
    table *= phases
    table = fft.fft(table, overwrite_x=True)
    table *= table.conj()
    # Entry (i, j) is frequency i + rows × j. The rows left out are the mirror images of those kept.
    by_column, needed = table.real.T, table.shape[1] // 2 + 1
    power = np.hstack([by_column[:needed], by_column[::-1][:needed, (rows - 1) // 2 : 0 : -1]])
    # The table is real, so its forward transform is the conjugate of the inverse.
    table = fft.fft(table, norm="forward", overwrite_x=True)
    table *= phases
    sums = fft.irfft(np.conjugate(table, out=table), rows, axis=0, overwrite_x=True)
    return power.ravel()[: len(x) // 2 + 1], sums.ravel()

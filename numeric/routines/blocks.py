"""A long series a block at a time, so that it is never copied or converted whole."""

import numpy as np
from numpy.typing import NDArray

from numeric.jit import compiler

Floats = NDArray[np.float64]
BLOCK = 1 << 15
"""So many values, and the results from them, stay in cache."""
summing = compiler(fastmath={"reassoc", "contract"})
"""For loops whose sums may be taken in any order. NaN and infinity still come through."""
in_order = compiler(fastmath={"contract"})


def _ready(y: NDArray) -> bool:
    return y.dtype == np.float64 and y.flags.c_contiguous and y.flags.aligned


def floats(y: NDArray) -> Floats:
    """Contiguous, read-only float64, so that one compiled version serves every input."""
    view = y.view() if _ready(y) else np.array(y, float, order="C")
    view.flags.writeable = False
    return view


def pass_length(y: NDArray) -> int:
    """How much to hand to a loop that reads it just once: more, if that takes no copy."""
    return BLOCK * (8 if _ready(y) and len(y) > 128 * BLOCK else 1)


def rough_mean(y: NDArray) -> float:
    """A cheap guess at the mean, to subtract before summing. It is exact for a constant series."""
    sample = floats(y[:: len(y) // 512 | 1])
    return float(sample[0]) + moments(sample, sample[0])[0] / len(sample)


@compiler()
def shifted(x: float, shift: float) -> float:
    """x − shift, which a loop that reorders its sums must still work out first."""
    return x - shift


@summing
def moments(x: Floats, shift: float) -> tuple[float, float]:
    """Σ(x − shift) and Σ(x − shift)²."""
    total = squares = 0.0
    for i in range(len(x)):
        value = shifted(x[i], shift)
        total += value
        squares += value * value
    return total, squares


def totals(y: NDArray, shift: float) -> tuple[float, float]:
    """`moments` of a series of any length and type."""
    size = pass_length(y)
    parts = [moments(floats(y[start : start + size]), shift) for start in range(0, len(y), size)]
    return sum(part[0] for part in parts), sum(part[1] for part in parts)


def mean(y: NDArray) -> float:
    shift = rough_mean(y)
    return shift + totals(y, shift)[0] / len(y)

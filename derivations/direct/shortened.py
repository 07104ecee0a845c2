"""A long run with its middle cut out.

Further from the ends than a batch and the process's memory, every vector that a moment needs
repeats with the period of the batch starts. One period can then stand for all of them, so that a
moment costs the same at any n.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from derivations.definitions.definition import Squares
from derivations.processes.process import Process

MAX_LENGTH = 2**24
"""The limit on the places that are left."""
Vector = NDArray[np.float64]


def two_sided(process: Process, n: int) -> Vector:
    """R_h for |h| < n, without the lags too small to matter."""
    if n > MAX_LENGTH and len(process.autocovariances(MAX_LENGTH)) == MAX_LENGTH:
        raise ValueError(f"n = {n} and the process's memory are past the limit of {MAX_LENGTH}")
    one_side = process.contrast_covariances(n)
    return np.concatenate([one_side[:0:-1], one_side])


class Shortened(NamedTuple):
    """How many observations were cut, and how many each place that is left stands for."""

    cut: int
    counts: Vector

    def dot(self, left: Vector, right: Vector) -> float:
        """Over the whole run. BLAS's threads cost more than they save on one long product."""
        return float(np.einsum("i,i,i", self.counts, left, right))

    def moved(self, squares: Squares) -> Squares:
        """The batches that are left. A lone one is at the end of the run."""
        old = squares.starts
        first = old.start - self.cut * (len(old) == 1)
        return squares._replace(starts=range(first, old[-1] - self.cut + 1, old.step))


def shorten(n: int, low: int, high: int, period: int = 1) -> Shortened:
    """A run of n on which everything has this period between the places low and high."""
    spare = max((high - low) // period - 1, 0)
    if n - spare * period > MAX_LENGTH:
        raise ValueError(f"n = {n} is past the limit of {MAX_LENGTH} for this computation")
    counts = np.ones(n - spare * period)
    counts[low : low + period] += spare
    return Shortened(spare * period, counts)


def shorten_batches(n: int, squares: Sequence[Squares], memory: int) -> Shortened:
    """A run of n, as short as these sums of squares and a process of this memory allow."""
    margin = memory + max(part.rows.shape[1] + part.starts.step for part in squares)
    first = max((part.starts[0] for part in squares if len(part.starts) > 1), default=0)
    last = min(part.starts[-1] for part in squares)
    period = math.lcm(*(part.starts.step for part in squares))
    return shorten(n, first + margin, last - margin, period)

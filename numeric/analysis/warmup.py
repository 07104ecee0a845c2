"""Where a warm-up ends, by the marginal standard error rule on means of five (MSER-5)."""

import numpy as np
from numpy.typing import NDArray

from numeric.routines.blocks import BLOCK, Floats, floats, in_order

SIZE = 5


@in_order
def _backwards(x: Floats, first: int, last: int, shift: float, state: Floats) -> None:
    """Add x's batches, last to first, to Welford's sums, and keep the best cut up to `last`.

    Going backwards keeps a huge early value out of the sums for every later cut.
    """
    count, mean, squares, least, cut = state
    for j in range(len(x) // SIZE - 1, -1, -1):
        value = 0.0
        for i in range(SIZE):
            value += x[np.uint64(j * SIZE + i)] - shift
        count += 1
        gap = value - mean
        mean += gap * (1 / count)
        squares += gap * (value - mean)
        if first + j <= last and squares <= least * count * count:
            least, cut = squares / (count * count), first + j
    state[0], state[1], state[2], state[3], state[4] = count, mean, squares, least, cut


def mser(y: NDArray) -> int:
    """The cut, within the first half, after which Σ(x − x̄)²/count² over the batches is least."""
    batches, state = len(y) // SIZE, np.array([0, 0, 0, np.inf, 0])
    for first in reversed(range(0, batches, BLOCK // SIZE)):
        x = floats(y[first * SIZE : (first + BLOCK // SIZE) * SIZE])
        _backwards(x, first, batches // 2, float(y[-1]), state)
    return int(state[4]) * SIZE

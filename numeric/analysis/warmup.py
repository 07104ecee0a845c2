"""Where a warm-up ends: by when the runs first look like their later halves, or by MSER-5."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from numeric.routines.blocks import BLOCK, Floats, floats, in_order, rough_mean, totals

PARTS = 48
SIZE = 5


def _parts(y: NDArray, count: int) -> Floats:
    """The mean and the mean square of each part, about the mean of the later half."""
    edges, shift = np.arange(count + 1) * len(y) // count, rough_mean(y[len(y) // 2 :])
    sums = np.array([totals(y[start:end], shift) for start, end in pairwise(edges)])
    means, squares = sums.T / np.diff(edges)
    centre = means[count // 2 :].mean()
    return np.array([means - centre, squares - 2 * centre * means + centre**2])


def settling(runs: Sequence[NDArray]) -> list[int]:
    """Twice the time until three parts in a row are ordinary, from a sixth to half of each run.

    A part is ordinary if its mean and its mean square, averaged over the runs, are no further out
    than some part's in the later half. The squares see a transient that rings, and starts on
    opposite sides. A high stretch that comes later is never cut, since that biases a skewed mean.
    """
    count = min(PARTS, max(map(len, runs)))
    with np.errstate(invalid="ignore", over="ignore"):
        sizes = np.abs(np.sum([len(y) * _parts(y, count) for y in runs if len(y) >= count], axis=0))
    ordinary = (sizes <= sizes[:, count // 2 :].max(axis=1, keepdims=True)).all(axis=0)
    first = int(np.argmax(ordinary[:-2] & ordinary[1:-1] & ordinary[2:])) if count > 5 else 0
    return [min(max(2 * first * len(y) // count, len(y) // 6), len(y) // 2) for y in runs]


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


RULES: dict[str, Callable[[Sequence[NDArray]], list[int]]] = {
    "auto": settling,
    "mser5": lambda runs: [mser(y) for y in runs],
}

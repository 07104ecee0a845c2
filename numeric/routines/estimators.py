"""Batch means, areas and lag windows. Each takes a series that its batches fill exactly."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

from numeric.routines.blocks import (
    Floats,
    floats,
    in_order,
    mean,
    moments,
    pass_length,
    rough_mean,
    shifted,
    summing,
    totals,
)
from numeric.routines.windows import Windows

Routine = Callable[[NDArray], float]


@in_order
def _sliding(x: Floats, m: int, shift: float) -> tuple[float, float]:
    """`moments` of the sums of m in a row, four at a time so that additions need not queue."""
    new = x[m:]
    last = moments(x[:m], shift)[0]
    total, squares = last, last * last
    for j in range(len(new) // 4):
        i, k = np.uint64(4 * j), np.uint64(4 * j + 2)
        a, c = new[i] - x[i], new[k] - x[k]
        b = a + (new[i + np.uint64(1)] - x[i + np.uint64(1)])
        d = c + (new[k + np.uint64(1)] - x[k + np.uint64(1)])
        first, second = last + a, last + b
        third, last = second + c, last + (b + d)
        total += (first + second) + (third + last)
        squares += first * first + second * second + third * third + last * last
    for j in range(len(new) // 4 * 4, len(new)):
        last += new[j] - x[j]
        total, squares = total + last, squares + last * last
    return total, squares


def _batch_moments(m: int, step: int) -> Callable[[NDArray], tuple[float, float]]:
    """The mean of the run, and the mean square of the batches' sums about it."""
    windows = Windows(np.ones(m), step, 0) if step > 1 else None

    def moments_about(y: NDArray, shift: float) -> tuple[float, float, float]:
        """The mean less the shift, and the batch sums' mean squares about each of the two."""
        count, size = (len(y) - m) // step + 1, max(pass_length(y), 2 * m)
        if windows:
            parts = [moments(floats(sums), 0.0) for _, sums in windows(y, shift)]
        else:
            starts = range(0, count, size)
            parts = [_sliding(floats(y[i : i + size + m - 1]), m, shift) for i in starts]
        total, squares = map(sum, zip(*parts, strict=True))
        if step == 1:  # every observation is in m batches, but for those at the two ends
            ends = (floats(y[: m - 1][::-1]) - shift) + (floats(y[count:]) - shift)
            excess = (total + ends @ np.arange(1.0, m)) / m
        else:
            excess = total if step == m else totals(y, shift)[0]
        centre = m * excess / len(y)
        return centre / m, squares / count - centre * (2 * total / count - centre), squares / count

    def run(y: NDArray) -> tuple[float, float]:
        excess, spread, raw = moments_about(y, shift := rough_mean(y))
        if spread < 1e-3 * raw:  # the guess at the mean was poor enough to cost digits
            excess, spread, _ = moments_about(y, shift := shift + excess)
        return shift + excess, max(spread, 0.0)

    return run


def batch_means(m: int, step: int) -> Routine:
    inside = _batch_moments(m, step)
    return lambda y: inside(y)[1] / m * len(y) / (len(y) - m)


def runs(m: int, folds: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For k = 1, …, m, √m·σT(k/m) sums the batch's deviations over each [low[j, k], high[j, k])."""
    ends = np.arange(1, m + 1)[None]
    for _ in range(folds):
        ends = np.vstack([ends // 2, ((2 * m - ends) // 2)[::-1]])
    return (ends[::2].copy(), ends[1::2].copy()) if folds else (ends, np.full((1, m), m))


def area(
    weight: Floats, step: int, folds: int, degree: int | None, turns: Sequence[float] = ()
) -> Routine:
    m = len(weight)
    low, high = (sum(np.bincount(x, weight, m + 1) for x in ends) for ends in runs(m, folds))
    row = np.cumsum(low - high)[:m]
    windows = Windows(
        (row - row.mean()) / m**1.5, step, None if degree is None else degree + 1, turns
    )

    def run(y: NDArray) -> float:
        squares = sum(moments(floats(sums), 0.0)[1] for _, sums in windows(y, rough_mean(y)))
        return squares / ((len(y) - m) // step + 1)

    return run


@summing
def _products(x: Floats, shift: float, ahead: Floats, own: float) -> float:
    total = 0.0
    for i in range(len(ahead)):
        value = shifted(x[i], shift)
        total += value * (2 * ahead[i] - own * value)
    return total


def _bartlett(m: int) -> Routine:
    """The sum of the squared sums of m in a row, with those that hang over the ends, over nm."""
    inside = _batch_moments(m, 1)

    def run(y: NDArray) -> float:
        centre, spread = inside(y)
        ends = (np.cumsum(floats(part) - centre) for part in (y[: m - 1], y[:-m:-1]))
        return float(spread * (len(y) - m + 1) + sum(end @ end for end in ends)) / (m * len(y))

    return run


def lag_window(kernel: Floats, degree: int | None) -> Routine:
    """Σ_h kernel[|h|]·R̂_h."""
    m = len(kernel) - 1
    if degree == 1 and np.allclose(kernel, 1 - np.arange(m + 1) / m, rtol=0, atol=1e-15):
        return _bartlett(m)
    windows = Windows(kernel, 1, degree)

    def run(y: NDArray) -> float:
        centre = mean(y)
        end = np.concatenate([floats(y[max(len(y) - m, 0) :]), np.full(m, centre)])
        parts = (block for part in (y, end) if len(part) > m for block in windows(part, centre))
        return sum(_products(x, centre, sums, kernel[0]) for x, sums in parts) / len(y)

    return run


def all_lags(kernel: Callable[[int], Floats]) -> Routine:
    """Σ_h kernel(n)[|h|]·R̂_h over all n lags, as a weighted sum of the periodogram."""

    @lru_cache(maxsize=1)
    def weights(n: int) -> tuple[int, Floats]:
        size, values = 2 * scipy.fft.next_fast_len(n, real=True), kernel(n)
        spectrum = 2 * scipy.fft.rfft(values, size).real - values[0]
        spectrum[1:-1] *= 2  # for the negative frequencies
        return size, spectrum / (size * n)

    def run(y: NDArray) -> float:
        size, spectrum = weights(len(y))
        return float(spectrum @ abs(scipy.fft.rfft(floats(y) - mean(y), size)) ** 2)

    return run


def cosines(count: int, m: int, step: int) -> Routine:
    """The mean square of each batch's first cosine transforms, after the constant one."""

    def run(y: NDArray) -> float:
        batches = np.lib.stride_tricks.sliding_window_view(y, m)[::step]
        centre, size, total = np.float64(rough_mean(y)), max(2**18 // m, 1), 0.0
        for i in range(0, len(batches), size):
            transforms = scipy.fft.dct(batches[i : i + size] - centre, norm="ortho")
            total += np.sum(transforms[:, 1 : count + 1] ** 2)
        return total / (count * len(batches))

    return run

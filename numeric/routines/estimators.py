"""Batch means, areas and lag windows. Each takes a series that its batches fill exactly."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from numeric.routines.blocks import Floats, floats, less, level, moments, summing, totals
from numeric.routines.windows import Windows

Routine = Callable[[NDArray], float]


def batch_means(m: int, step: int) -> Routine:
    windows = Windows(np.ones(m), step, 0)

    def about(y: NDArray, shift: float) -> tuple[float, float, float]:
        """The mean less the shift, and the batch sums' mean square about the mean and the shift."""
        count, excess, total, squares = 0, 0.0, 0.0, 0.0
        for x, sums in windows(y, shift):
            first, second = moments(floats(sums), 0.0)
            count, total, squares = count + len(sums), total + first, squares + second
            if step != m:
                excess += moments(x[: len(sums) * step], shift)[0]
        if step == m:
            excess = total
        elif step < m:
            excess += totals(y[count * step :], shift)[0]
        else:
            excess = totals(y, shift)[0]
        centre = m * excess / len(y)
        return centre / m, (squares - centre * (2 * total - count * centre)) / count, squares / count

    def run(y: NDArray) -> float:
        excess, spread, raw = about(y, shift := level(y))
        if spread < 1e-3 * raw:  # the guess at the mean was poor enough to cost digits
            spread = about(y, shift + excess)[1]
        return max(spread, 0.0) / m * len(y) / (len(y) - m)

    return run


def runs(m: int, folded: bool) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For k = 1, …, m, √m·σT(k/m) is the sum of the batch's deviations over [low[k], high[k])."""
    k = np.arange(1, m + 1)
    return (k // 2, (2 * m - k) // 2) if folded else (k, np.full(m, m))


def area(weight: Floats, step: int, folded: bool, degree: int | None) -> Routine:
    m = len(weight)
    low, high = runs(m, folded)
    row = np.cumsum(np.bincount(low, weight, m + 1) - np.bincount(high, weight, m + 1))[:m]
    windows = Windows((row - row.mean()) / m**1.5, step, None if degree is None else degree + 1)

    def run(y: NDArray) -> float:
        squares = sum(moments(floats(sums), 0.0)[1] for _, sums in windows(y, level(y)))
        return squares / ((len(y) - m) // step + 1)

    return run


@summing
def _products(x: Floats, shift: float, ahead: Floats, own: float) -> float:
    total = 0.0
    for i in range(len(ahead)):
        value = less(x[i], shift)
        total += value * (2 * ahead[i] - own * value)
    return total


def lag_window(kernel: Floats, degree: int | None) -> Routine:
    """Σ_h kernel[|h|]·R̂_h."""
    windows, m = Windows(kernel, 1, degree), len(kernel) - 1

    def run(y: NDArray) -> float:
        shift = level(y)
        mean = shift + totals(y, shift)[0] / len(y)
        end = np.concatenate([floats(y[max(len(y) - m, 0) :]), np.full(m, mean)])
        parts = (block for part in (y, end) if len(part) > m for block in windows(part, mean))
        return sum(_products(x, mean, sums, kernel[0]) for x, sums in parts) / len(y)

    return run

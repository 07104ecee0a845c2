"""The mean over batches of any sum of squares, Σ_k weights[k]·(rows[k] · batch)²."""

import numpy as np
from numpy.typing import NDArray

from numeric.routines.blocks import Floats, floats, mean, moments
from numeric.routines.estimators import Routine, lag_window
from numeric.routines.windows import Windows

_FEW = 64
_CELLS = 1 << 21
"""Batches are copied out so many values at a time."""


def mean_of_squares(weights: Floats, rows: Floats, step: int) -> Routine:
    """The data are centred on their mean. A few squares cost O(n log m) each."""
    m = rows.shape[1]
    if len(rows) > _FEW:
        return _dense((rows.T * weights) @ rows, step)
    filters = [Windows(row, step, None) for row in rows]

    def run(y: NDArray) -> float:
        centre = mean(y)
        totals = [sum(moments(floats(x), 0.0)[1] for _, x in f(y, centre)) for f in filters]
        return weights @ totals / ((len(y) - m) // step + 1)

    return run


def _dense(block: Floats, step: int) -> Routine:
    m = len(block)
    lags = lag_window(np.array([np.trace(block, lag) for lag in range(m)]), None)

    def total(y: NDArray, centre: float) -> float:
        batches, size = np.lib.stride_tricks.sliding_window_view(y, m)[::step], _CELLS // m
        parts = (batches[i : i + size] - np.float64(centre) for i in range(0, len(batches), size))
        return sum(np.vdot(part @ block, part) for part in parts)

    def run(y: NDArray) -> float:
        centre, count = mean(y), (len(y) - m) // step + 1
        if step > 1 or count < 4 * m or m == 1:
            return total(y, centre) / count
        # With the batches that hang over either end, the sum would be a lag window.
        beyond = np.full(m - 1, centre)
        ends = np.append(beyond, y[: m - 1]), np.append(y[count:], beyond)
        return (len(y) * lags(y) - sum(total(end, centre) for end in ends)) / count

    return run

"""The estimators on data. Each takes a float64 series that its batches fill exactly."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

_Array = NDArray[np.float64]


def batch_means(y: _Array, m: int, step: int) -> float:
    sums = np.r_[0, np.cumsum(y - y.mean())]
    return float(np.mean((sums[m::step] - sums[:-m:step]) ** 2) / m * len(y) / (len(y) - m))


def _standardized(y: _Array, m: int, step: int, folded: bool) -> _Array:
    """√m·σT(k/m) for k = 1, …, m, with a row for each batch."""
    sums = sliding_window_view(np.r_[0, np.cumsum(y - y.mean())], m + 1)[::step]
    k = np.arange(m + 1)
    series = k / m * (sums[:, -1:] - sums[:, :1]) - (sums - sums[:, :1])
    return series[:, k[1:] // 2] - series[:, (2 * m - k[1:]) // 2] if folded else series[:, 1:]


def area(y: _Array, weight: _Array, step: int, folded: bool) -> float:
    m = len(weight)
    return float(np.mean((_standardized(y, m, step, folded) @ weight) ** 2) / m**3)


def cramer_von_mises(y: _Array, weight: _Array, step: int, folded: bool) -> float:
    m = len(weight)
    return float(np.mean(_standardized(y, m, step, folded) ** 2 @ weight) / m**2)


def lag_window(y: _Array, kernel: _Array) -> float:
    centred = y - y.mean()
    return float(
        centred
        @ scipy.signal.oaconvolve(centred, np.r_[kernel[:0:-1], kernel])[len(kernel) - 1 :][
            : len(y)
        ]
        / len(y)
    )

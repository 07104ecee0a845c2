"""Weighted sums of the lagged products of two filtered series."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

_FEW = 16
"""Up to so many lags or weights are taken one by one, and more by FFT."""


class Products(NamedTuple):
    """Σ_k weights[k]·Σ_s A[s]·B[s + lags[k]], over starts[k] ≤ s < stops[k], with rising lags.

    A[s] is left · y[s:], and B[s] is right · y[s:].
    """

    left: NDArray[np.float64]
    right: NDArray[np.float64]
    lags: NDArray[np.intp]
    weights: NDArray[np.float64]
    starts: NDArray[np.intp]
    stops: NDArray[np.intp]


def merged(parts: Iterable[Products]) -> list[Products]:
    """With one part for each pair of filters, and the lags h and −h as one where they can be."""
    groups = defaultdict(list)
    for part in parts:
        if np.array_equal(part.left, part.right):
            back = np.minimum(part.lags, 0)
            part = Products(
                *part[:2], abs(part.lags), part.weights, part.starts + back, part.stops + back
            )
        groups[part.left.tobytes(), part.right.tobytes()].append(part)
    found = []
    for group in groups.values():
        lags, weights, starts, stops = map(
            np.concatenate, zip(*(x[2:] for x in group), strict=True)
        )
        (lags, starts, stops), which = np.unique([lags, starts, stops], axis=1, return_inverse=True)
        weights = np.bincount(which.ravel(), weights).astype(float)
        found.append(Products(group[0].left, group[0].right, lags, weights, starts, stops))
    return found


def _filtered(y: NDArray, row: NDArray) -> NDArray:
    if len(used := np.flatnonzero(row)) > _FEW:
        return scipy.signal.oaconvolve(y, row[::-1], "valid")
    count = len(y) - len(row) + 1
    return sum((row[k] * y[k : k + count] for k in used), np.zeros(count))


def _total(part: Products, y: NDArray) -> float:
    one = _filtered(y, part.left)
    other = one if np.array_equal(part.left, part.right) else _filtered(y, part.right)
    lags, weights, starts, stops = part[2:]

    def directly(low: NDArray, high: NDArray) -> float:
        return sum(
            weights[k] * (one[low[k] : high[k]] @ other[low[k] + lags[k] : high[k] + lags[k]])
            for k in np.flatnonzero(low < high)
        )

    if len(lags) <= _FEW:
        return directly(starts, stops)
    # Every pair from the two stretches that are read, less those that the bounds leave out.
    first, last, near, far = starts.min(), stops.max(), (starts + lags).min(), (stops + lags).max()
    comb = np.bincount(lags - lags[0], weights)
    ahead = scipy.signal.oaconvolve(other[near:far], comb[::-1])[first + lags[-1] - near :]
    low, high = np.maximum(first, near - lags), np.minimum(last, far - lags)
    return one[first:last] @ ahead[: last - first] - directly(low, starts) - directly(stops, high)


def lagged_products(parts: Sequence[Products]) -> Callable[[NDArray], float]:
    """The sum of the parts, on data that are centred on their mean."""

    def run(y: NDArray) -> float:
        centred = y - y.mean(dtype=float)
        return float(sum(_total(part, centred) for part in parts))

    return run

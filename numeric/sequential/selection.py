"""Order statistics of long batches, exactly and without copying them.

A small sample brackets the order statistic. One pass then counts what lies below the bracket and
gathers what lies inside it, and only that is selected from (Floyd and Rivest's idea).
"""

import numpy as np
from numpy.typing import NDArray

from numeric.jit import compiler

Floats = NDArray[np.float64]
compiled = compiler()
BLOCK = 32


@compiled
def _scatter(i: int, n: int) -> int:
    """A fixed, irregular choice from range(n), so that no period in the data lines up with it."""
    return (((i * 2654435761) & 0xFFFFFFF) * n) >> 28


@compiled
def _split(a: Floats, pivot: float) -> int:
    """Move the values below the pivot to the front, without branching, and count them."""
    below = np.uint64(0)
    for i in range(len(a)):
        x = a[i]
        a[i] = a[below]
        a[below] = x
        below += np.uint64(x < pivot)
    return np.int64(below)  # type: ignore[return-value]


@compiled
def _select(a: Floats, k: int) -> float:
    """Partition `a` in place about its k-th smallest value, counting from 0, and return that."""
    turn = 0
    while len(a) > 1:
        turn += 3
        n = len(a)
        x, y, z = a[_scatter(turn, n)], a[_scatter(turn + 1, n)], a[_scatter(turn + 2, n)]
        pivot = max(min(x, y), min(max(x, y), z))
        cut = _split(a, pivot)
        if cut == 0:  # the pivot is the least value: split off its ties
            cut = _split(a, np.nextafter(pivot, np.inf))
            if k < cut:
                return pivot
        if k < cut:
            a = a[:cut]
        else:
            a, k = a[cut:], k - cut
    return a[0]


@compiled
def _gather(y: Floats, low: float, high: float, band: Floats) -> tuple[int, int]:
    """Count the values up to `low`, and those strictly inside, which go into `band` if they fit."""
    below = inside = 0
    whole = len(y) - len(y) % BLOCK
    for start in range(0, whole, BLOCK):
        under = within = 0
        for i in range(BLOCK):
            x = y[np.uint64(start + i)]
            under += x <= low
            within += (x > low) & (x < high)
        if within and inside + within < len(band):
            at = np.uint64(inside)
            for i in range(BLOCK):
                x = y[np.uint64(start + i)]
                band[at] = x
                at += np.uint64((x > low) & (x < high))
        below += under
        inside += within
    for x in y[whole:]:
        below += x <= low
        if low < x < high:
            if inside < len(band):
                band[inside] = x
            inside += 1
    return below, inside


@compiled
def _is_ranked(y: Floats, value: float, k: int) -> bool:
    """Whether the k-th smallest of y is `value`."""
    below = most = 0
    for i in range(len(y)):
        below += y[i] < value
        most += y[i] <= value
    return below <= k < most


@compiled
def _neighbours(y: Floats, k: int, after: int) -> tuple[float, float]:
    """The k-th smallest of y and the (k + after)-th, where `after` is 0 or 1."""
    m = len(y)
    size = int(0.8 * m ** (2 / 3)) if m > 256 else 0
    sample, stride = np.empty(size), m // max(size, 1)
    for i in range(size):
        sample[i] = y[i * stride + _scatter(i, stride)]
    p = (k + 0.5) / m
    reach = 2 * np.sqrt(size * p * (1 - p)) + 1
    while True:
        first, last = int(np.floor(p * size - reach)), int(p * size + reach)
        high = _select(sample, last) if last < size else np.inf
        low = _select(sample[: min(last, size)], first) if first >= 0 else -np.inf
        band = np.empty(min(m, int(4 * reach * stride)) + 1)
        below, inside = _gather(y, low, high, band)
        if inside >= len(band):
            band = np.empty(inside + 1)
            _gather(y, low, high, band)
        i = k - below
        if i >= 0 and i + after < inside:
            return _select(band[:inside], i), band[i + after : inside].min()
        # A rank outside the band is tied with one of its ends, or else the bracket has missed.
        pair = np.full(2, np.nan)
        for j in range(after + 1):
            end = low if i + j < 0 else high
            if 0 <= i + j < inside:
                pair[j] = _select(band[:inside], i + j)
            elif _is_ranked(y, end, k + j):
                pair[j] = end
        if not (np.isnan(pair[0]) or np.isnan(pair[after])):
            return pair[0], pair[after]
        reach *= 2


@compiled
def interpolated(y: Floats, b: int, k: int, weight: float) -> Floats:
    """For each of b batches, its k-th smallest value moved `weight` of the way to the next."""
    m, out = len(y) // b, np.empty(b)
    for j in range(b):
        low, high = _neighbours(y[j * m : (j + 1) * m], k, int(weight > 0))
        out[j] = low if low == high else (1 - weight) * low + weight * high
    return out


@compiled
def extremes(y: Floats, groups: int, c: int, upper: bool) -> Floats:
    """Lay each group out as c rows, and take the maximum (or minimum) of every column."""
    m = len(y) // (groups * c)
    out = np.full(groups * m, -np.inf if upper else np.inf)
    for group in range(groups):
        for start in range(0, m, 2048):  # as many columns as stay in cache
            best = out[group * m + start : group * m + min(start + 2048, m)]
            for row in range(group * c, (group + 1) * c):
                x = y[row * m + start :]
                if upper:
                    for i in range(len(best)):
                        best[i] = x[i] if x[i] > best[i] else best[i]
                else:
                    for i in range(len(best)):
                        best[i] = x[i] if x[i] < best[i] else best[i]
    return out

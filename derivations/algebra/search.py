"""Numerical minimisation over batch sizes."""

import math
from collections.abc import Callable

import numpy as np
import scipy


def real_minimum(
    function: Callable, length: int, with_ratio: bool, points: int = 24, least: float = 1
) -> tuple[float, float | None, float]:
    """The m, r and value at which a vectorised function of m, and perhaps r, is least."""
    bounds = [
        (math.log(least), math.log(length / 2)),
        *[(math.log(1e-3), math.log(0.99))] * with_ratio,
    ]
    grid = np.stack(np.meshgrid(*(np.linspace(*pair, points) for pair in bounds)), -1)
    grid = grid.reshape(-1, len(bounds))
    start = grid[np.argmin(function(*np.exp(grid).T))]
    inward = np.where(start > np.mean(bounds, axis=1), -0.1, 0.1)
    found = scipy.optimize.minimize(
        lambda x: math.log(function(*np.exp(x))),
        start,
        method="Nelder-Mead",
        bounds=bounds,
        options={"initial_simplex": [start, *(start + np.diag(inward))], "xatol": 1e-5},
    )
    size, *rest = map(float, np.exp(found.x))
    return size, rest[0] if rest else None, math.exp(found.fun)


def least_on_integers(
    cost: Callable[[int], float], last: int, slack: Callable[[int], float]
) -> int:
    """The k in 1, …, last of least cost, for a cost that is smooth up to a share slack(k).

    A grid is narrowed down to the valley, which is then walked in both directions until the
    cost is too high for the jaggedness to make up.
    """
    low, high, points = 1, last, 2 * last.bit_length()
    while True:
        grid = sorted({round(k) for k in np.geomspace(low, high, points)})
        at = min(range(len(grid)), key=lambda i: cost(grid[i]))
        narrower = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
        if high - low < 8 or narrower == (low, high):
            break
        (low, high), points = narrower, 7
    best = start = grid[at]
    for direction in (range(start + 1, last + 1), range(start - 1, 0, -1)):
        misses = 0
        for k in direction:
            best = min(best, k, key=cost)
            misses = misses + 1 if cost(k) > cost(best) * (1 + slack(k)) else 0
            if misses == 2:
                break
    return best

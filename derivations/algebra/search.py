"""Numerical minimisation over batch sizes."""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray


def real_minimum(
    function: Callable,
    length: int,
    with_ratio: bool,
    points: int = 48,
    least: float = 1,
    on_grid: Callable | None = None,
) -> tuple[float, float | None, float]:
    """The m, r and value at which a vectorised function of m, and perhaps r, is least.

    A bias that passes through zero makes several valleys, so the lowest few on a grid are tried.
    `on_grid` is a cheaper and less precise form of the function, for finding them.
    """
    bounds = [(math.log(least), math.log(length / 2))]
    if with_ratio:
        bounds.append((math.log(1e-3), math.log(0.99)))
    grid = np.stack(np.meshgrid(*(np.linspace(*pair, points) for pair in bounds)), -1)
    columns = np.exp(grid).reshape(-1, len(bounds)).T
    values = (on_grid or function)(*columns).reshape(grid.shape[:-1])
    valleys = values == scipy.ndimage.minimum_filter(values, 3, mode="nearest")

    def descend(start: NDArray) -> Any:
        inward = np.where(start > np.mean(bounds, axis=1), -0.1, 0.1)
        return scipy.optimize.minimize(
            lambda x: math.log(function(*np.exp(x))),
            start,
            method="Nelder-Mead",
            bounds=bounds,
            options={"initial_simplex": [start, *(start + np.diag(inward))], "xatol": 1e-5},
        )

    starts = grid[valleys][np.argsort(values[valleys])[:3]]
    found = min(map(descend, starts), key=lambda result: result.fun)
    size, *rest = map(float, np.exp(found.x))
    return size, rest[0] if rest else None, math.exp(found.fun)


class Moments(NamedTuple):
    bias: float
    variance: float

    @property
    def mse(self) -> float:
        return self.bias**2 + self.variance


def least_mse(
    moments: Callable[[Any], Moments],
    runs: Iterable[Sequence[Any]],
    slack: Callable[[Any], float],
    waves: Callable[[Any], bool],
) -> Any:
    """The candidate of least MSE, among runs of candidates along which the moments are smooth.

    Between neighbours on a geometric grid, bias and variance are each taken to be monotone, the
    variance up to a share `slack`, and the bias unless it still `waves`. A stretch is halved for
    as long as it could hold something better than the best so far.
    """
    stretches: list[tuple[float, int, int, int]] = []
    runs = [run for run in runs if run]
    best: list[Any] = []

    def consider(k: int, low: int, high: int) -> None:
        ends = runs[k][low], runs[k][high]
        best[:] = [min([*best, *ends], key=lambda x: moments(x).mse)]
        first, last = map(moments, ends)
        vanishes = first.bias * last.bias < 0 or waves(ends[0])
        bias = 0 if vanishes else min(abs(first.bias), abs(last.bias))
        if high - low > 1:
            hope = bias**2 + min(first.variance, last.variance) / (1 + slack(ends[1]))
            heapq.heappush(stretches, (hope, k, low, high))

    for k, run in enumerate(runs):
        grid = np.unique(np.geomspace(1, len(run), 2 * len(run).bit_length()).round()) - 1
        for low, high in pairwise([0, *map(int, grid)]):
            consider(k, low, high)
    while stretches and stretches[0][0] < moments(best[0]).mse:
        _, k, low, high = heapq.heappop(stretches)
        consider(k, low, (low + high) // 2)
        consider(k, (low + high) // 2, high)
    return best[0]

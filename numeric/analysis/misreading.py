"""Signs that the wrong thing was averaged: values that last, mixed series, or rows out of order."""

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import scipy
from numpy.typing import NDArray

from numeric.analysis.doubts import ALARM
from numeric.analysis.gather import Column, Series
from numeric.analysis.kinds import Doubt, Kind, doubt
from numeric.analysis.run import LEAST, Run, analyse
from numeric.analysis.weights import linearised
from numeric.routines.blocks import Floats

GROUP_ESS = 15
"""A group that is worth fewer independent observations cannot be told from a slow swing."""


def _fit(x: Floats) -> Run:
    return analyse(x, "y", None, None)


def _limit(freedom: float, tests: int = 1) -> float:
    return -float(scipy.special.stdtrit(freedom, ALARM / 2 / tests))


def _over_time(
    runs: Sequence[Series], mean: float, half_width: float, mixed: bool
) -> Iterator[Doubt]:
    """The two means must differ by more than the error bar, and by more than chance."""
    if any(run.times is None for run in runs):
        return
    gaps = np.concatenate([np.diff(run.times) for run in runs if run.times is not None])
    if gaps.min() < 0 or np.ptp(gaps) <= 1e-6 * gaps.max():
        return
    if mixed and np.ptp(gaps[gaps > 0]) <= 1e-6 * gaps.max():
        return  # Several series share each time, and the times are even.
    y = np.concatenate([run.values[:-1] for run in runs]).astype(float)
    over_time = float(np.average(y, weights=gaps))
    if abs(over_time - mean) <= half_width or not half_width:
        return
    gap = _fit(linearised(y, gaps, None) - y)
    if abs(gap.mean) > _limit(gap.freedom) * math.sqrt(gap.sigma2 / gap.n):
        yield doubt(
            Kind.TIME,
            f"the mean over rows is {mean:.6g}, but the mean over time is {over_time:.6g}; if each "
            "value lasts until the next time, give --time-weighted (times= in Python)",
        )


def _groups(
    y: Floats, name: Hashable, names: list[Hashable], codes: NDArray, tests: int
) -> Iterator[Doubt]:
    """The group that stands out most is held against the rest, allowing for correlation."""
    sizes = np.bincount(codes)
    means = np.bincount(codes, y - y.mean()) / np.maximum(sizes, 1)
    rest = len(y) - sizes
    scores = means**2 * sizes / np.maximum(rest, 1) * (np.minimum(sizes, rest) >= LEAST)
    if not scores[g := int(scores.argmax())]:
        return
    difference, inside = means[g] * len(y) / rest[g], codes == g
    residuals = y - y.mean() - means[codes]
    if np.ptp(residuals) <= 1e-12 * np.ptp(y):
        return  # The series is the label under another name, or a setting of each group.
    both, tests = 1 / sizes[g] + 1 / rest[g], tests * len(names)
    if abs(difference) <= _limit(len(y), tests) * math.sqrt(residuals.var() * both):
        return  # Even independent rows would differ by this much.
    within = _fit(residuals)
    # Taking out the means of many blocks hides slow swings from the fit, but not from lag 1.
    lag_one = max(residuals[1:] @ residuals[:-1] / (residuals @ residuals), 0)
    sigma2 = max(within.sigma2, within.variance * (1 + lag_one) / (1 - lag_one))
    changes = np.count_nonzero(inside[1:] != inside[:-1])
    if max(min(sizes[g], rest[g]) * within.variance / sigma2, changes / 2) < GROUP_ESS:
        return
    # Rows in blocks vary as the residuals do; rows that take turns, as their own contrast does.
    contrast = _fit(residuals * np.where(inside, 1 / sizes[g], -1 / rest[g]))
    variance = contrast.sigma2 * len(y)
    if changes < 2 * GROUP_ESS:
        variance = max(variance, sigma2 * both)
    else:
        variance = max(variance, within.variance * both)
    limit = _limit(min(within.freedom, contrast.freedom), tests)
    if abs(difference) > limit * math.sqrt(variance):
        yield doubt(
            Kind.GROUPS,
            f"the rows where {name} is {names[g]} have mean {y[inside].mean():.6g}, against "
            f"{y[~inside].mean():.6g} for the rest; give --by {name} for separate series, or "
            f"--chain {name} for replications (by= or chains= in Python)",
        )


def _labelled(column: Column, runs: Sequence[Series]) -> Iterator[Doubt]:
    shared = [name for name in runs[0].labels if all(name in run.labels for run in runs)]
    if not shared or column.name in shared:
        return
    values = np.concatenate([run.values for run in runs]).astype(float)
    for name in shared:
        places: dict[Hashable, int] = {}
        codes = []
        for labels in (run.labels[name] for run in runs):
            renumbered = np.array([places.setdefault(x, len(places)) for x in labels.names])
            codes.append(renumbered[labels.codes])
        yield from _groups(values, name, list(places), np.concatenate(codes), len(shared))


def _order(run: Series, column: Column) -> Iterator[Doubt]:
    if run.times is None or (run.times[1:] >= run.times[:-1]).all():
        return
    y = linearised(run.values, None, column.period)
    given, ordered = _fit(y), _fit(y[np.argsort(run.times, kind="stable")])
    if given.sigma2 and ordered.sigma2:
        ratio = math.sqrt(ordered.sigma2 / given.sigma2)
        noise = math.sqrt(1 / given.freedom + 1 / ordered.freedom) / math.sqrt(2)
        if abs(math.log(ratio)) > max(math.log(1.1), -scipy.special.ndtri(ALARM / 2) * noise):
            yield doubt(
                Kind.ORDER,
                f"the rows are not in order of time, and in that order the error bar would be "
                f"{ratio:.2g} times as wide; sort them, or separate their series with --by",
            )


def misreadings(
    column: Column, runs: Sequence[Series], mean: float, half_width: float
) -> list[Doubt]:
    """The warnings on a column, given its runs after their warm-up, and its result."""
    found = [text for run in runs for text in _order(run, column)][:1]
    if column.period is None:
        groups = list(_labelled(column, runs))
        found = [*groups, *_over_time(runs, mean, half_width, bool(groups)), *found]
    return found

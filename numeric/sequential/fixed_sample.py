"""Intervals for a quantile from a run whose length is already fixed."""

import math
import sys
from collections.abc import Sized
from contextlib import suppress
from fractions import Fraction
from typing import Any

from numeric.sequential import batch_quantiles as bq
from numeric.sequential.result import NoInterval, QuantileResult
from numeric.sequential.selection import Floats
from numeric.sequential.source import OutOfData, Source
from numeric.series import count

FEW = 10  # a batch with fewer observations than this beyond the quantile estimates it poorly


def fixed_sample_quantile(
    y: Any, p: float, *, confidence: float = 0.95, batches: int | None = None, warmup: int = 0
) -> QuantileResult:
    """The quantile of a whole series, with an interval from its batches' quantiles.

    These are (4) and (6) of Alexopoulos, Goldsman, Mokashi and Wilson (2018), with no adjustments.

    Parameters:
        y: The series.
        p: The probability.
        confidence: The level of the interval.
        batches: By default 32, or as few as 5 where that leaves 10 observations beyond the quantile
            in each.
        warmup: How many observations to drop first. What does not fill a batch is added to it.

    Returns:
        A `QuantileResult`.

    Examples:
        >>> import tavc
        >>> tavc.fixed_sample_quantile([5, 1, 4, 2, 6, 3], 0.5, batches=2).estimate
        3.5
    """
    order, coverage = bq.probability(p, "p"), float(bq.probability(confidence, "confidence"))
    y, warmup = _all_observations(y), count(warmup, "warmup", 0)
    b = batch_count(len(y) - warmup, order) if batches is None else count(batches, "batches", 2)
    m, kept = _batched(y, warmup, b, 1)
    x, centre = bq.hazen(kept, order, b), float(bq.hazen(kept, order)[0])
    if bq.on_atom(kept, x, order):
        raise NoInterval(atom_message(kept, x, order))
    half_width = bq.plain_half_width(x, centre, coverage)
    return QuantileResult(
        *("Fixed sample", float(order), coverage, centre, half_width),
        *(len(y), len(y) - len(kept), m, b),
        warnings=doubts(x, m, order),
    )


def heidelberger_lewis(
    y: Any, p: float, *, confidence: float = 0.95, groups: int = 10, q: float = 0.5, warmup: int = 0
) -> QuantileResult:
    """The mean of the groups' quantile estimators, with Student's interval.

    Each group is laid out as c = ⌊ln q/ln p⌋ rows of m, and its estimator is order statistic
    ⌈m·p^c⌉ of the column maxima. Below the median, it is the mirror image with minima.

    Parameters:
        y: The series.
        p: The probability.
        confidence: The level of the interval.
        groups: The number of groups.
        q: The probability near which the maxima's quantile lies.
        warmup: How many observations to drop first.

    Returns:
        A `QuantileResult`.

    Examples:
        >>> import numpy as np
        >>> import tavc
        >>> y = np.random.default_rng(1).random(100_000)
        >>> round(tavc.heidelberger_lewis(y, 0.99).estimate, 2)
        0.99
    """
    order, coverage = bq.probability(p, "p"), float(bq.probability(confidence, "confidence"))
    transformation = bq.Transformation.towards(order, bq.probability(q, "q"))
    if transformation.c < 1:
        raise ValueError(f"q must be at most max(p, 1 − p), got q = {q} with p = {p}")
    y, b = _all_observations(y), count(groups, "groups", 2)
    m, kept = _batched(y, count(warmup, "warmup", 0), b, transformation.c)
    k = (
        math.ceil(m * transformation.order) - 1
        if transformation.upper
        else math.floor(m * transformation.order)
    )
    x = bq.order_statistics(transformation.columns(kept, b), b, k)
    if bq.on_atom(kept, x, order):
        raise NoInterval(atom_message(kept, x, order))
    centre = float(x.mean())
    half_width = bq.plain_half_width(x, centre, coverage) * math.sqrt(b / (b - 1))
    warnings = doubts(x, m, transformation.order)
    if transformation.c > 1 and _dependent(kept, m, centre):
        warnings += (
            f"the maxima are over observations {m:,} apart, and the estimate is biased "
            "unless those are nearly independent",
        )
    return QuantileResult(
        *("Heidelberger–Lewis", float(order), coverage, centre, half_width),
        *(len(y), len(y) - len(kept), m, b, transformation.c),
        warnings=warnings,
    )


def _dependent(y: Floats, lag: int, threshold: float) -> bool:
    """Whether exceedances of the threshold, `lag` apart, coincide far more often than by chance."""
    rare = y > threshold
    if rare.mean() > 0.5:
        rare = ~rare
    chance = rare.mean() ** 2 * (len(y) - lag)
    return bool((rare[lag:] & rare[:-lag]).sum() > 2 * chance + 4 * math.sqrt(chance) + 4)


def batch_count(n: int, p: Fraction) -> int:
    return max(5, min(32, int(n * min(p, 1 - p) / FEW)))


def doubts(x: Floats, m: int, p: Fraction) -> tuple[str, ...]:
    """Reasons to distrust an interval made from the batch quantiles x."""
    found, b = [], len(x)
    if (beyond := m * min(p, 1 - p)) < FEW:
        found.append(
            f"a batch has only about {float(beyond):.2g} observations beyond the quantile, "
            "so the interval is unreliable"
        )
    if b > 2 and bq.von_neumann(x) > bq.von_neumann_limit(b, 0.02):
        found.append(
            "the batch quantiles are correlated, so the interval is probably too narrow: "
            "the run is too short, or has a warm-up or a trend"
        )
    return (*found, *tie_warning(x))


def tie_warning(x: Floats) -> tuple[str, ...]:
    value, ties = bq.tied(x)
    text = f"{ties} of {len(x)} batch quantiles equal {value:g}, but the interval assumes a density"
    return (text,) if ties > max(2, len(x) // 8) else ()


def atom_message(y: Floats, x: Floats, p: Fraction) -> str:
    value, ties = bq.tied(x)
    if y.min() == y.max():
        return f"data: {len(y):,} observations in a row equal {value:g}: the series is constant"
    share = (y == value).mean()
    cause = f"sits on an atom ({share:.1%} of the data equal it)" if share else "does not vary"
    return (
        f"data: the {float(p)}-quantile {cause}: {ties} of {len(x)} batch quantiles are "
        f"{value:g}. An interval needs a density at the quantile; try another p"
    )


def _all_observations(y: Any) -> Floats:
    if not isinstance(y, Sized):
        raise TypeError(f"y must be an array or a list of observations, got {y!r:.60}")
    source = Source(y, sys.maxsize)
    with suppress(OutOfData):
        source.first(sys.maxsize)
    return source.first(source.available)


def _batched(y: Floats, warmup: int, b: int, c: int) -> tuple[int, Floats]:
    """The batch size, and the end of the run that fills b groups of c batches."""
    m = (len(y) - warmup) // (b * c)
    if m < 2:
        raise OutOfData(warmup + 2 * b * c, len(y), f"y has {len(y):,}")
    return m, y[len(y) - b * c * m :]

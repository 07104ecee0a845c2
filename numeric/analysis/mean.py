"""One column's mean: the warm-up, the interval and the run length."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import NDArray

from numeric.analysis.chains import pool
from numeric.analysis.doubts import ALARM
from numeric.analysis.gather import Column, Series
from numeric.analysis.inputs import TooShort
from numeric.analysis.kinds import Kind, doubt
from numeric.analysis.misreading import misreadings
from numeric.analysis.replications import replications_needed, student
from numeric.analysis.result import Estimate
from numeric.analysis.run import LEAST, Method, Run, analyse
from numeric.analysis.skew import arms
from numeric.analysis.warmup import RULES
from numeric.analysis.weights import Period, circular_mean, linearised, nearest
from numeric.series import count, positive, require_finite


@dataclass(frozen=True)
class Options:
    method: Method | None
    m: int | None
    warmup: int | str | None
    confidence: float
    rel_precision: float | None
    abs_precision: float | None
    p: float | None = None
    least: int = LEAST
    """The fewest observations, over all runs, that get a result."""

    def __post_init__(self) -> None:
        if self.m is not None and self.method is None:
            raise ValueError("m is the batch size of an estimator; name one too, such as obm")
        if isinstance(self.warmup, str):
            if self.warmup not in RULES:
                raise ValueError(f'warmup is a count, "auto" or "mser5", got {self.warmup!r}')
        elif self.warmup is not None:
            count(self.warmup, "warmup", 0)
        if self.m is not None:
            count(self.m, "m")
        positive(self.confidence, "confidence", 1)
        for name, below in (("p", 1), ("rel_precision", 1), ("abs_precision", math.inf)):
            if getattr(self, name) is not None:
                positive(getattr(self, name), name, below)

    def alone(self) -> "Options":
        """For one run among several, which may have any length."""
        return replace(self, rel_precision=None, abs_precision=None, least=1)

    def target(self, estimate: float, interval: tuple[float, float]) -> float | None:
        """The half-width to reach. A relative one needs an estimate that is clear of zero."""
        if self.rel_precision is None:
            return self.abs_precision
        if interval[0] <= 0 <= interval[1]:
            return None
        return min(self.rel_precision * abs(estimate), self.abs_precision or math.inf)


def _name(series: Series) -> str:
    return series.label.replace("[{}]", "").format(":")


def _require_length(runs: list[Series], cuts: list[int], least: int) -> None:
    """Each run must outlast its cut, and all together must leave `least` observations."""
    for run, cut in zip(runs, cuts, strict=True):
        if len(run.values) < (wanted := cut + (least if len(runs) == 1 else 1)):
            raise TooShort(
                f"{_name(run)} has {len(run.values)} observations, and at least {wanted} are needed"
                + (" with this warm-up" if cut or wanted > LEAST else "")
            )
    if (left := sum(len(run.values) for run in runs) - sum(cuts)) < least:
        raise TooShort(f"the runs have {left} observations in all, and at least {least} are needed")


def _unwrapped(y: NDArray, period: Period | None) -> NDArray:
    return nearest(y, circular_mean(y[len(y) // 2 :], None, period)[0], period) if period else y


def warmups_of(column: Column, options: Options) -> dict[str, int]:
    """The rows to drop from each run. A count starts at the first, and a rule after the file's."""
    runs, warmup = list(column.runs.values()), options.warmup
    cuts = [
        run.warmup if warmup is None or isinstance(warmup, str) else int(warmup) for run in runs
    ]
    _require_length(runs, cuts, options.least * (2 if warmup in RULES else 1))
    if isinstance(warmup, str):
        rests = [_unwrapped(run.values[run.warmup :], column.period) for run in runs]
        cuts = [cut + more for cut, more in zip(cuts, RULES[warmup](rests), strict=True)]
        for run, cut in zip(runs, cuts, strict=True):
            require_finite(run.values[:cut], run.label, start=run.warmup)
    return dict(zip(column.runs, cuts, strict=True))


def _require_weight(runs: list[Series], least: int) -> None:
    counts = [np.count_nonzero(run.weights) for run in runs if run.weights is not None]
    if counts and (not min(counts) or sum(counts) < least):
        wanted = "every run needs some" if len(runs) > 1 else f"at least {least} are needed"
        raise TooShort(
            f"{_name(runs[int(np.argmin(counts))])} has {min(counts)} observations with any time "
            f"or weight, and {wanted}" + f", with {least} in all" * (len(runs) > 1)
        )


def _mean(series: Series, period: Period | None, options: Options) -> Run:
    """The analysis of a run that has lost its warm-up."""
    y, weights, name = series.values, series.weights, _name(series)
    z = linearised(y, weights, period)
    run = analyse(z, name, options.method, options.m and int(options.m))
    if weights is None:
        return run
    squares = (linearised(y, None, period) - run.mean) ** 2 if run.variance else np.zeros(len(y))
    variance = np.average(squares, weights=weights) * run.n / max(run.n - 1, 1)
    total = float(weights.sum())
    return run._replace(sigma2=run.sigma2 * total / run.n, variance=variance, weight=total)


def _run(series: Series, cut: int, period: Period | None, options: Options) -> Run:
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            run = _mean(series.after(cut), period, options)
    except ValueError:
        require_finite(series.values, series.label, start=cut)
        raise
    chosen, searched = cut - series.warmup, len(series.values) - series.warmup
    if chosen < 0:
        kind, text = Kind.WARMUP, f"{-chosen:,} rows that the file marks as warm-up are counted"
    elif options.warmup not in RULES:
        return run
    elif chosen and not run.variance:
        kind = Kind.STUCK
        text = "the series may be stuck: only the constant stretch at its end is left"
        text += " after the warm-up"
    elif chosen > 0.45 * searched and searched >= 100:
        kind = Kind.WARMUP
        text = "the warm-up takes half the run, the most that is tried, and so may not be over"
    else:
        return run
    return run._replace(warnings=(doubt(kind, text), *run.warnings))


def _pool_directions(runs: dict[str, Run], kept: list[Series], period: Period) -> Run:
    """Chains are compared on the side of the circle where their common direction lies."""
    weights = [run.weights for run in kept if run.weights is not None]
    values = np.concatenate([run.values for run in kept])
    mean, _ = circular_mean(values, np.concatenate(weights) if weights else None, period)
    moved = {key: run._replace(mean=nearest(run.mean, mean, period)) for key, run in runs.items()}
    return pool(moved)._replace(mean=mean)


def _result(name: Hashable, run: Run, warmup: int, column: Column, options: Options) -> Estimate:
    error, tail = math.sqrt(run.sigma2 / run.weight), (1 - float(options.confidence)) / 2
    below, above = arms(run.skew, run.freedom, tail)
    interval = run.mean - below * error, run.mean + above * error
    warnings = list(run.warnings)
    if column.period:  # Rayleigh's test: evenly spread values seldom give a smaller error.
        radians = error * math.tau / (column.period[1] - column.period[0])
        if radians * math.sqrt(-2 * math.log(ALARM)) > 1:
            warnings.insert(0, doubt(Kind.DIRECTION))
    needed = None
    if target := options.target(run.mean, interval):
        ratio = min(math.sqrt(run.sigma2 * (run.n / run.weight)) / target, 1e100)
        needed = needed_length(ratio, run.freedom / run.n, tail)
        if column.replications:
            needed = replications_needed(ratio, tail)
    elif options.rel_precision is not None:
        warnings.append(doubt(Kind.ZERO))
    return Estimate(
        name=name,
        mean=float(run.mean),
        estimate=float(run.mean),
        standard_error=error,
        interval=(float(interval[0]), float(interval[1])),
        confidence=float(options.confidence),
        sigma2=float(run.sigma2),
        ess=float(run.ess),
        degrees_of_freedom=float(run.freedom),
        n=run.n,
        warmup=warmup,
        method=run.method + run.model,
        batch_size=run.batch_size,
        needed=needed,
        warnings=tuple(warnings),
        weighted_by=column.unit,
        total_weight=float(run.weight) if column.unit else None,
        period=column.period,
    )


def needed_length(ratio: float, freedom_each: float, tail: float) -> int:
    """The least n with t·ratio ≤ √n, where the degrees of freedom grow in proportion to n."""
    low, high = LEAST - 1, LEAST

    def short(n: int) -> bool:
        return -scipy.special.stdtrit(max(n * freedom_each, 1), tail) * ratio > math.sqrt(n)

    while short(high):
        low, high = high, 2 * high
    while high - low > 1:
        low, high = (middle, high) if short(middle := (low + high) // 2) else (low, middle)
    return high


def _replicated(column: Column, options: Options) -> Estimate:
    warmup = sum(run.warmup for run in column.runs.values())
    result = _result(column.name, student(column), warmup, column, options)
    kept = [run.after(run.warmup)._replace(times=None) for run in column.runs.values()]
    misread = misreadings(column, kept, result.mean, 0) if result.sigma2 else []
    return replace(result, warnings=(*misread, *result.warnings))


def mean_of(column: Column, options: Options) -> Estimate:
    """One column's result, from all its runs."""
    if column.replications:
        return _replicated(column, options)
    period = column.period
    cuts = warmups_of(column, options)
    kept = [run.after(cuts[key]) for key, run in column.runs.items()]
    _require_weight(kept, options.least)
    runs = {key: _run(run, cuts[key], period, options) for key, run in column.runs.items()}
    chains: tuple[Estimate, ...] = ()
    if len(runs) == 1:
        (whole,) = runs.values()
    else:
        whole = _pool_directions(runs, kept, period) if period else pool(runs)
        alone = options.alone()
        chains = tuple(_result(key, run, cuts[key], column, alone) for key, run in runs.items())
    result = _result(column.name, whole, sum(cuts.values()), column, options)
    half_width = (result.interval[1] - result.interval[0]) / 2
    misread = misreadings(column, kept, result.mean, half_width) if whole.variance else []
    if chains or misread:
        return replace(result, chains=chains, warnings=(*misread, *result.warnings))
    return result

"""The columns of a table taken together: their rows side by side, and functions of their means."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce

import numpy as np

from numeric.analysis.covariance import Joint, aligned_sum, joint, rounding
from numeric.analysis.function import evaluate
from numeric.analysis.gather import Column, Series
from numeric.analysis.kinds import OF_LAYOUT, Kind, doubt
from numeric.analysis.mean import Options, mean_of
from numeric.analysis.result import Estimate
from numeric.analysis.weights import linearised, nearest
from numeric.routines.blocks import Floats


def of_columns(results: Sequence[Estimate]) -> Joint:
    """Every column loses the longest of their warm-ups."""
    columns = _side_by_side(_data_of(results), _all_cuts(results))
    runs, _ = _deviations(columns, results)
    errors = np.array([_rounding(column) for column in columns])
    return joint(runs, errors, columns[0].replications)


def _rounding(column: Column) -> float:
    run = max(column.runs.values(), key=lambda run: len(run.values))
    weights = np.ones(1) if run.weights is None else run.weights / run.weights.mean()
    return rounding(run.values) * float(np.sqrt(np.mean(weights**2)))


def _marked(column: Column) -> list[int]:
    """The warm-up of each run that a file or a time has set."""
    return [run.warmup for run in column.runs.values()]


def _cuts(result: Estimate, column: Column) -> list[int]:
    return (
        _marked(column) if column.replications else [x.warmup for x in result.chains or (result,)]
    )


def _all_cuts(results: Sequence[Estimate]) -> list[list[int]]:
    return [_cuts(*pair) for pair in zip(results, _data_of(results), strict=True)]


def _side_by_side(columns: list[Column], cuts: Sequence[Sequence[int]]) -> list[Column]:
    """The columns in the rows that they all have, once each has lost its own `cuts`."""
    for column in columns:
        may_lack_runs = any(run.rows is not None for run in column.runs.values())
        if len(column.runs) != len(columns[0].runs) or (
            may_lack_runs and column.runs.keys() != columns[0].runs.keys()
        ):
            raise _unlike(columns[0], column)
    shared = [
        _shared_rows(columns, runs, own)
        for runs, own in zip(
            zip(*(column.runs.values() for column in columns), strict=True),
            zip(*cuts, strict=True),
            strict=True,
        )
    ]
    return [
        column._replace(runs=dict(zip(column.runs, runs, strict=True)))
        for column, runs in zip(columns, zip(*shared, strict=True), strict=True)
    ]


def _shared_rows(
    columns: list[Column], runs: Sequence[Series], cuts: Sequence[int]
) -> list[Series]:
    """One run of each column. Values that hold cannot be matched across their gaps."""
    sizes = [len(run.values) + run.gaps for run in runs]
    for column, run, size in zip(columns, runs, sizes, strict=True):
        has_own_gaps = not np.array_equal(np.asarray(run.rows), np.asarray(runs[0].rows))
        if size != sizes[0] or (column.unit == "time" and has_own_gaps):
            raise _unlike(columns[0], column)
    rows = [run.rows[cut:] for run, cut in zip(runs, cuts, strict=True) if run.rows is not None]
    if not rows:
        return [run.after(max(cuts)) for run in runs]
    common = reduce(np.intersect1d, rows)
    if len(common) < 2:
        raise ValueError("the columns have too few rows in which they all have a value")
    return [
        run.take(cut + np.flatnonzero(np.isin(own, common)))
        for run, cut, own in zip(runs, cuts, rows, strict=True)
    ]


def _unlike(one: Column, other: Column) -> ValueError:
    return ValueError(
        f"{one.name!r} and {other.name!r} have different numbers of rows, or gaps in different "
        "places, so they cannot be taken together"
    )


def _data_of(results: Sequence[Estimate]) -> list[Column]:
    if any(result.p for result in results):
        raise ValueError("covariances and functions are for means; leave out p")
    columns = [column for result in results if (column := result._source)]
    if len(columns) < len(results):
        raise ValueError("a stored result has lost its data; estimate it again")
    return columns


def _deviations(columns: list[Column], results: Sequence[Estimate]) -> tuple[list[Floats], Floats]:
    """For each run, a row for each column, whose mean is the error of the column's to first order.

    The columns' means in these rows come second.
    """
    lengths = [len(run.values) for run in columns[0].runs.values()]
    whole, means = np.zeros((len(columns), sum(lengths))), np.empty(len(columns))
    for j, (result, column) in enumerate(zip(results, columns, strict=True)):
        weights = [run.weights for run in column.runs.values() if run.weights is not None]
        values = np.concatenate([run.values for run in column.runs.values()], dtype=float)
        z = linearised(values, np.concatenate(weights) if weights else None, column.period)
        means[j] = z.mean() if np.ptp(z) else z[0]
        whole[j] = z - means[j]
        if column.period:
            means[j] = nearest(means[j], result.mean, column.period)
    return np.split(whole, np.cumsum(lengths)[:-1], axis=1), means


def _is_curved(text: str, results: Sequence[Estimate], gradient: Floats, error: float) -> bool:
    """Whether moving one mean to an end of its interval takes the function well off its tangent."""
    names, means = [x.name for x in results], np.array([x.mean for x in results])
    value, wide = evaluate(text, names, means)[0], 2 * error
    for j, result in enumerate(results):
        for end in result.interval:
            moved, off = means.copy(), np.inf
            moved[j] = end
            with suppress(ValueError):
                off = evaluate(text, names, moved)[0] - value - gradient[j] * (end - result.mean)
            if abs(off) > max(wide, abs(gradient[j] * (end - result.mean))) / 4 + 1e-12 * abs(
                value
            ):
                return True
    return False


def _linearised(text: str, like: Column, series: Iterable[Floats]) -> Column:
    runs = {
        key: Series(values, None, "the function[{}]", 0, None, {})
        for key, values in zip(like.runs, series, strict=True)
    }
    return Column(text, runs, None, None, False, like.replications)


def _settled(
    results: Sequence[Estimate], gradient: Floats, options: Options
) -> tuple[list[Column], list[int]]:
    """The columns after the function's warm-up, and that of each run.

    A rule looks at the function's own series: a difference of two clocks settles, and they do not.
    """
    columns, searches = _data_of(results), isinstance(options.warmup, str)
    cuts = list(map(_marked, columns)) if searches else _all_cuts(results)
    columns, total = _side_by_side(columns, cuts), np.max(cuts, axis=0)
    if searches:
        runs, means = _deviations(columns, results)
        own = _linearised("", columns[0], (gradient @ means + gradient @ run for run in runs))
        more = _cuts(mean_of(own, options), own)
        columns, total = _side_by_side(columns, [more] * len(columns)), total + more
    return columns, total.tolist()


def function_of(text: str, results: Sequence[Estimate], options: Options | None) -> Estimate:
    """The function's linearised series is analysed as any other series is."""
    assert options is not None
    names, means = [x.name for x in results], np.array([x.mean for x in results])
    slopes = evaluate(text, names, means)[1]
    if not (used := np.flatnonzero(slopes)).size:
        raise ValueError(f"{text!r:.80} does not change with any column's mean, to first order")
    chosen = [results[j] for j in used.tolist()]
    columns, cuts = _settled(chosen, slopes[used], options)
    runs, means[used] = _deviations(columns, chosen)
    value, gradient = evaluate(text, names, means)
    terms = (gradient[used, None] * run for run in runs)
    series = (value + (x.sum(axis=0) if columns[0].replications else aligned_sum(x)) for x in terms)
    linear = _linearised(text, columns[0], series)
    found = mean_of(linear, replace(options, warmup=0))
    found = found.described(linear, has_estimator=options.method is not None)
    inherited = (
        doubt(warning.kind, f"{result.name}: {warning}")
        for result in chosen
        for warning in result.warnings
        if warning.kind in OF_LAYOUT
    )
    warnings = [*inherited, *found.warnings]
    if _is_curved(text, results, slopes, found.standard_error):
        warnings.insert(0, doubt(Kind.CURVED))
    lost = np.finfo(float).eps * np.abs(gradient) @ np.abs(means)
    if lost > found.standard_error / 10 > 0:
        warnings.insert(0, doubt(Kind.ROUNDING))
    if columns[0].unit:
        total = sum(
            float(x.weights.sum()) for x in columns[0].runs.values() if x.weights is not None
        )
        found = replace(found, sigma2=found.sigma2 * total / found.n, total_weight=total)
    chains = tuple(replace(own, warmup=cut) for own, cut in zip(found.chains, cuts, strict=False))
    return replace(
        found,
        warmup=sum(cuts),
        chains=chains,
        weighted_by=columns[0].unit,
        warnings=tuple(warnings),
    )

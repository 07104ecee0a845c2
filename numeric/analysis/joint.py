"""The columns of a table taken together: their rows side by side, and functions of their means."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from numeric.analysis.covariance import aligned_sum
from numeric.analysis.function import evaluate
from numeric.analysis.gather import Column, Series
from numeric.analysis.kinds import OF_LAYOUT, Kind, doubt
from numeric.analysis.mean import Options, mean_of
from numeric.analysis.result import Estimate
from numeric.analysis.weights import linearised, nearest
from numeric.routines.blocks import Floats


def deviations(results: Sequence[Estimate]) -> tuple[list[Floats], int]:
    """For each run, a row for each column, whose mean is the error of the column's to first order.

    Every column loses the longest of their warm-ups, and the total of those comes second.
    """
    columns = _data_of(results)
    lengths = _common_lengths(columns)
    cuts = np.max([[own.warmup for own in x.chains or (x,)] for x in results], axis=0)
    runs = [np.empty((len(columns), n - cut)) for n, cut in zip(lengths, cuts, strict=True)]
    for j, (result, column) in enumerate(zip(results, columns, strict=True)):
        for run, part in zip(runs, _centred(column, result.mean, cuts), strict=True):
            run[j] = part if result.sigma2 else 0
    return runs, int(cuts.sum())


def _data_of(results: Sequence[Estimate]) -> list[Column]:
    if any(result.p for result in results):
        raise ValueError("covariances and functions are for means; leave out p")
    columns = [column for result in results if (column := result._source)]
    if len(columns) < len(results):
        raise ValueError("a stored result has lost its data; estimate it again")
    return columns


def _common_lengths(columns: list[Column]) -> list[int]:
    """The rows in each run, which must be the same for every column."""
    shapes = [[len(run.values) for run in column.runs.values()] for column in columns]
    for column, shape in zip(columns, shapes, strict=True):
        if shape != shapes[0]:
            raise ValueError(
                f"{columns[0].name!r} and {column.name!r} have different numbers of rows, so they "
                "cannot be taken together"
            )
    return shapes[0]


def _centred(column: Column, mean: float, cuts: Iterable[int]) -> list[Floats]:
    """Each run's linearised series after its cut, less the mean of them all."""
    kept = [run.after(cut) for run, cut in zip(column.runs.values(), cuts, strict=True)]
    weights = [run.weights for run in kept if run.weights is not None]
    values = np.concatenate([run.values for run in kept], dtype=float)
    z = linearised(values, np.concatenate(weights) if weights else None, column.period)
    z = nearest(z, mean, column.period) - mean if column.period else z - z.mean()
    return np.split(z, np.cumsum([len(run.values) for run in kept])[:-1])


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


def function_of(text: str, results: Sequence[Estimate], options: Options | None) -> Estimate:
    """The function's linearised series is analysed as any other series is."""
    names, means = [x.name for x in results], np.array([x.mean for x in results])
    value, gradient = evaluate(text, names, means)
    if not (used := np.flatnonzero(gradient)).size:
        raise ValueError(f"{text!r:.80} does not change with any column's mean, to first order")
    chosen = [results[j] for j in used.tolist()]
    (runs, warmup), column = deviations(chosen), chosen[0]._source
    assert column is not None and options is not None
    series = {
        key: Series(
            value + aligned_sum(gradient[used, None] * run), None, "the function[{}]", 0, None, {}
        )
        for key, run in zip(column.runs, runs, strict=True)
    }
    linear = Column(text, series, None, None, False)
    found = mean_of(linear, replace(options, warmup=0))
    inherited = (
        doubt(warning.kind, f"{result.name}: {warning}")
        for result in chosen
        for warning in result.warnings
        if warning.kind in OF_LAYOUT
    )
    warnings = [*inherited, *found.warnings]
    if _is_curved(text, results, gradient, found.standard_error):
        warnings.insert(0, doubt(Kind.CURVED))
    rounding = np.finfo(float).eps * np.abs(gradient) @ np.abs(means)
    if rounding > found.standard_error / 10 > 0:
        warnings.insert(0, doubt(Kind.ROUNDING))
    if (weight := chosen[0].total_weight) is not None:
        total = weight * found.n / chosen[0].n
        found = replace(found, sigma2=found.sigma2 * total / found.n, total_weight=total)
    weighted_by = chosen[0].weighted_by
    return replace(found, warmup=warmup, weighted_by=weighted_by, warnings=tuple(warnings))

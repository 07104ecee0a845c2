"""From gathered columns to their results."""

from dataclasses import replace

from numeric.analysis.company import moving_together, rest_alike
from numeric.analysis.gather import Column, Gathered
from numeric.analysis.inputs import TooShort
from numeric.analysis.kinds import IF_REPLICATIONS, Doubt, Kind, doubt
from numeric.analysis.mean import Options, mean_of
from numeric.analysis.quantile import quantile_of
from numeric.analysis.replications import looks_independent
from numeric.analysis.result import Estimate
from numeric.analysis.results import Estimates
from numeric.progress import tracked
from numeric.series import Missing

_IDLE = (Kind.STUCK, Kind.CONSTANT)
MOST_REPLICATIONS = 200
"""A longer table is not short for want of rows."""


def _may_be_replications(column: Column, options: Options) -> bool:
    run, *others = column.runs.values()
    is_series = others or column.unit == "time" or options.warmup or run.warmup or options.method
    is_short = len(run.values) <= MOST_REPLICATIONS
    return is_short and not (is_series or column.replications) and looks_independent(run)


def _warnings(result: Estimate, column: Column, options: Options) -> list[Doubt]:
    """The result's warnings, in the light of what kind of table the column is."""
    found = list(result.warnings)
    kinds = {text.kind for text in found}
    if Kind.SHORT in kinds and _may_be_replications(column, options):
        return [doubt(Kind.FEW) if text.kind is Kind.SHORT else text for text in found]
    if not (result.chains and result.sigma2) or Kind.COPY in kinds:
        return found
    cuts = [own.warmup for own in result.chains]
    kept = [run.values[cut:] for run, cut in zip(column.runs.values(), cuts, strict=True)]
    if kinds.intersection(_IDLE) and rest_alike(kept):
        found = [text for text in found if text.kind not in _IDLE]
    return [*moving_together(column, max(cuts)), *found]


def _result(column: Column, options: Options) -> Estimate:
    """One column's result. An error says which option would have given one."""
    try:
        result = (mean_of if options.p is None else quantile_of)(column, options)
    except Missing as error:
        advice = "--skip-missing (skip_missing= in Python) leaves out such rows"
        raise ValueError(f"{error}, but {advice}") from None
    except TooShort as error:
        if options.p is None and _may_be_replications(column, options):
            raise TooShort(f"{error}; {IF_REPLICATIONS}") from None
        raise
    result = replace(result, warnings=tuple(_warnings(result, column, options)))
    return result.described(column, has_estimator=options.method is not None)


def _check(options: Options, data: Gathered) -> None:
    if options.warmup is not None and data.layout.warmup_time is not None:
        raise ValueError("give a warm-up or a warm-up time, not both")
    if data.layout.replications and (options.method or options.warmup):
        what = "estimator" if options.method else "warm-up"
        raise ValueError(f"replications are independent rows, and so take no {what}")


def estimate(data: Gathered, options: Options, *, go_on: bool) -> Estimate | Estimates:
    """With `go_on`, a column that gives no result is reported beside those that do."""
    _check(options, data)
    if data.single:
        (column,) = data.columns
        result = _result(column, options)
        result = replace(result, warnings=(*data.warnings, *result.warnings))
        is_recast = column.unit or column.replications or data.layout.skip_missing
        return result.holding(column) if is_recast else result
    found, errors = [], list(data.errors)
    for column in tracked(data.columns, "columns"):
        try:
            found.append(_result(column, options).holding(column))
        except ValueError as error:
            if not go_on:
                raise
            errors.append((column.name, error))
    if not found:
        raise errors[0][1] if errors else TooShort("the data have no rows")
    names = [result.name for result in found] if data.pandas else None
    return Estimates(
        tuple(found), tuple(data.warnings), names, tuple(data.notes), tuple(errors), options
    )

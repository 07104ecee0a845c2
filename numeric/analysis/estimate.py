"""From gathered columns to their results."""

from dataclasses import replace

from numeric.analysis.gather import Gathered
from numeric.analysis.inputs import TooShort
from numeric.analysis.mean import Options, mean_of
from numeric.analysis.quantile import quantile_of
from numeric.analysis.result import Estimate
from numeric.analysis.results import Estimates
from numeric.progress import tracked


def estimate(data: Gathered, options: Options, *, go_on: bool) -> Estimate | Estimates:
    """With `go_on`, a column that gives no result is reported beside those that do."""
    analyse = mean_of if options.p is None else quantile_of
    if data.single:
        (column,) = data.columns
        result = analyse(column, options)
        result = replace(result, warnings=(*data.warnings, *result.warnings))
        return result.holding(column) if column.unit else result
    found, errors = [], list(data.errors)
    for column in tracked(data.columns, "columns"):
        try:
            found.append(analyse(column, options).holding(column))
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

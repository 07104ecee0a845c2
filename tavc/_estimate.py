"""`estimate`, which loads SymPy only if it is given an estimator."""

from typing import Any

from numeric.analysis import estimate as analysis
from numeric.analysis.inputs import sheets, unmasked
from numeric.analysis.layout import Layout
from numeric.analysis.mean import Options
from numeric.analysis.run import Method
from numeric.analysis.trimming import prepared


def method_for(estimator: Any) -> Method | None:
    if estimator is None:
        return None
    from derivations.estimators.estimator import check_estimator
    from derivations.estimators.plug_in import PlugIn

    return PlugIn(check_estimator(estimator))


def estimate(
    y: Any = None,
    *,
    chains: Any = None,
    times: Any = None,
    weights: Any = None,
    log_weights: Any = None,
    by: Any = None,
    replications: bool = False,
    skip_missing: bool = False,
    p: float | None = None,
    axis: int = 0,
    warmup: int | str | None = None,
    warmup_time: float | None = None,
    estimator: Any = None,
    m: int | None = None,
    confidence: float = 0.95,
    rel_precision: float | None = None,
    abs_precision: float | None = None,
) -> Any:
    """The mean of a correlated series, with σ², a standard error, an interval and warnings.

    Parameters:
        y: A series, or a table, which gives a result for each column.
        chains: Independent runs of one series, as a list or a dict; or the name of the column that
            splits the rows of `y` into runs.
        times: Times, or their column's name. y[i] holds from times[i] to times[i + 1], and the mean
            is over time.
        weights: Weights for a weighted mean, or their column's name.
        log_weights: As `weights`, for their logarithms.
        by: A label for each row, or their column's name. Each group gets a result.
        replications: Whether each row is an independent replication. The interval is then
            Student's.
        skip_missing: Whether to leave out the rows with no value.
        p: If given, the p-quantile takes the place of the mean, as `.estimate`.
        axis: The axis of a table along which time runs.
        warmup: A count to drop from each run, "auto" or "mser5".
        warmup_time: Drop what comes before this time.
        estimator: An estimator or its spec, in place of the default method.
        m: Its batch size, by default the best.
        confidence: The level of the interval.
        rel_precision, abs_precision: A target half-width, as a share of the estimate or in its
            units. `.needed` is then the run length that meets it.

    Returns:
        An `Estimate`; for a table or groups, `Estimates`. A table's result has `.covariance`,
        `.multivariate_ess`, and `.of("a/b")` for a function of its means.

    Examples:
        >>> import tavc
        >>> found = tavc.estimate(tavc.AR1(0.9).sample(100_000, rng=1))
        >>> round(found.sigma2), found.interval[0] < 0 < found.interval[1], found.warnings
        (18, True, ())
    """
    options = Options(method_for(estimator), m, warmup, confidence, rel_precision, abs_precision, p)
    chain = None
    if y is not None and isinstance(chains, str):
        chain, chains = chains, None
    if skip_missing is True:
        y, chains = unmasked(y), unmasked(chains)
    tables = sheets(y, chains, axis)
    layout = Layout(
        times, weights, by, chain, log_weights, None, replications, skip_missing, warmup_time
    )
    data = prepared(tables, layout)
    return analysis.estimate(data, options, go_on=tables[0].from_file or by is not None)

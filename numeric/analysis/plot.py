"""Three views of a series and its estimate."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from numeric.analysis.autoregression import autocovariances
from numeric.analysis.gather import Column, Series
from numeric.analysis.run import KEPT, Method
from numeric.analysis.weights import linearised
from numeric.display import cell, figure
from numeric.routines.estimators import batch_means
from numeric.series import as_reals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Plotted(Protocol):
    """What the panels show of a result."""

    @property
    def name(self) -> Hashable: ...
    @property
    def estimate(self) -> float: ...
    @property
    def p(self) -> float | None: ...
    @property
    def ess(self) -> float: ...
    @property
    def standard_error(self) -> float: ...
    @property
    def sigma2(self) -> float: ...
    @property
    def n(self) -> int: ...
    @property
    def warmup(self) -> int: ...
    @property
    def batch_size(self) -> int: ...
    @property
    def weighted_by(self) -> str | None: ...
    @property
    def period(self) -> tuple[float, float] | None: ...
    @property
    def chains(self) -> Sequence["Plotted"]: ...


def _trace(axes: "Axes", result: Plotted, column: Column) -> None:
    runs = list(zip(result.chains or (result,), column.runs.values(), strict=True))
    for j, (own, run) in enumerate(runs):
        y, ends = run.values, None
        if column.unit == "time" and run.weights is not None:
            ends = np.r_[0, np.cumsum(run.weights)]
        if len(y) > 2000:  # the range of each stretch, so that no spike is lost
            starts = np.linspace(0, len(y), 1000, endpoint=False).astype(int)
            low, high = (f.reduceat(y, starts) for f in (np.minimum, np.maximum))
            places = starts if ends is None else ends[starts]
            axes.fill_between(places, low, high, lw=0.4, color=f"C{j}", alpha=0.6)
        elif ends is None:
            axes.plot(y, "." if column.period else "-", ms=2, lw=0.6, color=f"C{j}", alpha=0.8)
        else:
            axes.stairs(y, ends, baseline=None, lw=0.6, color=f"C{j}", alpha=0.8)
        if own.warmup:
            label = "warm-up" if len(runs) == 1 else None
            end = own.warmup if ends is None else ends[own.warmup]
            axes.axvspan(0, end, color="grey", alpha=0.25, label=label)
    axes.axhline(
        result.estimate, color="k", lw=1, label=f"{result.p}-quantile" if result.p else "mean"
    )
    axes.set_xlabel("time from the start" if column.unit == "time" else "observation")
    axes.set_ylabel("value" if result.name is None else cell(result.name)[:40], parse_math=False)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize="small", frameon=False)


def _autocorrelation(axes: "Axes", result: Plotted, y: NDArray) -> None:
    k = -(-len(y) // (4 * KEPT)) if result.batch_size > KEPT // 4 else 1
    x = np.asarray(y[::k][: 4 * KEPT], float)
    R = autocovariances(
        (x - x[0]) / (np.ptp(x) or 1), min(max(2 * result.batch_size // k, 30), len(x) // 2)
    )
    axes.plot(k * np.arange(len(R)), R / (R[0] or 1), marker="." * (len(R) < 60))
    axes.axhline(0, color="k", lw=0.6)
    axes.set(xlabel="lag", ylabel="autocorrelation")


def _against_size(axes: "Axes", result: Plotted, y: NDArray, method: Method | None) -> None:
    own = result.batch_size
    sizes = np.r_[np.geomspace(1, max(len(y) // 4, 1), 30), own * np.array([0.5, 1, 2, 4])].round()
    points, unit = [], getattr(method, "unit", 1)
    for m in sorted({max(int(size) // unit, 1) * unit for size in sizes if size <= len(y) // 2}):
        if method is None or m > 1:
            points.append((m, batch_means(m, 1)(y) if method is None else method(y, m)))
    name = "overlapping batch means" if method is None else cell(method)[:40]
    axes.plot(*np.transpose(points), marker=".", label=name)
    axes.axhline(result.sigma2, color="C3", lw=1, ls="--")
    axes.plot(own, result.sigma2, "*", ms=13, color="C3", mec="k", label=f"reported, m = {own:,}")
    axes.set(xscale="log", xlabel="batch size m", ylabel="estimate of σ²")
    for text in axes.legend(fontsize="small").get_texts():
        text.set_parse_math(False)


def _one_sample(column: Column) -> Column:
    """Replications from several files have one result, and so one trace."""
    runs = list(column.runs.values())
    given = [run.weights for run in runs if run.weights is not None]
    values = np.concatenate([run.values for run in runs])
    weights = np.concatenate(given) if given else None
    return column._replace(runs={"": Series(values, weights, "", 0, None, {})})


def _as_column(result: Plotted, given: Any) -> Column:
    if isinstance(given, Column):
        return _one_sample(given) if given.replications else given
    if result.weighted_by or result.period:
        raise ValueError("a stored result has lost its weights and period; estimate it again")
    listed = [given]
    if result.chains and given is not None:
        listed = list(given.values() if isinstance(given, Mapping) else given)
    series = [] if given is None else list(map(as_reals, listed))
    if [y.shape for y in series] != [(own.warmup + own.n,) for own in result.chains or (result,)]:
        raise ValueError("plot needs the same series, or chains, that gave this result")
    runs = {str(j): Series(y, None, "", 0, None, {}) for j, y in enumerate(series)}
    return Column(result.name, runs, None, None, False)


def draw(results: Sequence[Plotted], data: Sequence[Any], method: Method | None = None) -> "Figure":
    """A row of panels for each result. Of several chains, the last two show the longest."""
    picture = figure(12, 3.2 * len(results))
    rows = picture.subplots(len(results), 3, squeeze=False, width_ratios=[3, 2, 2.4])
    for (left, middle, right), result, given in zip(rows, results, data, strict=True):
        column = _as_column(result, given)
        runs = zip(result.chains or (result,), column.runs.values(), strict=True)
        own, longest = max(runs, key=lambda run: run[0].n)
        kept = longest.after(own.warmup)
        values = kept.values
        if result.p:  # the indicator, in the units in which its error is the quantile's
            below = values <= result.estimate
            values = below * result.standard_error * np.sqrt(result.ess) / (below.std() or 1)
        y = linearised(values, kept.weights, column.period)
        if kept.weights is not None:  # so that σ² is per unit of weight
            y = y * np.sqrt(kept.weights.mean())
        _trace(left, result, column)
        _autocorrelation(middle, result, y)
        _against_size(right, result, y, method)
    return picture

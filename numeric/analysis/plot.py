"""Three views of a series and its estimate."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from numeric.analysis.autoregression import autocovariances
from numeric.analysis.run import KEPT, Method
from numeric.display import cell, figure
from numeric.routines.estimators import batch_means
from numeric.series import as_reals

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plotted(Protocol):
    """What the panels show of a result."""

    @property
    def name(self) -> Any: ...
    @property
    def mean(self) -> float: ...
    @property
    def sigma2(self) -> float: ...
    @property
    def n(self) -> int: ...
    @property
    def warmup(self) -> int: ...
    @property
    def batch_size(self) -> int: ...
    @property
    def chains(self) -> Sequence["Plotted"]: ...


def _trace(axes: Any, result: Plotted, runs: Sequence[tuple[Plotted, NDArray]]) -> None:
    for j, (own, y) in enumerate(runs):
        if len(y) <= 2000:
            axes.plot(y, lw=0.6, color=f"C{j}", alpha=0.8)
        else:  # the range of each stretch, so that no spike is lost
            starts = np.linspace(0, len(y), 1000, endpoint=False).astype(int)
            low, high = (f.reduceat(y, starts) for f in (np.minimum, np.maximum))
            axes.fill_between(starts, low, high, lw=0.4, color=f"C{j}", alpha=0.6)
        if own.warmup:
            label = "warm-up" if len(runs) == 1 else None
            axes.axvspan(0, own.warmup, color="grey", alpha=0.25, label=label)
    axes.axhline(result.mean, color="k", lw=1, label="mean")
    axes.set_xlabel("observation")
    axes.set_ylabel("value" if result.name is None else cell(result.name)[:40], parse_math=False)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize="small", frameon=False)


def _autocorrelation(axes: Any, result: Plotted, y: NDArray) -> None:
    k = -(-len(y) // (4 * KEPT)) if result.batch_size > KEPT // 4 else 1
    x = np.asarray(y[::k][: 4 * KEPT], float)
    R = autocovariances(
        (x - x[0]) / (np.ptp(x) or 1), min(max(2 * result.batch_size // k, 30), len(x) // 2)
    )
    axes.plot(k * np.arange(len(R)), R / (R[0] or 1), marker="." * (len(R) < 60))
    axes.axhline(0, color="k", lw=0.6)
    axes.set(xlabel="lag", ylabel="autocorrelation")


def _against_size(axes: Any, result: Plotted, y: NDArray, method: Method | None) -> None:
    own = result.batch_size
    sizes = np.r_[np.geomspace(1, len(y) // 4, 30), own * np.array([0.5, 1, 2, 4])].round()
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


def draw(results: Sequence[Plotted], data: Sequence[Any], method: Method | None = None) -> "Figure":
    """A row of panels for each result. Of several chains, the last two show the longest."""
    picture = figure(12, 3.2 * len(results))
    rows = picture.subplots(len(results), 3, squeeze=False, width_ratios=[3, 2, 2.4])
    for (left, middle, right), result, given in zip(rows, results, data, strict=True):
        listed = (
            list(given.values() if isinstance(given, Mapping) else given)
            if result.chains
            else [given]
        )
        owners, series = result.chains or (result,), list(map(as_reals, listed))
        if [y.shape for y in series] != [(own.warmup + own.n,) for own in owners]:
            raise ValueError("plot needs the same series, or chains, that gave this result")
        runs = list(zip(owners, series, strict=True))
        own, y = max(runs, key=lambda run: run[0].n)
        _trace(left, result, runs)
        _autocorrelation(middle, result, y[own.warmup :])
        _against_size(right, result, y[own.warmup :], method)
    return picture

"""What `estimate` returns for one series."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from numeric.analysis.gather import Column
from numeric.analysis.plot import draw
from numeric.display import Contents, Records, Tabular, record, resolved

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Estimate(Tabular):
    """The mean or a quantile of a series, with its error bar.

    `n` counts the observations used, and `warmup` those dropped before them. `needed` is the n
    that the target precision calls for, if one was given. `chains` has each chain's own result.

    If `weighted_by` is "time" or "weight", `total_weight` is the sum of that over the observations
    used, and σ² is per unit of it. If there is a `period`, the mean is a mean direction.

    `estimate` is the mean, or the p-quantile if there is a `p`. The interval, the standard error
    and σ² are its own.
    """

    name: Any
    mean: float
    standard_error: float
    interval: tuple[float, float]
    confidence: float
    sigma2: float
    ess: float
    degrees_of_freedom: float
    n: int
    warmup: int
    method: str
    batch_size: int
    needed: int | None
    warnings: tuple[Any, ...]
    chains: tuple["Estimate", ...] = ()
    weighted_by: str | None = None
    total_weight: float | None = None
    period: tuple[float, float] | None = None
    p: float | None = None
    estimate: float = field(default=math.nan, repr=False)

    def holding(self, column: Column) -> "Estimate":
        """Keep the runs behind this result. They are no field, so they are not copied or stored."""
        vars(self)["_column"] = column
        return self

    @property
    def _source(self) -> Column | None:
        return vars(self).get("_column")

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_column"}

    def plot(self, y: Any = None) -> "Figure":
        """The trace, the autocorrelation and σ² against m, given the data (or chains) again.

        A weighted result, or a column of a table, has kept its data and needs none.
        """
        return draw([self], [self._source or y])

    @property
    def _what(self) -> str:
        mean = "mean direction" if self.period else "mean"
        mean = f"{self.p:.10g}-quantile" if self.p else mean
        return f"{mean} by {self.weighted_by}" if self.weighted_by else mean

    def _shown(self) -> list[str]:
        return resolved(self.interval, self.estimate, *self.interval)

    def _records(self) -> Records:
        return [record(self)]

    def _table(self) -> Contents:
        mean, low, high = self._shown()
        rows: list[list[object]] = [
            [self._what, mean],
            ["standard error", f"{self.standard_error:.4g}"],
            [f"{100 * self.confidence:.10g}% interval", f"{low} to {high}"],
            [f"σ² per unit of {self.weighted_by}" if self.weighted_by else "σ²", self.sigma2],
            ["effective sample size", rough(self.ess)],
            [
                "observations",
                f"{self.n:,}" + f", after a warm-up of {self.warmup:,}" * (self.warmup > 0),
            ],
            ["method", self.method],
            ["batch size", f"{self.batch_size:,}"],
            ["degrees of freedom", rough(self.degrees_of_freedom)],
        ]
        if self.total_weight:
            rows.insert(6, [f"total {self.weighted_by}", self.total_weight])
        if self.needed is not None:
            rows.append(["observations needed", f"{self.needed:,}"])
            if self.total_weight:
                rows.append(
                    [f"{self.weighted_by} needed", self.needed * self.total_weight / self.n]
                )
        title = "" if self.name is None else str(self.name)
        return title, [], rows, [f"Warning: {text}" for text in self.warnings]


def symmetric_half_width(result: Estimate) -> float:
    """A symmetric interval has to allow for the skew, so it goes halfway to the longer side."""
    low, high = result.interval
    return ((high - low) / 2 + max(high - result.estimate, result.estimate - low)) / 2


def rough(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.3g}"

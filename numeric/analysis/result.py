"""What `estimate` returns for one series."""

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from numeric.analysis.gather import Column
from numeric.analysis.kinds import Kind
from numeric.analysis.plot import draw
from numeric.display import Contents, Records, Tabular, record, resolved

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LOPSIDED = 1.1
"""An interval is explained if one arm is so many times as long as the other."""


class Story(NamedTuple):
    """What a printed result says, beyond its fields. `cut_mean` is the mean of the warm-up."""

    batched: bool = False
    replications: bool = False
    cut_mean: float | None = None


PLAIN_STORY = Story()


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
    _story: Story = field(default=PLAIN_STORY, compare=False)

    def described(self, column: Column, *, has_estimator: bool) -> "Estimate":
        """The same result, with what the column and the options add to its printed form.

        :meta private:
        """
        batched = has_estimator and all(text.kind is not Kind.NEGATIVE for text in self.warnings)
        story = Story(batched, column.replications)
        chains = tuple(replace(own, _story=story) for own in self.chains)
        return replace(self, chains=chains, _story=story._replace(cut_mean=self._cut_mean(column)))

    def _cut_mean(self, column: Column) -> float | None:
        if not self.warmup or column.period or column.replications:
            return None
        total = weight = np.float64(0)
        with np.errstate(all="ignore"):
            for run, own in zip(column.runs.values(), self.chains or (self,), strict=True):
                cut = run.take(slice(own.warmup))
                total += (
                    cut.values.sum(dtype=float) if cut.weights is None else cut.values @ cut.weights
                )
                weight += own.warmup if cut.weights is None else cut.weights.sum()
            return float(mean) if np.isfinite(mean := total / weight) else None

    def holding(self, column: Column) -> "Estimate":
        """Keep the runs behind this result. They are no field, so they are not copied or stored.

        :meta private:
        """
        vars(self)["_column"] = column
        return self

    @property
    def _source(self) -> Column | None:
        return vars(self).get("_column")

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_column"}

    def plot(self, y: Any = None) -> "Figure":
        """Plot the trace, the autocorrelation, and σ² against m.

        Parameters:
            y: The data or the chains again. A weighted result, or a column of a table, has kept its
                data and needs none.

        Returns:
            A Matplotlib figure.

        Examples:
            >>> import tavc
            >>> y = tavc.AR1(0.5).sample(500, rng=1)
            >>> figure = tavc.estimate(y).plot(y)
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

    @property
    def _longer_side(self) -> str | None:
        below, above = self.estimate - self.interval[0], self.interval[1] - self.estimate
        if max(below, above) <= LOPSIDED * min(below, above):
            return None
        return "above" if above > below else "below"

    @property
    def _why_lopsided(self) -> str:
        if self.p:
            return "the values are sparser on that side"
        return "the data are skewed, so a sample tends to miss extremes"

    def _cut(self) -> str:
        """What the warm-up took."""
        cuts = [own.warmup for own in self.chains or (self,)]
        rows = f"{min(cuts):,}" + f" to {max(cuts):,}" * (max(cuts) > min(cuts))
        where = f"each of {len(cuts):,} runs" if self.chains else "the run"
        text = f"the first {rows} of {where} ({self.warmup / (self.warmup + self.n):.0%})"
        mean = self._story.cut_mean
        return text if mean is None else f"{text}, with mean {mean:.6g}"

    def _table(self) -> Contents:
        mean, low, high = self._shown()
        unit, weight, story = self.weighted_by, self.total_weight, self._story
        counted = "replications" if story.replications else "observations"
        needed = self.needed
        rows: dict[str, object] = {
            self._what: mean,
            "standard error": f"{self.standard_error:.4g}",
            f"{100 * self.confidence:.10g}% interval": f"{low} to {high}",
            f"σ² per unit of {unit}" if unit else "σ²": self.sigma2,
            "effective sample size": None if story.replications and not unit else rough(self.ess),
            counted: f"{self.n:,}" + f", after a warm-up of {self.warmup:,}" * (self.warmup > 0),
            "warm-up cut": self._cut() if self.warmup else None,
            f"total {unit}": weight,
            "method": self.method,
            "batch size": f"{self.batch_size:,}" if story.batched else None,
            "degrees of freedom": rough(self.degrees_of_freedom),
            f"{counted} needed": needed and f"{needed:,}",
            f"{unit} needed": needed and weight and needed * weight / self.n,
        }
        notes = [f"Warning: {text}" for text in self.warnings]
        if side := self._longer_side:
            notes.insert(0, f"The interval is longer {side}: {self._why_lopsided}.")
        title = "" if self.name is None else str(self.name)
        return title, [], [row for row in rows.items() if row[1] is not None], notes


def symmetric_half_width(result: Estimate) -> float:
    """The shorter arm and an eighth of the other's excess, up to a quarter of the shorter.

    It serves a stop, whose run is long, and a quantile, whose two errors partly cancel.
    """
    low, high = result.interval
    short, long = sorted((result.estimate - low, high - result.estimate))
    return short + min((long - short) / 8, short / 4)


def rough(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.3g}"

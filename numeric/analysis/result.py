"""What `estimate` returns: for one series, and for several columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from numeric.analysis.gather import Column
from numeric.analysis.kinds import by_kind
from numeric.analysis.plot import draw
from numeric.display import Tabular, resolved

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Estimate(Tabular):
    """The mean of a series, with its error bar.

    `n` counts the observations used, and `warmup` those dropped before them. `needed` is the n
    that the target precision calls for, if one was given. `chains` has each chain's own result.

    If `weighted_by` is "time" or "weight", `total_weight` is the sum of that over the observations
    used, and σ² is per unit of it. If there is a `period`, the mean is a mean direction.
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
    warnings: tuple[str, ...]
    chains: tuple["Estimate", ...] = ()
    weighted_by: str | None = None
    total_weight: float | None = None
    period: tuple[float, float] | None = None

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
        return f"{mean} by {self.weighted_by}" if self.weighted_by else mean

    def _shown(self) -> list[str]:
        return resolved(self.interval, self.mean, *self.interval)

    def _table(self) -> tuple[str, list[str], list[list[Any]], list[str]]:
        mean, low, high = self._shown()
        rows: list[list[Any]] = [
            [self._what, mean],
            ["standard error", f"{self.standard_error:.4g}"],
            [f"{100 * self.confidence:.10g}% interval", f"{low} to {high}"],
            [f"σ² per unit of {self.weighted_by}" if self.weighted_by else "σ²", self.sigma2],
            ["effective sample size", _rough(self.ess)],
            [
                "observations",
                f"{self.n:,}" + f", after a warm-up of {self.warmup:,}" * (self.warmup > 0),
            ],
            ["method", self.method],
            ["batch size", f"{self.batch_size:,}"],
            ["degrees of freedom", _rough(self.degrees_of_freedom)],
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


def _rough(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.3g}"


@dataclass(frozen=True, repr=False)
class Estimates(Tabular):
    """A result for each column, by name or position. Its fields come as arrays, in that order."""

    columns: tuple[Estimate, ...]
    notes: tuple[str, ...] = ()
    _index: Any = None
    """The columns' labels, if they came from pandas."""
    settled: tuple[str, ...] = ()
    """What a file itself settled about how to read it."""
    errors: tuple[tuple[Any, ValueError], ...] = ()
    """The columns of a file, or the groups, that gave no result, each with the cause."""

    @property
    def names(self) -> tuple[Any, ...]:
        return tuple(column.name for column in self.columns)

    @property
    def interval(self) -> tuple[Any, Any]:
        low, high = zip(*(column.interval for column in self.columns), strict=True)
        return self._across(low), self._across(high)

    @property
    def warnings(self) -> tuple[str, ...]:
        own = (f"{_label(c)}: {text}" for c in self.columns for text in c.warnings)
        return (*self.notes, *self._failures(), *own)

    def _failures(self) -> list[str]:
        return [f"no result for {name}: {error}" for name, error in self.errors]

    def _by_kind(self, diagnostics: bool = False) -> list[str]:
        """A line for each kind of warning. A sampler's own columns count only if asked for."""
        shown = [c for c in self if diagnostics or not (c._source and c._source.diagnostic)]
        warned: Any = ((_label(c), text) for c in shown or self for text in c.warnings)
        return by_kind(warned)

    def _across(self, values: Sequence[Any]) -> Any:
        if self._index is None:
            return np.array(values)
        import pandas

        return pandas.Series(values, self._index)

    def __getattr__(self, name: str) -> Any:
        if name not in _ACROSS:
            raise AttributeError(f"Estimates has no attribute {name!r}")
        return self._across([getattr(column, name) for column in self.columns])

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_ACROSS]

    def __len__(self) -> int:
        return len(self.columns)

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.columns)

    def __getitem__(self, key: Any) -> Estimate:
        if self.names.count(key) == 1:
            return self.columns[self.names.index(key)]
        whole = int | np.integer  # If the names are numbers too, a position would be ambiguous.
        numbered = any(isinstance(x, whole) and x != j for j, x in enumerate(self.names))
        if isinstance(key, whole) and not numbered:
            return self.columns[key]
        raise KeyError(
            f"{self.names.count(key)} columns are named {key!r}; see .names and .columns"
        )

    def _table(self) -> tuple[str, list[str], list[list[Any]], list[str]]:
        table: dict[str, list[Any]] = {
            "column": [_label(c) for c in self],
            "mean": [c._shown()[0] for c in self],
            "std. error": [f"{c.standard_error:.4g}" for c in self],
            f"{100 * self.columns[0].confidence:.10g}% from": [c._shown()[1] for c in self],
            "to": [c._shown()[2] for c in self],
            "σ²": [c.sigma2 for c in self],
            "ESS": [_rough(c.ess) for c in self],
            "n": [c.n for c in self],
            "weighted by": [c.weighted_by or "" for c in self],
            "warm-up": [c.warmup for c in self],
            "needed": [c.needed for c in self],
            "m": [c.batch_size for c in self],
            "method": [c.method.replace("model average, led by", "average, led by") for c in self],
        }
        optional = ("weighted by", "warm-up", "needed")
        table = {k: v for k, v in table.items() if k not in optional or any(v)}
        rows = list(map(list, zip(*table.values(), strict=True)))
        lines = [f"Note: {text}" for text in self.settled]
        lines += [f"Warning: {x}" for x in (*self.notes, *self._failures(), *self._by_kind())]
        return "", list(table), rows, lines


_OWN = {"name", "interval", "warnings", "chains", "period"}
_ACROSS = {field.name for field in fields(Estimate)} - _OWN


def _label(column: Estimate) -> str:
    return f"column {column.name}" if isinstance(column.name, int) else str(column.name)

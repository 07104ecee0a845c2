"""What `estimate` returns: for one series, and for several columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from numeric.analysis.plot import draw
from numeric.display import Tabular, resolved

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Estimate(Tabular):
    """The mean of a series, with its error bar.

    `n` counts the observations used, and `warmup` those dropped before them. `needed` is the n
    that the target precision calls for, if one was given. `chains` has each chain's own result.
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

    def plot(self, y: Any) -> "Figure":
        """The trace, the autocorrelation and σ² against m, given the data (or chains) again."""
        return draw([self], [y])

    def _shown(self) -> list[str]:
        return resolved(self.interval, self.mean, *self.interval)

    def _table(self) -> tuple[str, list[str], list[list[Any]], list[str]]:
        mean, low, high = self._shown()
        rows: list[list[Any]] = [
            ["mean", mean],
            ["standard error", f"{self.standard_error:.4g}"],
            [f"{100 * self.confidence:.10g}% interval", f"{low} to {high}"],
            ["σ²", self.sigma2],
            ["effective sample size", _rough(self.ess)],
            [
                "observations",
                f"{self.n:,}" + f", after a warm-up of {self.warmup:,}" * (self.warmup > 0),
            ],
            ["method", self.method],
            ["batch size", f"{self.batch_size:,}"],
            ["degrees of freedom", _rough(self.degrees_of_freedom)],
        ]
        if self.needed is not None:
            rows.append(["observations needed", f"{self.needed:,}"])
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

    @property
    def names(self) -> tuple[Any, ...]:
        return tuple(column.name for column in self.columns)

    @property
    def interval(self) -> tuple[Any, Any]:
        low, high = zip(*(column.interval for column in self.columns), strict=True)
        return self._across(low), self._across(high)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.notes, *(f"{_label(c)}: {text}" for c in self.columns for text in c.warnings))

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
            "warm-up": [c.warmup for c in self],
            "needed": [c.needed for c in self],
            "m": [c.batch_size for c in self],
            "method": [c.method.replace("model average, led by", "average, led by") for c in self],
        }
        table = {k: v for k, v in table.items() if k not in ("warm-up", "needed") or any(v)}
        rows = list(map(list, zip(*table.values(), strict=True)))
        return "", list(table), rows, [f"Warning: {text}" for text in self.warnings]


_ACROSS = {field.name for field in fields(Estimate)} - {"name", "interval", "warnings", "chains"}


def _label(column: Estimate) -> str:
    return f"column {column.name}" if isinstance(column.name, int) else str(column.name)

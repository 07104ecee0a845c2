"""What `estimate` returns for several columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from numeric.analysis import covariance, joint
from numeric.analysis.kinds import by_kind
from numeric.analysis.mean import Options
from numeric.analysis.result import Estimate, rough
from numeric.display import Contents, Records, Tabular, record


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
    _options: Options | None = field(default=None, compare=False)

    @cached_property
    def _joint(self) -> covariance.Joint:
        return covariance.joint(joint.deviations(self.columns)[0])

    @property
    def covariance(self) -> Any:
        """The limit of n·Cov(means), with each column's σ² on its diagonal."""
        roots = np.sqrt([column.sigma2 for column in self.columns])
        matrix = self._joint.correlation * np.outer(roots, roots)
        np.fill_diagonal(matrix, [column.sigma2 for column in self.columns])
        if self._index is None:
            return matrix
        import pandas

        return pandas.DataFrame(matrix, self._index, self._index)

    @property
    def multivariate_ess(self) -> float:
        """n·(|Λ|/|Σ|)^(1/p), for the covariance Λ of a row (Vats, Flegal and Jones 2019).

        Columns that are constant, or combinations of others, do not count in p.
        """
        sizes = [self.columns[j].ess for j in self._joint.independent or [0]]
        return float(np.exp(np.log(sizes).mean())) * self._joint.gain

    def of(self, function: str) -> Estimate:
        """A smooth function of the means, such as "a/b", with its interval by the delta method."""
        return joint.function_of(function, self.columns, self._options)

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

    def _records(self) -> Records:
        return [{"": row.pop("name"), **row} for row in map(record, self)]

    def _table(self) -> Contents:
        first = self.columns[0]
        cells = [_row(column, first) for column in self]
        table = {heading: [row[heading] for row in cells] for heading in cells[0]}
        optional = ("weighted by", "warm-up", "needed")
        table = {k: v for k, v in table.items() if k not in optional or any(v)}
        rows = list(map(list, zip(*table.values(), strict=True)))
        lines = [f"Note: {text}" for text in self.settled]
        lines += [f"Warning: {x}" for x in (*self.notes, *self._failures(), *self._by_kind())]
        return "", list(table), rows, lines


@dataclass(frozen=True, repr=False)
class Matrix(Tabular):
    """A covariance matrix, as the command shows it."""

    names: list[Any]
    covariance: list[list[float]]
    multivariate_ess: float

    def _table(self) -> Contents:
        rows = [[name, *row] for name, row in zip(self.names, self.covariance, strict=True)]
        note = f"The multivariate effective sample size is {rough(self.multivariate_ess)}."
        return "Long-run covariance", ["", *map(str, self.names)], rows, [note]


_OWN = {"name", "interval", "warnings", "chains", "period", "p"}
_ACROSS = {field.name for field in fields(Estimate)} - _OWN


def _row(column: Estimate, first: Estimate) -> dict[str, object]:
    """A column's cells in the table, under the headings that the `first` one sets."""
    estimate, low, high = column._shown()
    return {
        "column": _label(column),
        f"{first.p:.10g}-quantile" if first.p else "mean": estimate,
        "std. error": f"{column.standard_error:.4g}",
        f"{100 * first.confidence:.10g}% from": low,
        "to": high,
        "σ²": column.sigma2,
        "ESS": rough(column.ess),
        "n": column.n,
        "weighted by": column.weighted_by or "",
        "warm-up": column.warmup,
        "needed": column.needed,
        "m": column.batch_size,
        "method": column.method.replace("model average, led by", "average, led by"),
    }


def _label(column: Estimate) -> str:
    return f"column {column.name}" if isinstance(column.name, int) else str(column.name)

"""What `estimate` returns for several columns."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from rich.cells import cell_len

from numeric.analysis import covariance, joint
from numeric.analysis.counters import counters
from numeric.analysis.kinds import by_kind, listed
from numeric.analysis.mean import Options
from numeric.analysis.result import Estimate, rough
from numeric.display import Contents, Records, Tabular, aligned, padded, record

WIDTH = 100
MOST_CUTS = 4
LEAST_NAME = 12
"""The room that a terminal's table keeps for names, if need be by leaving out σ² and the ESS."""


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
        return joint.of_columns(self.columns)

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
        """A smooth function of the means, with its interval by the delta method.

        Parameters:
            function: A formula in the columns' names, such as "a/b".

        Returns:
            An `Estimate`.

        Examples:
            >>> import pandas as pd
            >>> import tavc
            >>> noise = tavc.AR1(0.5).sample(2000, rng=1)
            >>> table = pd.DataFrame({"a": 30 + noise[:1000], "b": 10 + noise[1000:]})
            >>> found = tavc.estimate(table)
            >>> round(found.of("a/b").mean)
            3
        """
        return joint.function_of(function, self.columns, self._options)

    @property
    def names(self) -> tuple[Any, ...]:
        """The name of each column."""
        return tuple(column.name for column in self.columns)

    @property
    def interval(self) -> tuple[Any, Any]:
        """The lower ends of the columns' intervals, and the upper ends."""
        low, high = zip(*(column.interval for column in self.columns), strict=True)
        return self._across(low), self._across(high)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes, the failures, and each column's warnings under its name."""
        own = (f"{_label(c)}: {text}" for c in self.columns for text in c.warnings)
        return (*self.notes, *self._failures(), *own)

    def _failures(self) -> list[str]:
        return [f"no result for {name}: {error}" for name, error in self.errors]

    @cached_property
    def _measured(self) -> tuple[Estimate, ...]:
        """The results that are shown in full: all but clocks and counters, unless all are such."""
        flags = counters([column._source for column in self])
        return tuple(c for c, flag in zip(self, flags, strict=True) if not flag) or self.columns

    def _counter_lines(self) -> list[str]:
        shown = set(map(id, self._measured))
        names = [_label(column) for column in self if id(column) not in shown]
        return _wrapped("Clocks or counters, which rise and have no steady mean: {}.", names)

    def _by_kind(self, diagnostics: bool = False) -> list[str]:
        """A line for each kind of warning. A sampler's own columns count only if asked for."""
        shown = [c for c in self._measured if not (c._source and c._source.diagnostic)]
        shown = list(self) if diagnostics else shown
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

    def _cells(self) -> dict[str, list[object]]:
        """The table's columns by heading. One that would be empty is left out."""
        rows = [_row(column, self.columns[0]) for column in self._measured]
        table = {heading: [row[heading] for row in rows] for heading in rows[0]}
        optional = ("ESS", "weighted by", "warm-up", "needed", "m")
        return {k: v for k, v in table.items() if k not in optional or any(v)}

    def _lines(self) -> list[str]:
        return [
            *_explanations(self._measured),
            *self._counter_lines(),
            *(f"Note: {text}" for text in self.settled),
            *(f"Warning: {x}" for x in (*self.notes, *self._failures(), *self._by_kind())),
        ]

    def _table(self) -> Contents:
        table = self._cells()
        return "", list(table), list(zip(*table.values(), strict=True)), self._lines()

    def _as_text(self, write: Callable[[object], str]) -> str:
        return "\n".join([*_fitted(self._cells(), write), *map(write, self._lines())])


def _fitted(table: dict[str, list[object]], write: Callable[[object], str]) -> list[str]:
    """The table in lines that fit. The methods move below it, and a long name above its row."""
    names = [write(name) for name in ("column", *table.pop("column"))]

    def lines() -> list[str]:
        return aligned(list(table), list(zip(*table.values(), strict=True)), write)

    def room() -> int:
        return WIDTH - 2 - max(map(len, lines()))

    longest, below = max(map(cell_len, names)), []
    if room() < longest:
        methods = dict.fromkeys(str(x).partition(", led by")[0] for x in table.pop("method"))
        below = _wrapped("Method: {}.", list(map(write, methods)))
    for heading in ("σ²", "ESS", "m", "weighted by"):
        if room() < min(longest, LEAST_NAME):
            table.pop(heading, None)
    width = max(n for n in map(cell_len, names) if n <= max(room(), len(names[0])))
    names = [padded(x, width) if cell_len(x) <= width else f"{x}\n{' ' * width}" for x in names]
    return [*(f"{name}  {line}" for name, line in zip(names, lines(), strict=True)), *below]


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


_OWN = {"name", "interval", "warnings", "chains", "period", "p", "_story"}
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
        "ESS": None if column._story.replications and not column.weighted_by else rough(column.ess),
        "n": column.n,
        "weighted by": column.weighted_by or "",
        "warm-up": column.warmup,
        "needed": column.needed,
        "m": column.batch_size if column._story.batched else None,
        "method": column.method,
    }


def _wrapped(sentence: str, names: list[str]) -> list[str]:
    """The sentence about these columns, if there are any, in lines that fit."""
    text = sentence.replace("{}", listed(names), 1)
    return (
        textwrap.wrap(text, WIDTH, subsequent_indent="  ", break_on_hyphens=False) if names else []
    )


def _explanations(columns: Sequence[Estimate]) -> list[str]:
    """What the warm-up cut, and why intervals are not symmetric."""
    lines: list[str] = []
    cuts: dict[str, list[str]] = {}
    for column in columns:
        if column.warmup:
            cuts.setdefault(column._cut(), []).append(_label(column))
    if len(cuts) > MOST_CUTS:
        lines.append("The warm-up counts the rows cut from the start of all runs, and n the rest.")
        cuts = {}
    for cut, names in cuts.items():
        lines += _wrapped(f"For {{}}, the warm-up cut {cut}.", names)
    for side in ("above", "below"):
        names = [_label(column) for column in columns if column._longer_side == side]
        why = columns[0]._why_lopsided
        lines += _wrapped(f"For {{}}, the interval is longer {side}: {why}.", names)
    return lines


def _label(column: Estimate) -> str:
    return f"column {column.name}" if isinstance(column.name, int) else str(column.name)

"""The table that a file becomes, and how its columns are named and chosen."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numeric.display import Contents, Records, Tabular
from numeric.files.cells import clean
from numeric.files.roles import Clock

Columns = Sequence[str | int]


class WarmupWarning(str):
    """That a table's series hold warm-up rows. It does not concern an analysis that drops them."""


class Details(NamedTuple):
    """What a format says of one series."""

    times: NDArray[np.float64] | None = None
    """Its own times, where the series of a file do not share rows. One more ends its last value."""
    holds: bool = False
    """Whether each value lasts until the next time."""
    period: tuple[float, float] | None = None
    """The ends of its range, if it is periodic as an angle is."""
    diagnostic: bool = False
    """Whether it describes the sampler, and not what is sampled."""


@dataclass(frozen=True, repr=False, eq=False)
class Table(Tabular):
    """The series in a file.

    `series[i]` is the read-only float64 column called `names[i]`. `passed_over` pairs names with
    the reasons time, index, label, text and empty. `warnings` says what had to be assumed, and
    `notes` what the file itself settled.

    `times` is the file's time or index column, as numbers (dates count seconds), and `clock` says
    which column that is. `label_columns` has the columns that could split the rows into groups.
    If the file holds several runs, `run_starts` has the first row of each after the first.
    `warmup` counts the rows at the start that the file marks as warm-up; they are still in the
    series. `details` has what the format says of a series, and `errors` pairs each column that
    could not be read with the cause.
    """

    names: tuple[str, ...]
    series: tuple[NDArray[np.float64], ...]
    passed_over: tuple[tuple[str, str], ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()
    times: NDArray[np.float64] | None = None
    label_columns: Mapping[str, NDArray] = field(default_factory=dict)
    run_starts: tuple[int, ...] = ()
    warmup: int = 0
    details: Mapping[str, Details] = field(default_factory=dict)
    errors: tuple[tuple[str, str], ...] = ()
    clock: Clock | None = None

    def _records(self) -> Records:
        """The series themselves, of which the printed table shows only the ends."""
        index = {} if self.times is None else {"": self.times}
        return {**index, **dict(zip(labels(list(self.names)), self.series, strict=True))}

    def _table(self) -> Contents:
        rows = [[name, x[0], x[-1]] for name, x in zip(self.names, self.series, strict=True)]
        notes = [f"passed over: {name} ({reason})" for name, reason in self.passed_over]
        title = f"{len(self.series[0])} rows"
        return title, ["column", "first", "last"], rows, [*notes, *self.notes, *self.warnings]


def labels(names: list[str]) -> list[str]:
    """A distinct name for every column."""
    seen = Counter(names)
    return [
        f"column {j}" if not name else f"{name} (column {j})" if seen[name] > 1 else name
        for j, name in enumerate(names, 1)
    ]


def _find(names: list[str], column: str | int) -> int:
    shown = labels(names)
    if isinstance(column, str):
        key = clean(column).casefold()
        found = [j for j, name in enumerate(shown) if name == column] or [
            j for j in range(len(names)) if key in (clean(x[j]).casefold() for x in (names, shown))
        ]
        if len(found) > 1:
            numbers = " and ".join(str(j + 1) for j in found)
            raise ValueError(f"{column!r} names columns {numbers}; give --column a number")
        if found:
            return found[0]
    if str(column).strip().isdecimal() and 1 <= int(column) <= len(names):
        return int(column) - 1
    listed = ", ".join(map(repr, shown[:12])) + ", ..." * (len(shown) > 12)
    raise ValueError(
        f"there is no column {column!r}; --column takes a number from 1 to {len(names)} "
        f"or one of {listed}"
    )


def choose(names: list[str], kinds: list[str], columns: Columns) -> list[int]:
    """The positions of the columns to read."""
    if columns:
        return positions(names, columns)
    if "number" not in kinds:
        raise ValueError("no column holds numbers; check --delimiter, --encoding and --skip")
    return [j for j, kind in enumerate(kinds) if kind == "number"]


def check_shape(rows: int, width: int) -> None:
    if width > max(rows, 20):
        raise ValueError(
            f"the data are {rows} × {width}, but time must run down the rows (axis 0); "
            "transpose them, or choose columns with --column"
        )


def positions(names: list[str], columns: Columns) -> list[int]:
    return list(dict.fromkeys(_find(names, column) for column in columns))

"""What the user says that the rows mean, and the columns that this names."""

import math
from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from numeric.analysis.inputs import Sheet
from numeric.analysis.labels import as_labels
from numeric.analysis.weights import as_log_weights, as_times, as_weights

_READERS = {
    "times": as_times,
    "clock": as_times,
    "weights": as_weights,
    "log_weights": as_log_weights,
    "by": as_labels,
    "chain": as_labels,
}
"""The fields of a layout that stand for columns."""


class Layout(NamedTuple):
    """What the rows mean. A column is given by name, as a value for each row, or for each chain.

    `times` may also be True for the table's own times, or False to count every row alike.
    `clock` has times that serve only for `warmup_time`.
    """

    times: Any = None
    weights: Any = None
    by: Any = None
    chain: Any = None
    log_weights: Any = None
    clock: Any = None
    replications: bool = False
    skip_missing: bool = False
    warmup_time: float | None = None

    def check(self) -> None:
        timed = self.times is not None and self.times is not False
        if self.weights is not None and self.log_weights is not None:
            raise ValueError("give weights or log weights, not both")
        if timed and self.row_weights is not None:
            raise ValueError("weight by time or give weights, not both")
        for name in ("replications", "skip_missing"):
            if not isinstance(flag := getattr(self, name), bool | np.bool_):
                raise TypeError(f"{name} must be True or False, got {flag!r:.60}")
        if (start := self.warmup_time) is not None:
            if isinstance(start, bool) or not isinstance(start, Real):
                raise TypeError(f"warmup_time must be a number, got {start!r:.60}")
            if not math.isfinite(start):
                raise ValueError(f"warmup_time must be finite, got {start}")
        if self.replications and (timed or start is not None or self.chain is not None):
            raise ValueError("replications are independent rows, and so take no times or chains")

    @property
    def row_weights(self) -> Any:
        return self.weights if self.log_weights is None else self.log_weights

    @property
    def splits(self) -> bool:
        return self.by is not None or self.chain is not None

    def columns_of(self, sheet: Sheet) -> list[Hashable]:
        """The sheet's columns that this names."""
        named = {option: x for option in _READERS if type(x := getattr(self, option)) in (str, int)}
        return [sheet.find(x, option)[0] for option, x in named.items()]


def _given(option: str, value: Any, sheet: Sheet, place: int, count: int) -> tuple[Any, str]:
    """What an option means for one of `count` sheets, and the name of that in an error."""
    if isinstance(value, str) or (isinstance(value, int) and not isinstance(value, bool)):
        name, column = sheet.find(value, option)
        if option in ("times", "clock") and sheet.clock and name in sheet.clock.dates:
            column = sheet.times
        return column, repr(name)
    if isinstance(value, Mapping):
        if sheet.key not in value:
            raise ValueError(f"{option} has no entry for {sheet.label}")
        return value[sheet.key], f"{option}[{sheet.key!r}]"
    if not hasattr(value, "__len__"):
        raise TypeError(f"{option} must be a column's name or a series, got {value!r:.60}")
    if sheet.key is not None and len(value) and np.ndim(next(iter(value))):
        if len(value) != count:
            raise ValueError(f"{option} has {len(value)} series, but there are {count} chains")
        return list(value)[place], f"{option}[{place}]"
    return value, option


def _by_index(column: Any, name: str, sheet: Sheet, notes: list[str]) -> Any:
    """A pandas series in the order of the sheet's rows. Unrelated indices go by position."""
    rows = sheet.index
    if rows is None or not hasattr(column, "iloc") or len(column) != len(rows):
        return column
    if column.index.equals(rows) or set(rows).isdisjoint(column.index):
        return column
    if not (rows.is_unique and set(rows) == set(column.index)):
        raise ValueError(
            f"the index of {name} does not match that of {sheet.label}; reindex it, or give its "
            ".to_numpy() to match the rows by position"
        )
    notes.append(f"{name} is in another order than {sheet.label}, and was matched by its index")
    return column.reindex(rows)


def read_layout(layout: Layout, sheet: Sheet, place: int, count: int, notes: list[str]) -> Layout:
    """The layout as checked arrays, each as long as the sheet."""
    found: dict[str, Any] = {}
    for option, reader in _READERS.items():
        value = getattr(layout, option)
        if value is None or (option == "times" and isinstance(value, bool)):
            continue
        column, name = _given(option, value, sheet, place, count)
        column = _by_index(column, name, sheet, notes)
        found[option] = reader(column, name)
        for rows in set(map(len, sheet.series)):
            one_more = option == "times" and len(column) == rows + 1
            if len(column) != rows and not one_more:
                raise ValueError(
                    f"{name} has {len(column):,} values, but {sheet.label} has {rows:,} rows"
                )
            if one_more and layout.splits:
                raise ValueError("rows that are split into groups need exactly one time each")
    return layout._replace(**found)

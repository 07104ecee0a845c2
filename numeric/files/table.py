"""The table that a file becomes: which columns are series, and which are passed over."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from numeric.display import Tabular
from numeric.files.cells import clean
from numeric.files.order import find_order
from numeric.files.roles import (
    Clock,
    climbs,
    find_clock,
    is_label,
    named_role,
    restarting_label,
    rival_clocks,
    role,
    whole_labels,
)
from numeric.files.stamps import from_digits, past_summer_time

Columns = Sequence[str | int]


class WarmupWarning(str):
    """That a table's series hold warm-up rows. It does not concern an analysis that drops them."""


class Details(NamedTuple):
    """What a format says of one series."""

    times: NDArray[np.float64] | None = None
    """Its own times, where the series of a file do not share rows."""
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

    def _table(self) -> tuple[str, list[str], list[list[Any]], list[str]]:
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


def _reasons(
    names: list[str], kinds: list[str], values: Mapping[int, NDArray[np.float64]]
) -> dict[int, str]:
    """Why each column that is not a series is passed over."""
    reasons = {j: k for j, k in enumerate(kinds) if k != "number" and (names[j] or k != "empty")}
    alone = kinds.count("number") == 1
    for j, x in values.items():
        found = role(names[j], x, j == kinds.index("number"))
        if found and (not alone or (found[1] and reasons and "time" not in kinds)):
            reasons[j] = found[0]
    return reasons


def _in_seconds(x: NDArray, name: str, dated: bool, notes: list[str]) -> NDArray[np.float64]:
    """A column of times whose differences are durations."""
    if not dated and (seconds := from_digits(x)) is not None:
        x, dated = seconds, True
        notes.append(f"the digits of {name!r} were read as dates, year first")
    if dated and (mended := past_summer_time(x)) is not None:
        x = mended
        notes.append(f"{name!r} goes back an hour at night; took that for the end of summer time")
    return x


def assemble(
    names: list[str],
    kinds: list[str],
    values: dict[int, NDArray[np.float64]],
    *,
    chosen: bool,
    notes: list[str],
    beside: Mapping[int, NDArray] | None = None,
    dates: Collection[int] = (),
    keep: Columns = (),
    errors: Mapping[int, str] | None = None,
    settled: Sequence[str] = (),
) -> Table:
    """The table of the columns read, less time and index unless the user chose them.

    `values` has the candidates for series, and `beside` any other columns that may be times or
    labels. Those that `keep` names become `label_columns` whatever they hold. `errors` has the
    cause for each column that could not be read. `notes` become the table's warnings, and
    `settled` its notes. The columns `dates` are already part of another column's times.
    """
    shown, errors, settled = labels(names), errors or {}, list(settled)
    columns = dict(sorted({**(beside or {}), **values}.items()))
    reasons = {} if chosen else _reasons(names, kinds, values)
    reasons = {j: reason for j, reason in reasons.items() if j not in errors}
    clocks = {j: x for j, x in columns.items() if j not in dates}
    clock, what = find_clock(names, kinds, clocks) or (None, "")
    if [j for j in values if j not in reasons] == [clock]:
        clock = None  # A series cannot be its own time.
    times, order = None, None
    if clock is not None:
        times = columns[clock]
        if what == "time":
            times = _in_seconds(times, shown[clock], kinds[clock] == "time", settled)
        if not (chosen and clock in values):
            columns[clock] = times
        order = find_order(times, columns.values())
    if clock is not None and times is not None and order and (order.restarts or order.run_starts):
        settled += order.notes(shown[clock], len(columns[clock]))
        columns = {j: order.apply(x) for j, x in columns.items()}
        times = order.apply(times) if chosen and clock in values else columns[clock]
        if not chosen:
            reasons |= _reasons(names, kinds, {j: columns[j] for j in values}) | {clock: what}
    groups, needed = {}, positions(names, keep)
    for j, x in columns.items():
        if j in needed or (x.dtype.kind in "OUS" and (x != x[0]).any()):
            groups[shown[j]] = x
        elif j != clock and kinds[j] == "number":
            numbered = whole_labels(names[j], x)
            if numbered is not None:
                groups[shown[j]] = numbered
    source = None
    if clock is not None and times is not None:
        rivals = rival_clocks(clock, names, kinds, {j: columns[j] for j in clocks})
        label = restarting_label(times, groups)
        others, days = (tuple(shown[j] for j in each) for each in (rivals, dates))
        source = Clock(shown[clock], others, label, days)
        spare = {j: "label" for j in values if shown[j] == label and is_label(label)}
        if label or (named_role(names[clock]) and climbs(times, 20)):
            spare[clock] = what
        if not chosen and values.keys() - reasons.keys() - spare.keys():
            reasons = spare | reasons
    kept = [j for j in values if j not in reasons]
    if not kept and errors:
        raise ValueError(next(iter(errors.values())))
    if not kept:
        listed = ", ".join(f"{shown[j]!r} is {reasons[j]}" for j in sorted(reasons)[:12])
        raise ValueError(f"no column looks like data ({listed}); choose one with --column")
    for j in kept:
        columns[j].flags.writeable = False
    return Table(
        tuple(shown[j] for j in kept),
        tuple(columns[j] for j in kept),
        tuple((shown[j], reasons[j]) for j in sorted(reasons)),
        tuple(notes),
        tuple(settled),
        times=times,
        label_columns=groups,
        run_starts=order.run_starts if order else (),
        errors=tuple((shown[j], cause) for j, cause in errors.items()),
        clock=source,
    )

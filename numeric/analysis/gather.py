"""From the user's tables to the runs of each column. Nothing here analyses a series."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from numeric.analysis.inputs import Sheet, aligned
from numeric.analysis.kinds import listed
from numeric.analysis.labels import Labels, as_labels, possible_labels
from numeric.analysis.run import LEAST
from numeric.analysis.weights import Period, as_times, as_weights
from numeric.files.roles import Clock
from numeric.files.table import Details
from numeric.routines.blocks import Floats

Rows = slice | NDArray[np.intp]
Errors = list[tuple[Hashable, ValueError]]
_Key = tuple[int, tuple[Hashable, ...]]  # a column's position, and its group
PLAIN = Details()


class Layout(NamedTuple):
    """What the rows mean. Each is a column's name, a value for each row, or those for each chain.

    `times` may also be True for the table's own times, or False to count every row alike.
    """

    times: Any = None
    weights: Any = None
    by: Any = None
    chain: Any = None

    @property
    def splits(self) -> bool:
        return self.by is not None or self.chain is not None

    def columns_of(self, sheet: Sheet) -> list[Hashable]:
        """The sheet's columns that this names."""
        named = {option: x for option, x in self._asdict().items() if type(x) in (str, int)}
        return [sheet.find(x, option)[0] for option, x in named.items()]


class Series(NamedTuple):
    """One run of one column, with its warm-up still in it.

    `label` says where a value is in the user's terms, with {} for its row. `warmup` counts the rows
    that the file marks as such. `times` and `labels` serve only to warn of a misreading.
    """

    values: NDArray
    weights: Floats | None
    label: str
    warmup: int
    times: Floats | None
    labels: Mapping[Hashable, Labels]

    def after(self, cut: int) -> "Series":
        """The same run without its first rows."""
        if not cut:
            return self
        weights, times = (x if x is None else x[cut:] for x in (self.weights, self.times))
        labels = {name: each.take(slice(cut, None)) for name, each in self.labels.items()}
        return Series(self.values[cut:], weights, self.label, 0, times, labels)


class Column(NamedTuple):
    """The independent runs of one quantity, by name. `unit` is "time" or "weight", if weighted."""

    name: Hashable
    runs: dict[str, Series]
    unit: str | None
    period: Period | None
    diagnostic: bool


class Gathered(NamedTuple):
    """`errors` has the columns that could not be read, and `notes` what was settled on the way."""

    columns: list[Column]
    single: bool
    pandas: bool
    notes: list[str]
    warnings: list[str]
    errors: Errors


class _Part(NamedTuple):
    """The rows of one run of one group. `group` is empty, or has the group's label.

    `run` names it among the runs of all sheets, and `within` among those of its own.
    """

    group: tuple[Hashable, ...]
    run: str
    rows: Rows
    warmup: int
    labels: dict[Hashable, Labels]
    within: tuple[str, ...] = ()


def _given(option: str, value: Any, sheet: Sheet, place: int, count: int) -> tuple[Any, str]:
    """What an option means for one of `count` sheets, and the name of that in an error."""
    if isinstance(value, str) or (isinstance(value, int) and not isinstance(value, bool)):
        name, column = sheet.find(value, option)
        if option == "times" and sheet.clock and name in sheet.clock.dates:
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


def _read_layout(layout: Layout, sheet: Sheet, place: int, count: int, notes: list[str]) -> Layout:
    """The layout as checked arrays, each as long as the sheet."""
    readers = {"times": as_times, "weights": as_weights, "by": as_labels, "chain": as_labels}
    found: dict[str, Any] = {}
    for option, value in layout._asdict().items():
        if value is None or (option == "times" and isinstance(value, bool)):
            found[option] = value
            continue
        column, name = _given(option, value, sheet, place, count)
        column = _by_index(column, name, sheet, notes)
        found[option] = readers[option](column, name)
        for rows in set(map(len, sheet.series)):
            one_more = option == "times" and len(column) == rows + 1
            if len(column) != rows and not one_more:
                raise ValueError(
                    f"{name} has {len(column):,} values, but {sheet.label} has {rows:,} rows"
                )
            if one_more and layout.splits:
                raise ValueError("rows that are split into groups need exactly one time each")
    return Layout(**found)


def _parts(sheet: Sheet, layout: Layout) -> Iterator[_Part]:
    """The sheet cut by group, by chain and where the file starts a new run."""
    labels = possible_labels(sheet.label_columns, sheet.names)
    if not layout.splits and not sheet.run_starts:
        yield _Part((), sheet.name, slice(None), sheet.warmup, labels)
        return
    everything = np.arange(len(sheet.series[0]))
    prefix = "" if sheet.key is None else f"{sheet.name}, "
    for group, members in layout.by.split(everything) if layout.by else [(None, everything)]:
        for chain, rows in layout.chain.split(members) if layout.chain else [(None, members)]:
            runs = [x for x in np.split(rows, np.searchsorted(rows, sheet.run_starts)) if len(x)]
            for number, run in enumerate(runs, 1):
                names = [f"chain {chain}"] if layout.chain else []
                if len(runs) > 1:
                    names.append(f"run {number}")
                yield _Part(
                    (group,) if layout.by else (),
                    prefix + ", ".join(names) if names else sheet.name,
                    run,
                    int(np.searchsorted(run, sheet.warmup)),
                    {name: each.take(run) for name, each in labels.items()},
                    tuple(names),
                )


def _series(sheet: Sheet, j: int, part: _Part, layout: Layout) -> tuple[Series, str | None]:
    """One part of column j with its weights, and what they measure."""
    details = sheet.details.get(sheet.names[j], PLAIN)
    values, label = sheet.series[j][part.rows], sheet.labels[j]
    if not isinstance(part.rows, slice):
        where = [*(f"group {name}" for name in part.group), *part.within]
        text = ", ".join(where).replace("{", "{{").replace("}", "}}")
        label = label.replace("[{}]", "").replace("{}", ":") + f" ({text})[{{}}]"
    if layout.weights is not None:
        weights = layout.weights[part.rows]
        return Series(values, weights, label, part.warmup, None, part.labels), "weight"
    times = sheet.times if details.times is None else details.times
    if isinstance(layout.times, np.ndarray):
        times = layout.times
    elif layout.times is False or not (layout.times or details.holds):
        times = None if times is None or layout.times is False else times[part.rows]
        return Series(values, None, label, part.warmup, times, part.labels), None
    if times is None:
        raise ValueError(
            f"{sheet.label} has no column of times to weight by; name one with --times (times= in "
            "Python)"
        )
    weights = np.diff(times[part.rows])
    if len(back := np.flatnonzero(weights < 0)):
        row = np.arange(len(times))[part.rows][back[0] + 1]
        place = label.format(back[0] + 1)
        if sheet.clock:
            place = f"row {row + 1} of {sheet.clock.name!r} in {sheet.label}"
        raise ValueError(
            f"time goes back at {place}, so the value before has no duration; "
            "sort the rows, or separate their series with --by or --chain (by= or chains=)"
        )
    labels = {name: each.take(slice(len(weights))) for name, each in part.labels.items()}
    return Series(values[: len(weights)], weights, label, part.warmup, None, labels), "time"


def _add(found: dict[_Key, Column], sheet: Sheet, layout: Layout) -> None:
    parts = list(_parts(sheet, layout))
    for j, name in enumerate(sheet.names):
        details = sheet.details.get(name, PLAIN)
        for part in parts:
            series, unit = _series(sheet, j, part, layout)
            if (j, part.group) not in found:
                shown = name
                if part.group:
                    shown = part.group[0] if len(sheet.names) == 1 else f"{name}[{part.group[0]}]"
                found[j, part.group] = Column(shown, {}, unit, details.period, details.diagnostic)
            column = found[j, part.group]
            if (column.unit, column.period) != (unit, details.period):
                raise ValueError(f"the runs differ on whether {name!r} holds or is periodic")
            column.runs[part.run] = series


def _shortest_run(sheet: Sheet) -> int:
    return int(np.diff([0, *sheet.run_starts, len(sheet.series[0])]).min())


def _timed(sheet: Sheet, times: object, notes: list[str]) -> Sheet:
    """The sheet with the clock that `times` asks for, which is then no series."""
    clock = sheet.clock
    if type(times) in (str, int):
        name = sheet.find(times, "times")[0]
        return sheet._replace(clock=Clock(str(name)))
    if times is None or times is False:
        return sheet
    if times is not True or clock is None:
        return sheet._replace(clock=None)
    if clock.rivals:
        names = " or ".join(map(repr, (clock.name, *clock.rivals)))
        raise ValueError(
            f"the time in {sheet.label} could be {names}; name it with --times (times= in Python)"
        )
    notes.append(f"weighted by the times in {clock.name!r}")
    return sheet.without([clock.name] if len(sheet.names) > 1 else [])


def _sheet_warnings(sheet: Sheet, clock: Clock | None, layout: Layout) -> Iterator[str]:
    """`clock` is the sheet's own, whatever the layout takes for the time."""
    label = clock and clock.restarts_with
    if label and not sheet.run_starts and not layout.splits:
        yield (
            f"time starts again wherever {label} changes; give --chain {label} for "
            f"replications, or --by {label} for separate series (chains= or by= in Python)"
        )
    if sheet.passed_over:
        yield f"passed over {', '.join(map(repr, sheet.passed_over))}, for not being numbers"


def _series_only(sheet: Sheet, used: list[Hashable], errors: Errors) -> Sheet:
    """The sheet less the columns that the layout uses, and those that any sheet could not read."""
    sheet = sheet.without([*used, *(name for name, _ in errors)])
    if not sheet.names:
        raise errors[0][1] if errors else ValueError(f"{sheet.label} has no other numbers")
    return sheet


def _join_short_runs(sheet: Sheet, layout: Layout, warnings: list[str]) -> Sheet:
    if sheet.run_starts and all(x is None for x in layout) and _shortest_run(sheet) < LEAST:
        warnings.append(f"a run has under {LEAST} rows, so the runs are joined end to end")
        return sheet._replace(run_starts=(), times=None)
    return sheet


def _durations(columns: list[Column]) -> list[Floats]:
    """How long each value lasts, in every run that is weighted by time."""
    runs = (run for column in columns if column.unit == "time" for run in column.runs.values())
    return [run.weights for run in runs if run.weights is not None]


def _time_notes(columns: list[Column], layout: Layout) -> Iterator[str]:
    if layout.times is None and (held := [str(c.name) for c in columns if c.unit == "time"]):
        yield f"weighted by time, as the file says that each value holds: {listed(held)}"
    if layout.times is True and all((w == w[:1]).all() for w in _durations(columns)):
        yield (
            "the times are evenly spaced, so every row counts alike; if the times are in another "
            "column, name it with --times (times= in Python)"
        )


def _period_notes(columns: list[Column]) -> Iterator[str]:
    if periodic := [str(c.name) for c in columns if c.period]:
        yield f"periodic, so the mean is a mean direction: {listed(periodic)}"


def _tie_warnings(columns: list[Column], layout: Layout) -> Iterator[str]:
    durations = [] if layout.times is None else _durations(columns)
    tied, total = sum(np.count_nonzero(w == 0) for w in durations), sum(map(len, durations))
    if 3 * tied > total:
        yield (
            f"{tied / total:.0%} of the rows have the same time as the next, and so count for "
            "nothing; check that the times are fine enough, and that the rows are one series"
        )


def _axis_warnings(sheets: list[Sheet]) -> Iterator[str]:
    if len(sheets) > (rows := max(len(x) for sheet in sheets for x in sheet.series)):
        yield f"there are {len(sheets)} chains of only {rows}; is time on the wrong axis?"


def _as_read(sheets: list[Sheet]) -> tuple[list[str], list[str], Errors]:
    """The notes, warnings and errors that the sheets come with."""
    return (
        [text for sheet in sheets for text in sheet.notes],
        [text for sheet in sheets for text in sheet.warnings],
        [(name, ValueError(f"{s.label}: {why}")) for s in sheets for name, why in s.errors],
    )


def gather(sheets: list[Sheet], layout: Layout) -> Gathered:
    """Every column of every group, with its runs from all the sheets."""
    if layout.weights is not None and layout.times is not None and layout.times is not False:
        raise ValueError("weight by time or give weights, not both")
    notes, warnings, errors = _as_read(sheets)
    found: dict[_Key, Column] = {}
    model = None
    for place, whole in enumerate(sheets):
        used = layout.columns_of(whole)
        own = _read_layout(layout, whole, place, len(sheets), notes)
        sheet = _series_only(_timed(whole, layout.times, notes), used, errors)
        warnings += _sheet_warnings(sheet, whole.clock, layout)
        sheet = _join_short_runs(sheet, layout, warnings)
        model = model or sheet
        _add(found, aligned(sheet, model), own)
    columns, first = list(found.values()), sheets[0]
    notes += [*_time_notes(columns, layout), *_period_notes(columns)]
    warnings += [*_tie_warnings(columns, layout), *_axis_warnings(sheets)]
    single = first.single and layout.by is None
    notes, warnings = list(dict.fromkeys(notes)), list(dict.fromkeys(warnings))
    return Gathered(columns, single, first.pandas, notes, warnings, errors)

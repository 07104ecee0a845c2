"""From the user's tables to the runs of each column. Nothing here analyses a series."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numeric.analysis.inputs import Sheet, TooShort, aligned
from numeric.analysis.kinds import listed
from numeric.analysis.labels import Labels, as_labels, possible_labels
from numeric.analysis.layout import Layout, read_layout
from numeric.analysis.run import LEAST
from numeric.analysis.weights import Period, are_dates
from numeric.files.roles import Clock, is_label, weight_kind
from numeric.files.table import Details
from numeric.routines.blocks import Floats

Rows = slice | NDArray[np.intp]
Errors = list[tuple[Hashable, ValueError]]
_Key = tuple[int, tuple[Hashable, ...]]  # a column's position, and its group
PLAIN = Details()


class Series(NamedTuple):
    """One run of one column, with its warm-up still in it.

    `label` says where a value is in the user's terms, with {} for its row. `warmup` counts the rows
    that the file marks as such. `times` and `labels` serve only to warn of a misreading.
    `clock` has the times for a timed warm-up, and `rows` each value's row if `gaps` are left out.
    """

    values: NDArray
    weights: Floats | None
    label: str
    warmup: int
    times: Floats | None
    labels: Mapping[Hashable, Labels]
    clock: Floats | None = None
    rows: NDArray[np.intp] | None = None
    gaps: int = 0

    @property
    def name(self) -> str:
        return self.label.replace("[{}]", "").format(":")

    def take(self, chosen: Rows) -> "Series":
        """Some of the rows, none of them marked as warm-up."""
        weights, times, clock = (
            x if x is None else x[chosen] for x in (self.weights, self.times, self.clock)
        )
        labels = {name: each.take(chosen) for name, each in self.labels.items()}
        rows = None if self.rows is None else self.rows[chosen]
        return Series(self.values[chosen], weights, self.label, 0, times, labels, clock, rows)

    def after(self, cut: int) -> "Series":
        """The same run without its first rows."""
        return self.take(slice(cut, None)) if cut else self


class Column(NamedTuple):
    """The independent runs of one quantity, by name. `unit` is "time" or "weight", if weighted."""

    name: Hashable
    runs: dict[str, Series]
    unit: str | None
    period: Period | None
    diagnostic: bool
    replications: bool = False


class Gathered(NamedTuple):
    """`errors` has the columns that could not be read, and `notes` what was settled on the way."""

    columns: list[Column]
    single: bool
    pandas: bool
    notes: list[str]
    warnings: list[str]
    errors: Errors
    layout: Layout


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


def _run_names(sheet: Sheet, runs: list[NDArray[np.intp]]) -> tuple[Hashable, list[str]]:
    """The column that has a label for each run, if any, and the runs' names."""
    for name in sorted(sheet.label_columns, key=lambda name: not is_label(str(name))):
        column = np.asarray(sheet.label_columns[name])
        with suppress(TypeError, ValueError):
            own = as_labels(column[[run[0] for run in runs]], str(name)).names
            if len(own) == len(runs) and all((column[run] == column[run[0]]).all() for run in runs):
                return name, [f"{name} {label}" for label in own]
    return None, [f"run {number}" for number in range(1, len(runs) + 1)]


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
            source, own = _run_names(sheet, runs) if len(runs) > 1 else (None, [""] * len(runs))
            unused = {k: x for k, x in labels.items() if k != source or not is_label(str(k))}
            for run_name, run in zip(own, runs, strict=True):
                names = [f"chain {chain}"] if layout.chain else []
                if run_name:
                    names.append(run_name)
                yield _Part(
                    (group,) if layout.by else (),
                    prefix + ", ".join(names) if names else sheet.name,
                    run,
                    int(np.searchsorted(run, sheet.warmup)),
                    {name: each.take(run) for name, each in unused.items()},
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
    if layout.row_weights is not None:
        weights = layout.row_weights[part.rows]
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


def _clock(sheet: Sheet, j: int, part: _Part, layout: Layout) -> Floats:
    """The times that a warm-up time is held against. Dates count from the run's first row."""
    given = layout.times, layout.clock, sheet.details.get(sheet.names[j], PLAIN).times
    times = next((x for x in given if isinstance(x, np.ndarray)), None)
    if times is None and (sheet.times is None or (sheet.clock and sheet.clock.rivals)):
        raise ValueError(
            f"a warm-up time needs one column of times in {sheet.label}; name it with --times, and "
            "add --no-time-weighted if every row counts alike (in Python, give times= to weight by "
            "time, or else make it the index or call it time)"
        )
    own = np.asarray(sheet.times if times is None else times)[part.rows]
    return own - own[0] if sheet.clock and sheet.clock.dated else own


def _add(found: dict[_Key, Column], sheet: Sheet, layout: Layout) -> None:
    parts = list(_parts(sheet, layout))
    for j, name in enumerate(sheet.names):
        details = sheet.details.get(name, PLAIN)
        for part in parts:
            series, unit = _series(sheet, j, part, layout)
            if layout.warmup_time is not None:
                series = series._replace(clock=_clock(sheet, j, part, layout)[: len(series.values)])
            if (j, part.group) not in found:
                shown = name
                if part.group:
                    shown = part.group[0] if len(sheet.names) == 1 else f"{name}[{part.group[0]}]"
                found[j, part.group] = Column(
                    shown, {}, unit, details.period, details.diagnostic, layout.replications
                )
            column = found[j, part.group]
            if (column.unit, column.period) != (unit, details.period):
                raise ValueError(f"the runs differ on whether {name!r} holds or is periodic")
            column.runs[part.run] = series


def _timed(sheet: Sheet, layout: Layout, notes: list[str]) -> Sheet:
    """The sheet with the clock that the layout asks for, which is then no series."""
    clock, times = sheet.clock, layout.times if layout.clock is None else layout.clock
    if type(times) in (str, int):
        name, column = sheet.find(times, "times")
        dated = clock.dated if clock and clock.name == name else are_dates(column)
        return sheet._replace(clock=Clock(str(name), dated=dated))
    if times is None or times is False:
        if clock and layout.warmup_time is not None and not clock.rivals:
            since = ", in seconds from each run's first row" * clock.dated
            notes.append(f"the warm-up time is measured on {clock.name!r}{since}")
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
    if label and not (sheet.run_starts or layout.splits or layout.replications):
        yield (
            f"time starts again wherever {label} changes; give --chain {label} for "
            f"replications, or --by {label} for separate series (chains= or by= in Python)"
        )
    if sheet.passed_over:
        yield f"passed over {', '.join(map(repr, sheet.passed_over))}, for not being numbers"
    if sheet.sideways and not layout.replications:
        yield sheet.sideways
    if layout.row_weights is None and (layout.times is None or layout.replications):
        yield from _weight_hints(sheet)


def _weight_hints(sheet: Sheet) -> Iterator[str]:
    for name in dict.fromkeys([*sheet.names, *sheet.label_columns]):
        if (kind := weight_kind(str(name))) and sheet.names != [name]:
            yield (
                f"every row counts alike; if {name} holds their {kind}, give "
                f"--{kind.replace(' ', '-')} {name} ({kind.replace(' ', '_')}= in Python)"
            )


def _numbering(sheet: Sheet, notes: list[str]) -> list[Hashable]:
    """The columns, such as seeds, that only tell replications apart."""
    found = [name for name in sheet.names if is_label(str(name))]
    if not 0 < len(found) < len(sheet.names):
        return []
    notes.append(f"passed over {listed(list(map(str, found)))} (label)")
    return found


def _series_only(sheet: Sheet, used: list[Hashable], errors: Errors) -> Sheet:
    """The sheet less the columns that the layout uses, and those that any sheet could not read."""
    sheet = sheet.without([*used, *(name for name, _ in errors)])
    if not sheet.names:
        raise errors[0][1] if errors else ValueError(f"{sheet.label} has no other numbers")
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
    layout.check()
    if layout.replications:
        layout = layout._replace(times=False)
    elif (first := sheets[0]).sideways and len(sheets) == 1 and len(first.series[0]) < LEAST:
        raise TooShort(f"at least {LEAST} observations are needed: {first.sideways}")
    notes, warnings, errors = _as_read(sheets)
    found: dict[_Key, Column] = {}
    model = None
    for place, whole in enumerate(sheets):
        used = layout.columns_of(whole)
        if layout.replications:
            used += _numbering(whole.without(used), notes)
        own = read_layout(layout, whole, place, len(sheets), notes)
        sheet = _series_only(_timed(whole, layout, notes), used, errors)
        warnings += _sheet_warnings(sheet, whole.clock, layout)
        model = model or sheet
        _add(found, aligned(sheet, model), own)
    columns, first = list(found.values()), sheets[0]
    notes += [*_time_notes(columns, layout), *_period_notes(columns)]
    warnings += [*_tie_warnings(columns, layout), *_axis_warnings(sheets)]
    single = first.single and layout.by is None
    notes, warnings = list(dict.fromkeys(notes)), list(dict.fromkeys(warnings))
    return Gathered(columns, single, first.pandas, notes, warnings, errors, layout)

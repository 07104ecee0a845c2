"""From the columns read to a table: which are series, which is the clock, and which are labels."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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
    weight_kind,
    whole_labels,
)
from numeric.files.stamps import from_digits, past_summer_time
from numeric.files.table import Columns, Table, labels, positions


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
    errors, shown = errors or {}, labels(names)
    columns = dict(sorted({**(beside or {}), **values}.items()))
    draft = _Draft(names, shown, kinds, columns, list(values), dates, chosen, list(settled))
    draft.reasons = {j: why for j, why in draft.evident_reasons().items() if j not in errors}
    time = draft.find_time()
    if time:
        time = draft.follow_restarts(time)
    groups = draft.groups(positions(names, keep), time)
    clock = None
    if time:
        clock = draft.clock(time, groups)
        draft.pass_over_clock(time, clock.restarts_with)
    kept = draft.finish(errors)
    return Table(
        tuple(shown[j] for j in kept),
        tuple(draft.columns[j] for j in kept),
        tuple((shown[j], why) for j, why in sorted(draft.reasons.items())),
        tuple(notes),
        tuple(draft.settled),
        times=time.values if time else None,
        label_columns=groups,
        run_starts=time.run_starts if time else (),
        errors=tuple((shown[j], cause) for j, cause in errors.items()),
        clock=clock,
    )


class _Time(NamedTuple):
    """The column that orders the rows. Its `role` is time or index."""

    column: int
    role: str
    values: NDArray[np.float64]
    run_starts: tuple[int, ...] = ()


@dataclass
class _Draft:
    """A table on its way. Columns go by position, and `reasons` says why each is passed over."""

    names: list[str]
    shown: list[str]
    kinds: list[str]
    columns: dict[int, NDArray]
    candidates: list[int]
    dates: Collection[int]
    chosen: bool
    settled: list[str]
    reasons: dict[int, str] = field(default_factory=dict)

    @property
    def kept(self) -> list[int]:
        return [j for j in self.candidates if j not in self.reasons]

    @property
    def possible_clocks(self) -> dict[int, NDArray]:
        return {j: x for j, x in self.columns.items() if j not in self.dates and not _has_gaps(x)}

    def evident_reasons(self) -> dict[int, str]:
        """The columns that are no series, by their own names and values."""
        if self.chosen:
            return {}
        return _reasons(self.names, self.kinds, {j: self.columns[j] for j in self.candidates})

    def find_time(self) -> _Time | None:
        found = find_clock(self.names, self.kinds, self.possible_clocks)
        if found is None or self.kept == [found[0]]:  # A series cannot be its own time.
            return None
        j, what = found
        times = self.columns[j]
        if what == "time":
            times = _in_seconds(times, self.shown[j], self.kinds[j] == "time", self.settled)
        if not (self.chosen and j in self.candidates):  # A chosen series stays as it was written.
            self.columns[j] = times
        return _Time(j, what, times)

    def follow_restarts(self, time: _Time) -> _Time:
        """Drop the rows that a restart logs again, and mark where each new run starts."""
        order = find_order(time.values, self.columns.values())
        if order is None or not (order.restarts or order.run_starts):
            return time
        self.settled += order.notes(self.shown[time.column], len(time.values))
        is_shared = self.columns[time.column] is time.values
        self.columns = {j: order.apply(x) for j, x in self.columns.items()}
        if not self.chosen:
            self.reasons |= self.evident_reasons() | {time.column: time.role}
        times = self.columns[time.column] if is_shared else order.apply(time.values)
        return time._replace(values=times, run_starts=order.run_starts)

    def groups(self, needed: list[int], time: _Time | None) -> dict[str, NDArray]:
        """The columns that are `needed`, and any others that could split the rows."""
        groups, clock = {}, time and time.column
        for j, x in self.columns.items():
            is_weight = j not in self.candidates and weight_kind(self.names[j])
            if j in needed or is_weight or _has_several_words(x):
                groups[self.shown[j]] = x
            elif j != clock and self.kinds[j] in ("number", "index"):
                numbered = whole_labels(self.names[j], x)
                if numbered is not None:
                    groups[self.shown[j]] = numbered
        return groups

    def clock(self, time: _Time, groups: Mapping[str, NDArray]) -> Clock:
        rivals = rival_clocks(time.column, self.names, self.kinds, self.possible_clocks)
        return Clock(
            self.shown[time.column],
            tuple(self.shown[j] for j in rivals),
            restarting_label(time.values, groups),
            tuple(self.shown[j] for j in self.dates),
            self.kinds[time.column] == "time",
        )

    def pass_over_clock(self, time: _Time, label: str | None) -> None:
        """A clock that goes back is no series either, nor the label that it restarts with."""
        spare = {j: "label" for j in self.candidates if self.shown[j] == label and is_label(label)}
        if label or (named_role(self.names[time.column]) and climbs(time.values, 20)):
            spare[time.column] = time.role
        if not self.chosen and set(self.kept) - spare.keys():
            self.reasons = spare | self.reasons

    def finish(self, errors: Mapping[int, str]) -> list[int]:
        """The series, of which there must be one. They become read-only."""
        kept = self.kept
        if not kept and errors:
            raise ValueError(next(iter(errors.values())))
        if not kept:
            first = sorted(self.reasons.items())[:12]
            listed = ", ".join(f"{self.shown[j]!r} is {why}" for j, why in first)
            raise ValueError(f"no column looks like data ({listed}); choose one with --column")
        for j in kept:
            self.columns[j].flags.writeable = False
        return kept


def _has_gaps(x: NDArray) -> bool:
    return x.dtype.kind == "f" and bool(np.isnan(x.max(initial=0)))


def _has_several_words(x: NDArray) -> bool:
    return x.dtype.kind in "OUS" and bool((x != x[0]).any())


def _reasons(
    names: list[str], kinds: list[str], values: Mapping[int, NDArray[np.float64]]
) -> dict[int, str]:
    """Why each column that is not a series is passed over."""
    reasons = {j: k for j, k in enumerate(kinds) if k != "number" and (names[j] or k != "empty")}
    for j, x in values.items():
        if not _has_gaps(x) and (found := role(names[j], x, j == kinds.index("number"))):
            what, is_named = found
            if _can_be_spared(kinds, is_named and bool(reasons)):
                reasons[j] = what
    return reasons


def _can_be_spared(kinds: list[str], is_named_beside_words: bool) -> bool:
    """A lone column of numbers is the series, unless it is called a clock and has no rival."""
    return kinds.count("number") != 1 or (is_named_beside_words and "time" not in kinds)


def _in_seconds(x: NDArray, name: str, dated: bool, notes: list[str]) -> NDArray[np.float64]:
    """A column of times whose differences are durations."""
    if not dated and (seconds := from_digits(x)) is not None:
        x, dated = seconds, True
        notes.append(f"the digits of {name!r} were read as dates, year first")
    if dated and (mended := past_summer_time(x)) is not None:
        x = mended
        notes.append(f"{name!r} goes back an hour at night; took that for the end of summer time")
    return x

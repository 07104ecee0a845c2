"""Which rows of each run count: those that have a value, from the end of a timed warm-up on."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from numeric.analysis.gather import Column, Gathered, Series, gather
from numeric.analysis.inputs import Sheet, TooShort
from numeric.analysis.kinds import listed
from numeric.analysis.layout import Layout


def _without_gaps(run: Series, holds: bool) -> Series:
    """A value that `holds` lasts until the next row that has one."""
    run = run._replace(rows=np.arange(len(run.values)))
    if len(kept := np.flatnonzero(~np.isnan(run.values))) == len(run.values):
        return run
    left = run.take(kept)._replace(
        gaps=len(run.values) - len(kept),
        warmup=int(np.searchsorted(kept, run.warmup)),
        label=run.label.replace("[{}]", "").replace("{}", ":") + " (less its gaps)[{}]",
    )
    if holds and run.weights is not None:
        return left._replace(weights=np.add.reduceat(run.weights, kept))
    return left


def _from_time(run: Series, start: float, holds: bool) -> Series:
    """The rows before `start` become the warm-up. A value that `holds` then counts from then."""
    assert run.clock is not None
    early: NDArray[np.bool_] = run.clock < start
    if holds and run.weights is not None:
        ends = run.clock + run.weights
        run = run._replace(weights=np.where(early & (ends > start), ends - start, run.weights))
        early &= ends <= start
    early[: run.warmup] = True
    if early.all():
        raise ValueError(f"{run.name} ends before the warm-up time, {start:g}")
    if (early[1:] > early[:-1]).any():  # Customers may be logged in the order in which they leave.
        run = run.take(np.argsort(~early, kind="stable"))._replace(gaps=run.gaps)
    return run._replace(warmup=int(early.sum()))


def _trimmed(column: Column, layout: Layout) -> Column:
    runs, holds = column.runs, column.unit == "time"
    if layout.skip_missing:
        runs = {key: _without_gaps(run, holds) for key, run in runs.items()}
        runs = {key: run for key, run in runs.items() if len(run.values)}
        if not runs:
            raise TooShort(f"{next(iter(column.runs.values())).name} has no values")
    if (start := layout.warmup_time) is not None:
        runs = {key: _from_time(run, start, holds) for key, run in runs.items()}
    if layout.log_weights is not None:
        runs = _exponentiated(runs)
    return column._replace(runs=runs)


def _exponentiated(runs: dict[str, Series]) -> dict[str, Series]:
    """Log weights as weights of mean 1. All the runs share one scale."""
    logs = {key: run.weights for key, run in runs.items() if run.weights is not None}
    whole = np.concatenate(list(logs.values()))
    top = whole.max(initial=-np.inf)
    level = top + np.log(np.exp(whole - top).mean()) if top > -np.inf else 0
    return {key: runs[key]._replace(weights=np.exp(x - level)) for key, x in logs.items()}


def _size(column: Column) -> int:
    return sum(len(run.values) for run in column.runs.values())


def _gap_notes(pairs: list[tuple[Column, Column]]) -> Iterator[str]:
    counts = [
        f"{gaps:,} of {_size(whole):,}" + ("" if whole.name is None else f" in {whole.name}")
        for whole, left in pairs
        if (gaps := _size(whole) - _size(left))
    ]
    if counts:
        yield f"left out the rows with no value: {listed(counts)}"


def _time_warnings(columns: list[Column], start: float | None) -> Iterator[str]:
    clocks = [run.clock for x in columns for run in x.runs.values() if run.clock is not None]
    if start and clocks and (first := min(x.min() for x in clocks)) >= start:
        yield f"the warm-up time {start:g} cuts nothing, as the times start at {first:.10g}"


def prepared(sheets: list[Sheet], layout: Layout) -> Gathered:
    """Every column with its runs, ready for analysis."""
    data = gather(sheets, layout)
    pairs, errors = [], list(data.errors)
    for column in data.columns:
        try:
            pairs.append((column, _trimmed(column, layout)))
        except ValueError as error:
            errors.append((column.name, error))
    columns = [left for _, left in pairs]
    if errors and not columns:
        raise errors[0][1]
    return data._replace(
        columns=columns,
        warnings=[*data.warnings, *_gap_notes(pairs), *_time_warnings(columns, layout.warmup_time)],
        errors=errors,
    )

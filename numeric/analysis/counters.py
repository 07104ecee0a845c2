"""Columns that only count up, as clocks and serial numbers do, and so have no mean of interest."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from numeric.analysis.gather import Column
from numeric.analysis.run import LEAST
from numeric.files.roles import climbs
from numeric.routines.blocks import Floats

STRAIGHT = 0.95
"""The least correlation of a clock with the row's number."""
NEAR = 0.1
"""How far a column may stray from a clock, as a share of that clock's spread, and be one too."""


def _sample(y: NDArray) -> Floats:
    return np.asarray(y[:: len(y) // 1000 + 1], float)


def _counts_up(y: NDArray) -> bool:
    """It rises along a line, and seldom falls or else is a shuffle of consecutive numbers."""
    x = _sample(y)
    if len(x) < LEAST or not np.isfinite(x).all() or not np.ptp(x):
        return False
    if np.corrcoef(x / np.abs(x).max(), np.arange(len(x)))[0, 1] < STRAIGHT:
        return False
    return climbs(np.asarray(y[:1000], float)) or np.median(np.diff(np.sort(y[:1000]))) == 1


def _follows(column: Column, clock: Column) -> bool:
    """Times of departure fall often, in rows that are in order of arrival."""
    if column.runs.keys() != clock.runs.keys():
        return False
    pairs = ((run.values, clock.runs[key].values) for key, run in column.runs.items())
    return all(
        len(y) == len(t) and np.std(_sample(y) - _sample(t)) < NEAR * np.std(_sample(t))
        for y, t in pairs
    )


def counters(columns: Sequence[Column | None]) -> list[bool]:
    """Whether each column is a clock or a counter. An overloaded queue rises too, but raggedly."""
    series = [None if x is None or x.replications else x for x in columns]
    clocks = [x for x in series if x and all(_counts_up(run.values) for run in x.runs.values())]
    return [x is not None and any(_follows(x, clock) for clock in clocks) for x in series]

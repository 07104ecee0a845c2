"""Time that runs backwards: a restart, separate runs, or neither."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_SHORTEST_RUN = 5  # Anything shorter is a block of rows that counts its own members.


class Order(NamedTuple):
    """The stretches of rows to keep, and where among the kept rows each later run starts."""

    kept: list[range]
    run_starts: tuple[int, ...]
    restarts: int

    def apply(self, column: NDArray) -> NDArray:
        if not self.restarts:
            return column
        return np.concatenate([column[part.start : part.stop] for part in self.kept])

    def notes(self, name: str, rows: int) -> list[str]:
        notes = []
        if self.restarts:
            dropped = rows - sum(map(len, self.kept))
            where = "a restart" if self.restarts == 1 else f"{self.restarts} restarts"
            notes.append(
                f"{name!r} repeats itself after {where}; "
                f"kept the later rows and dropped {dropped} earlier ones"
            )
        if self.run_starts:
            notes.append(
                f"{name!r} goes back to the start, so the rows are "
                f"{len(self.run_starts) + 1} separate runs"
            )
        return notes


def backward_steps(times: NDArray[np.float64]) -> NDArray[np.intp]:
    """The rows whose time is before that of the row above."""
    return np.flatnonzero(times[1:] < times[:-1]) + 1


def _rewind(times: NDArray[np.float64], run: list[range], part: range, last: bool) -> bool:
    """Cut from the run the rows that `part` logs again. False if it does not repeat their times."""
    again = times[part.start : part.stop]
    pieces = []
    while run and times[run[-1].stop - 1] >= again[0]:
        old = run.pop()
        cut = old.start + int(np.searchsorted(times[old.start : old.stop], again[0]))
        pieces.append(times[cut : old.stop])
        if cut > old.start:
            run.append(range(old.start, cut))
    before = np.concatenate(pieces[::-1])
    shared = min(len(before), len(again))
    if not run or shared < 2 or (last and shared < len(before)):
        return False
    # Equal times in a row are events or interleaved series, and cannot be matched one to one.
    return np.array_equal(before[:shared], again[:shared]) and bool(np.diff(before).all())


def _starts_afresh(times: NDArray[np.float64], run: list[range], part: range) -> bool:
    """Whether `part` starts about where the run did, as a log does at its own first event."""
    first, last = times[run[0].start], times[run[-1].stop - 1]
    is_long = min(len(part), sum(map(len, run))) >= _SHORTEST_RUN
    return is_long and bool(abs(times[part.start] - first) < (last - first) / 4)


def _tells_apart(column: NDArray, edges: list[int], step: int) -> bool:
    """Whether a column has one value above a backward step and another below it."""
    above, below = column[edges[step - 1] : edges[step]], column[edges[step] : edges[step + 1]]
    return bool(above[0] != below[0] and (above == above[0]).all() and (below == below[0]).all())


def find_order(times: NDArray[np.float64], columns: Iterable[NDArray]) -> Order | None:
    """What the backward steps mean, or None unless each one is a restart or a new run.

    Where one of `columns` labels the rows on either side of a step differently, they are two
    series, and neither replaces the other.
    """
    back = backward_steps(times)
    if len(back) >= len(times) / 2:
        return None
    edges, columns = [0, *back.tolist(), len(times)], list(columns)
    parts = [range(*ends) for ends in pairwise(edges)]
    runs, restarts = [[parts[0]]], 0
    for step, part in enumerate(parts[1:], 1):
        if times[part.start] == times[0]:
            runs.append([part])
            continue
        last = part.stop == len(times) or times[part.stop] == times[0]
        if any(_tells_apart(column, edges, step) for column in columns):
            return None
        if _rewind(times, rewound := list(runs[-1]), part, last):
            runs[-1] = [*rewound, part]
            restarts += 1
        elif _starts_afresh(times, runs[-1], part):
            runs.append([part])
        else:
            return None
    lengths = [sum(map(len, run)) for run in runs]
    if len(runs) > 1 and np.median(lengths) < _SHORTEST_RUN:
        return None
    starts = tuple(np.cumsum(lengths[:-1]).tolist())
    return Order([part for run in runs for part in run], starts, restarts)

"""Which columns of numbers are not measurements: times, indices and labels."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numeric.files.order import backward_steps

MOST_LABELS = 1000

_STAMP = re.compile(r"date|date.?time|time.?stamp", re.IGNORECASE)
_TIME = re.compile(
    r"(t|(sim\w*|wall|cpu|real|elapsed)?[ _]?(time|clock)|zeit|temps|year|day)"
    r"([ _/]*[(\[].*|[ _/][mnpf]?s)?",
    re.IGNORECASE,
)
_TIMELIKE = re.compile(r"time|clock|(\b|_)(t|ts|now|elapsed)(\b|_)", re.IGNORECASE)
_INDEX = re.compile(
    r"[._]?(i|id|idx|index|row|#|no\.?|(time.?)?step|iter|iteration|draw|sample|frame|epoch|obs"
    r"|unnamed: 0)",
    re.IGNORECASE,
)
# These come round again without anything having started afresh.
_RECURRING = re.compile(r"[._]?(id|no\.?|#|day|year)", re.IGNORECASE)
_LABEL = re.compile(
    r"[._]?(chain|rep(l|lica|licate|lication|etition)?|run|seed|trial|walker|group|scenario)"
    r"([ _.]?(id|no|number|index))?_*",
    re.IGNORECASE,
)
_WEIGHT = re.compile(
    r"[._]?(?:(?P<log>lw|l(?:og|n)[ _.]?w(?:eights?)?)|(?:(?:sample|importance)[ _.]?)?weights?)_*",
    re.IGNORECASE,
)


class Clock(NamedTuple):
    """The column that a table's times come from."""

    name: str
    rivals: tuple[str, ...] = ()
    """Other columns that may be the time instead."""
    restarts_with: str | None = None
    """A column of labels that changes wherever the time goes back."""
    dates: tuple[str, ...] = ()
    """The column of days that was added to times of day."""
    dated: bool = False
    """Whether the times were written as dates or times of day."""


def climbs(x: NDArray, ratio: int = 4) -> bool:
    """Whether a column opens as a clock does: with many rises, and `ratio` to each fall."""
    steps = np.diff(x[:1000])
    rises, falls = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    return rises > max(ratio * falls, len(steps) / 4)


def named_role(name: str) -> str | None:
    if _STAMP.fullmatch(name) or _TIME.fullmatch(name):
        return "time"
    return "index" if _INDEX.fullmatch(name) else None


def role(name: str, x: NDArray[np.float64], first: bool) -> tuple[str, bool] | None:
    """Whether a column of numbers is time or an index, and whether its name says so."""
    if _STAMP.fullmatch(name):
        return "time", True
    named = named_role(name)
    if not (named or first):
        counts = len(x) >= 20 and x[-1] == x[0] + len(x) - 1 and (x[1:] == x[:-1] + 1).all()
        return ("index", False) if counts else None
    if x[-1] <= x[0] or (x[1:] < x[:-1]).any():
        return None
    if named:
        return named, True
    step = (x[-1] - x[0]) / (len(x) - 1)
    for start in range(0, len(x) - 1, 1 << 20):
        if len(x) < 3 or np.abs(np.diff(x[start : start + (1 << 20) + 1]) - step).max() > step / 50:
            return None
    return "index" if step == 1 else "time", False


def find_clock(
    names: list[str], kinds: list[str], columns: Mapping[int, NDArray]
) -> tuple[int, str] | None:
    """The column that orders the rows, and whether it is a time or an index.

    One that mostly rises comes before one that does not, since `time` may also be a duration.
    """
    first = kinds.index("number") if "number" in kinds else None
    found = []
    for j, x in columns.items():
        named = "time" if kinds[j] == "time" else named_role(names[j])
        if (
            x.dtype.kind == "f"
            and (named or j == first)
            and (clock := _as_clock(names[j], x, named))
        ):
            rises, what = clock
            found.append((not rises, what != "time", j, what))
    return min(found)[2:] if found else None


def _as_clock(name: str, x: NDArray, named: str | None) -> tuple[bool, str] | None:
    """Whether a column mostly rises, and its role, if it can be a clock at all."""
    back = backward_steps(x)
    if len(back) and _RECURRING.fullmatch(name):
        return None
    what = named or _role_by_values(name, x, back)
    if what is None:
        return None
    rises = len(back) <= len(x) / 5 and x.max() > x[0]
    return (rises, what) if rises or (what == "time" and len(back)) else None


def _role_by_values(name: str, x: NDArray, back: NDArray) -> str | None:
    """Even steps make a clock. It may go `back` only if it has no name, and only after 20 rows."""
    if len(back) and (name or back[0] < 20):
        return None
    guess = role("", x[: back[0]] if len(back) else x, True)
    return guess[0] if guess else None


def rival_clocks(
    clock: int, names: list[str], kinds: list[str], columns: Mapping[int, NDArray]
) -> list[int]:
    """The other columns that may be the time, and would weight the rows differently.

    Only a column that is called a time rivals another such. Any that climbs rivals a counter.
    """
    certain = kinds[clock] == "time" or named_role(names[clock]) == "time"
    found = []
    for j, x in columns.items():
        timelike = (
            kinds[j] == "time" or named_role(names[j]) == "time" or _TIMELIKE.search(names[j])
        )
        if j == clock or x.dtype.kind != "f" or (certain and not timelike) or not climbs(x):
            continue
        own, other = np.diff(columns[clock][:1000]), np.diff(x[:1000])
        if not np.allclose(own * np.abs(other).sum(), other * np.abs(own).sum(), 1e-3, 0):
            found.append(j)
    return found


def restarting_label(times: NDArray[np.float64], groups: Mapping[str, NDArray]) -> str | None:
    """The column of labels that changes just where the time goes back."""
    back = backward_steps(times)
    for name, x in groups.items() if 0 < len(back) <= len(times) / 5 else ():
        if np.array_equal(np.flatnonzero(x[1:] != x[:-1]) + 1, back):
            return name
    return None


def is_label(name: str) -> bool:
    return bool(_LABEL.fullmatch(name))


def weight_kind(name: str) -> str | None:
    """What a column holds, if its name says weights or log weights."""
    match = _WEIGHT.fullmatch(name)
    return match and ("log weights" if match["log"] else "weights")


def whole_labels(name: str, x: NDArray[np.float64]) -> NDArray[np.integer] | None:
    """The column as small integers, if it numbers a few groups of rows.

    A queue's length has few values too, so the name must say so, or else the groups must lie one
    below another or take turns.
    """
    opening = x[: 2 * MOST_LABELS]
    if (opening != np.round(opening)).any():
        return None
    count = len(np.unique(opening))
    if not is_label(name):
        changes = x[1:] != x[:-1]
        stacked = np.count_nonzero(changes) < min(MOST_LABELS, len(x) / 5)
        if stacked:
            starts = np.append(0, np.flatnonzero(changes) + 1)
            if len(np.unique(x[starts])) < len(starts) or np.diff(starts, append=len(x)).min() < 5:
                return None
        elif 2 * count > len(x) or not np.array_equal(x[count:], x[:-count]):
            return None
    levels = np.unique(x)
    if not 2 <= len(levels) <= min(MOST_LABELS, len(x) / 2) or (levels != np.round(levels)).any():
        return None
    largest = np.abs(levels).max()
    return x.astype(np.min_scalar_type(-int(largest) - 1)) if largest < 2**53 else None

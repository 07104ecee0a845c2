"""Dates that cannot be subtracted as written: digits run together, and the end of summer time."""

from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from numeric.files.order import backward_steps

HOUR, DAY = 3600, 86400


def from_digits(x: NDArray) -> NDArray[np.float64] | None:
    """Seconds since 1970, if every number is YYYYMMDD, perhaps followed by hh, hhmm or hhmmss."""
    scale = next((s for s in (1, 1e2, 1e4, 1e6) if 19e6 * s <= x[0] < 21e6 * s), None)
    if scale is None or not 19e6 * scale <= x.min() <= x.max() < 21e6 * scale:
        return None
    if scale < 1e6 and (x % 1).any():
        return None
    rest, fields = x * (1e6 / scale), []
    for _ in range(5):
        rest, field = np.divmod(rest, 100)
        fields.append(field)
    second, minute, hour, day, month = fields
    months = (12 * (rest - 1970) + month - 1).astype(int).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype(int)
    valid = (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == months)
    if not (valid & (hour < 24) & (minute < 60) & (second < 61)).all():
        return None
    return dates.astype(int) * DAY + hour * HOUR + minute * 60 + second


def past_summer_time(times: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """Local times that run on where the clocks were put back, or None if they never were.

    That is a step back within one hour of a night in spring or autumn, which an added hour makes
    about as long as the steps around it.
    """
    back = backward_steps(times)
    hours = times[back] // HOUR
    at_night = (hours == times[back - 1] // HOUR) & ((hours + 1) % 24 <= 4)
    mended = None
    for row in back[at_night & (times[back] > 366 * DAY) & (times[back] < 1e10)]:
        if datetime.fromtimestamp(times[row], UTC).month not in (3, 4, 9, 10, 11):
            continue
        steps = np.diff(times[max(row - 50, 0) : row + 50])
        if np.count_nonzero(steps < 0) == 1 and steps.min() + HOUR <= 1.5 * steps.max():
            mended = times.copy() if mended is None else mended
            earlier = np.flatnonzero(times[row:] < times[row])  # another run, or a restart
            mended[row : row + earlier[0] if len(earlier) else None] += HOUR
    return mended

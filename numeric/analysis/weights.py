"""Times and weights: checking them, and turning a weighted or circular mean into a plain one."""

import math
from contextlib import suppress
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from numeric.files.stamps import from_digits
from numeric.routines.blocks import Floats
from numeric.series import as_reals, require_finite

Period = tuple[float, float]


def as_times(data: Any, name: str) -> Floats:
    """Numbers, dates or timedeltas as floats from some origin. Dates count seconds."""
    if hasattr(data, "to_timestamp") and str(getattr(data, "dtype", "")).startswith("period"):
        data = data.to_timestamp()
    values = data if np.ma.is_masked(data) else np.asarray(data)
    if values.ndim != 1 or not len(values):
        raise ValueError(f"{name} must be one series of times, got shape {values.shape}")
    with suppress(AttributeError, TypeError, ValueError):
        if isinstance(values[0], str) and values[0][4:5] == "-":
            values = np.array([datetime.fromisoformat(text) for text in values])
        if values.dtype in ("datetime64[Y]", "datetime64[M]"):
            values = values.astype("datetime64[D]")
        if getattr(values[0], "tzinfo", None):  # Subtracting these would ignore summer time.
            values = np.array([x.timestamp() for x in values])
        elif values.dtype.kind == "M" or isinstance(values[0], date):
            values = values - values[:1]
    if values.dtype.kind in "iuf" and (seconds := from_digits(values)) is not None:
        values = seconds
    if values.dtype.kind in "iu" and values.max() > 2**53:  # too many digits for a float
        values = values.astype(np.int64) - values[:1].astype(np.int64)
    times = np.asarray(as_reals(values, name), float)
    require_finite(times, name + "[{}]")
    return times


def are_dates(data: Any) -> bool:
    """Whether times are dates, whose origin means nothing."""
    first = np.asarray(data)[0]
    return isinstance(first, np.datetime64 | date | str) or hasattr(first, "to_timestamp")


def as_log_weights(data: Any, name: str) -> Floats:
    """−∞ stands for a weight of 0."""
    logs = np.asarray(as_reals(data, name), float)
    if logs.ndim != 1:
        raise ValueError(f"{name} must be one series, got shape {logs.shape}")
    require_finite(np.maximum(logs, 0), name + "[{}]")
    return logs


def as_weights(data: Any, name: str) -> Floats:
    weights = np.asarray(as_reals(data, name), float)
    if weights.ndim != 1:
        raise ValueError(f"{name} must be one series, got shape {weights.shape}")
    require_finite(weights, name + "[{}]")
    if len(negative := np.flatnonzero(weights < 0)):
        row = negative[0]
        raise ValueError(f"{name}[{row}] is {weights[row]:g}; a weight cannot be negative")
    if weights.max(initial=0) > 1e150:
        raise ValueError(f"{name} is too large for floating point; give it larger units")
    return weights


def circular_mean(y: NDArray, weights: Floats | None, period: Period) -> tuple[float, float]:
    """The mean direction, within the period, and the length of the mean unit vector."""
    low, high = period
    radian = (high - low) / math.tau
    vector = np.average(np.exp(1j * (y - low) / radian), weights=weights)
    return low + float(np.angle(vector)) % math.tau * radian, float(abs(vector))


def nearest(y: Any, centre: float, period: Period) -> Any:
    """The values moved by whole periods, to within half a period of the centre."""
    length = period[1] - period[0]
    return y - length * np.round((y - centre) / length)


def linearised(y: NDArray, weights: Floats | None, period: Period | None) -> NDArray:
    """A series whose plain mean is y's weighted or circular mean, and has its error to first order.

    For the ratio μ = Σwy/Σw that is μ + w·(y − μ)/w̄. For a direction μ, sin(y − μ) over the length
    of the mean unit vector stands for y − μ.
    """
    if weights is None and period is None:
        return y
    y = np.asarray(y, float)
    counted = y if weights is None else y[weights > 0]
    if counted.min() == counted.max() and np.isfinite(y).all():
        return np.full(len(y), counted[0])
    if period is None:
        mean = counted[0] + np.average(y - counted[0], weights=weights)
        deviations = y - mean
    else:
        mean, length = circular_mean(y, weights, period)
        radian = (period[1] - period[0]) / math.tau
        deviations = radian * np.sin((y - mean) / radian) / max(length, 1e-9)
    return mean + (deviations if weights is None else deviations * (weights / weights.mean()))

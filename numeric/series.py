"""Checks on a user's series, made once at the boundary."""

import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

TINY = 1e-290
"""A mean square below this has lost digits to underflow, unless it is truly 0."""


class Missing(ValueError):
    """An observation has no value."""


def with_mask(data: Any) -> np.ndarray:
    """As `np.asarray`, but a masked array keeps its mask, even inside lists."""
    if isinstance(data, list | tuple) and _holds_masked(data):
        return np.ma.stack([with_mask(item) for item in data])
    return data if isinstance(data, np.ma.MaskedArray) else np.asarray(data)


def _holds_masked(items: list | tuple) -> bool:
    kinds = set(map(type, items))
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return True
    nested = (item for item in items if isinstance(item, list | tuple))
    return not kinds.isdisjoint((list, tuple)) and any(map(_holds_masked, nested))


def count(value: Any, name: str, least: int = 1) -> int:
    """A whole number. A float such as 1e6 will do."""
    if isinstance(value, bool) or not hasattr(value, "__float__") or np.ndim(value):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    try:
        if value == int(value) and value >= least:
            return int(value)
    except (OverflowError, TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be a whole number of at least {least}, got {value}")


def positive(value: Any, name: str, below: float = math.inf) -> float:
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not 0 < float(value) < below:
        limit = "finite" if below == math.inf else f"less than {below:g}"
        raise ValueError(f"{name} must be positive and {limit}, got {value}")
    return float(value)


def as_reals(data: Any, name: str = "y") -> NDArray:
    """The data as an array of real numbers, uncopied and unread if it is one already.

    Timedeltas count seconds.
    """
    if isinstance(data, list | tuple) and _holds_masked(data):
        data = with_mask(data)
    if np.ma.is_masked(data):
        where = ", ".join(map(str, np.argwhere(np.ma.getmaskarray(data))[0]))
        raise ValueError(f"{name}[{where}] is masked; a series must have no gaps")
    try:
        values = np.asarray(data)
        if values.dtype.kind == "m":
            values = values / np.timedelta64(1, "s")
        if values.dtype.kind == "O":
            values = np.array([_real(x) for x in values.flat], float).reshape(values.shape)
        if values.dtype.kind not in "biuf":
            raise TypeError
    except (OverflowError, TypeError, ValueError):
        raise TypeError(
            f"{name} must be an array of real numbers, {_why_not_reals(data)}"
        ) from None
    if values.ndim not in (1, 2):
        raise ValueError(f"{name} must be a series, or columns of them, got shape {values.shape}")
    return values


def _why_not_reals(data: Any) -> str:
    if isinstance(data, Iterator):  # It may never end, so it is left unread.
        return "got an iterator; make a list of it"
    if isinstance(data, list | tuple | np.ndarray) or hasattr(data, "to_list"):
        with suppress(TypeError):
            for i, value in enumerate(data):
                if isinstance(value, str):
                    return f"but has the text {str(value)!r:.40} at position {i}"
            if len(lengths := set(map(len, data))) > 1:
                return f"but its parts have lengths from {min(lengths)} to {max(lengths)}"
    return "got " + " ".join(f"{data!r:.60}".split())


def _real(value: Any) -> float:
    if isinstance(value, str | bytes):
        raise TypeError
    if isinstance(value, timedelta):
        return value.total_seconds()
    return np.nan if value is None or type(value).__name__ == "NAType" else float(value)


def first_gap(values: NDArray, start: int = 0) -> tuple[int, ...]:
    """The index of the first value from `start` on that is not finite; empty if there is none."""
    for first in range(start, len(values), 1 << 16):
        if not (finite := np.isfinite(values[first : first + (1 << 16)])).all():
            row, *column = np.argwhere(~finite)[0].tolist()
            return (first + row, *column)
    return ()


def require_finite(values: NDArray, label: str = "y[{}]", start: int = 0) -> None:
    """Refuse the `first_gap`, with its position in the label."""
    if where := first_gap(values, start):
        raise (Missing if np.isnan(values[where]) else ValueError)(
            f"{label.format(', '.join(map(str, where)))} is {values[where]}; "
            "every observation must be finite"
        )


def finite_result(result: Any, values: NDArray, name: str = "y") -> Any:
    """A mean square, or else why it is lost. Checking afterwards saves a pass over the data."""
    if not np.isfinite(result).all():
        require_finite(values)
        raise ValueError(f"the squares of {name} overflow floating point; give it larger units")
    if values.dtype.kind == "f" and (np.abs(result) < TINY).any():
        spread = np.ptp(values, axis=0).astype(float)
        if ((spread > 0) & (spread < 1e10 * TINY**0.5)).any():
            raise ValueError(
                f"the squares of {name} underflow floating point; give it smaller units"
            )
    return result

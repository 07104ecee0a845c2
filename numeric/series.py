"""Checks on a user's series, made once at the boundary."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def count(value: Any, name: str, least: int = 1) -> int:
    """A whole number. A float such as 1e6 will do."""
    if isinstance(value, bool) or not hasattr(value, "__float__") or np.ndim(value):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    try:
        if value == int(value) >= least:
            return int(value)
    except (OverflowError, TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be a whole number of at least {least}, got {value}")


def as_floats(data: Any, name: str = "y") -> NDArray[np.float64]:
    """The data as a finite float64 array with time along axis 0."""
    if np.ma.is_masked(data):
        raise ValueError(f"{name} has masked values; a series must have no gaps")
    try:
        values = np.asarray(data)
        if values.dtype.kind not in "biufO":
            raise TypeError
        values = values.astype(float, copy=False)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of real numbers, got {data!r:.60}") from None
    if values.ndim not in (1, 2):
        raise ValueError(f"{name} must be a series, or columns of them, got shape {values.shape}")
    if not np.isfinite(values).all():
        where = np.argwhere(~np.isfinite(values))[0]
        raise ValueError(f"{name}[{', '.join(map(str, where))}] is {values[tuple(where)]}")
    return values

"""Arrays, pandas and Polars as named columns."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from numeric.analysis.run import LEAST
from numeric.series import as_reals


class TooShort(ValueError):
    """There are too few observations for any estimate."""


class Columns(NamedTuple):
    """`labels` say where a value is in the user's terms, with {} for its row."""

    names: list[Any]
    series: list[NDArray]
    labels: list[str]
    single: bool = False
    notes: tuple[str, ...] = ()


def columns(data: Any, axis: int, label: str) -> Columns:
    if isinstance(data, Mapping) or (hasattr(data, "columns") and axis == 0):
        return _named(data, label)
    values = as_reals(data, label)
    if values.ndim == 1:
        if axis == 1:
            raise ValueError(f"axis is 1, but {label} has only axis 0")
        name = getattr(data, "name", None)
        return Columns([None if name == "" else name], [values], [label + "[{}]"], single=True)
    rows, width = values.shape[:: -1 if axis else 1]
    notes = []
    if not width:
        raise ValueError(f"{label} has shape {values.shape}, and so no series")
    if width > rows:
        notes = [_sideways(label, values.shape, rows, width, axis != 0)]
        if rows < LEAST:
            raise TooShort(f"at least {LEAST} observations are needed: {notes[0]}")
    names = list(data.index if hasattr(data, "iloc") else range(width))
    labels = [f"{label}[{j}, {{}}]" if axis else f"{label}[{{}}, {j}]" for j in range(width)]
    return Columns(names, list(values if axis else values.T), labels, notes=tuple(notes))


def _sideways(label: str, shape: tuple, rows: int, width: int, across: bool) -> str:
    return (
        f"{label} has shape {shape}, which is {width} series of {rows} observations; if time "
        f"runs the other way give axis={int(not across)}, or chains= for runs of one series"
    )


def _named(table: Any, label: str) -> Columns:
    """Columns of dates or text are passed over, with a note."""
    pairs = table.items() if hasattr(table, "items") else ((c, table[c]) for c in table.columns)
    found, passed = Columns([], [], []), []
    for name, column in pairs:
        where = f"{label}[{name!r}]".replace("{", "{{").replace("}", "}}")
        try:
            values = as_reals(column, where)
        except TypeError:
            passed.append(repr(name))
            continue
        if values.ndim != 1:
            raise ValueError(f"{where} must be one series, got shape {values.shape}")
        found.names.append(name)
        found.series.append(values)
        found.labels.append(where + "[{}]")
    if not found.names:
        raise ValueError(f"{label} has no column of numbers")
    notes = [f"passed over {', '.join(passed)}, for not being numbers"] * bool(passed)
    rows, width = len(found.series[0]), len(found.series)
    if width > rows and not isinstance(table, Mapping):
        notes.append(_sideways(label, (rows, width), rows, width, False))
        if rows < LEAST:
            raise TooShort(f"at least {LEAST} observations are needed: {notes[-1]}")
    return found._replace(notes=tuple(notes))

"""Arrays, pandas and Polars as named columns."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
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
    pandas: bool = False


def columns(data: Any, axis: int, label: str) -> Columns:
    if isinstance(data, Mapping) or (hasattr(data, "columns") and axis == 0):
        return _named(data, label)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _named({name: data[name] for name in data.dtype.names}, label)
    values = as_reals(data, label)
    if values.ndim == 1:
        if axis == 1:
            raise ValueError(f"axis is 1, but {label} has only axis 0")
        name = getattr(data, "name", None)
        return Columns([None if name == "" else name], [values], [label + "[{}]"], single=True)
    rows, width = values.shape[:: -1 if axis else 1]
    if not width:
        raise ValueError(f"{label} has shape {values.shape}, and so no series")
    notes = [_sideways(label, values.shape, rows, width, axis != 0)] if width > rows else []
    names = list(data.index if hasattr(data, "iloc") else range(width))
    labels = [f"{label}[{j}, {{}}]" if axis else f"{label}[{{}}, {j}]" for j in range(width)]
    series = list(values if axis else values.T)
    return Columns(names, series, labels, notes=tuple(notes), pandas=hasattr(data, "iloc"))


def aligned(table: Columns, key: str, model: Columns, first: str) -> Columns:
    """The table with its columns in the model's order."""
    if table.single == model.single and (table.single or table.names == model.names):
        return table
    problem = f"{key} does not have the same columns as {first}"
    if table.single or model.single:
        raise ValueError(f"{problem}: one is a series and the other a table")
    for one, other, owner in ((table, model, key), (model, table, first)):
        if extra := [name for name in one.names if name not in other.names]:
            raise ValueError(f"{problem}: only {owner} has {extra[0]!r}")
    if max(len(table.names), len(model.names)) > len(set(model.names)):
        raise ValueError(f"{problem}: repeated names cannot be matched")
    order = [table.names.index(name) for name in model.names]
    series, labels = [table.series[j] for j in order], [table.labels[j] for j in order]
    return table._replace(names=model.names, series=series, labels=labels)


def _sideways(label: str, shape: tuple, rows: int, width: int, across: bool) -> str:
    """The note on a table with more series than observations. Too few of those is an error."""
    note = (
        f"{label} has shape {shape}, which is {width} series of {rows} observations; if time "
        f"runs the other way give axis={int(not across)}, or chains= for runs of one series"
    )
    if rows < LEAST:
        raise TooShort(f"at least {LEAST} observations are needed: {note}")
    return note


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
    if width > max(rows, 1) and not isinstance(table, Mapping):
        notes.append(_sideways(label, (rows, width), rows, width, False))
    return found._replace(notes=tuple(notes), pandas=hasattr(table, "iloc"))

"""Arrays, data frames, Arrow tables and files' tables as named columns."""

from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from numeric.analysis.posterior import chains_of, draws
from numeric.analysis.weights import are_dates, as_times
from numeric.files.order import find_order
from numeric.files.roles import Clock, named_role, rival_clocks
from numeric.files.table import Details, Table, WarmupWarning
from numeric.routines.blocks import Floats
from numeric.series import as_reals


class TooShort(ValueError):
    """There are too few observations for any estimate."""


class Sheet(NamedTuple):
    """One table of the user's, or one series. The fields from `times` on are as in a `Table`.

    `label` is its name in an error, and `key` its key among several chains. `labels` say where a
    value is in the user's terms, with {} for its row. `passed_over` names the columns of a data
    frame that are not numbers, and `index` is its index. `sideways` is the warning on a table with
    more series than rows.
    """

    label: str
    names: list[Hashable]
    series: list[NDArray]
    labels: list[str]
    key: Hashable = None
    single: bool = False
    pandas: bool = False
    from_file: bool = False
    passed_over: tuple[Hashable, ...] = ()
    index: Any = None
    sideways: str = ""
    times: Floats | None = None
    clock: Clock | None = None
    label_columns: Mapping[Any, Any] = {}
    run_starts: tuple[int, ...] = ()
    warmup: int = 0
    details: Mapping[Any, Details] = {}
    errors: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.label if self.key is None else f"chain {self.key}"

    def find(self, wanted: Hashable, option: str) -> tuple[Hashable, Any]:
        """A column's name and values. In a file, letter case does not matter."""
        columns = dict(zip(self.names, self.series, strict=True)) | dict(self.label_columns)
        if wanted in columns:
            return wanted, columns[wanted]
        spellings = (str(wanted).casefold(), f"column {wanted}")
        alike = [name for name in columns if str(name).casefold() in spellings]
        if self.from_file and len(alike) == 1:
            return alike[0], columns[alike[0]]
        listed = ", ".join(repr(name) for name in list(columns)[:12] if name is not None)
        raise ValueError(
            f"{option} is {wanted!r}, but {self.label} has no such column"
            + (f", only {listed}" if listed else "")
            + (
                "; give its name (in Python, to keep= of read_table as well)"
                if self.from_file
                else ""
            )
        )

    def without(self, names: list[Hashable]) -> "Sheet":
        if not names:
            return self
        kept = [j for j, name in enumerate(self.names) if name not in names]
        return self.reordered(kept)._replace(
            passed_over=tuple(name for name in self.passed_over if name not in names),
            label_columns={k: v for k, v in self.label_columns.items() if k not in names},
        )

    def reordered(self, order: list[int]) -> "Sheet":
        return self._replace(
            names=[self.names[j] for j in order],
            series=[self.series[j] for j in order],
            labels=[self.labels[j] for j in order],
        )


def _escaped(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def from_table(table: Table, label: str) -> Sheet:
    return Sheet(
        label,
        list(table.names),
        list(table.series),
        [_escaped(f"{name!r} in {label}") + "[{}]" for name in table.names],
        from_file=True,
        times=table.times,
        clock=table.clock,
        label_columns=table.label_columns,
        run_starts=table.run_starts,
        warmup=table.warmup,
        details=table.details,
        errors=table.errors,
        notes=table.notes,
        warnings=tuple(x for x in table.warnings if not isinstance(x, WarmupWarning)),
    )


def _index(data: Any, axis: int = 0) -> Any:
    """The labels of a pandas object's rows."""
    return data.axes[axis] if hasattr(data, "iloc") else None


def _indices(data: Any, axis: int) -> list[tuple[Hashable, Any]]:
    """The names and values of what labels the rows, in pandas or xarray."""
    if (index := _index(data, axis)) is not None:
        return [("index" if index.name is None else index.name, index)]
    if not hasattr(data, "coords"):
        return []
    along = [data.dims[axis]] if hasattr(data, "ndim") else data.dims
    return [(k, x) for k, x in data.coords.items() if x.ndim == 1 and x.dims[0] in along]


def _times_in(name: str, column: Any, is_index: bool) -> Floats | None:
    """A column as times, if its type or its name says that it holds them."""
    kind = getattr(getattr(column, "dtype", None), "kind", None)
    is_clock = kind == "M" or (is_index and kind == "m")
    if is_clock or (is_index and kind == "f") or named_role(name) == "time":
        with suppress(TypeError, ValueError):
            times = as_times(column, "times")
            # Numbers called time may be durations, which fall about as often as they rise.
            steps = np.diff(times)
            if is_clock or 10 * np.count_nonzero(steps < 0) < np.count_nonzero(steps > 0):
                return times
    return None


def _own_times(data: Any, columns: Mapping[Any, Any], axis: int = 0) -> dict[str, Any]:
    """A sheet's `times` and `clock`: an index of dates or floats, or a column of dates or times."""
    indices, found, dated = _indices(data, axis), {}, []
    for place, (name, column) in enumerate([*indices, *columns.items()]):
        if (times := _times_in(str(name), column, place < len(indices))) is not None:
            found[str(name)] = times
            dated.append(are_dates(column))
    if not found:
        return {}
    names, first = list(found), next(iter(found.values()))
    alike = {j: x for j, x in enumerate(found.values()) if len(x) == len(first)}
    rivals = rival_clocks(0, names, ["time"] * len(names), alike)
    clock = Clock(names[0], tuple(names[j] for j in rivals), dated=dated[0])
    return {"times": first, "clock": clock}


def _with_runs(sheet: Sheet) -> Sheet:
    """A table whose time starts again holds several runs, as a file does."""
    if sheet.times is None or sheet.clock is None:
        return sheet
    order = find_order(sheet.times, map(np.asarray, sheet.label_columns.values()))
    if order is None or order.restarts or not order.run_starts:
        return sheet
    notes = order.notes(sheet.clock.name, len(sheet.times))
    return sheet._replace(run_starts=order.run_starts, notes=tuple(notes))


def _sheet(data: Any, axis: int, label: str) -> Sheet:
    if isinstance(data, Table):
        if axis:
            raise ValueError("time runs down the rows of a file's table, so axis must be 0")
        return from_table(data, label)
    if isinstance(data, Mapping) or (hasattr(data, "columns") and axis == 0):
        return _with_runs(_named(data, label))
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _sheet({name: data[name] for name in data.dtype.names}, axis, label)
    values = as_reals(data, label)
    if values.ndim == 1:
        if axis == 1:
            raise ValueError(f"axis is 1, but {label} has only axis 0")
        name = getattr(data, "name", None)
        names, own = [None if name == "" else name], _own_times(data, {})
        return Sheet(
            label, names, [values], [label + "[{}]"], single=True, index=_index(data), **own
        )
    rows, width = values.shape[:: -1 if axis else 1]
    if not width:
        raise ValueError(f"{label} has shape {values.shape}, and so no series")
    sideways = _sideways(label, values.shape, rows, width, axis != 0) if width > rows else ""
    names = list(data.index if hasattr(data, "iloc") else range(width))
    labels = [f"{label}[{j}, {{}}]" if axis else f"{label}[{{}}, {j}]" for j in range(width)]
    series = list(values if axis else values.T)
    found = Sheet(label, names, series, labels, sideways=sideways, index=_index(data, axis))
    return found._replace(pandas=hasattr(data, "iloc"), **_own_times(data, {}, axis))


def _chains(chains: Any, axis: int) -> list[Sheet]:
    if hasattr(chains, "columns") or isinstance(chains, str) or not isinstance(chains, Iterable):
        raise TypeError(f"chains must be a list or dict of runs, got {chains!r:.60}")
    found: dict[str, Sheet] = {}
    for key, chain in chains.items() if isinstance(chains, Mapping) else enumerate(chains):
        label = f"chains[{key!r}]".replace("{", "(").replace("}", ")")  # A row is formatted in.
        if np.isscalar(chain):
            raise TypeError(f"chains must be a list or dict of runs, but {label} is {chain!s}")
        if str(key) in found:
            raise ValueError(f"two chains are both called {key}")
        found[str(key)] = _sheet(chain, axis, label)._replace(key="None" if key is None else key)
    if not found:
        raise ValueError("chains is empty")
    return list(found.values())


def unmasked(data: Any) -> Any:
    """The data with NaN for each masked value, in an array or in a list or dict of them."""
    if np.ma.isMaskedArray(data):
        return np.ma.filled(data.astype(float), np.nan)
    if isinstance(data, dict):
        return {key: unmasked(x) for key, x in data.items()}
    return list(map(unmasked, data)) if isinstance(data, list | tuple) else data


def sheets(y: Any, chains: Any, axis: Any) -> list[Sheet]:
    """The one table in `y`, or a table for each chain."""
    if (y is None) == (chains is None):
        raise ValueError("give either y, or chains=[...] for several runs of one series")
    if isinstance(axis, bool) or axis not in (0, 1, -1):
        raise ValueError(f"axis is the axis of time, 0 or 1, got {axis!r}")
    if (posterior := draws(chains if y is None else y)) is not None:
        return _chains(chains_of(posterior), 0)
    if (shape := getattr(y, "shape", ())) and len(shape) == 3:
        raise ValueError(f"y has shape {shape}; if that is chains × time × columns, give chains=")
    return [_sheet(y, axis, "y")] if chains is None else _chains(chains, axis)


def aligned(sheet: Sheet, model: Sheet) -> Sheet:
    """The sheet with its columns in the model's order."""
    if sheet.single == model.single and (sheet.single or sheet.names == model.names):
        return sheet
    own, first = (each.label if each.from_file else each.name for each in (sheet, model))
    problem = f"{own} does not have the same columns as {first}"
    if sheet.single or model.single:
        raise ValueError(f"{problem}: one is a series and the other a table")
    advice = "; choose shared columns with -c" if sheet.from_file else ""
    for one, other, owner in ((sheet, model, own), (model, sheet, first)):
        if extra := [name for name in one.names if name not in other.names]:
            raise ValueError(f"{problem}: only {owner} has {extra[0]!r}{advice}")
    if max(len(sheet.names), len(model.names)) > len(set(model.names)):
        raise ValueError(f"{problem}: repeated names cannot be matched")
    return sheet.reordered([sheet.names.index(name) for name in model.names])


def _sideways(label: str, shape: tuple, rows: int, width: int, across: bool) -> str:
    """The note on a table with more series than observations."""
    return (
        f"{label} has shape {shape}, which is {width} series of {rows} observations; if time "
        f"runs the other way give axis={int(not across)}, or chains= for runs of one series"
    )


def _is_column(data: Any, rows: int) -> bool:
    return hasattr(data, "__len__") and not isinstance(data, str) and len(data) == rows


def _named(table: Any, label: str) -> Sheet:
    """Columns of dates or text are passed over. They, and whole numbers, may be labels."""
    if hasattr(table, "column_names"):
        pairs = list(zip(table.column_names, table.columns, strict=True))
    elif hasattr(table, "items"):
        pairs = list(table.items())
    else:
        pairs = [(name, table[name]) for name in table.columns]
    found, passed, label_columns = Sheet(label, [], [], []), [], {}
    for name, column in pairs:
        where = _escaped(f"{label}[{name!r}]")
        try:
            values = as_reals(column, where)
        except TypeError:
            passed.append(name)
            label_columns[name] = column
            continue
        if values.ndim != 1:
            raise ValueError(f"{where} must be one series, got shape {values.shape}")
        if values.dtype.kind in "iu":
            label_columns[name] = values
        found.names.append(name)
        found.series.append(values)
        found.labels.append(where + "[{}]")
    if not found.names:
        raise ValueError(f"{label} has no column of numbers")
    sideways = ""
    rows, width = len(found.series[0]), len(found.series)
    if width > max(rows, 1) and not isinstance(table, Mapping):
        sideways = _sideways(label, (rows, width), rows, width, False)
    own = _own_times(table, dict(pairs))
    if hasattr(table, "iloc") and table.index.name is not None:
        label_columns.setdefault(table.index.name, table.index)
    if len(lengths := set(map(len, found.series))) > 1:
        own, label_columns = {}, {}  # The columns do not share rows.
    return found._replace(
        sideways=sideways,
        pandas=hasattr(table, "iloc"),
        passed_over=tuple(passed),
        index=_index(table),
        label_columns={k: v for k, v in label_columns.items() if _is_column(v, rows)},
        **(own if own and len(own["times"]) in lengths else {}),
    )

"""From columns that are already arrays to a table."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from numeric.files.assembly import assemble
from numeric.files.request import Request
from numeric.files.table import Details, Table, choose, labels, positions
from numeric.series import first_gap

_KINDS = {**dict.fromkeys("biufm", "number"), "M": "time"}


def _floats(x: NDArray) -> NDArray[np.float64]:
    """Dates and durations count seconds."""
    if x.dtype.kind == "M":
        x = x - np.datetime64(0, "s")
    return x / np.timedelta64(1, "s") if x.dtype.kind == "m" else x.astype(float, copy=False)


def _fault(x: NDArray[np.float64], name: str, gaps: bool) -> str | None:
    gap = first_gap(np.where(np.isnan(x), 0, x) if gaps else x)
    return f"row {gap[0] + 1} (index {gap[0]}) of {name} is {x[gap]}" if gap else None


def side_by_side(
    names: list[str],
    parts: Sequence[NDArray],
    request: Request,
    notes: Sequence[str] = (),
    indices: Collection[int] = (),
) -> Table:
    """The table of equally long columns, which may include times and labels.

    The columns `indices` only label the rows, and so are no series unless they are asked for.
    """
    kinds = [_KINDS.get(x.dtype.kind, "text") if x.ndim == 1 else "text" for x in parts]
    for j in set(indices) - set(positions(names, request.columns)):
        kinds[j] = "index" if kinds[j] == "number" else kinds[j]
    wanted, needed = set(choose(names, kinds, request.columns)), positions(names, request.keep)
    values: dict[int, NDArray] = {}
    beside: dict[int, NDArray] = {}
    errors = {}
    for j, x in enumerate(parts):
        name = f"column {names[j]!r}" if names[j] else f"column {j + 1}"
        if j in wanted and kinds[j] != "number":
            raise ValueError(f"{name} must hold real numbers, got {x.dtype}")
        if kinds[j] == "text":
            if x.ndim == 1 and x.dtype.kind in "US":
                beside[j] = x.astype(str)
        elif j in wanted or j in needed or names[j]:
            x = _floats(x)
            if not (fault := _fault(x, name, request.gaps and j in wanted and j not in needed)):
                (values if j in wanted else beside)[j] = x
            elif j in needed:
                raise ValueError(fault)
            elif j in wanted:
                errors[j] = fault
        if j in needed and j not in values and j not in beside:
            raise ValueError(f"{name} must hold numbers, dates or labels, got {x.dtype}")
    return assemble(
        names,
        kinds,
        {j: values[j] for j in choose(names, kinds, request.columns) if j in values},
        chosen=bool(request.columns),
        notes=[],
        beside=beside,
        keep=request.keep,
        errors=errors,
        settled=notes,
    )


def each_alone(
    names: list[str],
    parts: Sequence[NDArray],
    request: Request,
    details: Mapping[int, Details] | None = None,
    **fields: Any,
) -> Table:
    """The table of a format that lists its series, so that none is a time or a label."""
    shown, kinds = labels(names), ["number" if len(x) else "empty" for x in parts]
    series, errors = {}, {}
    for j in choose(names, kinds, request.columns):
        x = _floats(parts[j])
        if (
            fault := _fault(x, repr(shown[j]), request.gaps)
            if len(x)
            else f"{shown[j]!r} has no values"
        ):
            errors[shown[j]] = fault
        else:
            x.flags.writeable = False
            series[j] = x
    if not series:
        raise ValueError(next(iter(errors.values())))
    kept = {shown[j]: parts[j] for j in positions(names, request.keep)}
    if kept and len({len(x) for x in (*kept.values(), *series.values())}) > 1:
        raise ValueError(f"{next(iter(kept))!r} does not share its rows with the other series")
    empty = [(name, kind) for name, kind in zip(shown, kinds, strict=True) if kind == "empty"]
    return Table(
        tuple(shown[j] for j in series),
        tuple(series.values()),
        () if request.columns else tuple(empty),
        fields.pop("warnings", ()),
        label_columns=kept,
        details={shown[j]: x for j, x in (details or {}).items() if j in series},
        errors=tuple(errors.items()),
        **fields,
    )

"""The columns of a text file that are read beside its series, as times, weights or labels."""

import math
from array import array

import numpy as np
from numpy.typing import NDArray

from numeric.files.cells import number
from numeric.files.layout import Layout
from numeric.files.roles import MOST_LABELS, climbs, named_role, weight_kind
from numeric.files.stamps import DAY, from_digits
from numeric.files.table import labels
from numeric.files.words import Labels, Moments

_WIDEST = 64  # bytes


class _Numbers:
    def __init__(self, decimal: str) -> None:
        self.decimal, self.values = decimal, array("d")

    def extend(self, cells: list[str]) -> None:
        for cell in cells:
            value = number(cell, self.decimal)
            if value is None or not math.isfinite(value):
                raise ValueError(f"{cell!r:.40} is not a finite number")
            self.values.append(value)

    def finish(self) -> NDArray[np.float64]:
        return np.frombuffer(self.values)


class Beside:
    """A column that cannot be read is let go, unless it is among those `needed`."""

    def __init__(self, layout: Layout, series: list[int], needed: list[int]) -> None:
        self.layout, self.needed = layout, needed
        self.dates: set[int] = set()  # the columns of days that were joined to times of day
        self.columns: dict[int, _Numbers | Labels | Moments] = {}
        self.widths: dict[int, int] = {}  # bytes for each label
        for j, kind in enumerate(layout.kinds):
            if j in series:
                continue
            if kind == "time":
                self.columns[j] = Moments()
            elif kind == "number" and (j in needed or self._may_serve(j)):
                self.columns[j] = _Numbers(layout.decimal)
            elif kind == "text" or j in needed:
                self.columns[j] = Labels()
                self.widths[j] = max(map(len, self._sample(j)), default=0) // 8 * 8 + 8

    def _sample(self, j: int) -> list[str]:
        return [cell for _, row in self.layout.sample for cell in row[j : j + 1]]

    def _may_serve(self, j: int) -> bool:
        """Whether a column of numbers that was not asked for may be a time, weight or label."""
        layout, name = self.layout, self.layout.names[j]
        if j == layout.kinds.index("number") or named_role(name) or weight_kind(name):
            return True
        cells = self._sample(j)
        if len(set(cells)) <= min(len(layout.sample) / 2, 50):
            return True
        return climbs(np.array([number(cell, layout.decimal) for cell in cells[:50]], float))

    def dtype(self, j: int, is_ascii: bool) -> type | str:
        """The type for NumPy's parser. Labels are quicker as bytes of a fixed width."""
        if j not in self.columns:
            return "U1"
        if isinstance(self.columns[j], _Numbers):
            return float
        width = self.widths.get(j, math.inf)
        return f"S{width}" if is_ascii and width <= _WIDEST else object

    def cut_short(self, block: NDArray) -> bool:
        """Whether a cell fills its width, and so may have lost its end. That width then doubles."""
        cells = {j: block[str(j)] for j in self.columns if block[str(j)].dtype.kind == "S"}
        full = [j for j, x in cells.items() if x[:, None].view("u1")[:, -1].any()]
        for j in full:
            self.widths[j] *= 2
        return bool(full)

    def add(self, j: int, cells: NDArray | list[str]) -> None:
        column = self.columns[j]
        if isinstance(column, _Numbers) and isinstance(cells, np.ndarray):
            column.values.frombytes(cells.tobytes())
            return
        try:
            if isinstance(cells, list):
                column.extend(cells)
            elif isinstance(column, Labels) and cells.dtype.kind == "S":
                column.extend(np.ascontiguousarray(cells))
            else:
                column.extend(cells.tolist())
        except ValueError as error:
            self._drop(j, error)
        if isinstance(column, Labels) and len(column.levels) > MOST_LABELS and j not in self.needed:
            del self.columns[j]

    def _drop(self, j: int, error: ValueError) -> None:
        if j in self.needed:
            raise ValueError(f"column {labels(self.layout.names)[j]!r}: {error}; mend it")
        del self.columns[j]

    def finish(self, notes: list[str], series: dict[int, NDArray]) -> dict[int, NDArray]:
        found = {}
        for j, column in list(self.columns.items()):
            try:
                found[j] = column.finish()
            except ValueError as error:
                self._drop(j, error)
            if isinstance(column, Moments) and column.doubtful:
                notes.append(
                    f"day and month in {labels(self.layout.names)[j]!r} could be either way "
                    "round; took the order that puts the dates closer together"
                )
        for j in list(found):
            column = self.columns[j]
            if isinstance(column, Moments) and column.undated:
                self._join(j, np.frombuffer(column.seconds), found, series, notes)
        return found

    def _join(
        self,
        j: int,
        clock: NDArray[np.float64],
        found: dict[int, NDArray],
        series: dict[int, NDArray],
        notes: list[str],
    ) -> None:
        """Add to column j's times of day the dates in the nearest column of whole days."""
        names, columns = labels(self.layout.names), series | found
        for k in sorted(columns.keys() - {j}, key=lambda k: abs(k - j)):
            days, column = columns[k], self.columns.get(k)
            if isinstance(column, Moments):
                if column.undated or (days % DAY).any():
                    continue
            elif days.dtype.kind != "f" or names[k].casefold() not in ("date", "day"):
                continue
            else:
                dates = from_digits(days)
                days = days * DAY if dates is None else dates
            if abs(k - j) == 1 or named_role(names[j]):
                found[j] = days + clock
                self.dates.add(k)
                notes.append(f"{names[k]!r} and {names[j]!r} were read together, as one time")
            return

"""The columns of a text file that are read beside its series, as times, weights or labels."""

import math
from array import array
from typing import Any

import numpy as np
from numpy.typing import NDArray

from numeric.files.cells import number
from numeric.files.layout import Layout
from numeric.files.roles import MOST_LABELS, named_role
from numeric.files.table import labels
from numeric.files.words import Labels, Moments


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
        self.columns: dict[int, _Numbers | Labels | Moments] = {}
        for j, kind in enumerate(layout.kinds):
            if j in series:
                continue
            if kind == "time":
                self.columns[j] = Moments()
            elif kind == "number" and (j in needed or self._may_serve(j)):
                self.columns[j] = _Numbers(layout.decimal)
            elif kind == "text" or j in needed:
                self.columns[j] = Labels()

    def _may_serve(self, j: int) -> bool:
        """Whether a column of numbers that was not asked for may be a time or a label."""
        layout = self.layout
        if j == layout.kinds.index("number") or named_role(layout.names[j]):
            return True
        cells = {cell for _, row in layout.sample for cell in row[j : j + 1]}
        return len(cells) <= min(len(layout.sample) / 2, 50)

    def dtype(self, j: int) -> Any:
        if j not in self.columns:
            return "U1"
        return float if isinstance(self.columns[j], _Numbers) else object

    def add(self, j: int, cells: NDArray | list[str]) -> None:
        column = self.columns[j]
        if isinstance(column, _Numbers) and isinstance(cells, np.ndarray):
            column.values.frombytes(cells.tobytes())
            return
        try:
            column.extend(cells.tolist() if isinstance(cells, np.ndarray) else cells)
        except ValueError as error:
            self._let_go(j, error)
        if isinstance(column, Labels) and len(column.levels) > MOST_LABELS and j not in self.needed:
            del self.columns[j]

    def _let_go(self, j: int, error: ValueError) -> None:
        if j in self.needed:
            raise ValueError(f"column {labels(self.layout.names)[j]!r}: {error}; mend it")
        del self.columns[j]

    def finish(self, notes: list[str]) -> dict[int, NDArray]:
        found = {}
        for j, column in list(self.columns.items()):
            try:
                found[j] = column.finish()
            except ValueError as error:
                self._let_go(j, error)
            if isinstance(column, Moments) and column.doubtful:
                notes.append(
                    f"day and month in {labels(self.layout.names)[j]!r} could be either way "
                    "round; took the order that puts the dates closer together"
                )
        return found

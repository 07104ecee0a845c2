"""The rows of a text file, a block at a time.

NumPy's parser reads a clean block. A block that it refuses, or that holds a NaN, is read again cell
by cell, which either makes sense of it or finds the line at fault.
"""

import math
import re
from array import array

import numpy as np
from numpy.typing import NDArray

from numeric.files.beside import Beside
from numeric.files.cells import TRUTH, UNCALCULATED, is_missing, kind_of, number, sort_of
from numeric.files.dialect import COMMENT, comment_cells, rows
from numeric.files.layout import Layout
from numeric.files.lines import looks_like_row, quote_label
from numeric.files.logs import renames
from numeric.files.table import labels

_UNSWAP = str.maketrans(".\x01", ",.")
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg):?", re.IGNORECASE)


def _truth(cell: str) -> float:
    return TRUTH.get(cell.strip(), math.nan)


def _opens_with_digit(cells: NDArray) -> bool:
    return bool(np.strings.isdigit(cells.astype("S1" if cells.dtype.kind == "S" else "U1")).any())


def _shows_both_marks(layout: Layout, j: int) -> bool:
    """Whether the column has a number such as 4,811.5, which settles what 6,386 means there."""
    cells = (cell for _, row in layout.sample for cell in row[j : j + 1])
    return any("," in x and "." in x and number(x, layout.decimal) is not None for x in cells)


class Reader:
    def __init__(
        self,
        layout: Layout,
        wanted: list[int],
        needed: list[int],
        chosen: bool,
        certain: bool,
        with_gaps: bool,
    ) -> None:
        self.layout, self.shown = layout, labels(layout.names)
        self.certain = {j for j in wanted if certain or _shows_both_marks(layout, j)}
        self.may_lack = set(wanted) - set(needed) if with_gaps else set()
        self.values = {j: array("d") for j in wanted}
        width = len(layout.kinds)
        self.beside = Beside(layout, wanted, needed)
        self.errors: dict[int, str] = {}
        filled = [j for j, kind in enumerate(layout.kinds) if kind == "number" or j in self.values]
        self.least = width if layout.delimiter == " " else max(filled) + 1
        # Columns that open with gaps or words, and may yet turn out to hold numbers.
        self.watched = [
            j
            for j, kind in enumerate(layout.kinds)
            if kind in ("text", "empty") and not chosen
            if not any(cell[:1].isdigit() for _, row in layout.sample for cell in row[j : j + 1])
        ]
        self.gaps: list[int] = []  # blank rows that may stand for missing values
        self.commented: list[int] = []  # comments that look like rows
        self.doubtful = False  # whether a line looks like another header, or a message
        self.last = 0  # the last line with data
        self.ended = 0  # the line of the & that ends an .xvg data set

    def read(self, lines: list[str], first: int) -> None:
        text = "".join(lines)
        if "#" in text:
            lines = [self.sift(x, i) if "#" in x else x for i, x in enumerate(lines, first)]
            text = "".join(lines)
        if lines and not self.fast(lines, text, first):
            self.slow(lines, first)

    def sift(self, line: str, i: int) -> str:
        """Tell a comment from a row whose label starts with #, and from a second header."""
        layout = self.layout
        if line == "#\n" or not COMMENT.match(line):
            return line
        if looks_like_row(line, layout):
            if layout.kinds[0] == "text":
                return quote_label(line, layout.delimiter)
            self.commented.append(i)
        names = comment_cells(line, layout.delimiter)
        if all(layout.names) and names != layout.names and renames(layout.names, names):
            self.doubtful = True
        return line

    def fast(self, lines: list[str], text: str, first: int) -> bool:
        """Read a block with NumPy's parser, and say whether that could be done."""
        if self.ended or self.layout.delimiter == self.layout.decimal or text.isspace():
            return False
        block = self.parsed(lines, text)
        if block is None:
            return False
        if len(block) != len(lines) and (len(self.shown) == 1 or '"' in text):
            return False  # A line that gave no row may be a missing value.
        if not self.is_sound(block):
            return False
        self.take_block(block)
        self.last = first + len(lines) - 1
        return True

    def for_numpy(self, lines: list[str], text: str) -> list[str]:
        """The lines other than comments, with a point for the decimal mark."""
        if self.layout.decimal == ",":
            lines = text.replace(".", "\x01").replace(",", ".").split("\n")
        if any(mark in text for mark in "#@`"):
            return [line for line in lines if not COMMENT.match(line)]
        return lines

    def parsed(self, lines: list[str], text: str) -> NDArray[np.void] | None:
        """A record for each row, whose fields are named by the columns' positions."""
        layout, kept = self.layout, self.for_numpy(lines, text)
        if not any(map(str.strip, kept)):  # NumPy would warn.
            return None
        is_ascii = layout.decimal != "," and text.isascii() and "\0" not in text
        types = [
            (str(j), float if j in self.values else self.beside.dtype(j, is_ascii))
            for j in range(len(self.shown))
        ]
        try:
            return np.loadtxt(
                kept,
                dtype=types,
                converters={j: _truth for j in layout.flags if types[j][1] is float},
                delimiter=None if layout.delimiter == " " else layout.delimiter,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return None

    def is_sound(self, block: NDArray[np.void]) -> bool:
        """Whether every number is finite, no words have turned to numbers, and no label is cut."""
        columns = (block[str(j)] for j in range(len(self.shown)))
        return (
            all(np.isfinite(x).all() for x in columns if x.dtype == float)
            and not any(_opens_with_digit(block[str(j)]) for j in self.watched)
            and not self.beside.cut_short(block)
        )

    def take_block(self, block: NDArray[np.void]) -> None:
        for j, values in self.values.items():
            values.frombytes(block[str(j)].tobytes())
        for j in list(self.beside.columns):
            cells = block[str(j)]
            if self.layout.decimal == "," and cells.dtype == object:
                self.beside.add(j, [cell.translate(_UNSWAP) for cell in cells])
            else:
                self.beside.add(j, cells)

    def slow(self, lines: list[str], first: int) -> None:
        table = []
        for i, cells in rows(lines, first, self.layout.delimiter):
            if cells == ["&"]:
                self.ended = i
            elif cells:
                self.check_row(i, cells, lines[i - first])
                self.take_row(i, cells)
                table.append(cells)
            elif len(self.shown) == 1 or lines[i - first].strip():
                self.gaps.append(i)
        self.take_beside(table)
        self.check_watched(table)

    def check_row(self, i: int, cells: list[str], line: str) -> None:
        width = len(self.shown)
        if self.ended:
            raise ValueError(f"the & on line {self.ended} starts a second data set; split it off")
        if any(cells[width:]) or len(cells) < self.least:
            raise ValueError(
                f"line {i} has {len(cells)} cell{'s' * (len(cells) > 1)} where the table has "
                f"{width}: {line.strip()!r:.60}; mend it, or check --delimiter"
            )
        if cells[0].isalpha() and self.layout.kinds[0] == "number":
            self.doubtful |= sort_of(cells[0]) == "text" and 0 not in self.layout.flags

    def take_row(self, i: int, cells: list[str]) -> None:
        for j, values in list(self.values.items()):
            value = number(cells[j], self.layout.decimal, certain=j in self.certain)
            if value is None and j in self.layout.flags:
                value = _truth(cells[j])
            if value is not None and math.isfinite(value):
                values.append(value)
            elif j in self.may_lack and is_missing(cells[j]):
                values.append(math.nan)
            else:
                self.give_up(j, self.fault(i, j, cells[j]))
        self.last = i

    def take_beside(self, table: list[list[str]]) -> None:
        for j in list(self.beside.columns):
            column = ["".join(cells[j : j + 1]) for cells in table]
            if j in self.layout.flags:
                column = [str(_truth(cell)) for cell in column]
            self.beside.add(j, column)

    def check_watched(self, table: list[list[str]]) -> None:
        """A column that turns out to hold numbers has a fault in its first row."""
        for j in list(self.watched):
            column = [cell for cells in table for cell in cells[j : j + 1]]
            if kind_of(column) == "number" and "number" in map(sort_of, column):
                i, cells = self.layout.sample[0]
                self.watched.remove(j)
                self.give_up(j, self.fault(i, j, "".join(cells[j : j + 1])))

    def give_up(self, j: int, error: ValueError) -> None:
        """Go on without a column, if the others are of use without it."""
        self.errors[j] = str(error)
        self.values.pop(j, None)
        self.beside.columns.pop(j, None)
        if j in self.beside.needed:
            raise error
        if not self.values:
            raise ValueError(next(iter(self.errors.values())))

    def fault(self, i: int, j: int, cell: str) -> ValueError:
        where = f"line {i}, column {self.shown[j]!r}" if self.layout.names[j] else ""
        where = where or f"line {i}, column {j + 1}"
        if cell == UNCALCULATED:
            return ValueError(
                f"{where}: the formulas were never calculated; recalculate the workbook in a "
                "spreadsheet program, and save it"
            )
        if sort_of(cell) == "number" and number(cell, ".") not in (math.inf, -math.inf):
            return ValueError(
                f"{where}: {cell!r:.40} does not fit the decimal mark {self.layout.decimal!r}; "
                "give --decimal, and the other mark is read as grouping thousands"
            )
        what = f"{cell!r:.40} is not a finite number" if cell else "the cell is empty"
        advice = ", or choose other columns with --column" * (len(self.shown) > 1)
        if is_missing(cell) and j in self.values and j not in self.beside.needed:
            advice = ", give --skip-missing" + advice if advice else ", or give --skip-missing"
        if i < self.layout.start + 20 and sort_of(cell) == "text":
            advice += " (if the table starts lower down, give --skip)"
        return ValueError(f"{where}: {what}; mend it{advice}")

    def check_footer(self, lines: list[str], first: int) -> None:
        """Refuse a row of totals, which would pass for one more observation."""
        tail = [(i, x) for i, x in enumerate(lines, first) if i > self.last - 4 and x.strip()]
        for i, line in tail:
            if not COMMENT.match(line):
                for cell in line.split(self.layout.delimiter):
                    label = cell.strip().strip('"')
                    early = (row for k, row in self.layout.sample if k <= self.last - 4)
                    if _SUMMARY.fullmatch(label) and not any(label in row for row in early):
                        raise ValueError(
                            f"line {i} is a summary ({label!r}), not an observation; "
                            "delete it or start it with #"
                        )

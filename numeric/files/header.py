"""Which of a table's opening rows is its first row of data, and which names its columns."""

import re
from typing import NamedTuple

from numeric.files.cells import sort_of
from numeric.files.dialect import Row

_UNIT = re.compile(
    r"|[-–—%$€£¥]|[(\[].*[)\]]|[kmµμnp]?[smgKVAWJN]|sec|min|h|°C|Hz|Pa|bar|\w+/\w+|units?"
)
_DASHES = {"-", "–", "—"}  # for "no unit"
_HEADER = "give --header if it names the columns, --no-header if it is data, or --skip {}"


class Header(NamedTuple):
    """The position of the first row of data, and the names above it, if there are any."""

    top: int
    names: list[str]


def find_header(
    table: list[Row], kinds: list[str], stated: bool | None, notes: list[str]
) -> Header:
    """`stated` is the user's word on whether there is a header."""
    if stated is None:
        found = _guessed(table, kinds, notes)
    else:
        found = _stated(table, kinds) if stated else Header(0, [])
    if found.top == len(table):
        raise ValueError("there are no rows of data below the header")
    return found


def has_number(cells: list[str]) -> bool:
    return any(sort_of(cell) in ("number", "dressed") for cell in cells)


def are_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in cells if cell) and not has_number(cells)


def last_numeric(kinds: list[str]) -> int:
    return max((j for j, kind in enumerate(kinds) if kind == "number"), default=0)


def _spans(cells: list[str], kinds: list[str]) -> bool:
    """Whether a row reaches the last column of numbers, and is more than a padded title."""
    last = last_numeric(kinds)
    return len(cells) > last and any(cells[min(last, 1) :])


def _is_data(cells: list[str], kinds: list[str]) -> bool:
    """Whether a row can only be data, however faulty."""
    pairs = {(sort_of(cell), kind) for cell, kind in zip(cells, kinds, strict=False) if cell}
    if pairs & {("text", "number"), ("text", "time")}:
        return False
    return not any(cells) or any(
        (kind == "number" and sort != "time") or sort == kind == "time" for sort, kind in pairs
    )


def _named_by(table: list[Row], k: int) -> Header:
    """Row k has the names, and the data start just below it."""
    return Header(k + 1, table[k][1])


def _stated(table: list[Row], kinds: list[str]) -> Header:
    k = next(k for k, (_, cells) in enumerate(table) if _spans(cells, kinds))
    return _named_by(table, 0 if any(_is_data(cells, kinds) for _, cells in table[:k]) else k)


def _guessed(table: list[Row], kinds: list[str], notes: list[str]) -> Header:
    if "number" not in kinds:
        return _named_by(table, 0)
    top = _first_of_data(table, kinds)
    if top == 0:
        return _column_numbers(table, len(kinds), notes)
    if _are_units_with_dashes(table[top][1], table[top - 1][1]):
        top += 1
    above = table[top - 1][1]
    if has_number([cell for cell, kind in zip(above, kinds, strict=False) if kind == "number"]):
        return _under_mixed_row(table, top, len(kinds), notes)
    if _is_lone_cell(above, kinds):
        return _under_lone_cell(table, top, kinds)
    return Header(top, _names(table, top, len(kinds), notes))


def _first_of_data(table: list[Row], kinds: list[str]) -> int:
    for k, (_, cells) in enumerate(table):
        if _is_data(cells, kinds) and (not _is_setting(cells, kinds) or k == len(table) - 1):
            return k
    return int(not has_number(table[0][1]))  # Every row has a fault, which reading will report.


def _is_setting(cells: list[str], kinds: list[str]) -> bool:
    """A line such as "seed,42" above a wider table."""
    return sort_of(cells[0]) == "text" and not any(cells[2:]) and "number" in kinds[2:]


def _are_units_with_dashes(cells: list[str], above: list[str]) -> bool:
    """A dash for "no unit" reads as a missing value, so such a row passes for data."""
    return not _DASHES.isdisjoint(cells) and are_units(cells) and _could_name(above, cells)


def _is_lone_cell(cells: list[str], kinds: list[str]) -> bool:
    return not any(cells[1:]) and any(kind != "empty" for kind in kinds[1:])


def _column_numbers(table: list[Row], width: int, notes: list[str]) -> Header:
    """The first row reads as data, but 0, 1, 2, … may number the columns."""
    i, cells = table[0]
    counting = [str(j) for j in range(width)]
    if width > 1 and cells == ["", *counting[:-1]]:  # pandas, with unnamed columns
        return _named_by(table, 0)
    below = [cell for _, row in table[1:50] for cell in row]
    if cells == counting and below and not any(map(str.isdigit, below)):
        if width > 1:
            raise ValueError(f"line {i} may be column numbers or data; {_HEADER.format(i)}")
        notes.append(f"the 0 on line {i} was read as data; if it is a name, give --header")
    return Header(0, [])


def _under_mixed_row(table: list[Row], top: int, width: int, notes: list[str]) -> Header:
    """The row above the data is part words and part numbers, just as a faulty first row is."""
    i, cells = table[top - 1]
    if any(len(row) == width and not has_number(row) for _, row in table[: top - 1]):
        return _named_by(table, max(k for k in range(top) if not has_number(table[k][1])))
    if len(cells) == width or sort_of(cells[0]) == "number":
        raise ValueError(f"line {i} mixes words and numbers; {_HEADER.format(i)}")
    notes.append(f"line {i} was taken for a title")
    return Header(top, [])


def _under_lone_cell(table: list[Row], top: int, kinds: list[str]) -> Header:
    """One cell above the data is a title, or else a first row that has only its label."""
    if kinds[0] == "text" and top > 1 and _spans(table[top - 2][1], kinds):
        return _named_by(table, top - 2)
    return Header(top, [])


def _names(table: list[Row], top: int, width: int, notes: list[str]) -> list[str]:
    """The row of words above the data, unless it gives the units of a row above it."""
    i, cells = table[top - 1]
    if top == 1 or not _could_name(table[top - 2][1], cells):
        return cells
    h, upper = table[top - 2]
    adjacent = h == i - 1
    has_dash = not _DASHES.isdisjoint(cells)  # Then any words beside it are units too.
    if (has_dash or are_units(cells)) and (width > 1 or adjacent):
        notes.append(f"line {i} was taken for units, and line {h} for the names")
        return upper
    if adjacent:
        if not any(" " in cell for cell in upper):
            raise ValueError(
                f"line {i} has {cells[-1]!r:.40} where a number should be; "
                f"if that line names the columns, give --skip {h}"
            )
        notes.append(f"line {h} was taken for a title, and line {i} for the names")
    return cells


def _could_name(upper: list[str], cells: list[str]) -> bool:
    return len(upper) == len(cells) and all(upper[1:]) and not has_number(upper)

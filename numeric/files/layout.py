"""Where a text file's table starts, and what its columns are called and hold."""

import re
import unicodedata
from dataclasses import dataclass

from numeric.files.cells import TRUTH, is_percentage, kind_of, sort_of
from numeric.files.dialect import (
    COMMENT,
    Row,
    comment_cells,
    find_decimal,
    find_delimiter,
    rows,
    usual_width,
)
from numeric.files.header import find_header, has_number, last_numeric

_NAME = "\0"  # makes a word of a cell while the header is sought


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal: str
    start: int  # the line of the first row of data
    names: list[str]
    kinds: list[str]
    sample: list[Row]
    flags: list[int]  # the columns of true and false


def find_layout(
    lines: list[str],
    first: int,
    delimiter: str | None,
    decimal: str | None,
    header: bool | None,
    notes: list[str],
) -> Layout:
    """The layout, from the file's opening lines. `first` is the number of the first of them."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\n', lines[0], re.IGNORECASE)):
        lines, first, delimiter = lines[1:], first + 1, delimiter or declared[1]
    delimiter = delimiter or find_delimiter(lines, first, decimal, notes)
    table = _filled_rows(lines, first, delimiter)
    width = usual_width(table)
    _mark_percentages(table)
    flags = _number_flags(table, width)
    table = _without_spacers(table)
    kinds = _kinds(_below_words(table, width), width)
    top, names = find_header(table, kinds, header, notes)
    body = table[top:]
    start = body[0][0]
    names = _mended_names(names, lines[: start - first], delimiter, width, header, notes)
    names = _one_name_a_column(names, kinds, delimiter, start)
    kinds = _kinds(body, len(names))
    decimal = decimal or find_decimal(body, _numeric(kinds), delimiter)
    return Layout(delimiter, decimal, start, names, kinds, body, flags)


def _filled_rows(lines: list[str], first: int, delimiter: str) -> list[Row]:
    table = [row for row in rows(lines, first, delimiter) if row[1]]
    if not table:
        raise ValueError("there are no rows of data")
    return table


def _first_with_number(table: list[Row], width: int | None = None) -> int | None:
    return next((k for k, (_, cells) in enumerate(table) if has_number(cells[:width])), None)


def _without_spacers(table: list[Row]) -> list[Row]:
    """An empty "" is a missing value unless it only stands between a title and the header."""
    lead = _first_with_number(table)
    if lead and sort_of(table[lead - 1][1][0]) == "text":
        return [row for row in table[:lead] if any(row[1])] + table[lead:]
    return table


def _below_words(table: list[Row], width: int) -> list[Row]:
    """A title or a header is no evidence of what a column holds."""
    top = _first_with_number(table, width)
    if top is None and len(table) == 1:
        raise ValueError(f"there are no rows of numbers, only line {table[0][0]}")
    return table[1 if top is None else top :]


def _mended_names(
    names: list[str],
    above: list[str],
    delimiter: str,
    width: int,
    header: bool | None,
    notes: list[str],
) -> list[str]:
    """The header's names, read again from the lines `above` if its cells do not give them."""
    names = [name.removeprefix(_NAME) for name in names]
    if not names and header is None:
        return _commented_names(above, delimiter, width)
    if names and delimiter == " " and len(names) != width:
        return _spaced_names(above, names, width, notes)
    return names


def _one_name_a_column(names: list[str], kinds: list[str], delimiter: str, start: int) -> list[str]:
    """A missing name is empty, and a name beyond the usual width adds a column."""
    width = len(kinds)
    if any(names[width:]) or (delimiter != " " and 0 < len(names) <= last_numeric(kinds)):
        if len(names) < width or delimiter == " ":
            raise ValueError(
                f"the header has {len(names)} names but line {start} has {width} cells; "
                f"check --delimiter, or leave the header out with --skip {start - 1}"
            )
        width = len(names)
    return [unicodedata.normalize("NFC", name) for name in [*names, *[""] * width][:width]]


def _numeric(kinds: list[str]) -> list[int]:
    return [j for j, kind in enumerate(kinds) if kind == "number"]


def _number_flags(table: list[Row], width: int) -> list[int]:
    """Find the columns that hold only true and false below their header, and put in 1 and 0."""
    full, flags = [cells for _, cells in table if len(cells) == width], []
    for j in range(width):
        if body := _rows_of_flags(full, j):
            flags.append(j)
            for cells in body:
                cells[j] = str(int(TRUTH[cells[j]]))
    return flags


def _rows_of_flags(full: list[list[str]], j: int) -> list[list[str]]:
    """The rows below the header, if column j is true or false in all of them."""
    top = next((k for k, cells in enumerate(full[:30]) if cells[j] in TRUTH), len(full))
    body = full[top:]
    if not body or any(cells[j] not in TRUTH for cells in body):
        return []
    if top and any(sort_of(cell) in ("number", "time") for cell in full[top - 1]):
        return []  # The row above is data too, so the column merely ends in these words.
    return body


def _mark_percentages(table: list[Row]) -> None:
    """Let 50% be a name, in a row of names above a column that holds no percentages."""
    k = _first_with_number(table)
    if k is not None and k < len(table) - 1 and _percentages_are_names(table, k):
        cells = table[k][1]
        cells[:] = [_NAME + cell if is_percentage(cell) else cell for cell in cells]


def _percentages_are_names(table: list[Row], k: int) -> bool:
    cells = table[k][1]
    return not (
        has_number([cell for cell in cells if not is_percentage(cell)])
        or any(is_percentage(cell) for _, row in table[k + 1 : k + 20] for cell in row)
        or (k and len(table[k - 1][1]) == len(cells) and all(table[k - 1][1]))
    )


def _kinds(table: list[Row], width: int) -> list[str]:
    return [kind_of(cells[j] for _, cells in table if j < len(cells)) for j in range(width)]


def _spaced_names(above: list[str], names: list[str], width: int, notes: list[str]) -> list[str]:
    """Names for whitespace columns, when the header's words do not match them one to one."""
    line = next(x.strip() for x in reversed(above) if x.strip() and not COMMENT.match(x))
    if line.startswith('"') and len(names) == width - 1:  # R leaves its row names unnamed.
        return ["", *names]
    for gap in (r"\s{2,}|\t", r"\s+(?![\s(\[])"):
        if len(names := re.split(gap, line)) == width:
            return names
    notes.append(f"{line!r:.60} was taken for a title, as it does not name {width} columns")
    return []


def _commented_names(above: list[str], delimiter: str, width: int) -> list[str]:
    """The names in a comment just above the data, as numpy.savetxt writes them."""
    if not above or not above[-1].startswith("#"):
        return []
    names = comment_cells(above[-1], " " if width == 1 else delimiter)
    numbers = has_number([name for name in names if not is_percentage(name)])
    return names if len(names) == width and not numbers else []

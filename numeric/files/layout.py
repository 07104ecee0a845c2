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

_UNIT = re.compile(
    r"|[-%$€£¥]|[(\[].*[)\]]|[kmµμnp]?[smgKVAWJN]|sec|min|h|°C|Hz|Pa|bar|\w+/\w+|units?"
)
_NAME = "\0"  # makes a word of a cell while the header is sought
_HEADER = "give --header if it names the columns, --no-header if it is data, or --skip {}"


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
    table = [row for row in rows(lines, first, delimiter) if row[1]]
    if not table:
        raise ValueError("there are no rows of data")
    width = usual_width(table)
    _mark_percentages(table)
    flags = _number_flags(table, width)
    # An empty "" is a missing value unless it only stands between a title and the header.
    lead = next((k for k, (_, cells) in enumerate(table) if _has_number(cells)), 0)
    if lead and sort_of(table[lead - 1][1][0]) == "text":
        table = [row for row in table[:lead] if any(row[1])] + table[lead:]
    # A title or a header is no evidence of what a column holds.
    top = next((k for k, (_, cells) in enumerate(table) if _has_number(cells[:width])), None)
    if top is None and len(table) == 1:
        raise ValueError(f"there are no rows of numbers, only line {table[0][0]}")
    kinds = _kinds(table[1 if top is None else top :], width)
    if header is None:
        k, names = _find_header(table, kinds, notes)
    elif header:
        k = next(k for k, (_, cells) in enumerate(table) if _spans(cells, kinds)) + 1
        if any(_is_data(cells, kinds) for _, cells in table[: k - 1]):
            k = 1
        names = table[k - 1][1]
    else:
        k, names = 0, []
    if k == len(table):
        raise ValueError("there are no rows of data below the header")
    names = [name.removeprefix(_NAME) for name in names]
    start = table[k][0]
    above = lines[: start - first]
    if not names and header is None:
        names = _commented_names(above, delimiter, width)
    elif names and delimiter == " " and len(names) != width:
        names = _spaced_names(above, names, width, notes)
    if any(names[width:]) or (delimiter != " " and names and not _spans(names, kinds, 0)):
        if len(names) < width or delimiter == " ":
            raise ValueError(
                f"the header has {len(names)} names but line {start} has {width} cells; "
                f"check --delimiter, or leave the header out with --skip {start - 1}"
            )
        width = max(width, len(names))
    names = [unicodedata.normalize("NFC", name) for name in [*names, *[""] * width][:width]]
    kinds = _kinds(table[k:], width)
    numeric = [j for j, kind in enumerate(kinds) if kind == "number"]
    decimal = decimal or find_decimal(table[k:], numeric, delimiter)
    return Layout(delimiter, decimal, start, names, kinds, table[k:], flags)


def _number_flags(table: list[Row], width: int) -> list[int]:
    """Find the columns that hold only true and false below their header, and put in 1 and 0."""
    full, flags = [cells for _, cells in table if len(cells) == width], []
    for j in range(width):
        top = next((k for k, cells in enumerate(full[:30]) if cells[j] in TRUTH), len(full))
        body = full[top:]
        if not body or any(cells[j] not in TRUTH for cells in body):
            continue
        if top and any(sort_of(cell) in ("number", "time") for cell in full[top - 1]):
            continue  # The row above is data too, so the column merely ends in these words.
        flags.append(j)
        for cells in body:
            cells[j] = str(int(TRUTH[cells[j]]))
    return flags


def _mark_percentages(table: list[Row]) -> None:
    """Let 50% be a name, in a row of names above a column that holds no percentages."""
    k = next((k for k, (_, cells) in enumerate(table) if _has_number(cells)), None)
    if k is None or k == len(table) - 1:
        return
    cells = table[k][1]
    if (
        _has_number([cell for cell in cells if not is_percentage(cell)])
        or any(is_percentage(cell) for _, row in table[k + 1 : k + 20] for cell in row)
        or (k and len(table[k - 1][1]) == len(cells) and all(table[k - 1][1]))
    ):
        return
    cells[:] = [_NAME + cell if is_percentage(cell) else cell for cell in cells]


def _has_number(cells: list[str]) -> bool:
    return any(sort_of(cell) in ("number", "dressed") for cell in cells)


def are_units(cells: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in cells if cell) and not _has_number(cells)


def _kinds(table: list[Row], width: int) -> list[str]:
    return [kind_of(cells[j] for _, cells in table if j < len(cells)) for j in range(width)]


def _spans(cells: list[str], kinds: list[str], least: int = 1) -> bool:
    """Whether a row reaches the last column of numbers, and is more than a padded title."""
    last = max((j for j, kind in enumerate(kinds) if kind == "number"), default=0)
    return len(cells) > last and (not least or any(cells[min(last, 1) :]))


def _is_data(cells: list[str], kinds: list[str]) -> bool:
    """Whether a row can only be data, however faulty."""
    pairs = [(sort_of(cell), kind) for cell, kind in zip(cells, kinds, strict=False) if cell]
    if any(sort == "text" and kind in ("number", "time") for sort, kind in pairs):
        return False
    return not any(cells) or any(
        (kind == "number" and sort != "time") or sort == kind == "time" for sort, kind in pairs
    )


def _find_header(table: list[Row], kinds: list[str], notes: list[str]) -> tuple[int, list[str]]:
    """The position of the first row of data, and the names above it."""
    width = len(kinds)
    if "number" not in kinds:
        return 1, table[0][1]

    def detail(k: int) -> bool:
        """A line such as "seed,42" above a wider table."""
        cells = table[k][1]
        return sort_of(cells[0]) == "text" and not any(cells[2:]) and "number" in kinds[2:]

    data = (k for k, (_, cells) in enumerate(table) if _is_data(cells, kinds))
    k = next((k for k in data if not detail(k) or k == len(table) - 1), None)
    if k is None:  # Every row has a fault, which reading will report.
        k = int(not _has_number(table[0][1]))
    i, cells = table[k]
    if k and "-" in cells and any(c not in ("", "-") for c in cells) and are_units(cells):
        k += 1
    counting = [str(j) for j in range(width)]
    if k == 0 and width > 1 and cells == ["", *counting[:-1]]:  # pandas, with unnamed columns
        return 1, cells
    below = [cell for _, row in table[k + 1 : k + 50] for cell in row]
    if k == 0 and cells == counting and below and not any(cell.isdigit() for cell in below):
        if width > 1:
            raise ValueError(f"line {i} may be column numbers or data; {_HEADER.format(i)}")
        notes.append(f"the 0 on line {i} was read as data; if it is a name, give --header")
    if k == 0:
        return 0, []

    i, cells = table[k - 1]
    if _has_number([cell for cell, kind in zip(cells, kinds, strict=False) if kind == "number"]):
        # Part words and part numbers: a faulty first row looks just the same.
        if any(len(row) == width and not _has_number(row) for _, row in table[: k - 1]):
            while k > 1 and _has_number(table[k - 1][1]):
                k -= 1
            return k, table[k - 1][1]
        if len(cells) == width or sort_of(cells[0]) == "number":
            raise ValueError(f"line {i} mixes words and numbers; {_HEADER.format(i)}")
        notes.append(f"line {i} was taken for a title")
        return k, []
    if not any(cells[1:]) and any(kind != "empty" for kind in kinds[1:]):
        if kinds[0] == "text" and k > 1 and _spans(table[k - 2][1], kinds):
            return k - 1, table[k - 2][1]  # a first row that has only its label
        return k, []
    if k > 1:
        h, upper = table[k - 2]
        if len(upper) == len(cells) and all(upper[1:]) and not _has_number(upper):
            if are_units(cells) and (width > 1 or h == i - 1):
                notes.append(f"line {i} was taken for units, and line {h} for the names")
                return k, upper
            if h == i - 1 and not any(" " in cell for cell in upper):
                raise ValueError(
                    f"line {i} has {cells[-1]!r:.40} where a number should be; "
                    f"if that line names the columns, give --skip {h}"
                )
            if h == i - 1:
                notes.append(f"line {h} was taken for a title, and line {i} for the names")
    return k, cells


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
    numbers = _has_number([name for name in names if not is_percentage(name)])
    return names if len(names) == width and not numbers else []

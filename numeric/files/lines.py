"""A text file's lines, a block at a time, and the two kinds that are not what they seem.

A line that starts with # may be a row, and a last line may be half of one.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import IO

from numeric.files.cells import sort_of
from numeric.files.dialect import COMMENT, split
from numeric.files.layout import Layout
from numeric.progress import task

BLOCK = 1 << 18  # characters


def _close_quotes(lines: list[str], stream: IO[str]) -> list[str]:
    """The lines, and any more that it takes to end a quoted cell."""
    text = "".join(lines)
    if '"' in text and text.count('"') % 2:
        for line in islice(stream, 1000):
            lines.append(line)
            if line.count('"') % 2:
                break
    return lines


def opening(stream: IO[str]) -> list[str]:
    """Enough lines to tell the layout from, however many comments come first."""
    lines, count, size = [], 0, 0
    for line in stream:
        lines.append(line.lstrip("\ufeff"))
        if line.strip() and not COMMENT.match(line):
            count, size = count + 1, size + len(line)
        if count >= 500 or (count >= 40 and size > BLOCK):
            break
    return _close_quotes(lines, stream)


def blocks(stream: IO[str]) -> Iterator[list[str]]:
    """The remaining lines."""
    with task("reading lines") as reading:
        while lines := stream.readlines(BLOCK):
            yield _close_quotes(lines, stream)
            reading.done += len(lines)


def looks_like_row(comment: str, layout: Layout) -> bool:
    """Whether a line that starts with # has the table's cells, with numbers in their places."""
    labelled = layout.kinds[0] == "text"
    cells = split(comment if labelled else comment.lstrip().lstrip("#"), layout.delimiter)
    if len(cells) != len(layout.kinds) or cells[0] == "#" or not comment.lstrip().startswith("#"):
        return False
    sorts = [
        sort_of(cell)
        for j, cell in enumerate(cells)
        if layout.kinds[j] == "number" and j not in layout.flags
    ]
    return "text" not in sorts and (labelled or "number" in sorts)


def quote_label(line: str, delimiter: str) -> str:
    """The line with its first cell in quotes, so that it no longer reads as a comment."""
    ends = r"\s" if delimiter == " " else re.escape(delimiter) + r"\n"
    return re.sub(rf"\s*([^{ends}]*)", lambda x: '"' + x[1].replace('"', '""') + '"', line, count=1)


def _form(cell: str) -> str:
    """What follows a number's whole part, with every digit and sign alike."""
    return re.sub(r"\d", "0", re.sub(r"^[-+]?\d*", "", cell)).replace("-", "+")


def is_cut(line: str, above: list[str], layout: Layout, least: int) -> bool:
    """Whether a last line with no line end lacks cells, or stops short of its column's format."""
    cells = split(line, layout.delimiter)
    if COMMENT.match(line) or not any(cells) or line.rstrip().endswith('"'):
        return False
    if len(cells) < least:
        return True
    j = len(cells) - 1
    if j >= len(layout.kinds) or layout.kinds[j] != "number" or j in layout.flags:
        return False
    rows = (split(text, layout.delimiter) for text in above if not COMMENT.match(text))
    column = [row[j] for row in rows if len(row) > j]
    forms = set(map(_form, column))
    # A few numbers may have equally many decimals by chance, but then none is padded with a zero,
    # and few have an exponent after several digits but fewer than a float holds.
    fixed = r"^[^eE]*0([eE]|$)|\.\d{3,14}[eE]"
    padded = len(set(column)) >= 3 and any(re.search(fixed, cell) for cell in column)
    if len(forms) != 1 or not (padded or len(column) >= 50):
        return False
    form, last = forms.pop(), _form(cells[j])
    return form != last and form.startswith(last)

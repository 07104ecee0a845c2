"""The table in a text file of no particular format.

The file is first read as one plain table. Only if that goes wrong is it searched for messages and
further headers, so a plain file pays nothing for them.
"""

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import IO, Any

import numpy as np

from numeric.files.assembly import assemble
from numeric.files.dialect import COMMENT
from numeric.files.layout import Layout, find_layout
from numeric.files.lines import blocks, is_cut, looks_like_row, opening, quote_label
from numeric.files.logs import Log, guess_delimiter
from numeric.files.rows import Reader
from numeric.files.table import Columns, Table, check_shape, choose, positions


def _more(lines: list[int]) -> str:
    return f"line {lines[0]}" + (f" and {len(lines) - 1} more" if len(lines) > 1 else "")


def _find_layout(lines: list[str], first: int, notes: list[str], **options: Any) -> Layout:
    """The layout. Rows at the top whose labels start with # are put in quotes, in place."""
    plain = [k for k, line in enumerate(lines) if line.strip() and not COMMENT.match(line)]
    if len(plain) == 1 and not any(map(str.isdigit, lines[plain[0]])):
        _quote_labels(lines, plain[0] + 1, options["delimiter"])
    layout = find_layout(
        lines[: plain[-1] + 501] if plain else lines, first, notes=notes, **options
    )
    start = layout.start - first
    while start and _is_labelled_row(lines[start - 1], layout):
        start -= 1
    return replace(layout, start=first + start)


def _quote_labels(lines: list[str], top: int, delimiter: str | None) -> None:
    """A header with only comments from `top` on may have rows whose labels all start with #."""
    bare = [line.removeprefix("#") for line in lines[top : top + 500] if line[1:2].strip()]
    delimiter = delimiter or guess_delimiter([lines[top - 1], *bare], None)
    lines[top:] = [
        quote_label(line, delimiter) if line[0] == "#" and line[1:2].strip() else line
        for line in lines[top:]
    ]


def _is_labelled_row(line: str, layout: Layout) -> bool:
    """Whether what looks like a comment is a row whose label starts with #."""
    if layout.kinds[0] != "text" or not COMMENT.match(line) or not looks_like_row(line, layout):
        return False
    return any(layout.names) or not line[1].isspace()


def _read_plain(
    stream: IO[str], columns: Columns, skip: int, keep: Columns, gaps: bool = False, **options: Any
) -> tuple[Table, bool]:
    """The table, and whether there are signs that the file is more than one plain table."""
    for _ in islice(stream, skip):
        pass
    notes: list[str] = []
    settled: list[str] = []
    top = opening(stream)
    layout = _find_layout(top, skip + 1, notes, **options)
    wanted, needed = choose(layout.names, layout.kinds, columns), positions(layout.names, keep)
    reader = Reader(layout, wanted, needed, bool(columns), options["decimal"] is not None, gaps)

    first = layout.start
    tail: tuple[list[str], int] = [], first
    for lines in chain([top[first - skip - 1 :]], blocks(stream)):
        if not lines[-1].endswith("\n"):
            above = tail[0][-200:] + lines[-200:-1]
            if above and is_cut(lines[-1], above, layout, reader.least):
                cut = lines.pop().strip()
                settled.append(f"dropped the half-written line {first + len(lines)}: {cut!r:.60}")
        reader.read(lines, first)
        if reader.last >= first:
            tail = lines, first
        first += len(lines)
    reader.check_footer(*tail)
    if blank := [i for i in reader.gaps if i < reader.last]:
        notes.append(f"skipped the blank {_more(blank)}; check that no value is missing there")
    if reader.commented:
        settled.append(f"took {_more(reader.commented)} for a comment, though it looks like a row")
    values = {j: np.frombuffer(x) for j, x in reader.values.items()}
    if not columns and not any(layout.names):
        check_shape(len(next(iter(values.values()))), len(values))
    table = assemble(
        layout.names,
        layout.kinds,
        values,
        chosen=bool(columns),
        notes=notes,
        beside=reader.beside.finish(settled, values),
        dates=reader.beside.dates,
        keep=keep,
        errors=reader.errors,
        settled=settled,
    )
    return table, reader.doubtful or bool(reader.errors)


def _again(stream: IO[str], skip: int) -> Iterator[str]:
    stream.seek(0)
    lines = chain.from_iterable(blocks(stream))
    yield from (line.lstrip("\ufeff") for line in islice(lines, skip, None))


def _find_log(stream: IO[str], skip: int, **options: Any) -> Log | None:
    """The file's tables, if it has several or there is something between the rows of one."""
    with suppress(ValueError):
        delimiter = options["delimiter"] or guess_delimiter(
            _again(stream, skip), options["decimal"]
        )
        log = Log(_again(stream, skip), skip + 1, delimiter)
        if not log.is_plain():
            return log
    return None


def read_text(
    stream: IO[str],
    columns: Columns,
    skip: int,
    *,
    keep: Columns = (),
    table: int | None = None,
    **options: Any,
) -> Table:
    """A table in a text stream. The options are the delimiter, decimal, header and gaps.

    `keep` names columns for `label_columns`. `table` counts from 1, and is the last by default.
    """
    plain: Table | ValueError
    try:
        plain, doubtful = _read_plain(stream, columns, skip, keep, **options)
    except ValueError as error:
        plain, doubtful = error.with_traceback(None), True
    log = _find_log(stream, skip, **options) if doubtful and stream.seekable() else None
    if log is None:
        if isinstance(plain, ValueError):
            raise plain
        if table not in (None, 1):
            raise ValueError(f"--table must be 1, as the file has one table; got {table}")
        return plain
    del plain
    notes: list[str] = []
    section = log.choose(table, notes)
    with tempfile.TemporaryFile("w+", encoding="utf-8") as alone:
        alone.write("\n" * skip)
        log.extract(section, _again(stream, skip), skip + 1, alone)
        alone.seek(0)
        found, _ = _read_plain(alone, columns, skip, keep, **options)
    return replace(found, notes=(*notes, *found.notes))

"""Excel workbooks, as text for the generic reader."""

import csv
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import time, timedelta
from itertools import chain, islice, zip_longest
from typing import IO, TYPE_CHECKING
from xml.etree.ElementTree import ParseError, fromstring
from zipfile import ZipFile

import numpy as np

from numeric.files.cells import UNCALCULATED, sort_of
from numeric.files.formats.document import Document
from numeric.files.request import Request
from numeric.files.source import FORMATS, quietly
from numeric.files.table import Table
from numeric.progress import tracked

if TYPE_CHECKING:
    from openpyxl.worksheet.cell_range import CellRange
    from openpyxl.worksheet.worksheet import Worksheet

Row = list[object]
_OPENING = 1000  # rows that tell what a column holds
_UNREADABLE = f"this archive is not a readable .xlsx workbook; {FORMATS}"


def _is_number(value: object) -> bool:
    return value is not None and sort_of(str(value)) == "number"


def read(stream: IO[bytes], request: Request, sheet: str | int | None) -> Table:
    """One sheet is written with tabs between its cells and a line for each row."""
    notes: list[str] = []
    with quietly("openpyxl"), tempfile.TemporaryFile("w+", encoding="utf-8") as text:
        rows = _with_durations(_rows(stream, sheet, notes), notes)
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cells, rows))
        table = Document(text, replace(request, delimiter="\t")).plain()
    return replace(table, notes=(*notes, *table.notes))


def _pages(stream: IO[bytes], *, formulas: bool) -> "list[Worksheet]":
    import openpyxl

    try:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=not formulas)
    except Exception:
        raise ValueError(_UNREADABLE) from None
    for page in book.worksheets:
        page.reset_dimensions()  # Some programs record a wrong size.
    return book.worksheets


def _rows(stream: IO[bytes], sheet: str | int | None, notes: list[str]) -> Iterator[Row]:
    """The sheet's values, less its tables' totals, and with a mark for a formula that has none."""
    pages = _pages(stream, formulas=False)
    page = _only_page(pages) if sheet is None else _named_page(pages, sheet)
    part = page._worksheet_path  # A read-only sheet has no public way to its tables.
    try:
        with ZipFile(stream) as archive:
            totals, is_stale = list(_totals(archive, part)), _awaits_calculation(archive)
            has_formulas = _has_formulas(archive, part)
    except (KeyError, ParseError):
        raise ValueError(_UNREADABLE) from None
    notes += [f"left out row {x.max_row}, which holds the totals of a table" for x in totals]
    rows = _without(totals, tracked(page.values, "reading rows"))
    if not has_formulas:
        return rows
    typed = _pages(stream, formulas=True)[pages.index(page)]
    return _with_uncalculated(rows, _without(totals, typed.values), is_stale)


def _titles(pages: "list[Worksheet]") -> str:
    return ", ".join(repr(page.title) for page in pages)


def _only_page(pages: "list[Worksheet]") -> "Worksheet":
    """The one sheet that has numbers, or the first if none has."""
    found = [page for page in pages if any(_is_number(x) for row in page.values for x in row)]
    if len(found) > 1:
        raise ValueError(f"the workbook has the sheets {_titles(pages)}; choose one with --sheet")
    return _first(found or pages, pages, None)


def _named_page(pages: "list[Worksheet]", sheet: str | int) -> "Worksheet":
    """A title comes before a number."""
    found = [x for x in pages if isinstance(sheet, str) and x.title.lower() == sheet.lower()]
    found += [x for i, x in enumerate(pages, 1) if str(i) == str(sheet)]
    return _first(found, pages, sheet)


def _first(found: "list[Worksheet]", pages: "list[Worksheet]", sheet: object) -> "Worksheet":
    if not found:
        raise ValueError(f"--sheet must be one of {_titles(pages)} or its number, got {sheet!r}")
    return found[0]


def _totals(archive: ZipFile, part: str) -> "Iterator[CellRange]":
    """The total row of each Excel table on a sheet. It need have no label."""
    from openpyxl.packaging.relationship import get_dependents, get_rels_path
    from openpyxl.worksheet.cell_range import CellRange

    path = get_rels_path(part)
    for link in get_dependents(archive, path) if path in archive.namelist() else ():
        if link.Type.endswith("/table"):
            table = fromstring(archive.read(link.target)).attrib
            if table.get("totalsRowCount", "0") != "0":
                cells = CellRange(table["ref"])
                cells.min_row = cells.max_row
                yield cells


def _awaits_calculation(archive: ZipFile) -> bool:
    """Whether the writer left the formulas to Excel. Unless told, openpyxl says that it did."""
    if "xl/workbook.xml" not in archive.namelist():
        return False
    settings = fromstring(archive.read("xl/workbook.xml")).find("{*}calcPr")
    return settings is not None and settings.get("fullCalcOnLoad") in ("1", "true")


def _has_formulas(archive: ZipFile, part: str) -> bool:
    """A look at the bytes, which spares most sheets a second reading."""
    with archive.open(part) as source:
        text = b""
        while block := source.read(1 << 20):
            text = text[-3:] + block
            if b"</f>" in text or b":f>" in text:
                return True
    return False


def _without(totals: "list[CellRange]", rows: Iterable[Sequence[object]]) -> Iterator[Row]:
    for i, values in enumerate(rows, 1):
        row = list(values)
        for cells in totals:
            if cells.max_row == i:
                row = [
                    None if cells.min_col <= j <= cells.max_col else x for j, x in enumerate(row, 1)
                ]
        yield row


def _with_uncalculated(rows: Iterator[Row], typed: Iterator[Row], is_stale: bool) -> Iterator[Row]:
    """A formula's cell differs from what was typed. With no result it must not pass for a number.

    Some writers store 0 for a result, and ask for the workbook to be calculated. There a 0 is
    believed only if other formulas in its column have results.
    """
    pairs = (list(zip(*pair, strict=True)) for pair in zip(rows, typed, strict=True))
    opening = list(islice(pairs, _OPENING))
    real = {j for row in opening for j, (x, source) in enumerate(row) if x and x != source}

    def result(x: object, j: int) -> object:
        if j in real:
            return "#N/A" if x is None else x
        return UNCALCULATED if x is None or (is_stale and x == 0) else x

    for row in chain(opening, pairs):
        yield [x if x == source else result(x, j) for j, (x, source) in enumerate(row)]


def _seconds(value: object) -> float | None:
    if isinstance(value, time):
        value = timedelta(
            0, 3600 * value.hour + 60 * value.minute + value.second, value.microsecond
        )
    return value.total_seconds() if isinstance(value, timedelta) else None


def _are_durations(column: Iterable[object]) -> bool:
    """Durations have the same formats as times of day, but fall about as often as they rise."""
    steps = np.diff([x for x in map(_seconds, column) if x is not None])
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(min(rises, falls) > max(1, (rises + falls) / 5))


def _with_durations(rows: Iterator[Row], notes: list[str]) -> Iterator[Row]:
    from openpyxl.utils import get_column_letter

    opening = list(islice(rows, _OPENING))
    durations = [j for j, column in enumerate(zip_longest(*opening)) if _are_durations(column)]
    notes += [f"read column {get_column_letter(j + 1)} as durations, in seconds" for j in durations]
    for row in chain(opening, rows):
        for j in durations:
            if j < len(row) and (seconds := _seconds(row[j])) is not None:
                row[j] = seconds
        yield row


def _cells(row: Iterable[object]) -> list[str]:
    cells = ["" if x is None else " ".join(str(x).split()) for x in row]
    return cells if any(cells) else []

"""Excel workbooks, as text for the generic reader."""

import csv
import tempfile
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO, TYPE_CHECKING

from numeric.files.cells import sort_of
from numeric.files.source import FORMATS
from numeric.progress import tracked

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_WARNINGS_FILTERS = threading.RLock()
"""The filters are global: two readers at once would each restore what the other had set."""


def _is_number(value: object) -> bool:
    return value is not None and sort_of(str(value)) == "number"


def sheet_as_text(stream: IO[bytes], sheet: str | int | None, stack: ExitStack) -> IO[str]:
    """One sheet with tabs between its cells and a line for each row, so both share one reader."""
    import openpyxl

    stack.enter_context(_WARNINGS_FILTERS)
    stack.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        # A formula that was never calculated has no value, and must not pass for a blank.
        formulas = openpyxl.load_workbook(stream, read_only=True)
    except Exception:
        raise ValueError(f"this archive is not a readable .xlsx workbook; {FORMATS}") from None
    for page in (*book.worksheets, *formulas.worksheets):
        page.reset_dimensions()  # Some programs record a wrong size.
    page = _only_page(book.worksheets) if sheet is None else _named_page(book.worksheets, sheet)
    text = stack.enter_context(tempfile.TemporaryFile("w+", encoding="utf-8"))  # noqa: SIM115
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(map(_cells, _rows(page, formulas[page.title])))
    text.seek(0)
    return text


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


def _rows(page: "Worksheet", formulas: "Worksheet") -> Iterator[Iterable[object]]:
    """The values, with #N/A for a formula that has none. Formulas are read only up to a gap."""
    typed, read = iter(formulas.values), 0
    for i, row in enumerate(tracked(page.values, "reading rows"), 1):
        if None in row:
            while read < i:
                source, read = next(typed), read + 1
            row = [x if x is not None else f and "#N/A" for x, f in zip(row, source, strict=True)]
        yield row


def _cells(row: Iterable[object]) -> list[str]:
    cells = ["" if x is None else " ".join(str(x).split()) for x in row]
    return cells if any(cells) else []

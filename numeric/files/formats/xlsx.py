"""Excel workbooks, as text for the generic reader."""

import csv
import tempfile
import threading
import warnings
from contextlib import ExitStack
from typing import IO, Any

from numeric.files.cells import sort_of
from numeric.files.source import FORMATS
from numeric.progress import tracked

_WARNINGS_FILTERS = threading.RLock()
"""The filters are global: two readers at once would each restore what the other had set."""


def _is_number(value: Any) -> bool:
    return value is not None and sort_of(str(value)) == "number"


def sheet_as_text(stream: Any, sheet: str | int | None, stack: ExitStack) -> IO[str]:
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
    pages = book.worksheets
    for page in (*pages, *formulas.worksheets):
        page.reset_dimensions()  # Some programs record a wrong size.
    titles = ", ".join(repr(page.title) for page in pages)
    if sheet is None:
        found = [p for p in pages if any(_is_number(x) for row in p.values for x in row)]
        if len(found) > 1:
            raise ValueError(f"the workbook has the sheets {titles}; choose one with --sheet")
        found = found or pages
    else:
        found = [p for p in pages if isinstance(sheet, str) and p.title.lower() == sheet.lower()]
        found += [p for i, p in enumerate(pages, 1) if str(i) == str(sheet)]
    if not found:
        raise ValueError(f"--sheet must be one of {titles} or its number, got {sheet!r}")

    text = stack.enter_context(tempfile.TemporaryFile("w+", encoding="utf-8"))  # noqa: SIM115
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    typed, read = iter(formulas[found[0].title].values), 0
    for i, row in enumerate(tracked(found[0].values, "reading rows"), 1):
        if None in row:
            while read < i:
                source, read = next(typed), read + 1
            row = [x if x is not None else f and "#N/A" for x, f in zip(row, source, strict=True)]
        cells = ["" if x is None else " ".join(str(x).split()) for x in row]
        writer.writerow(cells if any(cells) else [])
    text.seek(0)
    return text

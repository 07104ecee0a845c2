"""The one way in: check the options, tell the format from the content, and read."""

import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from gzip import BadGzipFile
from lzma import LZMAError
from numbers import Integral, Real
from typing import Any

from numeric.files.formats import BINARY, TEXT, parquet, xlsx
from numeric.files.formats.document import Document
from numeric.files.packed import MAX_UNPACKED
from numeric.files.request import Request
from numeric.files.source import ZIP, open_bytes, open_text, peek
from numeric.files.table import Columns, Table
from numeric.series import count

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}


def _listed(columns: Any, option: str) -> list[Any]:
    given = () if columns is None else columns
    listed = list(given) if hasattr(given, "__iter__") and not isinstance(given, str) else [given]
    if any(isinstance(x, bool) or not isinstance(x, str | Integral) for x in listed):
        raise TypeError(f"{option} must be names or whole numbers, got {columns!r:.60}")
    return listed


def _limit(gigabytes: float | None) -> float:
    if gigabytes is None:
        return MAX_UNPACKED
    if isinstance(gigabytes, bool) or not isinstance(gigabytes, Real):
        raise TypeError(f"max_unpacked must be a number of GB, got {gigabytes!r:.60}")
    if not gigabytes > 0:
        raise ValueError(f"max_unpacked must be positive, got {gigabytes}")
    return float(gigabytes)


def _delimiter(given: str) -> str:
    mark = _DELIMITERS.get(given, given)
    if not isinstance(mark, str) or len(mark) != 1 or mark in '\r\n".+-0123456789':
        raise ValueError(f"delimiter must be a character such as ; or tab, got {mark!r}")
    return mark


def _check_dialect(decimal: object, header: object) -> None:
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', got {decimal!r}")
    if header is not None and not isinstance(header, bool):
        raise TypeError(f"header must be True, False or None, got {header!r}")


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Put the file's name before any error in reading it."""
    try:
        yield
    except (EOFError, zlib.error, BadGzipFile, LZMAError) as error:
        raise ValueError(f"{name}: the archive is damaged or cut short ({error})") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    except OSError as error:
        raise type(error)(f"{name}: {error.strerror or error}") from None


def _with_guess(table: Table, guess: str | None) -> Table:
    """A guess at the encoding earns a warning if it bears on the names."""
    if not guess or all(name.isascii() for name in table.names):
        return table
    note = f"the file is not UTF-8 and was read as {guess}; if names look wrong, give --encoding"
    return replace(table, warnings=(*table.warnings, note))


def _refuse_unused(sheet: str | int | None, skip: int) -> None:
    if sheet is not None:
        raise ValueError("--sheet is for .xlsx workbooks, and this is not one")
    if skip:
        raise ValueError("--skip is for the lines above a table, and this file has none")


def _read(
    request: Request, sheet: str | int | None, encoding: str | None
) -> tuple[Table, str | None]:
    """The table, and the code page if that was a guess. The generic reader is tried last."""
    if request.path != "-" and os.path.isdir(request.path):
        _refuse_unused(sheet, request.skip)
        return parquet.read_folder(request), None
    with ExitStack() as stack:
        stream = open_bytes(request.path, stack, request.max_unpacked)
        binary = next((module for module in BINARY if module.recognises(stream)), None)
        if not binary and peek(stream, 4) == ZIP:
            return xlsx.read(stream, request, sheet), None
        _refuse_unused(sheet, request.skip if binary else 0)
        if binary:
            return binary.read(stream, request), None
        text, guess = open_text(stream, encoding)
        document = Document(stack.enter_context(text), request)
        named = () if request.header is False else TEXT
        read = next(
            (module.read for module in named if module.recognises(document)), Document.plain
        )
        return read(document), guess


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Columns | str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    sheet: str | int | None = None,
    skip: int | None = None,
    table: int | None = None,
    keep: Columns | str | int | None = None,
    index: str | os.PathLike[str] | None = None,
    partial: bool = False,
    gaps: bool = False,
    max_unpacked: float | None = None,
) -> Table:
    r"""The series in delimited text, .xlsx, NumPy's files, or a simulator's or sampler's output.

    Whatever is None is worked out from the content. Where that is ambiguous, a ValueError names the
    option to give.

    Parameters:
        path: The file, or "-" for standard input.
        columns: Names in any letter case, or numbers from 1.
        delimiter: The character between cells.
        decimal: The decimal mark.
        encoding: The encoding of the text.
        header: Whether the first row has the names.
        sheet: A workbook's sheet, by name or by number from 1.
        skip: How many opening lines to ignore.
        table: Which of a file's several tables, from 1.
        keep: Columns such as weights, times or labels, which go to the table's `label_columns`.
        index: The index file of a CODA chain, if it is not beside the chain under its usual name.
        partial: If true, a column with a bad cell goes to the table's `errors`, and the others are
            read. Otherwise it is a ValueError.
        gaps: If true, a cell of a series that is empty or says NA is no fault, and is read as NaN.
        max_unpacked: A compressed file is refused if it unpacks to more GB than this, by default 8.

    Returns:
        A `Table`, which `estimate` takes.

    Examples:
        >>> import pathlib, tempfile
        >>> import tavc
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "waits.csv")
        ...     _ = path.write_text("wait\n2.5\n0.5\n1.5\n")
        ...     table = tavc.read_table(path)
        >>> table.names[0], table.series[0].tolist()
        ('wait', [2.5, 0.5, 1.5])
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f'path must be a file name or "-", got {path!r:.60}')
    chosen, kept = _listed(columns, "columns"), _listed(keep, "keep")
    table = None if table is None else count(table, "table", 1)
    delimiter = None if delimiter is None else _delimiter(delimiter)
    _check_dialect(decimal, header)
    skip = 0 if skip is None else count(skip, "skip", 0)

    path = os.fspath(path)
    name = "standard input" if path == "-" else path
    index = None if index is None else os.fspath(index)
    limit = _limit(max_unpacked)
    request = Request(
        path, chosen, kept, table, index, skip, delimiter, decimal, header, limit, gaps
    )
    with _naming(name):
        found, guess = _read(request, sheet, encoding)
    if found.errors and not partial:
        raise ValueError(f"{name}: {found.errors[0][1]}")
    return _with_guess(found, guess)

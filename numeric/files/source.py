"""From a path or standard input to bytes, and from bytes to text."""

import codecs
import io
import re
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from numeric.files.packed import check_zip, measured, unpacker

_MARKS = [
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook",
    b"%PDF": "a PDF file",
    b"CDF\x01": "a netCDF 3 file",
    b"CDF\x02": "a netCDF 3 file",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}
FORMATS = "save it as CSV, .xlsx or .npy"
EXTRA = "install it with: pip install 'tavc[formats]'"
ZIP = b"PK\x03\x04"
_WARNINGS_FILTERS = threading.RLock()
"""The filters are global: two readers at once would each restore what the other had set."""


@contextmanager
def quietly(library: str) -> Iterator[None]:
    """Hide a library's warnings, which concern features of a file that are not used."""
    with _WARNINGS_FILTERS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=library)
        yield


def peek(stream: IO[bytes], size: int) -> bytes:
    start = stream.read(size)
    stream.seek(0)
    return start


def open_bytes(path: str, stack: ExitStack, limit: float | None) -> Any:
    """The content, seekable and unzipped. A pipe goes through a temporary file, not memory.

    `limit` is the most that it may unpack to, in GB. None is for a look at its opening only.
    """
    stream: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))  # noqa: SIM115
    if path == "-" or not stream.seekable():
        copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        stream = copy
    if unpack := unpacker(peek(stream, 10)):
        stream = stack.enter_context(unpack(stream))
        stream = measured(stream, limit) if limit else stream
    if limit and peek(stream, 4) == ZIP:
        check_zip(stream, limit)
    return stream


def _encoding(start: bytes) -> tuple[str, bool]:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name, False
    for magic, what in _FOREIGN.items():
        if start.startswith(magic):
            raise ValueError(f"this is {what}; {FORMATS}")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le", False
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 2 + len(start) / 50:
        raise ValueError(f"this is binary data, not a table; {FORMATS}")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
        return "utf-8", False
    except UnicodeDecodeError:
        pass
    # Accents in Western text come singly, and a few of them are too little to detect anything from.
    if not re.search(rb"[\x80-\xff]{3}", start):
        return "cp1252", True
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for line in start.splitlines() if not line.isascii())
    pages = ["cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1250", "cp1252", "cp1253"]
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else "cp1252", True


def open_text(stream: Any, encoding: str | None) -> tuple[IO[str], str | None]:
    """The text, and its code page if that was a guess.

    Digits are the same in every code page, and a byte that cannot be decoded becomes U+FFFD, which
    is no part of any number. So a wrong guess can garble a name but cannot change a value.
    """
    guessed = False
    if encoding is None:
        encoding, guessed = _encoding(peek(stream, 1 << 16))
    try:
        text = io.TextIOWrapper(stream, encoding=encoding, errors="replace")
    except LookupError:
        raise ValueError(f"--encoding must be a name such as cp1252, got {encoding!r}") from None
    return text, encoding if guessed else None

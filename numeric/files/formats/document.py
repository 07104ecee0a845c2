"""A text file of a named format: finding its marks, and handing its rows to the generic reader.

A format rewrites its table as plain rows. A line that is no row becomes `BLANK` and is not left
out, so that an error gives the line's number in the file.
"""

import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from numeric.files.request import Request
from numeric.files.table import Table
from numeric.files.text import read_text

CHUNK = 1 << 18  # characters
BLANK = "#\n"
NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|nan|inf)"


class _Pipe(io.RawIOBase):
    """Pieces of text as a stream."""

    def __init__(self, pieces: Iterable[str]) -> None:
        self.pieces, self.rest = filter(None, pieces), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self.rest = self.rest or memoryview(next(self.pieces, "").encode())
        size = min(len(buffer), len(self.rest))
        buffer[:size], self.rest = self.rest[:size], self.rest[size:]
        return size


class Document:
    """`head` is the opening of the text, and `notes` collects what the file settles."""

    def __init__(self, stream: IO[str], request: Request) -> None:
        self.stream, self.request = stream, request
        self.notes: list[str] = []
        self.head = next(self.chunks(), (0, ""))[1]

    def chunks(self, start: int = 1, stop: int | None = None) -> Iterator[tuple[int, str]]:
        """Whole lines from `start` up to `stop`, each lot with the number of its first."""
        self.stream.seek(0)
        first = max(start, self.request.skip + 1)
        for _ in islice(self.stream, first - 1):
            pass
        while text := self.stream.read(CHUNK) + self.stream.readline():
            text, count = text.lstrip("\ufeff").replace("\xa0", " "), text.count("\n")
            if stop is not None and first + count >= stop:
                yield first, "".join(islice(io.StringIO(text), stop - first))
                return
            yield first, text
            first += count

    def marks(self, pattern: str) -> Iterator[tuple[int, re.Match[str]]]:
        """The lines that start with a pattern, and their numbers."""
        search = re.compile(rf"\n(?:{pattern})", re.MULTILINE)
        for first, text in self.chunks():
            text, done = "\n" + text, 0
            for match in search.finditer(text):
                first, done = first + text.count("\n", done, match.start()), match.start()
                yield first, match

    def plain(self) -> Table:
        """The file as the generic reader takes it."""
        asked = self.request
        self.stream.seek(0)
        return read_text(
            self.stream,
            asked.columns,
            asked.skip,
            keep=asked.keep,
            table=asked.table,
            gaps=asked.gaps,
            delimiter=asked.delimiter,
            decimal=asked.decimal,
            header=asked.header,
        )

    def parse(
        self, names: Sequence[str], start: int, rows: Iterable[str], delimiter: str = " "
    ) -> Table:
        """The table of plain rows, whose text begins on line `start`."""
        header = delimiter.join('"' + name.replace('"', '""') + '"' for name in names)
        pipe = _Pipe(chain(["\n" * (start - 2), header, "\n"], rows))
        with io.TextIOWrapper(io.BufferedReader(pipe, CHUNK), encoding="utf-8") as text:
            table = read_text(
                text,
                self.request.columns,
                start - 2,
                keep=self.request.keep,
                gaps=self.request.gaps,
                delimiter=delimiter,
                decimal=self.request.decimal,
                header=True,
            )
        return replace(table, notes=(*self.notes, *table.notes))

    def skipped(self, lines: list[int]) -> None:
        if lines:
            more = f" and {len(lines) - 1} more" * (len(lines) > 1)
            self.notes.append(f"skipped the message on line {lines[0]}{more}")

    def numbers(self, first: int, text: str, width: int) -> NDArray[np.float64]:
        """Rows of numbers that are not yet a table. Shorter rows are filled with NaN."""
        lines = text.split("\n")
        if 0 < len(lines[-1].split()) < width and not lines[-1].startswith("#"):
            above = next((x for x in reversed(lines[:-1]) if x.strip("# \t")), "0 " * width)
            if len(lines[-1].split()) < len(above.split()):
                cut = lines.pop()
                self.notes.append(
                    f"dropped the half-written line {first + len(lines)}: {cut!r:.60}"
                )
        if not any(line.partition("#")[0].strip() for line in lines):
            return np.empty((0, width))
        try:
            block = np.loadtxt(lines, ndmin=2)
            return np.pad(block, ((0, 0), (0, width - block.shape[1])), constant_values=np.nan)
        except ValueError:
            rows = []
        for i, line in enumerate(lines, first):
            if cells := line.partition("#")[0].split():
                if len(cells) > width or not all(re.fullmatch(NUMBER, x, re.I) for x in cells):
                    raise ValueError(f"line {i} is not a row of numbers: {line!r:.60}; mend it")
                rows.append([*map(float, cells), *[np.nan] * (width - len(cells))])
        return np.array(rows)

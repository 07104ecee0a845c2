"""The files of LAMMPS's `fix ave/time` and `fix ave/chunk`.

In scalar mode each time is a row. In vector mode it is a line with the step and the number of
rows, and then that many numbered rows; every cell of that block is a series. In YAML a row is a
list, and a block has only its step above it.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile

from numeric.files.formats.document import Document
from numeric.files.formats.headers import Headers, one_table, rows_under
from numeric.files.table import Table

_BLOCKS = r"# Time[Ss]tep Number-of-(?:rows|chunks).*\n# (?:Row|Chunk) "
_SCALARS = r"# Time-averaged data for fix .*\n# TimeStep "
_OPENING = re.compile(r"((?:(?! *[-+.\d]).*\n){2,3}) *\d+ +[1-9]\d*(?: +\S+)? *\n *1[ ,]")
_YAML = re.compile(r"(?m)^#.*\n--- *\nkeywords: \[.*\ndata: *\n *(\d+:)?")


class _Spaced(Document):
    """The file with only spaces between its numbers: no YAML lists, and no commas from `format`."""

    def chunks(self, start: int = 1, stop: int | None = None) -> Iterator[tuple[int, str]]:
        for first, text in super().chunks(start, stop):
            last = text.rpartition("\n")[2]
            if last.lstrip().startswith("-") and "]" not in last:
                text = text.removesuffix(last)
                note = f"dropped the half-written last line: {last!r:.60}"
                self.notes += [note] * (note not in self.notes)
            text = re.sub(r"(?m)^(?:---|data:|\.\.\.) *$", "#", text)
            yield first, re.sub(r"(?m)^ *(?:- \[(.*)\]|(\d+ ?,.*))", _without_commas, text)


def _without_commas(row: re.Match[str]) -> str:
    return (row[1] or row[2] or "").replace(",", " ")


def recognises(document: Document) -> bool:
    titled = re.search(f"{_BLOCKS}|{_SCALARS}", document.head) or _YAML.search(document.head)
    return bool(titled or (_OPENING.match(document.head) and _own_titles(_spaced(document))))


def _spaced(document: Document) -> Document:
    has_commas = _YAML.search(document.head) or re.search(r"(?m)^ *\d+ ?,", document.head)
    return _Spaced(document.stream, document.request) if has_commas else document


def _own_titles(document: Document) -> tuple[int, list[str]] | None:
    """The last title line and the columns' names, if blocks follow titles of the user's own."""
    opening = _OPENING.match(document.head)
    if not opening:
        return None
    start = document.request.skip + opening[1].count("\n")
    lines = _lines((text for _, text in document.chunks(start + 1)), start + 1)
    width = _width_of_blocks(line.split() for _, line in lines)
    if width < 2:
        return None
    titles = [line.strip() for line in opening[1].splitlines()]
    for line, match in document.marks("#.*"):
        if line > start and match[0].strip() not in titles:
            raise ValueError(f"line {line} is a different title; split the file there")
    return start, _names_of_values(titles[-1], width)


def _opens_block(cells: list[str]) -> bool:
    return len(cells) in (2, 3) and cells[0].isdecimal() and cells[1].isdecimal()


def _width_of_blocks(rows: Iterator[list[str]]) -> int:
    """The cells in a numbered row, if three blocks come at rising steps, and otherwise 0."""
    steps, width = [], 0
    for cells in islice(rows, 3):
        if not _opens_block(cells):
            return 0
        for k, row in zip(range(1, int(cells[1]) + 1), rows, strict=False):
            width = width or len(row)
            if row[0] != str(k) or len(row) != width:
                return 0
        steps.append(int(cells[0]))
    return width if len(steps) == 3 and steps[0] < steps[1] < steps[2] else 0


def _names_of_values(title: str, width: int) -> list[str]:
    """A title may or may not name the column of row numbers too."""
    names = title.lstrip("#").split()
    if len(names) not in (width - 1, width) or (len(names) < width and names[0] == "Row"):
        return [f"value{j}" for j in range(1, width)]
    return names[1 - width :]


def _lines(texts: Iterable[str], first: int) -> Iterator[tuple[int, str]]:
    for text in texts:
        for i, line in enumerate(text.splitlines(keepends=True), first):
            if line[0] != "#" and not line.isspace():
                yield i, line
        first += text.count("\n")


def _flatten(
    document: Document, lines: Iterator[tuple[int, str]], done: int, size: int
) -> Iterator[str]:
    """Each block as one row, on the line where the block starts. `done` is the line above."""
    for i, line in lines:
        opening, block = line.split(), [row for _, row in islice(lines, size)]
        cells = [row.split(None, 1) for row in block]
        whole = opening[1:2] == [str(size)]
        if not line.endswith("\n") or (
            whole and (len(block) < size or (len(cells[-1]) < 2 and block[-1][-1] != "\n"))
        ):
            document.notes.append(f"dropped the half-written block at line {i}")
            return
        if not whole or cells[-1][0] != str(size) or min(map(len, cells)) < 2:
            raise ValueError(f"line {i} does not start a block of {size} rows, as the first does")
        row = " ".join([opening[0], *[rest for _, rest in cells]]).replace("\n", "")
        yield "\n" * (i - done - 1) + row + "\n" * block[-1].endswith("\n")
        done = i


def _numbered(lines: Iterator[tuple[int, str]], size: int) -> Iterator[tuple[int, str]]:
    """YAML's blocks as the others are written."""
    k = 0
    for i, line in lines:
        step, colon, _ = line.partition(":")
        k = 0 if colon else k + 1
        yield i, f"{step} {size}\n" if colon else f"{k} {line}"


def _size_in_yaml(lines: Iterator[tuple[int, str]]) -> int:
    size = sum(1 for _ in takewhile(lambda line: ":" not in line[1], islice(lines, 1, None)))
    if not size:
        raise ValueError("the first block has no rows")
    return size


def _stated_size(i: int, line: str) -> int:
    if not (match := re.match(r"\s*\d+\s+([1-9]\d{0,5})\s", line)):
        raise ValueError(f"line {i} must give a step and a number of rows, got {line!r:.60}")
    return int(match[1])


def _headers(document: Document, yaml: re.Match[str] | None) -> tuple[Headers, bool]:
    """The names, and whether blocks follow them."""
    if yaml:
        found = document.marks(r"keywords: \[(.*)")
        return {line: re.findall(r"'([^']*)'", match[1]) for line, match in found}, bool(yaml[1])
    blocks = bool(re.search(_BLOCKS, document.head))
    if not blocks and (own := _own_titles(document)):
        document.notes.append("read as blocks of numbered rows, as fix ave/time writes them")
        return dict([own]), True
    pattern = r"# (?:Row|Chunk) (.*)" if blocks else r"# (TimeStep .*)"
    return {line: match[1].split() for line, match in document.marks(pattern)}, blocks


def read(document: Document) -> Table:
    yaml, document = _YAML.search(document.head), _spaced(document)
    headers, blocks = _headers(document, yaml)
    headers, stop = one_table(document, headers)
    start = min(headers)
    names = headers[start]
    if not blocks:
        return document.parse(names, start + 1, rows_under(document, headers, stop, names))
    if any(other != names for other in headers.values()):
        raise ValueError("the columns change places at a later header; split the file there")

    def lines() -> Iterator[tuple[int, str]]:
        found = _lines((text for _, text in document.chunks(start + 1, stop)), start + 1)
        return (line for line in found if line[0] not in headers)

    size = _size_in_yaml(lines()) if yaml else _stated_size(*next(lines(), (start + 1, "")))
    names = ["TimeStep", *(f"{name}[{row}]" for row in range(1, size + 1) for name in names)]
    rows = _flatten(document, _numbered(lines(), size) if yaml else lines(), start, size)
    return document.parse(names, start + 1, rows)

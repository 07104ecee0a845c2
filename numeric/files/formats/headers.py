"""Files that repeat their header whenever a run appends to them."""

import io
from collections.abc import Iterator
from operator import itemgetter

from numeric.files.formats.document import BLANK, Document

Headers = dict[int, list[str]]  # the names, by the number of their line


def one_table(document: Document, headers: Headers) -> tuple[Headers, int | None]:
    """The headers of the table asked for, and the line at which it stops.

    A header with the same names, in any order, continues its table.
    """
    tables: list[Headers] = []
    last = None
    for line, names in headers.items():
        if sorted(names) != last:
            tables.append({})
        tables[-1][line], last = names, sorted(names)
    k = document.request.pick([f"from line {min(table)}" for table in tables], document.notes)
    return tables[k], min(tables[k + 1]) if k + 1 < len(tables) else None


def rows_under(
    document: Document, headers: Headers, stop: int | None, names: list[str], delimiter: str = " "
) -> Iterator[str]:
    """The lines below the first header, cut down to the columns `names` and in their order."""
    separator = delimiter.strip(" ") or None
    start = min(headers)
    current = headers[start]

    def arrange(text: str) -> str:
        if current == names:
            return text
        take = itemgetter(*map(current.index, names), len(current))
        lines = []
        for line in io.StringIO(text):
            cells = line.rstrip("\n").split(separator)
            if line.startswith("#") or not line.strip():
                lines.append(BLANK)
            elif len(cells) == len(current):
                lines.append(delimiter.join(take([*cells, ""])[:-1]) + "\n" * line.endswith("\n"))
            elif line.endswith("\n") or len(cells) > len(current):
                raise ValueError(f"{line.strip()!r:.60} does not have {len(current)} cells")
            else:
                document.notes.append(f"dropped the half-written last line: {line!r:.60}")
        return "".join(lines)

    later = sorted(headers, reverse=True)[:-1]
    for first, text in document.chunks(start + 1, stop):
        if later and later[-1] <= first + text.count("\n"):
            lines, done = io.StringIO(text).readlines(), 0
            while later and (k := later[-1] - first) < len(lines):
                yield arrange("".join(lines[done:k])) + BLANK
                if headers[later[-1]] != current:
                    document.notes.append(f"the columns change places at line {later[-1]}")
                current, done = headers[later.pop()], k + 1
            text = "".join(lines[done:])
        yield arrange(text)

"""Grace's .xvg files, as GROMACS writes them: @ lines name the columns, and & ends a data set."""

import re
from typing import NamedTuple

from numeric.files.dialect import find_delimiter, rows, usual_width
from numeric.files.formats.document import Document
from numeric.files.table import Table

_GREEK = dict(
    zip("abgdezhqiklmnxprstufcywDGQLPSFYW", "αβγδεζηθικλμνξπρστυφχψωΔΓΘΛΠΣΦΨΩ", strict=True)
)
_AXIS = r'@\s*([xy])axis\s+label\s+"(.*)"'
_LEGEND = r'@\s*(?:s|legend string )(\d+)\s+(?:legend\s+)?"(.*)"'
_TOP = re.compile(r"((?:[ \t]*(?:[#@].*)?\n)*+)([ \t]*[-+.\d].*)(?:\n|\Z)")


def recognises(document: Document) -> bool:
    top = _TOP.match(document.head)
    return bool(top and re.search(f"{_AXIS}|{_LEGEND}", top[1]))


def _spell(label: str) -> str:
    label = re.sub(r"\\x(.*?)\\f\{\}", lambda x: "".join(_GREEK.get(c, c) for c in x[1]), label)
    return re.sub(r"\\[SsN]", "", label)


class _Marks(NamedTuple):
    """The labels of the axes, the legends by number, and the lines of each &."""

    axes: dict[str, str]
    legends: dict[int, str]
    ends: list[int]


def _marks(document: Document) -> _Marks:
    marks = _Marks({}, {}, [])
    for line, match in document.marks(rf"[ \t]*+(?:{_AXIS}|{_LEGEND}|&)"):
        if match[1]:
            marks.axes[match[1]] = _spell(match[2])
        elif match[3]:
            marks.legends[int(match[3])] = _spell(match[4])
        else:
            marks.ends.append(line)
    return marks


def _first_rows(document: Document, start: int, stop: int | None) -> tuple[int, list[str]] | None:
    """The line where a data set's rows start, and a few of them."""
    for first, text in document.chunks(start, stop):
        if row := re.search(r"(?m)^[ \t]*[^#@\s]", text):
            lines = text[row.start() :].splitlines(keepends=True)[:50]
            return first + text.count("\n", 0, row.start()), lines
    return None


def _names(marks: _Marks, width: int, k: int, is_only_set: bool) -> list[str]:
    """The names of the columns of data set k."""
    x, legends = marks.axes.get("x", ""), marks.legends
    if width == 1:
        return [x or "column 1"]
    if width == 2 and not legends:
        legends = {k: marks.axes.get("y", "")}
    # Where there are several sets, the legends name the sets and not the columns.
    series = [legends.get(k + j, "") if is_only_set or not j else "" for j in range(width - 1)]
    return [x, *(name or f"column {j}" for j, name in enumerate(series, 2))]


def read(document: Document) -> Table:
    marks = _marks(document)
    sets = list(zip([1, *(line + 1 for line in marks.ends)], [*marks.ends, None], strict=True))
    if not _first_rows(document, *sets[-1]):
        sets.pop()
    k = document.request.pick([f"from line {start}" for start, _ in sets], document.notes)
    if not (found := _first_rows(document, *sets[k])):
        raise ValueError(f"data set {k + 1} has no rows; choose another with --table")
    (start, lines), asked = found, document.request
    delimiter = asked.delimiter or find_delimiter(lines, start, asked.decimal, document.notes)
    width = usual_width([x for x in rows(lines[:-1] or lines, start, delimiter) if x[1]])
    texts = (text for _, text in document.chunks(start, sets[k][1]))
    return document.parse(_names(marks, width, k, len(sets) == 1), start, texts, delimiter)

"""Grace's .xvg files, as GROMACS writes them: @ lines name the columns, and & ends a data set."""

import re
from dataclasses import replace
from typing import NamedTuple

from numeric.files.dialect import find_delimiter, rows, usual_width
from numeric.files.formats.document import Document
from numeric.files.table import Details, Table

_GREEK = dict(
    zip("abgdezhqiklmnxprstufcywDGQLPSFYW", "αβγδεζηθικλμνξπρστυφχψωΔΓΘΛΠΣΦΨΩ", strict=True)
)
_AXIS = r'@\s*([xy])axis\s+label\s+"(.*)"'
_LEGEND = r'@\s*(?:s|legend string )(\d+)\s+(?:legend\s+)?"(.*)"'
_TOP = re.compile(r"((?:[ \t]*(?:[#@].*)?\n)*+)([ \t]*[-+.\d].*)(?:\n|\Z)")
_TIME = re.compile(r"time|step|frame|^t\b|\((?:[fpnuμµm]?s)\)", re.IGNORECASE)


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


def _legends(marks: _Marks, count: int, warnings: list[str]) -> dict[int, str]:
    """The legends of `count` series, unless there are too many or too few to go by position."""
    legends = marks.legends
    if len(legends) in (0, count):
        return legends
    if count == 1 and legends[max(legends)] == "Sum":  # gmx energy -sum lists the terms as well.
        return {0: "Sum"}
    warnings.append(
        f"the legends name {len(legends)} series but there are {count}, so none is used"
    )
    return {}


def _names(marks: _Marks, width: int, k: int, sets: int | None, warnings: list[str]) -> list[str]:
    """The names of the columns of data set k. The legends name the `sets`, or else the columns."""
    x = marks.axes.get("x", "")
    if width == 1:
        return [x or "column 1"]
    legends = _legends(marks, sets or width - 1, warnings)
    if width == 2 and not marks.legends:
        legends = {k: marks.axes.get("y", "")}
    series = ["" if sets and j else legends.get(k + j, "") for j in range(width - 1)]
    return [x, *(name or f"column {j}" for j, name in enumerate(series, 2))]


def _dihedrals(table: Table, marks: _Marks) -> dict[str, Details]:
    """The angles that wrap at ±180°. One that keeps within a half turn has an ordinary mean."""
    if marks.axes.get("y") != "Angle (degrees)":
        return {}
    return {
        name: Details(period=(-180.0, 180.0))
        for name, x in zip(table.names, table.series, strict=True)
        if -180 <= x.min() < x.max() - 180 <= 0
    }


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
    has_error_bars = re.search(r"(?m)^@ *TYPE xyd", document.head)
    warnings: list[str] = []
    names = _names(
        marks, width, k, len(sets) if len(sets) > 1 or has_error_bars else None, warnings
    )
    if width > 1 and names[0] and not _TIME.search(names[0]):
        warnings.append(
            f"the x axis is {names[0]!r}, not time; if the rows are points on a curve and not "
            "successive samples, an error bar means nothing"
        )
    table = document.parse(names, start, texts, delimiter)
    return replace(table, warnings=(*warnings, *table.warnings), details=_dihedrals(table, marks))

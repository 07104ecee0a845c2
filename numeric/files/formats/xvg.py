"""Grace's .xvg files, as GROMACS writes them: @ lines name the columns, and & ends a data set."""

import re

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


def read(document: Document) -> Table:
    axes, legends, ends = {}, {}, []
    for line, match in document.marks(rf"[ \t]*+(?:{_AXIS}|{_LEGEND}|&)"):
        if match[1]:
            axes[match[1]] = _spell(match[2])
        elif match[3]:
            legends[int(match[3])] = _spell(match[4])
        else:
            ends.append(line)

    def first_row(start: int, stop: int | None) -> tuple[int, list[str]] | None:
        for first, text in document.chunks(start, stop):
            if row := re.search(r"(?m)^[ \t]*[^#@\s]", text):
                lines = text[row.start() :].splitlines(keepends=True)[:50]
                return first + text.count("\n", 0, row.start()), lines
        return None

    sets = list(zip([1, *(line + 1 for line in ends)], [*ends, None], strict=True))
    if not first_row(*sets[-1]):
        sets.pop()
    k = document.request.pick([f"from line {start}" for start, _ in sets], document.notes)
    if not (row := first_row(*sets[k])):
        raise ValueError(f"data set {k + 1} has no rows; choose another with --table")
    (start, lines), asked = row, document.request
    delimiter = asked.delimiter or find_delimiter(lines, start, asked.decimal, document.notes)
    width = usual_width([x for x in rows(lines[:-1] or lines, start, delimiter) if x[1]])
    if width == 2 and not legends:
        legends = {k: axes.get("y", "")}
    # Where there are several sets, the legends name the sets and not the columns.
    series = [legends.get(k + j, "") if len(sets) == 1 or not j else "" for j in range(width - 1)]
    names = [axes.get("x", ""), *(x or f"column {j}" for j, x in enumerate(series, 2))]
    if width == 1:
        names = [names[0] or "column 1"]
    texts = (text for _, text in document.chunks(start, sets[k][1]))
    return document.parse(names, start, texts, delimiter)

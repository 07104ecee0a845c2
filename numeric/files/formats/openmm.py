"""The output of OpenMM's StateDataReporter: `#"Step","Temperature (K)"`, with any separator."""

import re
from collections.abc import Iterator
from dataclasses import replace

from numeric.files.formats.document import Document
from numeric.files.formats.headers import one_table, rows_under
from numeric.files.table import Details, Table, positions

_HEADER = (
    r'#("(?:Progress \(%\)|Step|Time \(ps\)|\w+ Energy \(kJ/mole\)|Temperature \(K\)'
    r'|Box Volume \(nm\^3\)|Density \(g/mL\))"(?:([^"\n]+)".*")?)[ \t]*$'
)
_MESSAGE = re.compile(r"\n(?!(?i:nan|inf)\b)[A-Za-z].*")
_SPEED = "Speed (ns/day)"
_WALL_CLOCK = ("Progress (%)", "Elapsed Time (s)", "Time Remaining")


def recognises(document: Document) -> bool:
    return bool(re.search("^" + _HEADER, document.head, re.MULTILINE))


class _Reports(Document):
    """The file less what a script prints between the reports, with one-character separators."""

    separator = ","

    def chunks(self, start: int = 1, stop: int | None = None) -> Iterator[tuple[int, str]]:
        self.messages: list[int] = []
        for first, text in super().chunks(start, stop):
            text = "\n" + text
            found = _MESSAGE.finditer(text)
            self.messages += [first + text.count("\n", 0, match.start()) for match in found]
            yield first, _MESSAGE.sub("\n#", text)[1:].replace(self.separator, ",")


def read(document: Document) -> Table:
    found = dict(document.marks(_HEADER))
    headers = {line: re.findall(r'"([^"]*)"', match[1]) for line, match in found.items()}
    headers, stop = one_table(document, headers)
    start, asked = min(headers), document.request
    names = headers[start]
    chosen = [names[j] for j in positions(names, asked.columns)]
    keep = [names[j] for j in positions(names, asked.keep)]
    reports = _Reports(document.stream, replace(asked, columns=chosen, keep=keep))
    reports.separator, reports.notes = found[start][2] or ",", document.notes
    # The first report of a run has no speed yet, and newer versions write -- for it.
    unknown = _SPEED in names and any("--" in text for _, text in reports.chunks(start + 1, stop))
    left_out = [
        name
        for name in names
        if name in _WALL_CLOCK or (name == _SPEED and unknown)
        if name not in (*chosen, *keep)
    ]
    names = [name for name in names if name not in left_out]

    def rows() -> Iterator[str]:
        yield from rows_under(reports, headers, stop, names, ",")
        reports.skipped(reports.messages)

    table = reports.parse(names, start + 1, rows(), ",")
    passed = [(name, "time") for name in left_out if not chosen]
    return replace(
        table,
        passed_over=(*table.passed_over, *passed),
        details={name: Details(diagnostic=True) for name in table.names if name == _SPEED},
    )

"""PLUMED's COLVAR and HILLS files.

`#! FIELDS` names the columns, and is written again at each restart. `#! SET min_x` and
`#! SET max_x` give the range of a periodic variable x.
"""

import math
import re
from dataclasses import replace

from numeric.files.formats.document import Document
from numeric.files.formats.headers import one_table, rows_under
from numeric.files.table import Details, Table

_GAP = r"[^\S\n]+"
_MARK = "#!" + _GAP
_BOUND = re.compile(r"([-+]?)(\d*\.?\d*(?:e[-+]?\d+)?)(\*?pi)?(?:/([1-9]\d*\.?\d*))?")


def recognises(document: Document) -> bool:
    return bool(re.match(rf"(?:[ \t]*(?:#.*)?\n)*?{_MARK}FIELDS{_GAP}\S", document.head))


def _bound(text: str) -> float:
    match = _BOUND.fullmatch(text.lower())
    if not match or not (match[2].strip(".") or match[3]):
        raise ValueError(f"a periodic range must end at a number or a multiple of pi, got {text!r}")
    sign, factor, pi, divisor = match.groups()
    return float(sign + (factor or "1")) * (math.pi if pi else 1) / float(divisor or 1)


def read(document: Document) -> Table:
    headers, settings = {}, []
    # A run that was killed leaves half a row in front of the next header.
    for line, match in document.marks(rf"([^#\n]*+){_MARK}(FIELDS|SET){_GAP}(\S.*)"):
        if match[2] == "FIELDS":
            headers[line] = match[3].split()
            if match[1].strip():
                document.notes.append(f"dropped the half-written row on line {line}")
        else:
            settings.append((line, match[3].split()))
    headers, stop = one_table(document, headers)
    start = min(headers)
    names = headers[start]
    table = document.parse(names, start + 1, rows_under(document, headers, stop, names))
    given = {words[0]: words[-1] for line, words in settings if start < line < (stop or math.inf)}
    details = {}
    for name in table.names:
        ends = given.get(f"min_{name}"), given.get(f"max_{name}")
        # A grid gives the range of every axis, and says which are periodic.
        if ends[0] and ends[1] and given.get(f"periodic_{name}") != "false":
            low, high = _bound(ends[0]), _bound(ends[1])
            if low >= high:
                raise ValueError(f"min_{name} must be below max_{name}, got {low} and {high}")
            details[name] = Details(period=(low, high))
    return replace(table, details=details)

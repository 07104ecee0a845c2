"""PLUMED's COLVAR and HILLS files.

`#! FIELDS` names the columns, and is written again at each restart. `#! SET min_x` and
`#! SET max_x` give the range of a periodic variable x.
"""

import ast
import math
import operator
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from numeric.files.formats.document import Document
from numeric.files.formats.headers import one_table, rows_under
from numeric.files.table import Details, Table

_GAP = r"[ \t]+"
_MARK = "#!" + _GAP
_OPERATIONS: dict[type, Callable[..., float]] = {
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


def recognises(document: Document) -> bool:
    return bool(re.match(rf"(?:[ \t]*(?:#.*)?\n)*?{_MARK}FIELDS{_GAP}\S", document.head))


def _value(node: ast.expr) -> float:
    match node:
        case ast.Constant(int(number) | float(number)):
            return float(number)
        case ast.Name("pi"):
            return math.pi
        case ast.UnaryOp(sign, operand):
            return _OPERATIONS[type(sign)](_value(operand))
        case ast.BinOp(left, operation, right):
            return _OPERATIONS[type(operation)](_value(left), _value(right))
    return math.nan


def _bound(text: str) -> float:
    """PLUMED copies the user's own text, which is arithmetic on numbers and pi."""
    with suppress(SyntaxError, KeyError, ArithmeticError, RecursionError, MemoryError):
        tree = ast.parse(re.sub(r"(?<=[\d.])pi", "*pi", text.lower()), mode="eval")
        if math.isfinite(value := _value(tree.body)):
            return value
    raise ValueError(f"a periodic range must end at a number such as 3*pi/2, got {text!r:.60}")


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

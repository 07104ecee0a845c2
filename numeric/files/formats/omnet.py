"""OMNeT++ output vector files.

`vector id module name columns` declares a vector, and the `attr` lines below describe it. A row has
the id and then the columns declared: E for the event, T for the time and V for the value.
"""

import re
import shlex
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from numeric.files.arrays import each_alone
from numeric.files.formats.document import Document
from numeric.files.table import Details, Table

_WORDS = re.compile(r"\n[ \t]*+[A-Za-z].*")


@dataclass
class _Vector:
    module: str
    name: str
    columns: str
    mode: str = ""
    rows: list[NDArray[np.float64]] = field(default_factory=list)


def recognises(document: Document) -> bool:
    opening = r"(?:[ \t]*(?:#.*)?\n)*+(?:version \d+\s*\nrun\s|(?:run .*\n)?vector \d+ +\S+ +\S)"
    return bool(re.match(opening, document.head))


def _declare(line: str) -> tuple[int, _Vector]:
    try:
        _, number, module, name, *rest = shlex.split(line)
        columns = rest[0] if rest and rest[0].isalpha() else "TV"
        if sorted(columns) in (["T", "V"], ["E", "T", "V"]):
            return int(number), _Vector(module, name.removesuffix(":vector"), columns)
    except ValueError:
        pass
    raise ValueError(f"{line.strip()!r:.80} does not declare a vector with a time and a value")


def _vectors(document: Document, start: int, stop: int | None) -> list[_Vector]:
    vectors: dict[int, _Vector] = {}
    latest = None
    for first, text in document.chunks(start, stop):
        text = "\n" + text
        for line in _WORDS.findall(text):
            words = line.split()
            if words[0] == "vector":
                number, latest = _declare(line)
                latest = vectors.setdefault(number, latest)
            elif latest and words[:2] == ["attr", "interpolationmode"]:
                latest.mode = words[-1].strip('"')
        width = 1 + max((len(vector.columns) for vector in vectors.values()), default=3)
        rows = document.numbers(first, _WORDS.sub("\n", text)[1:], width)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        ids, starts = np.unique(rows[:, 0], return_index=True)
        for number, part in zip(ids.tolist(), np.split(rows, starts)[1:], strict=True):
            if number not in vectors:
                raise ValueError(f"vector {number:g} has rows, but no line declares it")
            vector = vectors[number]
            vector.rows.append(part[:, [1 + vector.columns.index(x) for x in "TV"]])
    return list(vectors.values())


def read(document: Document) -> Table:
    runs = {line: match[1] for line, match in document.marks(r"run[ \t]+(.*)")} or {1: ""}
    k = document.request.pick([f"run {name}" for name in runs.values()], document.notes)
    lines = [*runs, None]
    vectors = _vectors(document, lines[k] or 1, lines[k + 1])
    if not any(vector.rows for vector in vectors):
        raise ValueError("this OMNeT++ file has no recorded vectors; give the run's .vec file")
    seen = Counter(vector.name for vector in vectors)
    names = [x.name if seen[x.name] == 1 else f"{x.module}.{x.name}" for x in vectors]
    values, details, warnings = [], {}, []
    for j, vector in enumerate(vectors):
        times, x = np.concatenate([np.empty((0, 2)), *vector.rows]).T.copy()
        vector.rows.clear()
        if not np.isfinite(times).all():
            raise ValueError(f"a row of {names[j]!r} has no time; mend it")
        values.append(x)
        details[j] = Details(times=times, holds=vector.mode == "sample-hold")
        if vector.mode == "backward-sample":
            warnings.append(
                f"each value of {names[j]!r} describes the time before it (backward-sample), "
                "but was read as one observation"
            )
    notes = tuple(document.notes)
    return each_alone(
        names, values, document.request, details, notes=notes, warnings=tuple(warnings)
    )

"""OMNeT++ output vector files.

`vector id module name columns` declares a vector, and the `attr` lines below describe it. A row has
the id and then the columns declared: E for the event, T for the time and V for the value.
"""

import re
import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from numeric.files.arrays import each_alone
from numeric.files.formats.document import Document
from numeric.files.table import Details, Table, labels

_WORDS = re.compile(r"\n[ \t]*+[A-Za-z].*")
_OPENING = re.compile(
    r"(?:[ \t]*(?:#.*)?\n)*+"
    r"(?:version \d+\s*\nrun\s|run .*\n\s*(?:attr|param) \S+ +\S"
    r"|(?:run .*\n\s*)?vector \d+ +\S+ +\S)"
)
_EARLIER_SHARE = {"sample-hold": 1.0, "linear": 0.5, "backward-sample-hold": 0.0}
"""How much of the time between two values goes to the earlier one, by interpolation mode."""


@dataclass
class _Vector:
    module: str
    name: str
    columns: str
    attributes: dict[str, str] = field(default_factory=dict)
    rows: list[NDArray[np.float64]] = field(default_factory=list)

    @property
    def mode(self) -> str:
        """The interpolation mode, as stated or as the other attributes imply."""
        stated = self.attributes.get("interpolationmode", "")
        if stated in _EARLIER_SHARE:
            return stated
        is_weighted = self.attributes.get("timeWeighted", "0") not in ("0", "false")
        if is_weighted or (not stated and "enum" in self.attributes):
            return "sample-hold"
        return stated or "none"


def recognises(document: Document) -> bool:
    return bool(_OPENING.match(document.head))


def _words(line: str) -> list[str]:
    """An apostrophe is an ordinary character, and so is #."""
    lexer = shlex.shlex(line, posix=True)
    lexer.quotes, lexer.commenters, lexer.whitespace_split = '"', "", True
    return list(lexer)


def _declare(line: str) -> tuple[int, _Vector]:
    try:
        _, number, module, name, *rest = _words(line)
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
            elif latest and words[0] == "attr" and len(words) > 2:
                latest.attributes[words[1]] = words[2].strip('"')
        width = 1 + max((len(vector.columns) for vector in vectors.values()), default=3)
        text = _WORDS.sub("\n", text)[1:]
        rows, gaps = document.numbers(first, text, width), 0
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        ids, starts = np.unique(rows[:, 0], return_index=True)
        for number, part in zip(ids.tolist(), np.split(rows, starts)[1:], strict=True):
            if number not in vectors:
                raise ValueError(f"vector {number:g} has rows, but no line declares it")
            vector = vectors[number]
            vector.rows.append(part[:, [1 + vector.columns.index(x) for x in "TV"]])
            gaps += int(np.isnan(vector.rows[-1]).sum())
        if gaps and gaps > text.lower().count("nan"):  # The rest are from rows that end too soon.
            raise ValueError("a row has fewer cells than its vector declares; mend it")
    return list(vectors.values())


def _holding_times(
    times: NDArray[np.float64], known: NDArray[np.bool_], share: float
) -> NDArray[np.float64]:
    """When each known value starts to count, and when the last one stops if it counts at all.

    The earlier of two values has `share` of the time between them. Half gives the trapezoid rule.
    """
    if not known.all():  # The clock stands still over any interval that a NaN has a share in.
        counts = (known[:-1] | (share == 0)) & (known[1:] | (share == 1))
        origin = times[counts.argmax()] if counts.any() else times[0]
        times = origin + np.r_[0, np.cumsum(np.diff(times) * counts)]
    starts = np.r_[times[0], (1 - share) * times[:-1] + share * times[1:]][known]
    return starts if share == 1 and known[-1] else np.r_[starts, times[-1]]


def _series(vector: _Vector, name: str) -> tuple[NDArray[np.float64], Details, int]:
    """The values other than NaN, their times, and how many were NaN. The rows are let go."""
    times, x = np.concatenate([np.empty((0, 2)), *vector.rows]).T.copy()
    vector.rows.clear()
    if not np.isfinite(times).all():
        raise ValueError(f"a row of {name!r} has no time; mend it")
    known, share = ~np.isnan(x), _EARLIER_SHARE.get(vector.mode)
    if share is None or not known.any():
        details = Details(times[known])
    else:
        details = Details(_holding_times(times, known, share), holds=True)
    return x[known], details, len(x) - int(known.sum())


def _notes(name: str, mode: str, gaps: int) -> Iterator[str]:
    if mode == "backward-sample-hold":
        yield f"each value of {name!r} holds for the time before it"
    if mode == "linear":
        yield f"{name!r} is linear between its values, so each holds for half the time on each side"
    if gaps:
        time = ", and the time that it covers" * (mode in _EARLIER_SHARE)
        yield f"left out each NaN of {name!r} ({gaps:,} in all){time}, as OMNeT++ does"


def read(document: Document) -> Table:
    runs = {line: match[1] for line, match in document.marks(r"run[ \t]+(.*)")} or {1: ""}
    k = document.request.pick([f"run {name}" for name in runs.values()], document.notes)
    lines = [*runs, None]
    vectors = _vectors(document, lines[k] or 1, lines[k + 1])
    if not any(vector.rows for vector in vectors):
        raise ValueError("this OMNeT++ file has no recorded vectors; give the run's .vec file")
    seen = Counter(vector.name for vector in vectors)
    names = [x.name if seen[x.name] == 1 else f"{x.module}.{x.name}" for x in vectors]
    values, details, gaps = zip(*map(_series, vectors, names), strict=True)
    table = each_alone(names, values, document.request, dict(enumerate(details)))
    warnings = []
    for name, vector, count in zip(labels(names), vectors, gaps, strict=True):
        if name in table.names:
            document.notes += _notes(name, vector.mode, count)
            if vector.mode not in (*_EARLIER_SHARE, "none"):
                warnings.append(
                    f"{name!r} has the interpolation mode {vector.mode!r:.40}, which OMNeT++ does "
                    "not define, so every row counts alike"
                )
    return replace(table, notes=tuple(document.notes), warnings=tuple(warnings))

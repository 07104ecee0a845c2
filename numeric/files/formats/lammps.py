"""The thermodynamic output in a LAMMPS log, in the styles one, custom, multi and yaml.

Each run or minimisation prints its memory use, then its table, and then "Loop time of".
"""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from numeric.files.formats.document import BLANK, NUMBER, Document
from numeric.files.table import Table

_MEMORY = r"Per MPI rank memory allocation|Memory usage per processor"
_HEADER = (
    r" *+(?:[A-Za-z]\S*+ ++)*Step(?: ++[A-Za-z]\S*+)* *(?=\n *-?\d|\n\Z)"
    r"|-+ Step +\d|keywords: \["
)
_MULTI = re.compile(r"-+ Step +(\d+) -+ CPU = *\S+ \(sec\) -+")
_PAIR = re.compile(r"(\S+) += +(\S+)")
_PAIRS = re.compile(rf"(?: *\S+ += +{NUMBER})+\s*")
_ROW = re.compile(rf"\s*(?:{NUMBER}\s+)*{NUMBER}\s*")
_SHAKE = re.compile(r"(?:SHAKE|RATTLE) stats .* on step (\d+)")
_NOT_WORDS = dict.fromkeys(map(ord, "0123456789+-.eE \t\n"))


class _Run(NamedTuple):
    start: int
    stop: int | None
    finished: bool


def recognises(document: Document) -> bool:
    return bool(re.search(rf"\A\s*LAMMPS \(\d+ \w+ \d{{4}}|\n(?:{_MEMORY})", document.head))


def _lines(document: Document, start: int, stop: int | None) -> Iterator[tuple[int, str]]:
    for first, text in document.chunks(start, stop):
        yield from enumerate(io.StringIO(text), first)


def _columns(document: Document, start: int, stop: int | None, names: list[str]) -> Iterator[str]:
    """The rows of the styles one, custom and yaml."""
    messages, width, floor = [], len(names), 0
    for first, text in document.chunks(start, stop):
        if "- [" in text:
            text = re.sub(r"(?m)^(?:data:|\.\.\.)$", "", text).replace("- [", "")
            text = text.replace(",", " ").replace("]", " ")
        clean = not floor and not text.translate(_NOT_WORDS)
        if clean and len(text.split()) == width * text.count("\n"):
            yield text
            continue
        lines = io.StringIO(text).readlines()
        for k, line in enumerate(lines):
            cells = line.split()
            if not cells:
                continue
            numbers = not line.translate(_NOT_WORDS) or _ROW.fullmatch(line)
            if numbers and len(cells) < width and not line.endswith("\n"):
                continue  # half a row, which the generic reader drops
            if numbers and len(cells) == width and not (floor and _below(cells[0], floor)):
                floor = 0
                continue
            # The lines of numbers under this message start with a bond type, and not the step.
            if (shake := _SHAKE.match(line)) and names[0] == "Step":
                floor = int(shake[1])
            messages.append(first + k)
            lines[k] = BLANK
        yield "".join(lines)
    document.skipped(messages)


def _below(cell: str, step: int) -> bool:
    return cell.isdecimal() and int(cell) < step


def _records(
    document: Document, start: int, stop: int | None
) -> Iterator[tuple[int, list[tuple[str, str]]]]:
    """The names and values of each step in the style multi, and the line where it starts."""
    at, pairs = start, list[tuple[str, str]]()
    for i, line in _lines(document, start, stop):
        if step := _MULTI.match(line):
            if pairs:
                yield at, pairs
            at, pairs = i, [("Step", step[1])]
        elif _PAIRS.fullmatch(line):
            pairs += _PAIR.findall(line)
    yield at, pairs


def _multi(document: Document, start: int, stop: int | None) -> Table:
    names = [name for name, _ in next(_records(document, start, stop))[1]]

    def rows() -> Iterator[str]:
        done, short = start - 1, None
        for i, pairs in _records(document, start, stop):
            if short:
                raise ValueError(f"the step on line {short} lacks some of its values; mend it")
            values = dict(pairs)
            if any(name not in values for name in names):
                short = i
                continue
            yield "\n" * (i - done - bool(done < start)) + " ".join(values[x] for x in names)
            done = i
        if short:
            document.notes.append(f"dropped the half-written step on line {short}")
        # With no line end, the last number is checked against the format of those above.
        yield "\n" * bool(short or stop)

    return document.parse(names, start, rows())


def _runs(document: Document) -> list[_Run]:
    runs, start = [], None
    marks = rf"({_MEMORY})|({_HEADER})|(Loop time of)|ERROR|LAMMPS \("
    for line, match in document.marks(marks):
        if match[2]:  # With `run pre no`, nothing comes before the header.
            start = start or line
            continue
        if start:
            runs.append(_Run(start, line, bool(match[3])))
        start = line + 1 if match[1] else None
    return [*runs, _Run(start, None, False)] if start else runs


def read(document: Document) -> Table:
    runs = _runs(document)
    if not runs:
        raise ValueError("this LAMMPS log has no thermodynamic output")
    places = [f"from line {run.start}" for run in runs]
    start, stop, finished = runs[document.request.pick(places, document.notes)]
    if not finished:
        document.notes.append(f"the run that starts on line {start} did not finish")
    above = None
    for i, line in _lines(document, start, stop):
        if _MULTI.match(line):
            return _multi(document, i, stop)
        if line.startswith("keywords:"):
            names = re.findall(r"'([^']*)'", line)
            return document.parse(names, i + 1, _columns(document, i + 1, stop, names))
        if _ROW.fullmatch(line):
            if above and len(above[1]) == len(line.split()):
                i, names = above
                return document.parse(names, i + 1, _columns(document, i + 1, stop, names))
        elif line.strip() and not line.startswith("WARNING") and not (above and "Step" in above[1]):
            above = i, line.split()
    other = "; choose another with --table" * (len(runs) > 1)
    raise ValueError(f"the run that starts on line {start} has no rows{other}")

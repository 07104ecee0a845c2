"""The thermodynamic output in a LAMMPS log, in the styles one, custom, multi and yaml.

Each run or minimisation prints its memory use, then its table, and then "Loop time of".
`run N every M` prints all that for each M steps of its one trajectory.
"""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

from numeric.files.formats.document import BLANK, NUMBER, Document
from numeric.files.table import Table

_MEMORY = r"Per MPI rank memory allocation|Memory usage per processor"
_HEADER = (
    r" *+(?:[A-Za-z]\S*+ ++)*Step(?: ++[A-Za-z]\S*+)* *(?=\n *-?\d|\n\Z)"
    r"| ++[A-Za-z].* (?=\n ++-?\d[-+.\de ]*$)"  # padded, and so known whatever its names are
    r"|-+ Step(?= +\d)|keywords: \[.*"
)
_COMMAND = r"[ \t]*+(?:run|minimize|rerun)[ \t].*"
_MULTI = re.compile(r"-+ Step +(\d+) -+ CPU = *\S+ \(sec\) -+")
_PAIR = re.compile(r"(\S+) += +(\S+)")
_PAIRS = re.compile(rf"(?: *\S+ += +{NUMBER})+\s*")
_ROW = re.compile(rf"\s*(?:{NUMBER}\s+)*{NUMBER}\s*")
_SHAKE = re.compile(r"(?:SHAKE|RATTLE) stats .* on step (\d+)")
_NOT_WORDS = dict.fromkeys(map(ord, "0123456789+-.eE \t\n"))


@dataclass
class _Run:
    """`seams` are the lines between the tables of one trajectory, with the rows that repeat."""

    start: int
    stop: int | None = None
    finished: bool = False
    header: str = ""
    seams: list[range] = field(default_factory=list)


class _Trajectory(Document):
    """The log with a run's seams blanked."""

    seams: Sequence[range] = ()

    def chunks(self, start: int = 1, stop: int | None = None) -> Iterator[tuple[int, str]]:
        blanks = chain.from_iterable(self.seams)
        blank = next((i for i in blanks if i >= start), None)
        for first, text in super().chunks(start, stop):
            if blank is not None:
                lines = io.StringIO(text).readlines()
                while blank is not None and blank < first + len(lines):
                    lines[blank - first], blank = BLANK, next(blanks, None)
                text = "".join(lines)
            yield first, text


def recognises(document: Document) -> bool:
    return bool(re.search(rf"\A\s*LAMMPS \(\d+ \w+ \d{{4}}|\n(?:{_MEMORY})", document.head))


def _lines(document: Document, start: int, stop: int | None) -> Iterator[tuple[int, str]]:
    for first, text in document.chunks(start, stop):
        yield from enumerate(io.StringIO(text), first)


def _is_padded(line: str) -> bool:
    return "  " in line.strip() or line.endswith(" \n")


def _is_printed(line: str, model: str) -> bool:
    """Whether a line of numbers lacks the padding of the row `model`, as `fix print` writes it."""
    if line[0].isspace():
        return False
    if _is_padded(model) and not _is_padded(line):
        return True
    margin = len(model) - len(model.lstrip())
    fills_its_field = line[0] == "-" or len(line.split()[0]) >= margin + len(model.split()[0])
    return margin > 0 and not fills_its_field


def _columns(document: Document, start: int, stop: int | None, names: list[str]) -> Iterator[str]:
    """The rows of the styles one, custom and yaml."""
    messages, width, floor, model = [], len(names), 0, ""
    for first, text in document.chunks(start, stop):
        if "- [" in text:
            text = re.sub(r"(?m)^(?:data:|---|\.\.\.)$", "", text).replace("- [", "")
            text = text.replace(",", " ").replace("]", " ")
        model = model or next(filter(_ROW.fullmatch, io.StringIO(text)), "")
        clean = not floor and not text.translate(_NOT_WORDS)
        if model.startswith(" ") or _is_padded(model):
            clean = clean and not re.search(r"\n\S", "\n" + text)
        if clean and len(text.split()) == width * text.count("\n"):
            yield text
            continue
        lines = io.StringIO(text).readlines()
        for k, line in enumerate(lines):
            cells = line.split()
            if not cells or line == BLANK:
                continue
            numbers = not line.translate(_NOT_WORDS) or _ROW.fullmatch(line)
            if numbers and len(cells) < width and not line.endswith("\n"):
                continue  # half a row, which the generic reader drops
            fits = numbers and len(cells) == width and not _is_printed(line, model)
            if fits and not (floor and _below(cells[0], floor)):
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


def _tables(document: Document) -> Iterator[tuple[_Run, int, bool]]:
    """Each table, the line of its header, and whether a `run every` above it is still going on."""
    run, top, is_split, goes_on = None, 0, False, False
    marks = rf"({_MEMORY})|({_HEADER})|({_COMMAND})|(Loop time of)|ERROR|LAMMPS \("
    for line, match in document.marks(marks):
        memory, header, command, loop = match.groups()
        if header:  # With `run pre no`, nothing comes before the header.
            run = run or _Run(line)
            if not run.header:
                run.header, top = header, line
        elif command:
            if not run:
                is_split, goes_on = "every" in command.partition("#")[0].split(), False
        else:
            if run:
                yield replace(run, stop=line, finished=bool(loop)), top, goes_on
                goes_on = is_split and bool(loop)
            run = _Run(line + 1) if memory else None
    if run:
        yield run, top, goes_on


def _runs(document: Document) -> list[_Run]:
    runs: list[_Run] = []
    for run, top, goes_on in _tables(document):
        if goes_on and run.header and run.header == runs[-1].header:
            # In the style multi, the repeated values merely replace those of the step above.
            below = 0 if run.header[0] == "-" else 2 if run.header.startswith("keywords:") else 1
            last = runs[-1]
            last.seams.append(range(last.stop or top, top + below + 1))
            last.stop, last.finished = run.stop, run.finished
        else:
            runs.append(run)
    return runs


def _names(header: str, row: str, notes: list[str]) -> list[str] | None:
    """A name may have a space in it, and then only the padding tells where it ends."""
    width = len(row.split())
    for names in (header.split(), re.split(r" {2,}", header.strip())):
        if len(names) == width:
            return names
    if _is_padded(row) and len(header.split()) > width:
        notes.append(
            f"the names in {header.strip()!r:.60} run together, so the columns are numbered"
        )
        return [f"column {j}" for j in range(1, width + 1)]
    return None


def read(document: Document) -> Table:
    runs = _runs(document)
    if not runs:
        raise ValueError("this LAMMPS log has no thermodynamic output")
    places = [f"from line {run.start}" for run in runs]
    run = runs[document.request.pick(places, document.notes)]
    start, stop, notes = run.start, run.stop, document.notes
    if run.seams:
        notes.append(f"joined the {len(run.seams) + 1} tables that one run with 'every' wrote")
    if not run.finished:
        notes.append(f"the run that starts on line {start} did not finish")
    document = _Trajectory(document.stream, document.request)
    document.seams, document.notes = run.seams, notes
    top, header = 0, ""
    for i, line in _lines(document, start, stop):
        if _MULTI.match(line):
            return _multi(document, i, stop)
        if line.startswith("keywords:"):
            names = re.findall(r"'([^']*)'", line)
            return document.parse(names, i + 1, _columns(document, i + 1, stop, names))
        if _ROW.fullmatch(line):
            if found := _names(header, line, notes):
                return document.parse(found, top + 1, _columns(document, top + 1, stop, found))
        elif line.strip() and not line.startswith("WARNING") and "Step" not in header.split():
            top, header = i, line
    other = "; choose another with --table" * (len(runs) > 1)
    raise ValueError(f"the run that starts on line {start} has no rows{other}")

"""Tables inside a log: which lines are rows, which are headers, and which are messages."""

import csv
import math
import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import IO, NamedTuple

from numeric.files.cells import is_percentage, number, sort_of
from numeric.files.dialect import COMMENT, comment_cells, find_delimiter, split
from numeric.files.header import are_units
from numeric.files.roles import named_role

_ENOUGH = 10  # rows for an estimate
_DIGITS = re.compile(r"[-+.,;|\s]*\d[-+.,;|\s\deE]*")
_WORD = re.compile(r"[^\W\d]{2,}")
_SENTENCE = re.compile(r"\w:( |$)|[.!]$|^\W*(warning|error|info|note|debug)\b", re.IGNORECASE)


class _Line(NamedTuple):
    at: int
    text: str


@dataclass
class Section:
    """One table. Each stretch is a range of its lines, and the names of their columns."""

    names: list[str]
    header: _Line | None
    first_row: list[str]
    stretches: list[tuple[range, list[str]]] = field(default_factory=list)
    rows: int = 0

    @property
    def start(self) -> int:
        return self.stretches[0][0].start

    @property
    def stop(self) -> int:
        return self.stretches[-1][0].stop

    def shows(self, line: _Line, opens: int) -> bool:
        """Whether the reader needs a line that is no row. The file's rows start at `opens`."""
        if not line.text.strip() and len(self.first_row) == 1 and line.at > opens:
            return True  # It may be a missing value.
        # Without a header, what stands above the rows is for the reader to judge.
        return line.at == self.header.at if self.header else line.at < opens

    def add(self, at: int, names: list[str]) -> None:
        start = at
        if self.stretches and self.stretches[-1][0].stop == at:
            start = self.stretches.pop()[0].start
        self.stretches.append((range(start, at + 1), names))

    def __str__(self) -> str:
        start = self.header.at if self.header else self.start
        return f"line {start}" + (f": {', '.join(self.names):.40}" if self.names else "")


def renames(names: list[str], others: list[str]) -> bool:
    """Whether `others` are the names of the same columns, or of some of them."""
    same = sum(a == b for a, b in zip(names, others, strict=False))
    alike = len(names) == len(others) and names[:1] == others[:1] and 2 * same >= len(names)
    return alike or sorted(names) == sorted(others)


def _words(cells: list[str]) -> list[bool]:
    """Which cells are text. That includes a date with a sentence after it."""
    return [sort_of(cell) == "text" or len(_WORD.findall(cell)) > 2 for cell in cells]


def _is_sentence(line: _Line) -> bool:
    return bool(_SENTENCE.search(line.text.strip()))


def _is_prose(line: _Line) -> bool:
    return _is_sentence(line) or len(line.text.split()) > 2


def _numbers_in_place(words: list[bool], usual: list[bool]) -> int:
    """How many cells are numbers where a row has numbers."""
    return sum(not (a or b) for a, b in zip(usual, words, strict=False))


def _are_names(cells: list[str]) -> bool:
    named = [cell for cell in cells if cell]
    return bool(named) and all(sort_of(x) == "text" or is_percentage(x) for x in named)


def guess_delimiter(lines: Iterable[str], decimal: str | None) -> str:
    """The delimiter of the first lines that have as many numbers as words, and of their header."""
    sample: list[str] = []
    above = ""
    for line in lines:
        sorts = [sort_of(word) for word in re.split(r"[\s,;|]+", line.strip())]
        if not COMMENT.match(line) and sorts.count("number") >= max(sorts.count("text"), 1):
            sample += [line] if sample else [above, line]
        above = line
        if len(sample) > 200:
            break
    return find_delimiter(sample, 1, decimal, [])


class Log:
    """The tables in some lines, in the order of their first rows, and the lines between rows."""

    def __init__(self, lines: Iterable[str], first: int, delimiter: str) -> None:
        self.delimiter = delimiter
        self.sections: list[Section] = []
        self.current: Section | None = None
        self.names: list[str] = []  # in the order of the latest header
        self.messages: list[_Line] = []
        self.headers = 0
        self.preamble = 0  # lines above the first table, other than comments
        self.recent: deque[str] = deque(maxlen=2)  # rows
        self.interrupted = False
        # The last message that may head a table, the table that it is in, and the rows above it.
        self.heading: tuple[_Line, Section, int] | None = None
        self.units = False  # whether the next line gives the units of a header
        filled = (_Line(at, text) for at, text in enumerate(lines, first) if text.strip())
        ahead, previous = deque(islice(filled, 3)), first - 1
        while ahead:
            line = ahead.popleft()
            ahead.extend(islice(filled, 1))
            self._take(line, ahead, spaced=line.at > previous + 1)
            previous = line.at
        self._split_summary()

    def _split_summary(self) -> None:
        """A few last rows under a heading of their own are a table, however well they fit."""
        if not self.heading or not self.current:
            return
        line, section, rows = self.heading
        below = section.rows - rows
        if section is not self.current or not 0 < below < _ENOUGH <= rows:
            return
        if sum(other.text == line.text for other in self.messages) > 1:
            return
        names = split(line.text, self.delimiter)
        later = [(lines, names) for lines, _ in section.stretches if lines.start > line.at]
        del section.stretches[-len(later) :]
        section.rows = rows
        self.messages.remove(line)
        self.current = Section(names, line, section.first_row, later, below)
        self.sections.append(self.current)
        self.headers += 1

    def _take(self, line: _Line, ahead: deque[_Line], spaced: bool) -> None:
        if self.units and not COMMENT.match(line.text):
            self.units = False
        elif self.current and not self.interrupted and _DIGITS.fullmatch(line.text):
            self._row(line)
        elif COMMENT.match(line.text):
            self._take_comment(line, ahead, spaced)
        else:
            self._take_words(line, ahead, spaced)

    def _take_comment(self, line: _Line, ahead: deque[_Line], spaced: bool) -> None:
        cells = comment_cells(line.text, self.delimiter)
        if _are_names(cells) and self._is_header(line, cells, below := self._rows(ahead), spaced):
            self._open(cells, line, below[0])
            self.units = False
        elif self.current:
            self.current.add(line.at, self.names)

    def _take_words(self, line: _Line, ahead: deque[_Line], spaced: bool) -> None:
        """A line that is no comment: a header, a message or a row."""
        cells = split(line.text, self.delimiter)
        if _are_names(cells) and self._opens_table(line, cells, self._rows(ahead), spaced):
            return
        if not self.current:
            self._take_above_tables(line, cells, ahead)
        elif self._is_message(line, cells, ahead):
            self._message(line, cells, spaced)
        else:
            self._row(line)

    def _rows(self, lines: deque[_Line]) -> list[list[str]]:
        return [split(x.text, self.delimiter) for x in lines if not COMMENT.match(x.text)]

    def _opens_table(
        self, line: _Line, names: list[str], below: list[list[str]], spaced: bool
    ) -> bool:
        """Open a table if the line is its header, which may have a row of units below it."""
        units = bool(below) and len(below[0]) == len(names) and are_units(below[0])
        rows = below[1:] if units else below
        if not self._is_header(line, names, rows, spaced):
            return False
        self._open(names, line, rows[0])
        self.units = units
        return True

    def _take_above_tables(self, line: _Line, cells: list[str], ahead: deque[_Line]) -> None:
        may_be_row = cells and not _words(cells)[0] and not _are_names(cells)
        if may_be_row and _begin_table([cells, *self._rows(ahead)]):
            self._open([], None, cells)
            self._row(line)
        else:
            self.preamble += 1

    def _message(self, line: _Line, cells: list[str], spaced: bool) -> None:
        assert self.current
        fits = len(cells) == len(self.current.first_row) and _are_names(cells)
        titled = (spaced or self.interrupted) and not _is_sentence(line)
        if fits and cells != self.names and (titled or cells[-1].endswith(":")):
            self.heading = line, self.current, self.current.rows
        self.messages.append(line)
        self.interrupted = True

    def _row(self, line: _Line) -> None:
        assert self.current
        self.current.add(line.at, self.names)
        self.current.rows += 1
        self.recent.append(line.text)
        self.interrupted = False

    def _open(self, names: list[str], header: _Line | None, row: list[str]) -> None:
        known = (x for x in self.sections if sorted(x.names) == sorted(names))
        self.current = next(known, None) or Section(names, header, row)
        if all(x is not self.current for x in self.sections):
            self.sections.append(self.current)
        self.names, self.interrupted = names, False
        self.headers += 1
        self.recent.clear()

    def _is_header(
        self, line: _Line, cells: list[str], below: list[list[str]], spaced: bool
    ) -> bool:
        if not below or len(below[0]) != len(cells) or all(_words(below[0])):
            return False
        if self.current and sorted(cells) == sorted(self.names):
            return True
        if _is_sentence(line) or (any(_words(below[0])) and not _begin_table(below)):
            return False
        if not self.current or len(cells) != len(self.current.first_row):
            return len(cells) > 1 or _begin_table(below)
        return self._heads_as_wide_a_table(line, cells, below[0], spaced)

    def _heads_as_wide_a_table(
        self, line: _Line, cells: list[str], row: list[str], spaced: bool
    ) -> bool:
        """Such a line may as well be a message, a comment or a faulty row."""
        assert self.current
        if len(set(cells)) < len(cells):
            return False
        if renames(self.names, cells):
            return True
        if COMMENT.match(line.text):
            return False
        apart = spaced or self.interrupted
        if self.delimiter == " ":
            return apart and not self._runs_on(row)
        return len(cells) > 1 and (apart or not any(_words(self.current.first_row)))

    def _runs_on(self, row: list[str]) -> float:
        """The first column's step to `row` over its step before, or 0 unless both are rises."""
        rows = [*(split(text, self.delimiter) for text in self.recent), row]
        x = [number(cells[0], ".") for cells in rows if cells]
        rising = [value for value in x if value is not None]
        if len(rising) < 3 or not rising[0] < rising[1] < rising[2]:
            return 0
        return (rising[2] - rising[1]) / (rising[1] - rising[0])

    def _misses_no_row(self, ahead: deque[_Line]) -> bool:
        """Whether the first column is a clock that leaves no room for a row before those ahead."""
        rows = (split(line.text, self.delimiter) for line in ahead)
        row = next((cells for cells in rows if cells and not _words(cells)[0]), None)
        clock = self.delimiter == " " and bool(self.names and named_role(self.names[0]))
        if row is None:
            return clock
        step = self._runs_on(row)
        return math.isclose(step, 1) or (clock and step > 0 and not math.isclose(step, 2))

    def _is_message(self, line: _Line, cells: list[str], ahead: deque[_Line]) -> bool:
        """A line that could be a faulty row is none: it is left for the reader to report."""
        assert self.current
        text, usual, words = line.text.strip(), _words(self.current.first_row), _words(cells)
        if re.fullmatch(r"[-=*_+| ]{4,}", text) or cells == self.names:
            return True
        if not any(words) or text == "&":
            return False
        if len(usual) == 1:
            return _is_prose(line)
        if len(words) != len(usual):
            return self.interrupted or _is_message_of_other_width(line, words, usual)
        if self._is_among_messages(words, usual, ahead):
            return True
        return self._is_message_as_wide(line, words, usual, ahead)

    def _is_among_messages(self, words: list[bool], usual: list[bool], ahead: deque[_Line]) -> bool:
        """Whether the line follows a message, and neither it nor the next is shaped like a row."""
        if not self.interrupted or self.delimiter != " " or words == usual:
            return False
        return not ahead or _words(split(ahead[0].text, " ")) != usual

    def _is_message_as_wide(
        self, line: _Line, words: list[bool], usual: list[bool], ahead: deque[_Line]
    ) -> bool:
        if words[0] and not usual[0] and self._misses_no_row(ahead):
            return True
        numbers = _numbers_in_place(words, usual)
        if self.delimiter != " " or not words[0] or 2 * numbers >= usual.count(False):
            return _is_sentence(line) and not numbers and not usual[0]
        return _is_sentence(line) or self._ends_or_runs_on(ahead)

    def _ends_or_runs_on(self, ahead: deque[_Line]) -> bool:
        return not ahead or self._runs_on(split(ahead[0].text, " ")) > 0

    def is_plain(self) -> bool:
        """Whether there is one table at most, with little above it and nothing between its rows."""
        buried = self.preamble >= 3 and any(len(x.names) > 1 for x in self.sections)
        return self.headers <= 1 and not self.messages and not buried

    def choose(self, table: int | None, notes: list[str]) -> Section:
        """Table number `table`, or else the one written to last among those long enough."""
        listed = "; ".join(f"{k} at {x}" for k, x in enumerate(self.sections[:6], 1))
        count = len(self.sections)
        if table is None:
            section, which = self._last()
            if count > 1:
                notes.append(
                    f"the file has {count} tables ({listed}); read table "
                    f"{self.sections.index(section) + 1}, {which}; choose another with --table"
                )
        elif 1 <= table <= count:
            section = self.sections[table - 1]
        else:
            raise ValueError(f"--table must be from 1 to {count}, got {table} ({listed})")
        notes += [*self._header_notes(section), *self._message_notes(section)]
        return section

    def _last(self) -> tuple[Section, str]:
        """The table that is read by default, and which one that is in words."""
        assert self.current
        long = [x for x in self.sections if x.rows >= _ENOUGH]
        if self.current.rows >= _ENOUGH or not long:
            return self.current, "the last"
        return max(long, key=lambda x: x.stop), f"the last of {_ENOUGH} rows or more"

    def _header_notes(self, section: Section) -> Iterator[str]:
        if any(names != section.names for _, names in section.stretches):
            yield "a later header reorders the columns; they were matched by name"
        elif self.headers > len(self.sections):
            yield "a header is repeated; the rows below it continue its table"

    def _message_notes(self, section: Section) -> Iterator[str]:
        following = min((x.start for x in self.sections if x.start > section.start), default=1e99)
        end = max(section.stop, following)
        if skipped := [line for line in self.messages if section.start < line.at < end]:
            more = f" and {len(skipped) - 1} more" if len(skipped) > 1 else ""
            at, text = skipped[0]
            yield f"skipped the message on line {at} ({text.strip()!r:.50}){more}"

    def extract(self, section: Section, lines: Iterable[str], first: int, out: IO[str]) -> None:
        """Write one table alone. Other lines become empty comments, so rows keep their numbers."""
        writer = csv.writer(out, delimiter=self.delimiter, lineterminator="\n")
        stretches: Iterator[tuple[range, list[str]]] = iter(section.stretches)
        stretch, names = next(stretches)
        opens = stretch.start if section is self.sections[0] else 0
        for at, text in enumerate(lines, first):
            if at >= stretch.stop and (following := next(stretches, None)):
                stretch, names = following
            if at not in stretch:
                out.write(text if section.shows(_Line(at, text), opens) else "#\n")
            elif names != section.names and (cells := self._by_name(_Line(at, text), names)):
                writer.writerow([cells[name] for name in section.names])
            else:
                out.write(text)

    def _by_name(self, line: _Line, names: list[str]) -> dict[str, str]:
        """A row's cells, or none for a comment or a faulty row. Of equal names the first counts."""
        cells = split(line.text, self.delimiter)
        if not names or len(cells) != len(names) or COMMENT.match(line.text):
            return {}
        if line.text[-1] != "\n":
            raise ValueError(
                f"line {line.at} has no line end, and may be cut short; end or delete it"
            )
        return {name: cells[names.index(name)] for name in names}


def _is_message_of_other_width(line: _Line, words: list[bool], usual: list[bool]) -> bool:
    """`words` says which of the line's cells are text, and `usual` which of a row's are."""
    if words[0] and not usual[0]:
        return _is_sentence(line) or 2 * sum(words) >= len(words)
    if not _numbers_in_place(words, usual):
        return _is_prose(line)
    has_more_words = sum(words) >= sum(usual) + 2
    return has_more_words and (_is_sentence(line) or not usual[0])


def _begin_table(rows: list[list[str]]) -> bool:
    """Whether three rows have numbers, and words in the same places."""
    shapes = {tuple(_words(cells)) for cells in rows[:3]}
    return len(rows) >= 3 and len(shapes) == 1 and not all(shapes.pop())

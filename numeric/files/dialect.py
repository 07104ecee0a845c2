"""How a text file writes its rows: comments, the delimiter and the decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from numeric.files.cells import ERROR, clean, number, sort_of

Row = tuple[int, list[str]]  # a line number and the cells

COMMENT = re.compile(
    rf"\s*(?:(?!{ERROR})#|```|@\s*(?:TYPE|s\d+|(?:sub)?title|[xy]axis|view|legend|with|target)\b"
    r"|@\s)"
)
_REMARK = re.compile(rf'(?<=\d) +(?!{ERROR})#[^,;\t"]*$')
_WHOLE_OR_COMMA = re.compile(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?")


def rows(lines: list[str], first: int, delimiter: str) -> Iterator[Row]:
    """The rows other than comments. A blank has no cells. The delimiter " " is any white space."""
    kept = [(i, line) for i, line in enumerate(lines, first) if not COMMENT.match(line)]
    texts = (_REMARK.sub("", line) if "#" in line else line for _, line in kept)
    if delimiter == " ":
        texts = (line.replace("\t", " ").strip() for line in texts)
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            i, line = kept[done]
            if reader.line_num > done + 1:
                _check_quote(i, [text for _, text in kept[done : reader.line_num]])
            done = reader.line_num
            cells = [cell.strip() for cell in cells]
            # A lone "" is how a missing value is written in a file of one column.
            yield i, cells if any(cells) or line.strip() == '""' else []
    except csv.Error as error:
        raise ValueError(
            f"line {kept[done][0]} has an unclosed quote or is no row: {error}"
        ) from None


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, which may be a message and no row at all."""
    if "#" in line:
        line = _REMARK.sub("", line)
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def comment_cells(line: str, delimiter: str) -> list[str]:
    """The names in a comment, if it is a header."""
    text = line.strip().lstrip("#!").strip().removeprefix("FIELDS")
    return split(text, delimiter if delimiter in text.strip() else " ")


def _check_quote(i: int, lines: list[str]) -> None:
    if sum(line.count('"') for line in lines) % 2:
        raise ValueError(f"line {i} opens a quote that is never closed")


def usual_width(table: list[Row]) -> int:
    """The commonest number of cells among the rows that hold a number; the later one in a tie."""
    last = [cells for _, cells in table[-200:]]
    numeric = [cells for cells in last if any(sort_of(cell) == "number" for cell in cells)]
    return Counter(map(len, reversed(numeric or last))).most_common(1)[0][0]


class _Score(NamedTuple):
    """How well a delimiter suits a file. The greater score wins."""

    has_header: bool
    digits: int  # inside numbers


def find_delimiter(lines: list[str], first: int, decimal: str | None, notes: list[str]) -> str:
    """The delimiter that a header agrees with, or else that leaves most digits inside numbers."""
    scores: dict[str, _Score] = {}
    faults: list[ValueError] = []
    for delimiter, table in _possible_tables(lines, first, faults):
        width = usual_width(table)
        headed = _is_headed(table, width)
        if delimiter == "," and not headed and _is_one_column(lines, table, first, decimal, notes):
            return "\t"
        if width > 1 and (headed or delimiter != decimal):
            scores[delimiter] = _score(table, headed and delimiter != " ")
    return _best(scores, _Score(False, _digits_alone(lines)), faults)


def _possible_tables(
    lines: list[str], first: int, faults: list[ValueError]
) -> Iterator[tuple[str, list[Row]]]:
    """Each delimiter that occurs, with the rows that it gives."""
    for delimiter in "\t;,| ":
        if delimiter == " " or any(delimiter in line for line in lines):
            try:
                table = [row for row in rows(lines, first, delimiter) if row[1]]
            except ValueError as error:
                faults.append(error)
                continue
            if table:
                yield delimiter, table


def _is_headed(table: list[Row], width: int) -> bool:
    """Whether an early row is mostly words, or the first leaves an index unnamed."""
    top = table[0][1]
    return (len(top) == width and not top[0]) or any(
        len(cells) == width and sum(sort_of(cell) == "text" for cell in cells) > width / 2
        for _, cells in table[:30]
    )


def _digits_in_numbers(cells: Iterable[str]) -> int:
    return sum(sum(map(str.isdigit, cell)) for cell in cells if sort_of(cell) == "number")


def _score(table: list[Row], headed: bool) -> _Score:
    digits = _digits_in_numbers(cell for _, cells in table[-30:] for cell in cells[:50])
    return _Score(headed and digits > 0, digits)


def _digits_alone(lines: list[str]) -> int:
    """The digits inside numbers if each line is one cell."""
    whole = [clean(line) for line in lines if line.strip() and not COMMENT.match(line)][-30:]
    return _digits_in_numbers(cell for cell in whole if " " not in cell)


def _best(scores: dict[str, _Score], alone: _Score, faults: list[ValueError]) -> str:
    """A tab also stands for a file of one column, whose score is `alone`."""
    if faults and not any(score.digits for score in (alone, *scores.values())):
        raise faults[0]
    return max([*scores.items(), ("\t", alone)], key=lambda pair: pair[1])[0]


def _is_one_column(
    lines: list[str], table: list[Row], first: int, decimal: str | None, notes: list[str]
) -> bool:
    """Whether lines such as 12,5 are single numbers and not pairs."""
    texts = [(i, lines[i - first].strip()) for i, _ in table]
    body = [(i, text) for i, text in texts if sort_of(text.split(",")[0]) == "number"]
    pairs = [(i, text) for i, text in body if "," in text]
    if not pairs or not all(_WHOLE_OR_COMMA.fullmatch(text) for _, text in body):
        return False
    if decimal:
        return decimal == ","
    i, text = pairs[0]
    above = lines[body[0][0] - first - 1] if body[0][0] > first else ""
    if COMMENT.match(above) and above.count(",") == 1:
        return False
    if any(re.search(r",0\d", text) for _, text in pairs):
        return True
    if len(above.split()) == 1 and not COMMENT.match(above):
        notes.append(f"{text!r} on line {i} was read as one number; for two, give --delimiter ,")
        return True
    raise ValueError(
        f"line {i} has {text!r}, which may be one number or two; "
        "give --decimal , for one or --delimiter , for two"
    )


def find_decimal(table: list[Row], numeric: list[int], delimiter: str) -> str:
    """The mark that most cells need."""
    votes: Counter[str] = Counter()
    doubts: dict[str, tuple[int, str]] = {}
    for i, cells in table[: max(5, 4000 // max(len(numeric), 1))]:
        for j in numeric:
            cell = cells[j] if j < len(cells) else ""
            marks = [mark for mark in ".," if number(cell, mark) is not None]
            if len(marks) == 1:
                votes[marks[0]] += 1
            elif marks and (mark := re.search("[.,]", cell)):
                doubts.setdefault(mark[0], (i, cell))
    if votes:
        return votes.most_common(1)[0][0]
    if "," not in doubts:
        return "."
    if delimiter == ";" and "." not in doubts:
        return ","
    i, cell = doubts[","]
    raise ValueError(
        f"line {i} has {cell!r}, whose comma may mark decimals or thousands; "
        "give --decimal , for decimals or --decimal . for thousands"
    )

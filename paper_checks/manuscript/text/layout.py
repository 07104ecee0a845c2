"""Where text stands on the page: in which section, paragraph and cell of a table."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from derivations.text.tokens import PARAGRAPH, Place, Stream, Token
from paper_checks.manuscript.text.displays import DISPLAY

CAPTION = -1
"""The row of a table's caption."""

_HEADING = re.compile(r"\\(part|chapter|(sub)*section|(sub)?paragraph|frametitle)")
_TABLES = {"tabular": 1, "tabular*": 2, "tabularx": 2, "tabulary": 2, "longtable": 1, "tabu": 1}
_TABLES |= {"longtable*": 1, "supertabular": 1, "xtabular": 1, "xltabular": 2, "NiceTabular": 1}
_TABLES |= {"tblr": 1, "longtblr": 1}
"""Each with the number of its arguments, of which the last gives the columns."""
_FLOAT = re.compile(r"(sideways|wrap|margin)?table\*?")
_IN_LINE = re.compile(r"subequations|linenomath\*?|center|small|\w+size|[lL]arge|widetext|fleqn")
"""Environments that a sentence runs through."""
_SIZED = {"minipage": 1, "column": 1, "multicols": 1, "thebibliography": 1, "adjustbox": 1}
_SIZED |= {"subfigure": 1, "subtable": 1, "wrapfigure": 2, "wraptable": 2, "spacing": 1}
_TITLED = re.compile(r"(?!.*(table|figure|enumerate|itemize|frame|columns?|minipage|algorithm))")
_COMMANDS = {r"\caption", r"\footnote", r"\label", r"\tag", r"\item", r"\par", r"\multicolumn"}
_COMMANDS |= {r"\cite", r"\ref", r"\eqref", r"\bibitem", r"\tabularnewline"}
_ROW_ENDS = (r"\\", r"\tabularnewline", r"\cr")
_COLUMN = re.compile(
    r"(?P<maths>>\{[^{}]*(\$|\\\()[^{}]*\})|\{[^{}]*\}|\[[^]]*\]|(?P<own>[A-Za-z])"
)
_UNSEEN = re.compile(r"(\s|[{}]|\\(label|[vh]space\*?)\{[^{}]*\}|\\(?!begin)[A-Za-z]+)*")
_BREAK, _END_OF_CAPTION = Token(r"\par"), Token("end of caption")


class Cell(NamedTuple):
    """Tables count from 1, and rows and columns from 0. `span` is how many columns it covers."""

    table: int
    row: int
    column: int
    span: int = 1


class Spot(NamedTuple):
    section: int = 0
    paragraph: int = 0
    cell: Cell | None = None


@dataclass
class _Grid:
    """A table that is being read."""

    cell: Cell
    depth: int = 0  # braces and environments that are open in the cell
    has_text: bool = False  # whether the row has


def is_layout(name: str) -> bool:
    """Whether a command or an environment is one that is followed here."""
    inner = name[name.find("{") + 1 : -1]
    is_table = name.endswith("}") and (inner in _TABLES or bool(_FLOAT.fullmatch(inner)))
    return is_table or name in _COMMANDS or bool(_HEADING.fullmatch(name))


def _maths_columns(columns: str) -> set[int]:
    """Those of a table that are set as mathematics, by >{$}."""
    found, count = set(), 0
    for part in _COLUMN.finditer(columns):
        if part["maths"]:
            found.add(count)
        count += bool(part["own"])
    return set() if "*" in columns else found


class Layout:
    """Follows the commands that lay out the text. `labels` has the tables' own."""

    def __init__(self, stream: Stream) -> None:
        self.stream, self.place = stream, Place()
        self.labels: dict[int, str] = {}
        self.typed_labels: dict[int, str] = {}  # by paragraph
        self._section = self._paragraph = self._tables = 0
        self._grid: _Grid | None = None
        self._float: int | None = None  # the number of the first table in the open float
        self._caption: Cell | None = None
        self._maths: dict[int, set[int]] = {}
        self._spanning: set[Cell] = set()
        self._footnotes: list[Token] = []
        self._has_stopped = True  # whether a sentence has just ended

    @property
    def spot(self) -> Spot:
        cell = self._caption or (self._grid.cell if self._grid else None)
        return Spot(self._section, self._paragraph, cell)

    def take(self) -> Token:
        token = self.stream.take()
        self.place = token.place if token.place.file else self.place
        return token

    def is_maths(self, cell: Cell) -> bool:
        """Whether its column is set as mathematics."""
        is_plain = cell.row != CAPTION and cell not in self._spanning
        return is_plain and cell.column in self._maths.get(cell.table, ())

    def saw(self, text: str) -> None:
        """Take note of some text that prints."""
        if text := text.rstrip("{} \n"):
            self._has_stopped = text[-1] in ".?!"
            if self._grid and not self._caption:
                self._grid.has_text = True

    def follow(self, token: Token) -> bool:
        """Act on a token and take its arguments, if it is layout."""
        name = token.text
        if self._grid and not self._caption and self._in_table(name, self._grid):
            return True
        if name.startswith((r"\begin{", r"\end{")):
            self._environment(name[name.index("{") + 1 : -1], name.startswith(r"\begin"))
        elif _HEADING.fullmatch(name):
            self._heading()
        elif name in (r"\caption", r"\captionof", r"\tbl", _END_OF_CAPTION.text):
            self._set_caption(name)
        elif name in (r"\footnote", r"\footnotetext"):
            self.stream.optional()
            self._footnotes += [*self.stream.argument(), _BREAK]
        elif name == r"\label":
            self._label()
        elif name in (r"\item", r"\par", r"\bibitem") or (name == PARAGRAPH and self._breaks()):
            self.new_paragraph()
        else:
            return False
        return True

    def new_paragraph(self) -> None:
        """Footnotes wait until here, so that they cut no sentence."""
        self._paragraph += not self._grid
        if self._footnotes and not self._grid and not self._caption:
            self.stream.push(self._footnotes)
            self._footnotes = []

    def _breaks(self) -> bool:
        """Whether a blank line ends a paragraph. One beside a display or in a sentence does not."""
        ahead = self.stream.ahead(60)
        unseen = _UNSEEN.match(ahead)
        ahead = ahead[unseen.end() if unseen else 0 :]
        if ahead.startswith(("$$", r"\[")) or DISPLAY.match(ahead):
            return False
        return self._has_stopped or (ahead[:1].isalpha() and not ahead[0].islower())

    def _heading(self) -> None:
        self.stream.accept("*")
        self.stream.optional()
        self._section += 1
        self._paragraph += 1
        if title := self.stream.argument():  # Markdown's comes after the braces
            self.stream.push([*title, _BREAK])

    def _set_caption(self, name: str) -> None:
        self._caption = None
        if name != _END_OF_CAPTION.text:
            self.stream.accept("*")
            is_table = name == r"\captionof" and self.stream.name() == "table"
            self.stream.optional()
            self.stream.push([*self.stream.argument(), _END_OF_CAPTION])
            if self._float or self._grid or is_table:
                self._caption = Cell(max(self._tables, self._float or 1), CAPTION, 0)
        self._paragraph += not self._grid

    def _label(self) -> None:
        self.stream.optional()
        name = self.stream.name()
        if self._float or self._grid:
            self.labels.setdefault(self._float or self._tables, name)
        elif name.startswith(("tbl-", "tbl:", "tab:")):
            self.typed_labels[self._paragraph] = name

    def _environment(self, name: str, opens: bool) -> None:
        if name in _TABLES:
            self._table(_TABLES[name] if opens else 0)
        elif _FLOAT.fullmatch(name):
            if self._float in self.labels:
                shared = dict.fromkeys(
                    range(self._float, self._tables + 1), self.labels[self._float]
                )
                self.labels |= shared
            self._float = self._tables + 1 if opens else None
        if opens and name not in _TABLES:
            self._arguments(name)
        if not _IN_LINE.fullmatch(name):
            self.new_paragraph()

    def _arguments(self, environment: str) -> None:
        """A theorem's title is a sentence of its own, and a slide's is a heading."""
        while self.stream.accept("<"):
            self.stream.until(">")
        title = self.stream.optional() if self.stream.ahead(1) == "[" else None
        for _ in range(_SIZED.get(environment, 0)):
            self.stream.argument()
        if environment == "frame" and self.stream.peek() == "{":
            self.stream.push([Token(r"\frametitle")])
        elif title and _TITLED.match(environment):
            self.stream.push([*title, _BREAK])

    def _columns(self, count: int) -> str:
        columns = ""
        for _ in range(count):
            self.stream.optional()
            columns = self.stream.name()
        return columns

    def _table(self, arguments: int) -> None:
        self._grid = None
        if arguments:
            self._tables += 1
            self._paragraph += 1
            self._grid = _Grid(Cell(self._tables, 0, 0))
            self._maths[self._tables] = _maths_columns(self._columns(arguments))

    def _in_table(self, name: str, grid: _Grid) -> bool:
        """Follow the rows and columns. A table inside a cell is a part of that cell."""
        table, row, column, span = grid.cell
        inner = name[name.find("{") + 1 : -1]
        if name.startswith(r"\begin{") or (name.startswith(r"\end{") and grid.depth):
            grid.depth += 1 if name.startswith(r"\begin") else -1
            self._columns(_TABLES.get(inner, 0) if name.startswith(r"\begin") else 0)
        elif name in _ROW_ENDS and (not grid.depth or self.stream.ahead(2) == "{}"):
            if self.stream.ahead(1) == "[":
                self.stream.optional()
            grid.cell, grid.has_text, grid.depth = Cell(table, row + grid.has_text, 0), False, 0
        elif name == "&" and not grid.depth:
            grid.cell = Cell(table, row, column + span)
        elif name == r"\multicolumn":
            count, _ = self.stream.name(), self.stream.argument()
            if not grid.depth and count.isdecimal():
                grid.cell = Cell(table, row, column, int(count[:4]))
                self._spanning.add(grid.cell)
        else:
            grid.depth = max(grid.depth + (name == "{") - (name == "}"), 0)
            return name == PARAGRAPH
        return True

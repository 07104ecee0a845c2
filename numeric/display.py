"""Results as tables and figures, in a terminal and in a notebook."""

import html
import re
import sys
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from itertools import zip_longest
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeVar

from rich.cells import cell_len

from numeric import typesetting

if TYPE_CHECKING:
    from pandas import DataFrame

_Class = TypeVar("_Class", bound=type)

_SPELLINGS = {
    **dict.fromkeys("−–‐", "-"),
    **dict.fromkeys("·⋅∙×∗", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”″", '"'),
    **{"—": "--", "±": "+/-", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~=", "∼": "~", "∝": "~"},
    **{"→": "->", "⇒": "=>", "∞": "infinity", "∈": "in", "√": "sqrt", "∂": "d", "§": "Sec. "},
    **{"⌊": "floor(", "⌋": ")", "⌈": "ceil(", "⌉": ")", "∫": "integral ", "Σ": "sum"},
    **{"λ": "lambda", "Λ": "Lambda", "\N{COMBINING MACRON}": "bar", "°": "deg", "€": "EUR"},
    "\N{COMBINING CIRCUMFLEX ACCENT}": "hat",
}
_SCRIPTS = {"^": "[⁰¹²³⁴-⁹⁺⁻⁽⁾ⁿⁱᵀᵃᵘˢᵐᵏʰ]+", "_": "[₀-₉₊₋ₙₘₖₕᵢⱼ]+"}


def _escaped(character: str) -> str:
    """Its escape sequence in Python."""
    return character.encode("unicode_escape").decode("ascii")


def cell(value: object) -> str:
    """A value as text, with control characters made visible."""
    if value is None:
        return "–"
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{float(value):.6g}"
    return "".join(c if c.isprintable() else _escaped(c) for c in str(value))


def padded(text: str, width: int, flush_left: bool = True) -> str:
    """The text with spaces to fill so many columns of a terminal, where 日 takes two."""
    spaces = " " * (width - cell_len(text))
    return text + spaces if flush_left else spaces + text


def can_encode(text: str, encoding: str | None) -> bool:
    try:
        text.encode(encoding or "utf-8")
    except UnicodeEncodeError:
        return False
    return True


def spelled(text: str, encoding: str | None) -> str:
    """The text as it is if the encoding has all of it, and otherwise with its symbols spelt out.

    >>> spelled("σ² ≥ γ₁/√12 ± 10⁻³", "ascii")
    'sigma^2 >= gamma_1/sqrt(12) +/- 10^(-3)'
    """
    if can_encode(text, encoding):
        return text
    text = re.sub(r"√([0-9.]+|[^\W\d][₀-₉]*)", r"√(\1)", text)
    text = re.sub(r"(?<=[^\W\d])(?=[α-ω√])|(?<=[α-ω²³⁴₀-₉])(?=[A-Za-z])|(?<=\d)(?=√)", " ", text)
    for mark, pattern in _SCRIPTS.items():
        text = re.sub(pattern, partial(_script, mark), text)
    return "".join(_spelled_character(character, encoding) for character in text)


def _script(mark: str, run: re.Match[str]) -> str:
    on_the_line = unicodedata.normalize("NFKC", run[0])
    return mark + on_the_line if on_the_line.isalnum() else f"{mark}({on_the_line})"


def _spelled_character(character: str, encoding: str | None) -> str:
    if can_encode(character, encoding):
        return character
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    if (parts := unicodedata.normalize("NFKD", character)) != character:
        return "".join(_spelled_character(part, encoding) for part in parts)
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(character, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    return "" if unicodedata.combining(character) else _escaped(character)


def for_stdout(text: str) -> str:
    return spelled(text, getattr(sys.stdout, "encoding", None))


def printable(cls: _Class) -> _Class:
    """A class decorator: `print` spells out the symbols that standard output cannot encode."""
    text: Callable[..., str] = cls.__str__
    cls.__str__ = lambda self: for_stdout(text(self))  # type: ignore[method-assign, assignment, misc]
    return cls


def markdown_text(value: object) -> str:
    """A value as Markdown that shows it as it is."""
    return re.sub(r"[\\`*_\[\]<>$&|~#]", lambda x: f"&#{ord(x[0])};", cell(value))


def resolved(interval: tuple[float, float], *values: float) -> list[str]:
    """The values to six digits, or to as many as show the interval's width to about two."""
    width, size = interval[1] - interval[0], max(map(abs, interval))
    digits = next((d for d in range(6, 15) if width >= size * 10.0 ** (3 - d)), 15)
    return [f"{value:.{digits}g}" for value in values]


def figure(width: float, height: float) -> Any:
    from numeric.figure import Plot  # Matplotlib is slow to load.

    return Plot(figsize=(width, height), layout="constrained")


def _flush_left(header: list[str], rows: Sequence[Sequence[object]]) -> list[bool]:
    return [not header or isinstance(value, str) for value in rows[0]] if rows else []


def aligned(
    header: list[str], rows: Sequence[Sequence[object]], write: Callable[[object], str]
) -> list[str]:
    """A line for the header, if there is one, and for each row."""
    cells = [list(map(write, row)) for row in ([header, *rows] if header else rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    left = _flush_left(header, rows)
    return ["  ".join(map(padded, row, widths, left)).rstrip() for row in cells]


Contents = tuple[str, list[str], Sequence[Sequence[object]], list[str]]
"""A table's title, header, rows and notes."""

Records = list[dict[str, object]] | dict[str, object]
"""A table's values in full: a dict for each row, or the columns. The key "" labels the rows."""


def record(result: Any) -> dict[str, object]:
    """The fields of a result that hold one value each, and the ends of its interval."""
    found = {field.name: getattr(result, field.name) for field in fields(result)}
    found["low"], found["high"] = result.interval or (None, None)
    found["warnings"] = "\n".join(result.warnings)
    return {name: x for name, x in found.items() if name == "name" or not isinstance(x, tuple)}


class Tabular:
    """A result that shows itself as a title, a table and notes."""

    def _table(self) -> Contents:
        """The title, the header (which may be empty), the rows and the notes."""
        raise NotImplementedError

    def _records(self) -> Records:
        """A result whose cells are rounded, or whose headings vary, gives its fields instead."""
        _, header, rows, _ = self._table()
        if header:
            return [dict(zip(header, row, strict=True)) for row in rows]
        return [{str(label): value for label, value in rows}]

    def latex(self) -> str:
        """The table as LaTeX, with its title and notes.

        Returns:
            Text that needs no package.

        Examples:
            >>> import tavc
            >>> "tabular" in tavc.compare(["nbm"], "iid", n=100, m=[5, 10]).latex()
            True
        """
        title, header, rows, notes = self._table()
        head, foot, *body = ([cell(x) for x in row] for row in (header, notes, *rows))
        return typesetting.table(cell(title), head, body, foot, _flush_left(header, rows))

    def to_pandas(self) -> "DataFrame":
        """The table's values, not rounded.

        Returns:
            A DataFrame, whose `attrs` hold the title and the notes.

        Examples:
            >>> import tavc
            >>> len(tavc.compare(["nbm"], "iid", n=100, m=[5, 10]).to_pandas())
            2
        """
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas: pip install pandas") from None
        frame = pandas.DataFrame(self._records())
        if "" in frame:
            frame = frame.set_index("").rename_axis(None)
        title, _, _, notes = self._table()
        frame.attrs.update(title=title, notes=list(map(str, notes)))
        return frame

    def __repr__(self) -> str:
        return self._as_text(cell)

    def __str__(self) -> str:
        # Cells are spelt out first, so that the columns still line up.
        return self._as_text(lambda value: for_stdout(cell(value)))

    def _as_text(self, write: Callable[[object], str]) -> str:
        title, header, rows, notes = self._table()
        lines = aligned(header, rows, write)
        if title:
            lines.insert(0, write(title))
        return "\n".join([*lines, *map(write, notes)])

    def _repr_html_(self) -> str:
        title, header, rows, notes = self._table()
        styles = [
            ' style="text-align:left"' if flush else "" for flush in _flush_left(header, rows)
        ]

        def line(tag: str, row: Sequence[object]) -> str:
            pairs = zip_longest(row, styles, fillvalue="")
            cells = (f"<{tag}{style}>{html.escape(cell(x))}</{tag}>" for x, style in pairs)
            return f"<tr>{''.join(cells)}</tr>"

        head = f"<thead>{line('th', header)}</thead>" if header else ""
        table = f"<table>{head}<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
        first, *rest = (f"<p>{html.escape(cell(x))}</p>" if x else "" for x in (title, *notes))
        # Each version of MathJax has its own class for text in which $ is only a dollar sign.
        return f'<div class="mathjax_ignore tex2jax_ignore">{first}{table}{"".join(rest)}</div>'

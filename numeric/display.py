"""Results as tables and figures, in a terminal and in a notebook."""

import html
import io
import re
from functools import cache
from itertools import zip_longest
from numbers import Integral, Real
from typing import Any


def cell(value: Any) -> str:
    """A value as text, with control characters made visible."""
    if value is None:
        return "–"
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{float(value):.6g}"
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value))


def markdown_text(value: Any) -> str:
    """A value as Markdown that shows it as it is."""
    return re.sub(r"[\\`*_\[\]<>$&|~#]", lambda x: f"&#{ord(x[0])};", cell(value))


def resolved(interval: tuple[float, float], *values: float) -> list[str]:
    """The values to six digits, or to as many as show the interval's width to about two."""
    width, size = interval[1] - interval[0], max(map(abs, interval))
    digits = next((d for d in range(6, 15) if width >= size * 10.0 ** (3 - d)), 15)
    return [f"{value:.{digits}g}" for value in values]


def figure(width: float, height: float) -> Any:
    return _figure_type()(figsize=(width, height), layout="constrained")


@cache
def _figure_type() -> Any:
    """A figure that pyplot does not hold, so a notebook shows it once, with or without pyplot."""
    from matplotlib.figure import Figure

    class Plot(Figure):
        def _repr_png_(self) -> bytes:
            self.savefig(image := io.BytesIO(), format="png")
            return image.getvalue()

    return Plot


def _flush_left(header: list[str], rows: list[list[Any]]) -> list[bool]:
    return [not header or isinstance(value, str) for value in rows[0]] if rows else []


class Tabular:
    """A result that shows itself as a title, a table and notes."""

    def _table(self) -> tuple[str, list[str], list[list[Any]], list[str]]:
        """The title, the header (which may be empty), the rows and the notes."""
        raise NotImplementedError

    def __repr__(self) -> str:
        title, header, rows, notes = self._table()
        cells = [[cell(value) for value in row] for row in ([header] if header else []) + rows]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        left = _flush_left(header, rows)
        lines = [
            "  ".join(
                text.ljust(width) if flush else text.rjust(width)
                for text, width, flush in zip(row, widths, left, strict=False)
            ).rstrip()
            for row in cells
        ]
        return "\n".join([cell(title)] * bool(title) + lines + [cell(note) for note in notes])

    def _repr_html_(self) -> str:
        title, header, rows, notes = self._table()
        styles = [' style="text-align:left"' * flush for flush in _flush_left(header, rows)]

        def line(tag: str, row: list[Any]) -> str:
            pairs = zip_longest(row, styles, fillvalue="")
            cells = (f"<{tag}{style}>{html.escape(cell(x))}</{tag}>" for x, style in pairs)
            return f"<tr>{''.join(cells)}</tr>"

        head = f"<thead>{line('th', header)}</thead>" if header else ""
        table = f"<table>{head}<tbody>{''.join(line('td', row) for row in rows)}</tbody></table>"
        first, *rest = (f"<p>{html.escape(cell(x))}</p>" * bool(x) for x in (title, *notes))
        # Each version of MathJax has its own class for text in which $ is only a dollar sign.
        return f'<div class="mathjax_ignore tex2jax_ignore">{first}{table}{"".join(rest)}</div>'

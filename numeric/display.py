"""Results as tables, in a terminal and in a notebook."""

import html
from numbers import Integral, Real
from typing import Any


def cell(value: Any) -> str:
    """A value as text, with control characters made visible."""
    if value is None:
        return "–"
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{float(value):.6g}"
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value))


class Tabular:
    """A result that shows itself as a title, a table and notes."""

    def _table(self) -> tuple[str, list[str], list[list[Any]], list[str]]:
        """The title, the header (which may be empty), the rows and the notes."""
        raise NotImplementedError

    def __repr__(self) -> str:
        title, header, rows, notes = self._table()
        cells = [[cell(value) for value in row] for row in ([header] if header else []) + rows]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        left = [not header or isinstance(value, str) for value in rows[0]] if rows else []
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

        def line(tag: str, row: list[Any]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell(x))}</{tag}>" for x in row) + "</tr>"

        body = "".join(line("td", row) for row in rows)
        table = f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
        first, *rest = (f"<p>{html.escape(cell(text))}</p>" for text in (title, *notes))
        return f'<div class="mathjax_ignore">{first}{table}{"".join(rest)}</div>'

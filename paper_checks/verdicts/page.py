"""A page of headings, paragraphs and tables, written as HTML or as Markdown.

A SymPy expression is typeset. Everything else is text, and is escaped.
"""

import html
import re
from collections.abc import Iterable, Sequence
from importlib.resources import files
from typing import Any, NamedTuple
from xml.etree import ElementTree

import sympy as sp

from derivations.text.printing import latex
from numeric.display import cell


class Badge(str):
    """Text that is shown as a badge."""


class Code(str):
    """A spec of our own, which Markdown shows as it is typed."""


class Source(str):
    """A user's LaTeX, or text that quotes it, which is shown as it is typed."""


class Heading(NamedTuple):
    level: int
    parts: Sequence[Any]


class Table(NamedTuple):
    """A value may be a list of lines, or a tuple of parts side by side."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


class Folded(NamedTuple):
    summary: str
    table: Table


Block = Heading | Table | Folded | str


def _is_formula(value: Any) -> bool:
    return isinstance(value, sp.Expr) and not value.is_Float


def _mathml(expr: sp.Expr) -> str:
    """Browsers typeset MathML themselves, so the page needs no script and no network."""
    from latex2mathml.converter import convert_to_element

    root = convert_to_element(latex(expr))
    for node in root.iter():
        node.text = html.unescape(node.text or "")
        node.attrib = {k: v for k, v in node.items() if k not in ("xmlns", "href", "style")}
    root.set("displaystyle", "true")
    return ElementTree.tostring(root, encoding="unicode", short_empty_elements=False)


_SCRIPT = re.compile(r"(?<![A-Za-z]{2})(?<=[^\s_])([_^])(?:\(([^()&]{1,12})\)|(−?[^\W_]{1,5})\b)")
"""An index or a power on a single letter, as in 𝒩_J or n^(−2/3)."""


def _script(match: re.Match[str]) -> str:
    tag = "sub" if match[1] == "_" else "sup"
    return f"<{tag}>{match[2] or match[3]}</{tag}>"


def _html_value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ("<br>" if isinstance(value, list) else " ").join(map(_html_value, value))
    if _is_formula(value):
        return f'<span class="formula">{_mathml(value)}</span>'
    text = "" if value is None else html.escape(cell(value))
    if isinstance(value, Badge):
        return f'<span class="verdict {text}">{text}</span>'
    return text if isinstance(value, Source) else _SCRIPT.sub(_script, text)


def _html_block(block: Block) -> str:
    match block:
        case Heading(level, parts):
            return f"<h{level}>{' '.join(map(_html_value, parts))}</h{level}>"
        case Folded(summary, table):
            return (
                f"<details><summary>{_html_value(summary)}</summary>{_html_block(table)}</details>"
            )
        case Table(header, rows):
            lines = ["".join(f"<th>{_html_value(name)}</th>" for name in header)]
            lines += ["".join(f"<td>{_html_value(value)}</td>" for value in row) for row in rows]
            body = "\n".join(f"<tr>{line}</tr>" for line in lines)
            return f'<div class="wide"><table>{body}</table></div>'
    return f"<p>{_html_value(block)}</p>"


def as_html(title: str, blocks: Iterable[Block]) -> str:
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    body = "\n".join(map(_html_block, blocks))
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{html.escape(title)}</title>\n<style>\n{style}</style>\n</head>\n"
        f"<body>\n{body}\n</body>\n</html>\n"
    )


_IN_MATHS = {"|": r"\vert ", "<": r"\lt ", ">": r"\gt ", "$": "", "\n": " ", "*": r"\ast "}


def _markdown_value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ("<br>" if isinstance(value, list) else " ").join(map(_markdown_value, value))
    if _is_formula(value):
        return rf"$\displaystyle {latex(value).translate(str.maketrans(_IN_MATHS)).strip()}$"
    if isinstance(value, Code):
        return f"`{value}`"
    text = "" if value is None else html.escape(cell(value), quote=False)
    if not isinstance(value, Source):
        text = _SCRIPT.sub(_script, text)
    text = re.sub(r"[\\`*_\[\]|~#]", r"\\\g<0>", text)
    text = text.replace("$", "<span>&#36;</span>")  # a backslash does not stop MathJax
    return f"**{text}**" if isinstance(value, Badge) else text


def _markdown_block(block: Block) -> str:
    match block:
        case Heading(level, parts):
            return " ".join(["#" * level, *map(_markdown_value, parts)])
        case Folded(summary, table):
            head = f"<details><summary>{_html_value(summary)}</summary>"
            return f"{head}\n\n{_markdown_block(table)}\n\n</details>"
        case Table(header, rows):
            lines = ["| " + " | ".join(map(_markdown_value, row)) + " |" for row in (header, *rows)]
            return "\n".join([lines[0], "|:--" * len(header) + "|", *lines[1:]])
    return _markdown_value(block)


def as_markdown(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_markdown_block, blocks)) + "\n"

"""A page of headings, paragraphs and tables, written as HTML or as Markdown.

A SymPy expression is typeset. Everything else is text, and is escaped.
"""

import html
import re
from collections.abc import Iterable, Sequence
from importlib.resources import files
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, tostring

import sympy as sp

from derivations.text.printing import latex
from numeric.display import cell
from paper_checks.verdicts.typeset import mathml, standard


class Badge(str):
    """Text that is shown as a badge."""


class Code(str):
    """A spec of our own, which Markdown shows as it is typed."""


class Source(str):
    """A user's LaTeX, or text that quotes it, which is shown as it is typed."""


class Maths(str):
    """A user's LaTeX, which is typeset if it can be."""


class Link(NamedTuple):
    """To the heading with this `anchor`."""

    text: str
    anchor: str


class Heading(NamedTuple):
    level: int
    parts: Sequence[Any]
    anchor: str = ""


class Items(NamedTuple):
    """A list with bullets."""

    values: Sequence[Any]


class Facts(NamedTuple):
    """Values, each beside its label."""

    pairs: Sequence[tuple[str, Any]]


class Pasteable(str):
    """LaTeX to be copied."""


class Alert(str):
    """A paragraph that must not be missed."""


class Table(NamedTuple):
    """A value may be a list of lines, or a tuple of parts side by side."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


class Folded(NamedTuple):
    summary: str
    table: Table


Block = Heading | Items | Facts | Table | Folded | str


def anchor(*words: object) -> str:
    """
    >>> anchor("draft.tex", 3)
    'draft-tex-3'
    """
    return "-".join(re.findall("[a-z0-9]+", " ".join(map(str, words)).lower()))


def _is_formula(value: Any) -> bool:
    return isinstance(value, sp.Expr) and not value.is_Float


def _typeset(value: Any) -> Element | None:
    if _is_formula(value):
        return mathml(latex(value))
    return mathml(cell(value)) if isinstance(value, Maths) else None


_INDEX = r"[^\W_⁰¹²³⁴⁵⁶⁷⁸⁹]"
_SCRIPT = re.compile(
    rf"(?<![A-Za-z]{{2}})(?<=[^\s_])([_^])(?:\(([^()&]{{1,12}})\)|(−?{_INDEX}{{1,5}})(?!{_INDEX}|_))"
)
"""An index or a power on a single letter, as in 𝒩_J or n^(−2/3)."""


def _script(match: re.Match[str]) -> str:
    tag = "sub" if match[1] == "_" else "sup"
    return f"<{tag}>{match[2] or match[3]}</{tag}>"


def _html_value(value: Any) -> str:
    if isinstance(value, Link):
        return f'<a href="#{value.anchor}">{_html_value(value.text)}</a>'
    if isinstance(value, list | tuple):
        return ("<br>" if isinstance(value, list) else " ").join(map(_html_value, value))
    text = "" if value is None else html.escape(cell(value))
    if (root := _typeset(value)) is not None:
        # Browsers typeset MathML themselves, so the page needs no script and no network.
        formula = tostring(root, encoding="unicode", short_empty_elements=False)
        typed = f' title="{text}"' if isinstance(value, Maths) else ""
        return f'<span class="formula"{typed}>{formula}</span>'
    if isinstance(value, Badge):
        return f'<span class="verdict {text}">{text}</span>'
    if isinstance(value, Maths | Pasteable):
        return f"<code>{text}</code>"
    return text if isinstance(value, Source | Alert) else _SCRIPT.sub(_script, text)


def _html_block(block: Block) -> str:
    match block:
        case Heading(level, parts, name):
            opening = f'<h{level} id="{name}">' if name else f"<h{level}>"
            return f"{opening}{' '.join(map(_html_value, parts))}</h{level}>"
        case Items(values):
            return f"<ul>{''.join(f'<li>{_html_value(x)}</li>' for x in values)}</ul>"
        case Facts(pairs):
            lines = [f"<dt>{_html_value(k)}</dt><dd>{_html_value(x)}</dd>" for k, x in pairs]
            return "\n".join(["<dl>", *lines, "</dl>"])
        case Alert():
            return f'<p class="alert">{_html_value(block)}</p>'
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


def _in_dollars(formula: str) -> str:
    """With nothing in it that Markdown would take for its own."""
    safe = formula.replace(r"\|", r"\Vert ").translate(str.maketrans(_IN_MATHS | {"`": "'"}))
    return rf"$\displaystyle {safe.replace('](', ']{}(').strip()}$"


def _markdown_value(value: Any) -> str:
    if isinstance(value, Link):
        return f"[{_markdown_value(value.text)}](#{value.anchor})"
    if isinstance(value, list | tuple):
        return ("<br>" if isinstance(value, list) else " ").join(map(_markdown_value, value))
    if _is_formula(value):
        return _in_dollars(latex(value))
    if _typeset(value) is not None:
        return _in_dollars(standard(cell(value)))
    if isinstance(value, Code) or (isinstance(value, Pasteable) and "`" not in value):
        return f"`{cell(value)}`"
    text = "" if value is None else html.escape(cell(value), quote=False)
    if not isinstance(value, Source | Maths | Pasteable | Alert):
        text = _SCRIPT.sub(_script, text)
    text = re.sub(r"[\\`*_\[\]|~#]", r"\\\g<0>", text)
    text = text.replace("$", "<span>&#36;</span>")  # a backslash does not stop MathJax
    return f"**{text}**" if isinstance(value, Badge) else text


def _markdown_block(block: Block) -> str:
    match block:
        case Heading(level, parts, name):
            line = " ".join(["#" * level, *map(_markdown_value, parts)])
            return f'<a id="{name}"></a>\n\n{line}' if name else line
        case Items(values):
            return "\n".join(f"- {_markdown_value(x)}" for x in values)
        case Facts(pairs):
            return "\n".join(f"- **{label}:** {_markdown_value(x)}" for label, x in pairs)
        case Alert():
            return f"> {_markdown_value(block)}"
        case Folded(summary, table):
            head = f"<details><summary>{_html_value(summary)}</summary>"
            return f"{head}\n\n{_markdown_block(table)}\n\n</details>"
        case Table(header, rows):
            lines = ["| " + " | ".join(map(_markdown_value, row)) + " |" for row in (header, *rows)]
            return "\n".join([lines[0], "|:--" * len(header) + "|", *lines[1:]])
    return _markdown_value(block)


def as_markdown(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_markdown_block, blocks)) + "\n"

"""LaTeX as MathML for a page, and as one line of Unicode for a terminal. TeX is never run."""

import html
import re
import unicodedata
from functools import lru_cache
from xml.etree.ElementTree import Element

from derivations.text.vocabulary import LETTERS, MOMENTS

_LONGEST = 5000
_ELEMENTS = {
    *("math", "mrow", "mi", "mn", "mo", "mtext", "mspace", "mstyle", "mpadded", "mfrac", "msqrt"),
    *("mroot", "msub", "msup", "msubsup", "mover", "munder", "munderover", "mtable", "mtr", "mtd"),
}
_ATTRIBUTES = {"mathvariant", "stretchy", "fence", "form", "accent", "linethickness"}
_SUPERSCRIPTS = dict(zip("0123456789()−′*∗⋆⊤", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾⁻′***ᵀ", strict=True))
_SUBSCRIPTS = dict(zip("0123456789", "₀₁₂₃₄₅₆₇₈₉", strict=True))
_ACCENTS = dict(zip("ˆ~¯―ˇ˘˙", "\u0302\u0303\u0304\u0304\u030c\u0306\u0307", strict=True))
_RELATIONS = frozenset("=→∼~≈≡≤≥<>⟶⇒")
_SPELLED = {letter: name for name, letter in LETTERS.items()} | {"ϕ": "phi", "*": "_star"}
_SPELLED |= {"\u0302": "_hat", "\u0303": "_tilde", "\u0304": "_bar", "′": "_prime"}


_LAYOUT = re.compile(r"\\(label|tag\*?)\{[^{}]*\}|\\(nonumber|notag)\b|(?<!\\)&|\\\\")
_MOMENT = re.compile(rf"\\({'|'.join([*MOMENTS, *MOMENTS.values(), 'E'])})(?![A-Za-z])")
_ACTIVE = re.compile(r"\\(href|url|style|class|cssId|require|def|let|(re)?newcommand)(?![A-Za-z])")
"""Commands with which a formula would do more than be read, in a page that typesets it."""


def standard(latex: str) -> str:
    r"""On one line, and with no need of the usual macros.

    >>> print(standard(r"\Var(V) &= 1 \label{a}"))
    \operatorname{Var}(V) = 1
    """
    return " ".join(_MOMENT.sub(r"\\operatorname{\1}", _LAYOUT.sub(" ", latex)).split())


@lru_cache(maxsize=1024)
def mathml(latex: str) -> Element | None:
    """The formula with nothing in it but mathematics; None if it cannot be typeset whole."""
    from latex2mathml.converter import convert_to_element

    if len(latex) > _LONGEST or _ACTIVE.search(latex):
        return None
    try:
        root = convert_to_element(standard(latex))
    except Exception:  # The converter has no one class for its errors.
        return None
    for node in root.iter():
        node.text = html.unescape(node.text or "")
        if node.text.startswith("\\"):  # a command that it does not know
            return None
        node.tag = node.tag if node.tag in _ELEMENTS else "mrow"
        node.attrib = {k: v for k, v in node.items() if k in _ATTRIBUTES}
    for node in root.iter():
        _adjust(node)
    root.set("displaystyle", "true")
    return root


def _adjust(node: Element) -> None:
    """Where a browser would set the node otherwise than TeX."""
    if node.tag == "mspace":
        node.set("width", "0.2em")
    if node.tag == "mover" and node[-1].text == "^":
        node[-1].text, node[-1].attrib = "ˆ", {"stretchy": "false"}
    if node.tag == "mover" and node[-1].text in _ACCENTS:
        node.set("accent", "true")
    is_tall = any(x.tag in ("mfrac", "mtable", "munderover") for x in node.iter())
    for sign in (x for x in node if x.tag == "mo"):
        if sign.text in tuple("()[]|") and not (is_tall and "fence" in sign.attrib):
            sign.set("stretchy", "false")
        if sign.text == "/" or (sign.text or "").isalpha():
            sign.attrib |= {"lspace": "0", "rspace": "0"}


def readable(latex: str) -> str:
    r"""One line of Unicode, or the LaTeX itself if it cannot be typeset.

    >>> readable(r"\frac{N}{b_N}\mathrm{Var}(\hat\tau^2_{\mathrm{BM}}) = -3\tau^4 + o(1)")
    '(N/b_N) Var(τ̂²_BM) = −3τ⁴ + o(1)'
    """
    root = mathml(latex)
    return " ".join((latex if root is None else _line(root)).split())


def identifier(latex: str) -> str:
    r"""A name for programs.

    >>> identifier(r"\hat\tau_{\mathrm{BM}}"), identifier(r"\Omega^{(1)}")
    ('tau_hat_BM', 'Omega_1')
    """
    letters = "".join(
        _SPELLED.get(x) or "_" * (x in "⁽₀₁₂₃₄₅₆₇₈₉") + unicodedata.normalize("NFKC", x)
        for x in readable(latex)
    )
    words = "".join(x if x.isascii() and x.isalnum() else " " for x in letters).split()
    return "_".join(words)


def _is_one_piece(text: str) -> bool:
    """Whether it has no sign or space outside its brackets."""
    depth = 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if not depth and character in " +−/=":
            return False
    return True


def _enclosed(node: Element, *, divisor: bool = False) -> str:
    text = _line(node).strip()
    is_product = node.tag == "mrow" and len(node) > 1 and not text.isdecimal()
    return text if _is_one_piece(text) and not (divisor and is_product) else f"({text})"


def _script(node: Element, sign: str, small: dict[str, str]) -> str:
    text = _line(node).replace(" ", "")
    if all(x in small for x in text):
        return "".join(small[x] for x in text)
    return f"{sign}{text}" if _is_one_piece(text) else f"{sign}({text})"


def _row(nodes: list[Element]) -> str:
    line = ""
    for before, node, after in zip([None, *nodes], nodes, [*nodes[1:], None], strict=False):
        text = _line(node)
        opens = not line.strip() or line.strip()[-1] in {*_RELATIONS, *"([{,"}
        if text in _RELATIONS or (text in ("+", "−") and not opens):
            text = f" {text} "
        elif node.tag == "mfrac" and any(map(_is_factor, (before, after))):
            text = f"({text}) "
        elif before is not None and before.tag in ("msub", "msubsup") and text[:1].isalnum():
            text = f" {text}"
        line += text
    return line.replace(" )", ")")


def _is_factor(node: Element | None) -> bool:
    return node is not None and _line(node).strip() not in {*_RELATIONS, *"+−()[]{},.", ""}


def _line(node: Element) -> str:
    match node.tag, list(node):
        case "mspace", _:
            return " "
        case _, []:
            return unicodedata.normalize("NFC", node.text or "").replace("\xa0", " ")
        case "mfrac", [top, bottom]:
            return f"{_enclosed(top)}/{_enclosed(bottom, divisor=True)}"
        case "msqrt", [inner]:
            return f"√{_enclosed(inner, divisor=True)}"
        case "mroot", [inner, order]:
            return f"({_line(inner)})^(1/{_line(order)})"
        case "mover", [base, mark] if _line(mark) in _ACCENTS:
            text = _line(base)
            return text[:1] + _ACCENTS[_line(mark)] + text[1:]
        case "msub" | "munder", [base, below]:
            return _line(base) + _script(below, "_", _SUBSCRIPTS)
        case "msup" | "mover", [base, above]:
            return _enclosed(base) + _script(above, "^", _SUPERSCRIPTS)
        case "msubsup" | "munderover", [base, below, above]:
            low, high = _script(below, "_", _SUBSCRIPTS), _script(above, "^", _SUPERSCRIPTS)
            return _line(base) + (high + low if low[:1] == "_" != high[:1] != "^" else low + high)
    return _row(list(node))

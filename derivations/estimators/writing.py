"""A linear combination of terms, written as a spec and as LaTeX."""

from collections.abc import Callable
from decimal import Decimal

import sympy as sp

from derivations import symbols
from derivations.algebra.rational import tidy
from derivations.definitions.terms import Term, Terms
from derivations.text.printing import latex, typed, with_decimals

_ONE_LINE = 330
"""An estimator with more characters of LaTeX than this is set with one term to a line."""


def _signed(terms: Terms, write: Callable[[sp.Expr, Term], str]) -> list[str]:
    """Each term with its sign, from its text with a coefficient that has none."""
    parts: list[str] = []
    for term in terms:
        if term.coefficient.could_extract_minus_sign():
            parts.append((" - " if parts else "-") + write(tidy(-term.coefficient), term))
        else:
            parts.append((" + " if parts else "") + write(term.coefficient, term))
    return parts


def _was_rounded(factor: sp.Expr) -> bool:
    """Whether it reads better as the decimal that it exactly is."""
    return bool(factor.is_Rational and factor.q > 20 and 10**15 % factor.q == 0 and factor < 10**9)


def _term_spec(factor: sp.Expr, term: Term) -> str:
    text = term.definition.spec
    if term.first_piece:
        text += f'.at({typed(term.size / term.outer_size)}, "first")'
    if term.outer_size != 1:
        text += f".at({typed(term.outer_size)})"
    if factor == 1:
        return text
    if _was_rounded(factor):
        return f"{Decimal(factor.p) / factor.q:f}*{text}"
    return f"({typed(factor)})*{text}" if factor.is_Add else f"{typed(factor)}*{text}"


def _term_latex(factor: sp.Expr, term: Term) -> str:
    piece = r",\ \text{first piece}" if term.first_piece else ""
    text = rf"{term.definition.latex}\left[{latex(term.size * symbols.m)}{piece}\right]"
    if factor == 1:
        return text
    shown = latex(with_decimals(factor))
    return rf"\left({shown}\right)\,{text}" if factor.is_Add else rf"{shown}\,{text}"


def spec_text(terms: Terms) -> str:
    return "".join(_signed(terms, _term_spec))


def latex_text(terms: Terms) -> str:
    parts = _signed(terms, _term_latex)
    if len(parts) == 1 or sum(map(len, parts)) <= _ONE_LINE:
        return "".join(parts)
    return r"\begin{aligned} &" + r" \\ &".join(parts) + r" \end{aligned}"

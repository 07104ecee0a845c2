"""Sums in the order in which one would write them, cut into rows that fit a page."""

from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from sympy.printing.printer import Printer

from derivations.symbols import h, m, t
from derivations.text.functionals import WeightIntegral
from derivations.text.printing import latex, ordered_terms, plain

x, y, s = sp.symbols("x y s", real=True)
"""Two places in a batch and the distance between two batches, as shares of m."""
PAGE = 82
"""The width of a row, in digits."""


class Named(sp.Function):
    """Named(rank, text, latex) is a factor that is printed last. Sums of them go by rank."""

    is_number, is_commutative = False, True

    def _typed(self, printer: Printer) -> str:
        return self.args[1].name

    def _latex(self, printer: Printer) -> str:
        return self.args[2].name


def _degree(term: sp.Expr, *letters: sp.Symbol) -> sp.Expr:
    powers = term.as_powers_dict()
    return sum((powers[letter] for letter in letters if powers.get(letter, t).is_number), sp.S.Zero)


def summands(value: sp.Expr) -> list[sp.Expr]:
    """A function of a lag or a place starts with its limit as m → ∞, in rising powers."""
    terms = ordered_terms(value)
    if value.has(Named):
        return sorted(
            terms, key=lambda term: min((k.args[0] for k in term.atoms(Named)), default=0)
        )
    if not value.has(h, x, y, s, t):
        return terms
    in_powers = not any(part.has(m) for term in terms for part in term.atoms(sp.Add))
    return sorted(
        terms, key=lambda term: (-_degree(term, h, m) * in_powers, _degree(term, h, x, y, s, t))
    )


def _signed(value: sp.Expr) -> list[tuple[str, sp.Expr]]:
    found: list[tuple[str, sp.Expr]] = []
    for term in summands(value):
        number, rest = term.as_coeff_Mul()
        if number.is_negative:
            unsigned = rest if number == -1 else sp.Mul(-number, rest, evaluate=not rest.is_Add)
            found.append(("-", unsigned))
        else:
            found.append(("+" if found else "", term))
    return found


def as_text(value: sp.Expr) -> str:
    if named := value.atoms(Named):
        if not value.is_Add:
            factor, name = value.as_independent(*named, as_Add=False)
            shown = plain(factor) if factor.is_Integer else f"({plain(factor)})"
            return {"1": "", "−1": "−"}.get(shown, f"{shown}·") + plain(name)
    elif not value.is_Add:
        return plain(value)
    (sign, first), *rest = (
        (sign, f"({plain(term)})" if term.is_Add else as_text(term))
        for sign, term in _signed(value)
    )
    return " ".join([sign + first, *(part for pair in rest for part in pair)]).replace("-", "−")


@lru_cache(maxsize=4096)
def width(value: sp.Basic) -> float:
    """About how many digits wide it is when typeset."""
    if value.is_Add:
        return sum(map(width, value.args)) + 2.5 * (len(value.args) - 1)
    if value.is_Mul or value.is_Rational or (value.is_Pow and value.exp.is_negative):
        top, bottom = sp.fraction(value)
        if bottom != 1 and not (top == value or bottom.has(value)):
            return max(width(top), width(bottom)) + 0.5
    if value.is_Mul:
        return sum(width(factor) + 2 * factor.is_Add for factor in value.args)
    if value.is_Pow:
        return width(value.base) + 2 * (not value.base.is_Atom) + 0.85 * width(value.exp)
    if isinstance(value, Named):
        return len(value.args[1].name)
    if isinstance(value, WeightIntegral | sp.Subs):
        return len(plain(value))
    if isinstance(value, sp.Integral):
        return width(value.function) + 8 * len(value.limits)
    if value.is_Atom:
        return len(plain(value)) * (1 if value.is_Number else 1.15) + 0.6 * (value == m)
    if isinstance(value, sp.Piecewise):
        return max(width(piece) + 18 for piece, _ in value.args)
    return sum(map(width, value.args)) + 5


class Chunk(NamedTuple):
    """LaTeX that stays on one row."""

    tex: str
    width: float


def chunks(value: sp.Expr, room: float = PAGE) -> list[Chunk]:
    """The terms of a sum. One that is too wide is opened up at its widest factor."""
    found = []
    for sign, term in _signed(value):
        first, *rest = _opened(term, room, bracketed=bool(sign))
        found += [Chunk(f"{sign} {first.tex}".strip(), first.width + 2.5 * bool(sign)), *rest]
    return found


def _opened(term: sp.Expr, room: float, bracketed: bool) -> list[Chunk]:
    if term.is_Mul and term.has(Named):
        factor, name = term.as_independent(Named, as_Add=False)
        *start, last = _opened(factor, room, bracketed=True)
        return [*start, Chunk(rf"{last.tex}\,{latex(name)}", last.width + width(name))]
    if width(term) < room - 4 or term.is_Atom:
        tex = rf"\left({latex(term)}\right)" if term.is_Add and bracketed else latex(term)
        return [Chunk(tex, width(term))]
    if term.is_Add:
        return _between(r"\Bigl(", chunks(term, room - 2), r"\Bigr)")
    if term.is_Pow and term.exp.is_Rational:
        return _between(r"\Bigl(", chunks(term.base, room - 6), rf"\Bigr)^{{{term.exp}}}")
    if isinstance(term, sp.Integral) and len(term.limits) == 1:
        letter, low, high = map(latex, term.limits[0])
        inside = _opened(term.function, room - 8, bracketed=True)
        return _between(rf"\int_{{{low}}}^{{{high}}} ", inside, rf"\,d{letter}")
    if not term.is_Mul or (widest := max(term.args, key=width)).is_Atom:
        return [Chunk(latex(term), width(term))]
    others = sp.Mul(*(factor for factor in term.args if factor is not widest))
    first, *rest = _opened(widest, room, bracketed=True)
    *start, last = _opened(others, room, bracketed=True)
    if last.width + first.width < room - 6:
        return [*start, Chunk(f"{last.tex} {first.tex}", last.width + first.width), *rest]
    return [*start, last, Chunk(rf"\cdot {first.tex}", first.width + 2), *rest]


def _between(opening: str, parts: list[Chunk], closing: str) -> list[Chunk]:
    parts[0] = Chunk(opening + parts[0].tex, parts[0].width + 2)
    return [*parts[:-1], Chunk(parts[-1].tex + closing, parts[-1].width + 3)]


def rows(parts: list[Chunk], room: float) -> list[str]:
    found: list[Chunk] = []
    for part in parts:
        if found and found[-1].width + part.width <= room:
            found[-1] = Chunk(f"{found[-1].tex} {part.tex}", found[-1].width + part.width)
        else:
            found.append(part)
    return [row.tex for row in found]


def as_latex(value: sp.Expr) -> str:
    return " ".join(part.tex for part in chunks(value, room=float("inf")))

"""A formula as a draft states it: a left side, an expression, and O-terms."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from derivations.symbols import b, m, n
from derivations.text.formulas import formula
from derivations.text.latex import is_latex, translate, without_layout
from derivations.text.printing import plain
from derivations.text.syntax import FormulaError

_DELTA = sp.Symbol("delta", positive=True)
_RELATION = re.compile(r"=|→|->|\\(?:to|rightarrow|longrightarrow)(?![A-Za-z])")
_O_TERM = re.compile(r"(?<![A-Za-z])([Oo])\s*\(")
_DECIMAL = re.compile(r"(?<![\w.])[0-9]*\.[0-9]+(?![0-9]|[eE][-+]?[0-9])")
_LEFT = re.compile(
    r"(?P<limit>\\?lim_?\{?m(?:\\to|\\rightarrow|→|->)(?:\\infty|∞|oo)\}?)?"
    r"\\?(?P<name>E|Var|V|Bias)(?:\\?[\[({](?P<of>[^-−+]*)[\])}])?"
    r"(?P<less>[-−](?:\\?sigma|σ)(?:\^2|\^\{2\}|²|2))?",
    re.IGNORECASE,
)


class Remainder(NamedTuple):
    """O(1/(m^in_m·b^in_b)), or o(…) if `little`."""

    in_m: sp.Rational
    in_b: sp.Rational
    little: bool

    def through(self, power: sp.Rational) -> int:
        """The last whole order that a remainder of this power leaves to be compared."""
        return int(sp.floor(power) if self.little else sp.ceiling(power) - 1)


@dataclass(frozen=True)
class Statement:
    expr: sp.Expr
    kind: str | None
    """What the left side names, if there is one: bias, expectation or variance."""
    remainders: tuple[Remainder, ...]
    exponential: bool
    """Whether it has an O-term such as O(δ^m)."""
    template: sp.Expr
    decimals: dict[sp.Symbol, str]
    """The digits of each decimal, by the symbol that stands for it in `template`."""


def exponentials(expr: sp.Expr) -> set[sp.Expr]:
    return {power for power in expr.atoms(sp.Pow, sp.exp) if power.exp.has(m)}


def decays(expr: sp.Expr) -> bool:
    """Whether it falls exponentially in m, for parameters inside (0, 1)."""
    point = dict.fromkeys(expr.free_symbols, sp.Float(0.3)) | {m: sp.Float(1e8), b: sp.Float(5)}
    return bool(exponentials(expr) and abs(expr.xreplace(point).evalf()) < sp.Float("1e-2000"))


def _kind(left: str) -> str:
    match = _LEFT.fullmatch(re.sub(r"[\s\0]", "", left))
    if match and _closing(f"({match['of'] or ''})", 0) == len(match["of"] or "") + 1:
        name = match["name"].lower()
        if name == "e" and not match["limit"]:
            return "bias" if match["less"] else "expectation"
        if name == "bias" and not (match["less"] or match["limit"]):
            return "bias"
        if name[0] == "v" and not match["less"]:
            return "variance"
    raise FormulaError(
        f"the left side {left.strip()[:60]!r} is not E[V], E[V] − σ², Bias[V] or Var[V]; "
        "give the formula for one of these"
    )


def _closing(text: str, start: int) -> int:
    depth = 0
    for at in range(start, len(text)):
        depth += (text[at] in "([{") - (text[at] in ")]}")
        if depth == 0:
            return at
    raise FormulaError("unbalanced braces or brackets: one is never closed")


def _right_side(text: str) -> tuple[str | None, str]:
    latex = is_latex(text)
    text = without_layout(text) if latex else text.strip().rstrip(".,; ")
    if re.search(r"\\(approx|sim|simeq|doteq|[lc]?dots)(?![A-Za-z])|[≈…]", text):
        raise FormulaError("≈ and … do not say how close it is; write = and an O-term")
    *left, right = _RELATION.split(text)
    if len(left) > 1:
        raise FormulaError("it has more than one = or arrow; give one formula at a time")
    kind = _kind(left[0]) if left and left[0].strip() else None
    return kind, translate(right) if latex else right


def _remainder(term: sp.Expr, little: bool) -> Remainder:
    term = sp.factor(term)
    top, bottom = term.as_numer_denom()
    if term.is_rational_function(m, b) and term != 0:
        powers = [sp.degree(bottom, x) - sp.degree(top, x) for x in (m, b)]
    else:
        powers = [-term.as_coeff_exponent(x)[1] for x in (m, b)]
        if term == 0 or (term * m ** powers[0] * b ** powers[1]).has(m, b):
            powers = [sp.nan, sp.nan]
    if not all(power.is_Rational and power >= 0 for power in powers):
        raise FormulaError(
            f"cannot compare to O({plain(term)}); use powers of 1/m, 1/b or 1/n, or O(δ^m)"
        )
    return Remainder(powers[0], powers[1], little)


def read(value: Any, symbols: Iterable[sp.Symbol], name: str) -> Statement:
    """The statement in text, LaTeX or a SymPy expression, with n replaced by mb."""
    try:
        return _read(value, list(symbols), name)
    except FormulaError as error:
        raise FormulaError(f"cannot read the {name}: {error}") from None


def _read(value: Any, symbols: list[sp.Symbol], name: str) -> Statement:
    def expression(source: Any, *more: sp.Symbol) -> sp.Expr:
        label = "formula" if isinstance(source, str) else name
        return formula(source, [*symbols, *more], gammas=True, name=label).xreplace({n: m * b})

    kind = None
    orders: dict[sp.Symbol, tuple[sp.Expr, bool]] = {}
    decimals: dict[sp.Symbol, str] = {}
    if isinstance(value, str):
        kind, value = _right_side(value)
        while match := _O_TERM.search(value):
            end, mark = _closing(value, match.end() - 1), sp.Symbol(f"O_{len(orders)}")
            orders[mark] = expression(value[match.end() : end], _DELTA), match[1] == "o"
            value = f"{value[: match.start()]}({mark}){value[end + 1 :]}"
    elif isinstance(value, sp.Expr) and (order := value.getO()) is not None:
        if set(order.point) != {sp.oo}:
            raise FormulaError("SymPy's O is taken at 0 unless told: write O(1/m**2, (m, oo))")
        mark = sp.Symbol("O_0")
        orders[mark], value = (expression(order.expr, _DELTA), False), value.removeO() + mark
    whole, zero = expression(value, *orders), dict.fromkeys(orders, sp.S.Zero)
    remainders, exponential = [], False
    for mark, (size, little) in orders.items():
        if (factor := whole.diff(mark)).has(*orders):
            raise FormulaError("an O-term must be added, not divided by or raised to a power")
        for term in sp.Add.make_args(size):
            if decays(factor * term):
                exponential = True
            else:
                remainders.append(_remainder(factor * term, little))

    def marked(match: re.Match) -> str:
        decimals[mark := sp.Symbol(f"D_{len(decimals)}")] = match[0]
        return f"({mark})"

    template = whole
    if isinstance(value, str) and _DECIMAL.search(value):
        template = expression(_DECIMAL.sub(marked, value), *orders, *decimals)
    return Statement(
        whole.xreplace(zero),
        kind,
        tuple(remainders),
        exponential,
        template.xreplace(zero),
        decimals,
    )

"""A formula as a draft states it: a left side, a relation, an expression and remainders."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp

from derivations.symbols import b, m, n
from derivations.text.formulas import formula
from derivations.text.latex import is_latex, translate, without_layout
from derivations.text.printing import plain
from derivations.text.syntax import MAX_LENGTH, FormulaError
from paper_checks.judge.left_side import enclosed, read_left
from paper_checks.judge.orders import Remainder, as_remainders

DELTA = sp.Symbol("delta", positive=True)
"""In a remainder, some number below 1."""

_ARROW = r"(?:→|⟶|-+>|\\(?:to|rightarrow|longrightarrow)(?![A-Za-z]))"
_GROW = rf"[mbn](?:\s*(?:,|and)\s*[mbn])*\s*{_ARROW}\s*\+?(?:\\infty|∞|oo|inf(?:inity|ty)?)"
_GROWING = rf"{_GROW}(?:(?:[\s\0,;]|and|\\atop)*{_GROW})*"
_LIMIT = re.compile(
    r"\\?lim(?:\\(?:no)?limits)?(?![A-Za-z])\s*"
    rf"(?:_\s*\{{\s*\\substack\s*\{{\s*({_GROWING})\s*\}}\s*\}}"
    rf"|_?\s*\{{\s*({_GROWING})\s*\}}|_?\s*\(\s*({_GROWING})\s*\)|_?\s*({_GROWING}))?"
)
_LABELLED_ARROW = re.compile(rf"\\xrightarrow\s*[\[{{]\s*({_GROWING})\s*[\]}}]")
_CLOSING_LIMIT = re.compile(
    rf"(?:,\s*|(?<![A-Za-z])(?=as)|(?=\())(\()?(?:as\s*)?({_GROWING})\s*(?(1)\))$"
)
_RELATION = re.compile(rf"(=|{_ARROW}|[~∼]|\\sim(?![A-Za-z]))")
_O_TERM = re.compile(r"(?<![A-Za-z])([Oo])\s*\(")
_DECIMAL = re.compile(r"(?<![\w.])[0-9]*\.[0-9]+(?![0-9]|[eE][-+]?[0-9])")


class Rate(NamedTuple):
    """O(expr), or o(expr) if `little`, where expr falls exponentially in m."""

    expr: sp.Expr
    little: bool

    def __str__(self) -> str:
        return f"{'o' if self.little else 'O'}({plain(self.expr)})"


@dataclass(frozen=True)
class Statement:
    left: sp.Expr
    """In MEAN and VARIANCE."""
    relation: str
    """=, → (which a lim is too) or ∼."""
    limits: tuple[frozenset[sp.Symbol], ...]
    """What is said to grow, the outer limit first."""
    expr: sp.Expr
    remainders: tuple[Remainder, ...]
    rates: tuple[Rate, ...]
    template: sp.Expr
    decimals: dict[sp.Symbol, str]
    """The digits of each decimal, by the symbol that stands for it in `template`."""

    @property
    def only_b_grows(self) -> bool:
        return [x - {n} for x in self.limits if x != {n}] == [{b}]

    @property
    def has_remainder_in_m(self) -> bool:
        """Whether a remainder is a power of m alone, which says something only if m grows."""
        return any(x.in_m and not x.in_b for x in self.remainders)


def exponentials(expr: sp.Expr) -> set[sp.Expr]:
    return {power for power in expr.atoms(sp.Pow, sp.exp) if power.exp.has(m)}


def decays(expr: sp.Expr) -> bool:
    """Whether it falls exponentially in m, for parameters inside (0, 1)."""
    point = dict.fromkeys(expr.free_symbols, sp.Float(0.3)) | {m: sp.Float(1e15), b: sp.Float(5)}
    return bool(exponentials(expr) and abs(expr.xreplace(point).evalf()) < sp.Float("1e-2000"))


def _growing(text: str) -> frozenset[sp.Symbol]:
    letters = re.sub(r"\\[A-Za-z]+|and|inf[a-z]*", "", text)
    return frozenset(x for x in (m, b, n) if x.name in letters)


def _without_limits(text: str) -> tuple[str, list[frozenset[sp.Symbol]], bool]:
    """The text without its limits, what grows in each of them, and whether it had a lim."""
    limits: list[frozenset[sp.Symbol]] = []
    has_lim = False
    while match := _LIMIT.search(text):
        grows, before = _growing("".join(filter(None, match.groups()))), text[: match.start()]
        # A factor may stand before the lim if the limit leaves it alone.
        letters = set(re.sub(r"\\[A-Za-z]+|sigma|gamma", "", before))
        moving = {"n", *map(str, grows)} if grows and n not in grows else {"m", "b", "n"}
        nested = sum(map(before.count, "([{")) != sum(map(before.count, ")]}"))
        follows_moment_or_equals = letters & set("EVM=")
        if letters & moving or follows_moment_or_equals or nested or len(limits) == 2:
            raise FormulaError("a lim must open the left side, and cover all of it")
        limits.append(grows)
        text, has_lim = f"{before} {text[match.end() :]}", True
    if match := _LABELLED_ARROW.search(text):
        limits.insert(0, _growing(match[1]))
        text = f"{text[: match.start()]} → {text[match.end() :]}"
    if match := _CLOSING_LIMIT.search(text):
        limits.insert(0, _growing(match[2]))
        text = text[: match.start()].rstrip(", \0")
    return text, list(dict.fromkeys(filter(None, limits))), has_lim


def _sides(text: str) -> tuple[str, str, list[frozenset[sp.Symbol]], str]:
    """The left side, the relation, the limits, and the right side as a plain formula."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"the text has {len(text)} characters; the limit is {MAX_LENGTH}")
    latex, has_commands = is_latex(text), "\\" in text or "$" in text
    text = without_layout(text) if latex else text.strip().rstrip(".,; ")
    if re.search(r"\\(approx|simeq|doteq|[lc]?dots)(?![A-Za-z])|[≈≃…]", text):
        raise FormulaError("≈ and … do not say how close it is; write = and an O-term")
    text, limits, has_lim = _without_limits(text)
    *before, right = _RELATION.split(text)
    if len(before) > 2:
        raise FormulaError("it has more than one = or arrow; give one formula at a time")
    left, sign = before or ("", "=")
    if has_lim and not left.strip():
        raise FormulaError("a lim needs a left side, as in lim Var[V] = …")
    if sign in ("~", "∼", r"\sim"):
        relation = "∼"
    elif sign == "=" and not has_lim:
        relation = "="
    else:
        relation = "→"
    # Braces on the left alone, as in lim_{m->oo}, do not make the right side LaTeX.
    if has_commands or is_latex(right):
        right = translate(right)
    return left.strip(), relation, limits, right


def read(value: Any, symbols: Iterable[sp.Symbol], name: str, default: sp.Expr) -> Statement:
    """The statement in text, LaTeX or a SymPy expression, with n replaced by mb.

    `default` is its left side if it has none. Errors call it `name`.
    """
    try:
        return _read(value, list(symbols), name, default)
    except FormulaError as error:
        raise FormulaError(f"cannot read the {name}: {error}") from None


def _remainders(term: sp.Expr, little: bool) -> list[Remainder]:
    try:
        return as_remainders(term, little)
    except ValueError:
        raise FormulaError(
            f"cannot compare to O({plain(term)}); use powers of m, b or n, or O(δ^m)"
        ) from None


def _read(value: Any, symbols: list[sp.Symbol], name: str, default: sp.Expr) -> Statement:
    def expression(source: Any, *more: sp.Symbol) -> sp.Expr:
        label = "formula" if isinstance(source, str) else name
        return formula(source, [*symbols, *more], gammas=True, name=label).xreplace({n: m * b})

    left, relation = "", "="
    limits: list[frozenset[sp.Symbol]] = []
    orders: dict[sp.Symbol, tuple[sp.Expr, bool]] = {}
    decimals: dict[sp.Symbol, str] = {}
    if isinstance(value, str):
        left, relation, limits, value = _sides(value)
        while match := _O_TERM.search(value):
            (inside, end), mark = enclosed(value, match.end() - 1), sp.Symbol(f"O_{len(orders)}")
            orders[mark] = expression(inside, DELTA), match[1] == "o"
            value = f"{value[: match.start()]}({mark}){value[end:]}"
    elif isinstance(value, sp.Expr) and (order := value.getO()) is not None:
        if set(order.point) != {sp.oo}:
            raise FormulaError("SymPy's O is taken at 0 unless told: write O(1/m**2, (m, oo))")
        mark = sp.Symbol("O_0")
        orders[mark], value = (expression(order.expr, DELTA), False), value.removeO() + mark
    moments = read_left(left, symbols) if left else default
    whole, zero = expression(value, *orders), dict.fromkeys(orders, sp.S.Zero)
    remainders, rates = [], []
    for mark, (size, little) in orders.items():
        if (factor := whole.diff(mark)).has(*orders):
            raise FormulaError("an O-term must be added, not divided by or raised to a power")
        for term in sp.Add.make_args(size):
            if decays(factor * term):
                rates.append(Rate(factor * term, little))
            else:
                remainders += _remainders(factor * term, little)

    def marked(match: re.Match) -> str:
        decimals[mark := sp.Symbol(f"D_{len(decimals)}")] = match[0]
        return f"({mark})"

    template = whole
    if isinstance(value, str) and _DECIMAL.search(value):
        template = expression(_DECIMAL.sub(marked, value), *orders, *decimals)
    return Statement(
        moments,
        relation,
        tuple(limits),
        whole.xreplace(zero),
        tuple(dict.fromkeys(remainders)),
        tuple(rates),
        template.xreplace(zero),
        decimals,
    )

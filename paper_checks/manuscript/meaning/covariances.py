"""Moments of the data, and sums of them over all lags, as tavc's constants."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp

from derivations.symbols import autocovariance, gamma, sigma2
from derivations.text.reader import Reader
from derivations.text.rules import ranges
from derivations.text.tokens import FormulaError
from derivations.text.tree import Big, Group, Marked, Name, Node, Number, Power, Product
from derivations.text.vocabulary import FUNCTIONS
from paper_checks.judge.moments import operator_of
from paper_checks.manuscript.meaning.definitions import BAR, is_transpose
from paper_checks.manuscript.meaning.spelling import letter

_OBSERVED, _AVERAGE = sp.Function("Y"), sp.Function("Ybar")
MAX_ORDER = 12


class Lagged(sp.Function):
    """The autocovariance at a lag. At a whole number it is tavc's symbol."""

    @classmethod
    def eval(cls, lag: sp.Expr) -> sp.Expr | None:
        return autocovariance(abs(int(lag))) if lag.is_Integer else None


class DataReader(Reader):
    """Reads what a moment is taken of, with the data's mean taken for 0.

    `known` gives the value of a size or an index, and None for any other name.
    """

    def __init__(self, known: Callable[[Name], sp.Expr | None], length: sp.Expr) -> None:
        super().__init__([], gammas=False)
        self.known, self.length = known, length
        self.series: set[str] = set()
        self.in_place = False

    def place(self, node: Node) -> sp.Expr:
        outer, self.in_place = self.in_place, True
        try:
            return self.value(node)
        finally:
            self.in_place = outer

    def name(self, node: Name) -> list[sp.Expr]:
        if node.name in FUNCTIONS or node.meaning:
            return super().name(node)
        if (value := self.known(node.bare)) is not None or self.in_place:
            value = letter(node) if value is None else value
            return self.with_bracket(self.raised(value, node.sup), node)
        return [self.raised(self.datum(node), node.sup if isinstance(node.sup, Number) else None)]

    def datum(self, node: Name) -> sp.Expr:
        if BAR in node.marks or (node.name, node.marks) == ("mu", (r"\hat",)):
            if node.args or node.sub[1:]:
                raise FormulaError("it has a moment of a batch's mean")
            return _AVERAGE(self.place(node.sub[0]) if node.sub else self.length)
        inside = (node.args or (node,))[0]
        is_mean = node.name == "mu" or r"\star" in node.marks or operator_of(node)
        if is_mean or not (isinstance(inside, Name) and inside.sub):
            return sp.S.Zero
        if set(node.marks) - {r"\top", r"\prime"}:
            raise FormulaError(f"it has a moment of {node}, which is not the data")
        self.series.add(node.name)
        return _OBSERVED(self.place(inside.sub[-1]))

    def power(self, base: Node, exponent: Node) -> list[sp.Expr]:
        return self.factors(base) if is_transpose(exponent) else super().power(base, exponent)

    def other(self, node: Node) -> sp.Expr:
        if isinstance(node, Marked):
            return self.value(node.operand)
        if isinstance(node, Big) and node.operator == r"\sum":
            ((index, low, high),) = ranges(node)
            count = self.place(high) - self.place(low) + 1
            factor, term = self.value(node.body).as_independent(_OBSERVED, as_Add=False)
            if term == _OBSERVED(letter(index)):
                return factor * count * _AVERAGE(count)
        return super().other(node)

    def moment(self, operator: str, operands: Sequence[Node]) -> sp.Expr:
        values = [self.value(x) for x in operands]
        if operator not in ("E", "Var", "Cov", "Corr"):
            raise FormulaError(f"{operator} is taken of something that is not an estimator")
        whole = sp.expand(values[0] if operator == "E" else values[0] * values[-1])
        is_mean = operator == "E" and whole == 0 and isinstance(operands[0], Name)
        found = whole if is_mean else sp.Add(*map(_expected, sp.Add.make_args(whole)))
        if len(self.series) > 1:
            raise FormulaError("it has a moment of two series")
        return found / Lagged(0) if operator == "Corr" else found


def _expected(term: sp.Expr) -> sp.Expr:
    factor, data = term.as_independent(_OBSERVED, _AVERAGE, as_Add=False)
    pair = [x for x, power in data.as_powers_dict().items() for _ in range(min(int(power), 3))]
    if len(pair) == 2 and all(x.func == _OBSERVED for x in pair):
        return factor * Lagged(sp.expand(pair[0].args[0] - pair[1].args[0]))
    if len(pair) == 2 and pair[0] == pair[1] and pair[0].func == _AVERAGE:
        count = pair[0].args[0]
        return factor * (sigma2 / count - gamma(1) / count**2)
    raise FormulaError("it has a moment of something that is not an estimator or an autocovariance")


def merged(first: Node, second: Node) -> Node | None:
    """E(X − μ)(Y − μ)′ is the mean of the product."""
    if not (isinstance(first, Name) and operator_of(first) == "E" and first.args):
        return None
    inside = second.base if isinstance(second, Power) else getattr(second, "operand", second)
    if not isinstance(inside, Group) or first.source[-1].kind != ")":
        return None
    return replace(first, args=(Product((*first.args[:1], second)),))


def _one_side(weight: sp.Expr, k: sp.Symbol, start: int) -> sp.Expr:
    """Σ weight·R_k over k ≥ start, for a polynomial weight and a start of 1 or more."""
    if not weight.is_polynomial(k) or sp.degree(weight, k) > MAX_ORDER:
        raise FormulaError("its sum over the lags has a weight that is not a polynomial")
    halves = (
        c * (gamma(power) if power else sigma2 - Lagged(0)) / 2
        for (power,), c in sp.Poly(weight, k).terms()
    )
    return sp.Add(*halves) - sum(weight.subs(k, x) * Lagged(x) for x in range(1, start))


def lag_sum(term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """A sum of autocovariances out to infinity.

    >>> k = sp.Symbol("k", integer=True)
    >>> lag_sum(Lagged(k), k, -sp.oo, sp.oo), lag_sum(-2 * k * Lagged(-k), k, 1, sp.oo)
    (sigma2, -gamma_1)
    """
    if high != sp.oo or not (low == -sp.oo or (sp.S(low).is_Integer and abs(low) <= MAX_ORDER)):
        raise FormulaError("it has a sum that is not one over all the lags")
    k, total = sp.Dummy(positive=True, integer=True), sp.S.Zero
    for part in sp.Add.make_args(sp.expand(term, power_exp=False, power_base=False)):
        weight, lagged = part.as_independent(Lagged, as_Add=False)
        lag = (
            lagged.args[0].replace(sp.Abs, lambda x: x) if isinstance(lagged, Lagged) else index**2
        )
        shift = sp.expand(lag / lag.diff(index) - index) if lag.diff(index) in (1, -1) else sp.nan
        if not shift.is_Integer:
            raise FormulaError("it has a sum that is not one of autocovariances")
        first, weight = low + shift, weight.subs(index, index - shift)
        total += _one_side(weight.subs(index, k), k, int(max(first, 1)))
        if first == -sp.oo:
            total += _one_side(weight.subs(index, -k), k, 1)
        below = range(0 if first == -sp.oo else int(first), 1)
        total += sum(weight.subs(index, x) * Lagged(x) for x in below)
    return sp.expand(total)

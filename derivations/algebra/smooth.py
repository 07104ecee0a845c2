"""Calculus on unspecified smooth functions: integration by parts, and Euler–Maclaurin sums.

`Jet(i, k, x)` is the k-th derivative at x of the i-th function. For k < 0 it is a repeated
integral from 0, so that F(x) is k = −1 and F̄(x) is k = −2.

Integration by parts turns an integral of x^p times one jet into values of jets. It turns an
integral of x^p times two jets into such values and integrals of squares, which are independent.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from derivations.symbols import h, t
from derivations.text.functionals import Integral, derivative_at

Series = list[sp.Expr]
"""The coefficients of 1, ε, ε², …, where ε = 1/m."""
BOUND = (t, *sp.symbols("y z u v", real=True))
"""An integral's variable, by how deep the integrals inside it are nested."""
S = sp.Symbol("s", real=True)


class Jet(sp.Function):
    @classmethod
    def eval(cls, index: sp.Expr, order: sp.Expr, x: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if order < 0 and x == 0 else None

    def shifted(self, by: int) -> sp.Expr:
        index, order, x = self.args
        return Jet(index, order + by, x)

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        return self.shifted(1) * self.args[2].diff(x)


def _between(primitive: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    return primitive.xreplace({x: high}) - primitive.xreplace({x: low})


@lru_cache(maxsize=4096)
def _of_term(term: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    factors = (y.as_base_exp() for y in sp.Mul.make_args(term))
    jets = [y for y, k in factors if isinstance(y, Jet) and k.is_Integer for _ in range(k)]
    jets.sort(key=lambda y: y.args[1])
    power, places = term / sp.Mul(*jets), {y.args[2] for y in jets}
    degree = power.as_coeff_exponent(x)[1]
    if power == x**degree and degree.is_Integer and degree >= 0:
        if not jets:
            return _between(x * power / (degree + 1), x, low, high)
        if len(jets) == 1 and (slope := jets[0].args[2].diff(x)).is_Rational:
            part = jets[0].shifted(-1) / slope
            return _by_parts(power, part, x, low, high)
        if len(jets) == 2 and places == {x} and jets[0].args[0] == jets[1].args[0]:
            lower, upper = jets
            if upper == lower.shifted(1):
                return _by_parts(power, lower**2 / 2, x, low, high)
            if upper != lower:
                return _by_parts(power * lower, upper.shifted(-1), x, low, high)
    name = BOUND[_depth(term)] if {low, high} <= {0, 1} else sp.Symbol(f"x{_depth(term)}")
    if name != x and sp.Tuple(term, low, high).free_symbols & {name}:
        name = x
    return sp.Integral(term.xreplace({x: name}), (name, low, high))


def _depth(expr: sp.Expr) -> int:
    inner = (1 + _depth(x.function) for x in expr.atoms(sp.Integral))
    return min(max(inner, default=0), len(BOUND) - 1)


def _by_parts(u: sp.Expr, v: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """∫ u dv"""
    return _between(u * v, x, low, high) - integrated(u.diff(x) * v, x, low, high)


def integrated(body: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """The integral, in a form that is the same for equal linear or quadratic functionals.

    >>> f = Jet(0, 0, t)
    >>> integrated(f * f.diff(t), t, 0, 1)
    -Jet(0, 0, 0)**2/2 + Jet(0, 0, 1)**2/2
    """
    shares = defaultdict(list)
    for term in sp.Add.make_args(body.expand(deep=True, power_exp=False, power_base=False)):
        constant, rest = sp.S.One, sp.S.One
        for factor in sp.Mul.make_args(term):
            if x in factor.free_symbols:
                rest *= factor
            else:
                constant *= factor
        shares[rest].append(constant)
    ends = sp.S(low), sp.S(high)
    return sp.Add(*(sp.Add(*c) * _of_term(rest, x, *ends) for rest, c in shares.items()))


def product(first: Series, second: Series) -> Series:
    pairs = range(min(len(first), len(second)))
    return [sp.Add(*(first[j] * second[k - j] for j in range(k + 1))).expand() for k in pairs]


def added(*parts: Series) -> Series:
    return [sp.Add(*terms) for terms in zip(*parts, strict=True)]


def series(terms: Sequence[sp.Expr | int], order: int) -> Series:
    return [sp.S(x) for x in (*terms, *[0] * order)][: order + 1]


def _spread(p: Series, factors: Sequence[sp.Expr], skip: int = 0) -> Series:
    """Σ_j factors[j]·ε^j·p^(j − skip)(t)/j!, from j = skip."""
    found: list[list[sp.Expr]] = [[] for _ in p]
    for i, term in enumerate(p):
        for j in range(skip, len(p) - i):
            found[i + j].append(factors[j] * term / math.factorial(j))
            term = term.diff(t) if i + j + 1 < len(p) else term
    return [sp.Add(*terms) for terms in found]


def lagged(p: Series) -> Series:
    """p(t + h·ε), by Taylor's theorem."""
    return _spread(p, [h**j for j in range(len(p))])


def summed(p: Series, end: sp.Expr | int, steps: sp.Expr | int = 0) -> Series:
    """ε·Σ p(t) over t = ε, 2ε, …, end + steps·ε, by the Euler–Maclaurin formula.

    >>> summed(series([t**2], 2), 1)
    [1/3, 1/2, 1/6]
    """

    def at(place: sp.Expr, steps: sp.Expr) -> Series:
        bernoulli = [sp.bernoulli(j, h).subs(h, steps + 1) for j in range(len(p))]
        return [x.xreplace({t: place}) for x in _spread(p, bernoulli, skip=1)]

    whole = [integrated(x, t, sp.S.Zero, end) if end != 0 else sp.S.Zero for x in p]
    ends = zip(whole, at(sp.S(end), sp.S(steps)), at(sp.S.Zero, sp.S.Zero), strict=True)
    return [sp.expand(inside + last - first) for inside, last, first in ends]


@lru_cache(maxsize=4096)
def in_jets(expr: sp.Expr, functions: tuple[UndefinedFunction, ...]) -> sp.Expr:
    """An expression in the functions' values, derivatives and integrals, integrated by parts."""
    if not expr.has(*functions):
        return expr
    if isinstance(expr, AppliedUndef):
        return Jet(functions.index(expr.func), 0, *expr.args)
    if isinstance(expr, sp.Derivative):
        return in_jets(expr.expr, functions).diff(*expr.variables)
    if isinstance(expr, sp.Subs):
        return in_jets(expr.expr, functions).subs(zip(expr.variables, expr.point, strict=True))
    if isinstance(expr, sp.Integral):
        body = in_jets(expr.function, functions)
        for x, low, high in expr.limits:
            own = sp.Dummy(real=True)
            body = integrated(body.subs(x, own), own, low, high)
        return body
    return expr.func(*(in_jets(x, functions) for x in expr.args))


def from_jets(expr: sp.Expr, functions: Sequence[UndefinedFunction]) -> sp.Expr:
    """The same in SymPy's own terms. A repeated integral to 1 becomes a sum of moments ∫ t^p·f."""

    def value(index: sp.Expr, order: sp.Expr, x: sp.Expr) -> sp.Expr:
        f = functions[index]
        if order >= 0:
            return derivative_at(f, order, x)
        spread = (x - S) ** (-order - 1) / sp.factorial(-order - 1)
        if x != 1:
            return Integral(spread * f(S), (S, 0, x))
        powers = sp.Poly(spread, S).terms()
        return sp.Add(*(c * Integral(t**p * f(t), (t, 0, 1)) for (p,), c in powers))

    found = expr.xreplace({x: value(*x.args) for x in expr.atoms(Jet)})
    return found.replace(lambda x: type(x) is sp.Integral, lambda x: Integral(*x.args))

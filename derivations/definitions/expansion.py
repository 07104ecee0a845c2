"""A statistic multiplied out, as the kernel that the algebra sums.

Each product of data becomes a function of the places x and y that it reads, with its other indices
summed away. The mean of the run counts as 0, since a statistic that holds it is centred.
"""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import (
    EPS,
    ONE,
    B,
    Calculus,
    NoClosedForm,
    Piecewise,
    U,
    V,
    X,
    Y,
    Z,
    eps,
)
from derivations.algebra.rational import Poly, expansion, real, tidy, to_fmpq, vanishes
from derivations.definitions.shape import degree, unbroken
from derivations.symbols import b, m
from derivations.text.printing import plain
from derivations.text.sums import Datum, Mean, Observation, RunMean, Total, indices

MAX_PRODUCTS = 2000
MAX_UNROLLED = 64
_VARIABLES = (X, Y, Z, U, V)
_PLACES = pw.SYMBOLS[: len(_VARIABLES)]


class Product(NamedTuple):
    """Σ coefficient·Π Y_read over the values of the indices that make each bound ≥ 0."""

    coefficient: sp.Expr = sp.S.One
    indices: tuple[sp.Symbol, ...] = ()
    bounds: tuple[sp.Expr, ...] = ()
    reads: tuple[sp.Expr, ...] = ()

    def times(self, other: "Product") -> "Product":
        joined = (own + more for own, more in zip(self[1:], other[1:], strict=True))
        return Product(self.coefficient * other.coefficient, *joined)

    def where(self, index: sp.Symbol, value: sp.Expr) -> "Product":
        rule = {index: value}
        return Product(
            self.coefficient.xreplace(rule),
            tuple(x for x in self.indices if x != index),
            tuple(x.xreplace(rule) for x in self.bounds),
            tuple(x.xreplace(rule) for x in self.reads),
        )

    def solved(self, gap: sp.Expr) -> "Product | None":
        """Without the innermost index that can be chosen to make the gap 0, if there is one."""
        for index in reversed(self.indices):
            if abs(slope := gap.coeff(index)) == 1:
                return self.where(index, index - gap / slope)
        return None


class Scaled(NamedTuple):
    """ε^power times a function that stays bounded as ε = 1/m → 0."""

    power: sp.Rational
    function: Piecewise

    def at_power(self, power: sp.Rational) -> Piecewise:
        """The whole, divided by ε^power."""
        if not (self.power - power).is_Integer:
            raise _refusal("it has a root of m")
        return self.function * EPS ** int(self.power - power)


def _refusal(cause: str) -> NoClosedForm:
    return NoClosedForm(f"this statistic has no closed form, as {cause}; give numbers for m and b")


def squares(statistic: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """Weights and linear forms, if the statistic is a fixed number of weighted squares."""
    weight = sp.Mul(*(x for x in sp.Mul.make_args(statistic) if not x.has(Datum)))
    rest, *more = (x for x in sp.Mul.make_args(statistic) if x.has(Datum))
    if rest.is_Pow:
        return [(weight, rest.base)]
    if more or (terms := rest.args if rest.is_Add else unrolled(rest)) is None:
        return None
    parts = [squares(term) for term in terms if term.has(Datum)]
    if None in parts:
        return None
    return [(weight * w, linear) for part in parts for w, linear in part or ()]


def unrolled(total: Total) -> list[sp.Expr] | None:
    """The terms of a sum whose length is a small number."""
    term, index, low, high = total.args
    if not (count := sp.expand(high - low + 1)).is_Integer or count > MAX_UNROLLED:
        return None
    return [term.xreplace({index: low + j}) for j in range(count)]


def products(expr: sp.Expr, whole_factors: bool = False) -> list[Product]:
    """The expression multiplied out. With `whole_factors`, linear forms stand for the places."""
    if not expr.has(Datum) and (whole_factors or not expr.has(Total)):
        return [Product(expr)]
    if whole_factors and degree(expr) == 1 and not expr.is_Mul:
        return [Product(reads=(expr,))]
    if isinstance(expr, RunMean) or expr == Mean(0):
        return []
    if isinstance(expr, Observation):
        return [Product(reads=expr.args)]
    if isinstance(expr, Mean):
        place, length = sp.Dummy(integer=True), expr.args[0]
        if length.is_number:
            return [Product(1 / length, reads=(sp.S(j + 1),)) for j in range(length)]
        return [Product(1 / length, (place,), (place - 1, length - place), (place,))]
    if expr.is_Add:
        return [product for term in expr.args for product in products(term, whole_factors)]
    if isinstance(expr, Total):
        if (terms := unrolled(expr)) is not None:
            return products(sp.Add(*terms), whole_factors)
        term, index, low, high = expr.args
        own = sp.Dummy(integer=True)
        lows = low.args if isinstance(low, sp.Max) else (low,)
        highs = high.args if isinstance(high, sp.Min) else (high,)
        outer = Product(sp.S.One, (own,), (*(own - x for x in lows), *(x - own for x in highs)))
        return [outer.times(x) for x in products(term.xreplace({index: own}), whole_factors)]
    if not (expr.is_Mul or (expr.is_Pow and expr.exp == 2)):
        raise _refusal(f"it has the factor {plain(expr)}")
    found = [Product()]
    for part in expr.args if expr.is_Mul else [expr.base] * 2:
        factor = products(part, whole_factors)
        if len(found) * len(factor) > MAX_PRODUCTS:
            raise _refusal(f"it multiplies out to over {MAX_PRODUCTS} sums")
        found = [first.times(second) for first, second in itertools.product(found, factor)]
    return found


def cases(product: Product) -> Iterator[Product]:
    """The product on each side of every |x|, min and max in its bounds and subscripts."""
    forms = [unbroken(x) for x in (*product.bounds, *product.reads)]
    own = {x for form in forms for x in form.atoms(sp.Rel) if set(indices(x)) <= {*product.indices}}
    if not own:
        yield product
        return
    relation, count = min(own, key=sp.default_sort_key), len(product.bounds)
    if relation.rel_op in ("==", "!="):
        raise _refusal("a bound or subscript singles out a point")
    gap = relation.gts - relation.lts - int(relation.rel_op in ("<", ">"))
    for holds, side in ((sp.true, gap), (sp.false, -gap - 1)):
        chosen = [x.xreplace({relation: holds}) for x in forms]
        coefficient = unbroken(product.coefficient).xreplace({relation: holds})
        bounds, reads = (*chosen[:count], side), tuple(chosen[count:])
        yield from cases(Product(coefficient, product.indices, bounds, reads))


def _form(affine: sp.Expr) -> Poly:
    """An affine function of x, y, …, ε and b, as a polynomial of the algebra."""
    units = dict(zip((*_PLACES, eps, b, sp.S.One), (*_VARIABLES, EPS, B, ONE), strict=True))
    parts = sp.expand(affine).as_coefficients_dict()
    if not (set(parts) <= set(units) and all(c.is_Rational for c in parts.values())):
        raise _refusal("a bound or a break is not affine in m, n and the indices")
    if any(
        c.is_Rational and not (parts.get(b, 0) / c).is_Integer for c in map(parts.get, _PLACES) if c
    ):
        raise _refusal("a bound or a break lies at a fraction of n")
    return sum((units[unit] * to_fmpq(c) for unit, c in parts.items()), pw.ZERO)


def _branches(coefficient: sp.Expr, region: Piecewise) -> Iterator[tuple[sp.Expr, Piecewise]]:
    """Each formula of a coefficient with breaks, and the part of the region where it holds."""
    if not (relations := coefficient.atoms(sp.Rel)):
        if not coefficient.has(sp.nan, sp.zoo):
            yield coefficient, region
        elif region.pieces:
            raise _refusal("a coefficient's cases leave a gap")
        return
    relation = min(relations, key=sp.default_sort_key)
    top, bottom = tidy(relation.lhs - relation.rhs).as_numer_denom()
    if not bottom.is_positive:
        raise _refusal("a coefficient has a break that is not affine in m and the indices")
    gap, nudge = _form(top), pw.NUDGE
    sides = {
        ">=": [(True, [gap]), (False, [-gap - nudge / 2])],
        ">": [(True, [gap - nudge]), (False, [-gap + nudge / 2])],
        "<=": [(True, [-gap]), (False, [gap - nudge / 2])],
        "<": [(True, [-gap - nudge]), (False, [gap + nudge / 2])],
    }.get(relation.rel_op)
    if sides is None:
        equal = relation.rel_op == "=="
        sides = [(equal, [gap, -gap]), (not equal, [gap - nudge]), (not equal, [-gap - nudge])]
    for holds, forms in sides:
        part = math.prod((region.calculus.ordered(0, x) for x in forms), start=region)
        yield from _branches(coefficient.xreplace({relation: sp.S(holds)}), part)


@lru_cache(maxsize=1024)
def _series(scalar: sp.Expr, order: int | None) -> tuple[sp.Rational, sp.Expr]:
    """p and s, where a function of ε is ε^p·s, s(0) ≠ 0, and s is right through ε^order."""
    if any(f.has(b) for f in scalar.atoms(sp.Function)):
        raise _refusal("it has b inside a function")
    try:
        lead, power = scalar.leadterm(eps)
    except (ValueError, NotImplementedError, sp.PoleError):
        lead, power = eps, sp.S.Zero
    if lead.has(eps) or not power.is_Rational:
        raise _refusal(f"{plain(scalar.subs(eps, 1 / m))} is not near a power of m")
    if not (rest := scalar / eps**power).has(eps) or order is None:
        return power, rest
    if order == 0:
        return power, lead
    if rest.is_rational_function(eps):
        orders = expansion(rest.xreplace({eps: 1 / m}), m, order)
        return power, sp.Add(*(c * eps**k for k, c in orders.items()))
    if not (series := rest.series(eps, 0, order + 1).removeO()).is_polynomial(eps):
        raise _refusal("it has a root of m")
    return power, series


def _as_exponentials(expr: sp.Expr) -> sp.Expr:
    def varies(power: sp.Expr) -> bool:
        return power.is_Pow and power.exp.has(*_PLACES) and power.base.is_positive

    expr = expr.replace(varies, lambda power: sp.exp(power.exp * sp.log(power.base)))
    return expr.rewrite(sp.cos, sp.sin, sp.cosh, sp.sinh, sp.exp)


def _monomials(coefficient: sp.Expr, calculus: Calculus) -> Iterator[Scaled]:
    """The coefficient as a sum of terms scalar·x^i·y^j·…·exp(linear)."""
    outer, inner = tidy(coefficient).as_independent(*_PLACES, as_Add=False)
    if outer == 0:
        return
    power, factor = _series(outer, calculus.order)
    for term in sp.Add.make_args(sp.expand(_as_exponentials(inner))):
        constant, poly, exponent = sp.S.One, ONE, sp.S.Zero
        for part in sp.Mul.make_args(term):
            base, times = part.as_base_exp()
            if not part.has(eps, *_PLACES):
                constant *= part
            elif base in (eps, *_PLACES) and times.is_Integer and times > 0:
                poly *= _form(base) ** int(times)
            elif base == sp.E and not times.has(b) and _is_linear(times):
                exponent += times
            else:
                raise _refusal(
                    "a coefficient is not made of polynomials, exponentials and sines in k/m"
                )
        if calculus.order == 0:
            exponent = exponent.xreplace({eps: 0})
        yield Scaled(power, calculus.function(poly, factor * constant, exponent))


def _is_linear(exponent: sp.Expr) -> bool:
    return not any(exponent.diff(x).has(eps, *_PLACES) for x in (eps, *_PLACES))


def _summed(product: Product, calculus: Calculus) -> Iterator[Scaled]:
    """The coefficient of Y_(xm)·Y_(ym), or of as many data as the product has."""
    for which, place in enumerate(_PLACES[: len(product.reads)]):
        gap = sp.expand(product.reads[which] - place * m)
        if (solved := product.solved(gap)) is not None:
            product = solved
        elif gap.has(*product.indices):
            raise _refusal("a subscript such as 2k makes it depend on parity")
        else:
            product = product._replace(bounds=(*product.bounds, gap, -gap))
    if len(inner := product.indices) > len(_PLACES[2:]):
        raise _refusal("its sums are nested too deeply")
    for index, place in zip(inner, _PLACES[2:], strict=False):
        product = product.where(index, place * m)
    product, region = product.where(m, 1 / eps), calculus.function(ONE)
    for bound in product.bounds:
        region *= calculus.ordered(0, _form(bound * eps))
    for formula, where in _branches(unbroken(product.coefficient), region):
        if terms := list(_monomials(formula, calculus)):
            power, function = added(terms, calculus)
            function *= where
            for variable in reversed(_VARIABLES[2 : 2 + len(inner)]):
                function = function.summed(variable)
            yield Scaled(power - len(inner), function)


def added(parts: list[Scaled], calculus: Calculus) -> Scaled:
    power = min((part.power for part in parts), default=sp.S.Zero)
    pieces = (piece for part in parts for piece in part.at_power(power).pieces)
    return Scaled(power, Piecewise(calculus, pieces))


def _total(expr: sp.Expr, calculus: Calculus) -> Scaled:
    affine = (case for product in products(expr) for case in cases(product))
    return added([part for case in affine for part in _summed(case, calculus)], calculus)


@lru_cache(maxsize=256)
def _closed(total: Total, calculus: Calculus) -> sp.Expr:
    """A sum that has no data and no outer index in it, as a function of m."""
    term, *limits = total.args
    inner = Total(_with_closed_sums(term, calculus), *limits)
    exact = not any(indices(f) for f in term.atoms(sp.sin, sp.cos, sp.exp, sp.sinh, sp.cosh))
    if exact:
        calculus = Calculus(m=calculus.m)
    power, function = _total(inner, calculus)
    value = function.total()
    if calculus.order is not None:
        orders = value.series(eps, 0, calculus.order + 1).removeO().expand().collect(eps)
        if vanishes(real(orders.subs(eps, 0))):
            raise _refusal(f"the terms of {plain(total)} cancel")
        value = real(orders)
    return tidy(value * eps**power).xreplace({eps: 1 / m})


def _with_closed_sums(expr: sp.Expr, calculus: Calculus) -> sp.Expr:
    closed = (x for x in expr.atoms(Total) if not x.has(Datum) and not indices(x))
    return expr.xreplace({total: _closed(total, calculus) for total in closed})


@lru_cache(maxsize=512)
def coefficients(expr: sp.Expr, calculus: Calculus) -> Scaled:
    """The coefficient of Y_(xm) in a linear form, of Y_(xm)·Y_(ym) in a quadratic one, or a
    scalar itself."""
    return _total(_with_closed_sums(expr, calculus), calculus)

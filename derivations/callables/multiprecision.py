"""One point of an expression in FLINT's ball arithmetic, at rising precision until it settles.

A value is a ball (`acb`), or a fraction (`fmpq`) for as long as it is exact and short. Every
operation that rounds goes through `at`, which holds the working precision.
"""

import math
import operator
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import combinations
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq, fmpz_poly
from mpmath.libmp import NoConvergence

from derivations.algebra.precision import flint_at
from derivations.callables import estimated
from derivations.callables.estimated import POLE, Undecided

PRECISIONS = (128, 256, 512, 1280, 4096, 8192)
# Quadrature at thousands of bits takes minutes.
INTEGRAL_PRECISIONS = (128, 256, 512)
MAX_TERMS = 100_000

Value = Any  # fmpq | acb

_SAME_NAME = """exp log sin cos tan cot sec csc sinc sinh cosh tanh coth sech csch asin acos atan
    asinh acosh atanh erf erfc erfi gamma digamma polygamma expint arg conjugate"""
_FLINT = {getattr(sp, name): getattr(acb, name) for name in _SAME_NAME.split()} | {
    sp.Abs: abs,
    sp.re: operator.attrgetter("real"),
    sp.im: operator.attrgetter("imag"),
    sp.sign: acb.sgn,
    sp.loggamma: acb.lgamma,
    sp.uppergamma: acb.gamma_upper,
    sp.lowergamma: acb.gamma_lower,
    sp.airyai: acb.airy_ai,
    sp.airybi: acb.airy_bi,
    sp.Ei: acb.ei,
}
"""Methods of the function's last argument."""
_CONSTANTS = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
}
_RELATIONS = {sp.Lt: operator.lt, sp.Le: operator.le, sp.Gt: operator.gt, sp.Ge: operator.ge}
_KINKS = (sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, *_RELATIONS)
_ZERO, _ONE = fmpq(0), fmpq(1)


def evaluate(expr: sp.Expr, point: dict[sp.Symbol, Fraction]) -> float:
    """The value as a float, or a ValueError or ArithmeticError that says why there is none."""
    value, at = approximate(expr, point), flint_at(64)
    if at(acb.abs_upper, value) < _two_to(-1075):
        return 0.0
    # Not zero, since φ**(r*m) with φ < 0 is slightly complex when r is a rounded 1/3.
    if at(abs, value.imag.mid()) > at(operator.mul, at(abs, value), 5e-11):
        raise ValueError(f"the value {value.str(6, radius=False)} is not real")
    if math.isinf(result := float(value.real)):
        raise ValueError(f"the value {value.real.str(6, radius=False)} is too large for a float")
    return result


def approximate(expr: sp.Expr, point: dict[sp.Symbol, Fraction]) -> acb:
    """A ball that gives the value to 15 digits, or that lies below every float."""
    precisions = INTEGRAL_PRECISIONS if expr.has(sp.Integral) else PRECISIONS
    bound = {symbol: fmpq(x.numerator, x.denominator) for symbol, x in point.items()}
    for bits in precisions:
        walk = _Walk(bound, bits, is_last_pass=bits == precisions[-1])
        try:
            value = walk.ball(walk.visit(expr))
        except (Undecided, NoConvergence):
            continue
        except ZeroDivisionError:
            raise ValueError(POLE) from None
        if value.rel_accuracy_bits() >= 52 or walk.at(acb.abs_upper, value) < _two_to(-1075):
            return value
    raise ValueError(f"the value does not settle at {precisions[-1]} bits; it may be a pole")


def _two_to(exponent: int) -> arb:
    return arb((1, exponent))


def _is_exact(x: Value) -> bool:
    return isinstance(x, fmpq)


def _is_whole(x: Value) -> bool:
    return _is_exact(x) and x.q == 1


def _fraction(x: sp.Expr) -> fmpq:
    exact = sp.Rational(x)
    return fmpq(int(exact.p), int(exact.q))


@lru_cache(maxsize=1024)
def _cached_value(
    node: Any, point: frozenset[tuple[sp.Symbol, fmpq]], bits: int, is_last_pass: bool
) -> Value:
    """An integral, sum or root, computed once for all the points that agree on its symbols."""
    walk = _Walk(dict(point), bits, is_last_pass)
    if node.func in (sp.Sum, sp.Product, sp.Integral):
        return walk.over_range(node)
    if isinstance(node, sp.CRootOf):
        return walk.root(node)
    return estimated.by_sympy(node, dict(point), bits)


class _Walk:
    """One pass over an expression at one precision."""

    def __init__(self, bound: dict[sp.Symbol, fmpq], bits: int, is_last_pass: bool) -> None:
        self.bound, self.bits, self.is_last_pass = bound, bits, is_last_pass
        self.at = flint_at(bits)
        self.known: dict[sp.Basic, Value] = dict(bound)

    def ball(self, x: Value) -> acb:
        return self.at(acb, x)

    def real(self, x: Value) -> Value:
        if _is_exact(x):
            return x
        if not x.imag.contains(0):
            raise ValueError("it compares or rounds a number that is not real")
        return self.ball(x.real)

    def visit(self, node: sp.Basic) -> Value:
        if node not in self.known:
            value = self.compute(node)
            if not _is_exact(value) and not value.is_finite():
                raise Undecided
            self.known[node] = self.zero_if_tied(value)
        return self.known[node]

    def zero_if_tied(self, x: Value) -> Value:
        """No precision proves log(8)/log(2) = 3, so the last pass takes a tie for equality.

        It does not once it has met a number large or small enough to hide a real difference.
        """
        if _is_exact(x):
            return x
        if x.is_zero():
            return _ZERO
        if not (self.is_last_pass and x.contains(0)):
            return x
        is_narrow = self.at(abs, x) < _two_to(-self.bits // 2)
        if not is_narrow:
            return x
        sizes = (self.at(abs, self.ball(y).mid()) for y in self.known.values())
        small, large = _two_to(-self.bits // 4), _two_to(self.bits // 4)
        return _ZERO if all(size.is_zero() or small < size < large for size in sizes) else x

    def difference(self, x: Value, y: Value) -> Value:
        return self.zero_if_tied(self.at(operator.sub, x, y))

    def compare(self, x: Value, y: Value) -> int:
        """The sign of x − y."""
        gap = self.real(self.difference(x, y))
        if not _is_exact(gap):
            gap = gap.real
            if gap.contains(0):
                raise Undecided
        return (gap > 0) - (gap < 0)

    def equal(self, x: Value, y: Value) -> bool:
        gap = self.difference(x, y)
        if not _is_exact(gap) and gap.contains(0):
            raise Undecided
        return _is_exact(gap) and gap == 0

    def holds(self, test: sp.Basic) -> bool:
        if test in (sp.true, sp.false):
            return bool(test)
        if test.func in (sp.And, sp.Or):
            return (all if test.func is sp.And else any)(map(self.holds, test.args))
        if not test.is_Relational:
            if not test.is_Boolean or test.func is sp.Contains:
                raise ValueError(f"the condition {test} must be built from comparisons")
            return bool(test.func(*map(self.holds, test.args)))
        if any(map(_is_infinite, test.args)):
            return bool(test.func(*(side if _is_infinite(side) else 0 for side in test.args)))
        sides = map(self.visit, test.args)
        if test.func in _RELATIONS:
            return _RELATIONS[test.func](self.compare(*sides), 0)
        return self.equal(*sides) == (test.func is sp.Eq)

    def compute(self, node: Any) -> Value:
        kind = node.func
        if node.is_Rational or node.is_Float:
            return _fraction(node)
        if node is sp.I:
            return acb(0, 1)
        if node in _CONSTANTS:
            return self.ball(self.at(_CONSTANTS[node]))
        if kind is sp.Piecewise:
            for value, test in node.args:
                if self.holds(test):
                    return self.visit(value)
            raise ValueError("no branch of the Piecewise applies")
        if kind is sp.Heaviside:
            side = self.compare(self.visit(node.args[0]), _ZERO)
            return fmpq(max(side, 0)) if side else self.visit(node.args[1])
        arguments = (*node.ap, *node.bq, node.argument) if kind is sp.hyper else node.args
        applied = node.is_Function or kind in (sp.Add, sp.Mul, sp.Pow, sp.Max, sp.Min)
        if applied and all(isinstance(x, sp.Expr) for x in arguments):
            return self.operation(node, [self.visit(x) for x in arguments])
        point = frozenset((symbol, self.bound[symbol]) for symbol in node.free_symbols)
        return _cached_value(node, point, self.bits, self.is_last_pass)

    def operation(self, node: sp.Basic, xs: list[Value]) -> Value:
        kind = node.func
        if kind in (sp.Add, sp.Sum):
            exact = sum(filter(_is_exact, xs), _ZERO)
            return self.at(sum, [x for x in xs if not _is_exact(x)], exact)
        if kind in (sp.Mul, sp.Product):
            exact = math.prod(filter(_is_exact, xs), start=_ONE)
            return self.at(math.prod, [x for x in xs if not _is_exact(x)], start=exact)
        if kind is sp.Pow:
            return self.power(*xs)
        if kind in (sp.Max, sp.Min):
            if all(map(_is_exact, xs)):
                return max(xs) if kind is sp.Max else min(xs)
            parts = [self.ball(self.real(x)).real for x in xs]
            return self.ball(self.at(reduce, arb.max if kind is sp.Max else arb.min, parts))
        if kind is sp.KroneckerDelta:
            return _ONE if self.equal(*xs[:2]) else _ZERO
        if kind is sp.Mod:
            times = self.floor(self.at(operator.truediv, *xs))
            return self.difference(xs[0], self.at(operator.mul, times, xs[1]))
        x = xs[0]
        if kind is sp.Abs and _is_exact(x):
            return abs(x)
        if kind is sp.sign and self.ball(x).imag.is_zero():
            return fmpq(self.compare(x, _ZERO))
        if kind is sp.floor:
            return self.floor(x)
        if kind is sp.ceiling:
            return -self.floor(self.at(operator.neg, x))
        balls = [self.ball(x) for x in xs]
        if kind not in _FLINT:
            return estimated.special_function(node, balls, self.bits)
        value = self.ball(self.at(_FLINT[kind], balls[-1], *balls[:-1]))
        if self.is_last_pass and not value.is_finite() and all(ball.is_exact() for ball in balls):
            raise ValueError(POLE)
        return value

    def floor(self, x: Value) -> fmpq:
        if _is_exact(x):
            return fmpq(x.floor())
        if not (x.real.rad() < 0.25 and self.at(abs, x) < _two_to(self.bits)):
            raise Undecided
        nearest = fmpq((x.real.mid().fmpq() + fmpq(1, 2)).floor())
        return nearest - 1 if self.compare(x, nearest) < 0 else nearest

    def power(self, x: Value, y: Value) -> Value:
        if _is_exact(y) and y == 0:
            return _ONE
        if _is_exact(x) and _is_whole(y) and x.height_bits() * abs(y) <= 4 * self.bits:
            return x ** int(y)
        base, exponent = self.ball(x), self.ball(y)
        if base.contains(0):
            return self.power_near_zero(base, exponent)
        if _is_whole(y) and base.imag.is_zero() and base.real < 0:
            # FLINT would take a long exponent through the complex logarithm.
            size = self.at(operator.pow, self.at(operator.neg, base), exponent)
            return self.at(operator.neg, size) if int(y) % 2 else size
        return self.at(operator.pow, base, exponent)

    def power_near_zero(self, base: acb, exponent: acb) -> Value:
        if base.is_zero() and not exponent.contains(0):
            if exponent.real > 0:
                return _ZERO
            if exponent.real <= 0:
                raise ValueError(POLE)
        if not (exponent.real > 0 and exponent.imag.is_zero()):
            raise Undecided
        largest = self.at(operator.pow, self.at(acb.abs_upper, base), exponent.real)
        around_zero = arb(0, self.at(arb.abs_upper, largest))
        return self.at(acb, around_zero, around_zero)

    def root(self, node: sp.CRootOf) -> acb:
        """SymPy bisects, which is slow at high precision, so it only says which root is meant."""
        polynomial = fmpz_poly([int(c) for c in reversed(node.poly.all_coeffs())])
        roots = [root for root, _ in self.at(fmpz_poly.complex_roots, polynomial)]

        def distance(z: Value, w: Value) -> float:
            return float(self.at(abs, self.at(operator.sub, z, w)))

        step = sp.Rational(min(distance(z, w) for z, w in combinations(roots, 2))) / 8
        near = self.at(acb, *map(_fraction, node.eval_rational(step, step).as_real_imag()))
        return min(roots, key=lambda root: distance(root, near))

    def over_range(self, node: Any) -> Value:
        *inner, (variable, *ends) = node.limits
        if len(ends) != 2:
            raise ValueError(f"{node} needs both of its limits")
        body = node.func(node.function, *inner) if inner else node.function
        if node.func is sp.Integral:
            return self.integral(body, variable, ends)
        if any(map(_is_infinite, ends)):
            raise ValueError(f"{node} is infinite; give its closed form")
        low, high = map(self.visit, ends)
        if not (_is_whole(low) and _is_whole(high) and -1 <= high - low < MAX_TERMS):
            raise ValueError(f"{node} needs whole limits and from 0 to {MAX_TERMS} terms")
        points = (self.bound | {variable: fmpq(k)} for k in range(int(low), int(high) + 1))
        return self.operation(
            node, [_Walk(point, self.bits, self.is_last_pass).visit(body) for point in points]
        )

    def integral(self, body: sp.Expr, variable: sp.Symbol, ends: list[sp.Expr]) -> Value:
        if not any(map(_is_infinite, ends)) and self.equal(*map(self.visit, ends)):
            return _ZERO

        def term(x: fmpq) -> acb:
            # Quadrature comes closer to the ends than the working precision resolves.
            walk = _Walk(self.bound | {variable: x}, self.bits + 32, self.is_last_pass)
            return walk.ball(walk.visit(body))

        limits = [
            float(end) if _is_infinite(end) else self.ball(self.real(self.visit(end)))
            for end in ends
        ]
        return estimated.integral(term, limits, self.kinks(body, variable), self.bits)

    def kinks(self, body: sp.Expr, variable: sp.Symbol) -> list[acb]:
        """Where an integrand switches branch on a linear condition."""
        found = []
        for atom in body.atoms(*_KINKS):
            two_sided = not isinstance(atom, sp.Abs | sp.sign | sp.Heaviside)
            gap = (atom.args[0] - (atom.args[1] if two_sided else 0)).as_poly(variable)
            if gap is not None and gap.degree() == 1:
                root = -gap.nth(0) / gap.nth(1)
                if root.free_symbols <= set(self.bound):
                    found.append(self.ball(self.visit(root)))
        return found


def _is_infinite(x: sp.Basic) -> bool:
    return x in (sp.oo, -sp.oo)

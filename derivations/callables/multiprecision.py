"""One point of an expression in mpmath, at rising precision until its error bound is small."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial
from itertools import combinations
from typing import Any

import sympy as sp
from mpmath import mp
from mpmath.libmp import NoConvergence

from derivations.callables import balls
from derivations.callables.balls import MINUS_ONE, ZERO, Ball, Undecided

PRECISIONS = (128, 256, 512, 1280, 4096, 8192)
# Quadrature at thousands of bits takes minutes.
INTEGRAL_PRECISIONS = (128, 256, 512)
MAX_TERMS = 100_000

_NAMES = "log sin cos tan sinh cosh tanh asin acos atan erf erfc gamma factorial binomial re im arg"
_MPMATH = {getattr(sp, name): getattr(mp, name) for name in _NAMES.split()}
_MPMATH |= {sp.Abs: abs, sp.conjugate: mp.conj}
_RELATIONS = {sp.Lt: operator.lt, sp.Le: operator.le, sp.Gt: operator.gt, sp.Ge: operator.ge}
_KINKS = (sp.Abs, sp.sign, sp.Heaviside, sp.Max, sp.Min, *_RELATIONS)


def evaluate(expr: sp.Expr, point: dict[sp.Symbol, Fraction]) -> float:
    """The value as a float, or a ValueError or ArithmeticError that says why there is none."""
    value = approximate(expr, point).value
    # Not zero, since φ**(r*m) with φ < 0 is slightly complex when r is a rounded 1/3.
    if abs(value.imag) > 5e-11 * abs(value):
        raise ValueError(f"the value {mp.nstr(value, 6)} is not real")
    if math.isinf(result := float(value.real)):
        raise ValueError(f"the value {mp.nstr(value, 6)} is too large for a float")
    return result


def approximate(expr: sp.Expr, point: dict[sp.Symbol, Fraction]) -> Ball:
    """The value, perhaps complex, to 15 digits; zero if it is below every float."""
    precisions = INTEGRAL_PRECISIONS if expr.has(sp.Integral) else PRECISIONS
    bound = {symbol: Ball(x) for symbol, x in point.items()}
    for precision in precisions:
        with mp.workprec(precision):
            try:
                value, error = _Walk(bound, precision == precisions[-1]).visit(expr).floating()
            except (Undecided, NoConvergence):
                continue
            except ZeroDivisionError:
                raise ValueError(balls.POLE) from None
            if abs(value) + error < mp.ldexp(1, -1075):
                return Ball(mp.zero, abs(value) + error)
            if error <= 1e-15 * abs(value):
                return Ball(value, error)
    raise ValueError(f"the value does not settle at {precisions[-1]} bits; it may be a pole")


def _to_sympy(x: Any) -> sp.Expr:
    # Orders and degrees must be whole, but SymPy would work out a large one exactly.
    return sp.Integer(int(x.real)) if mp.isint(x) and abs(x) < 10_000 else sp.sympify(x)


def _root(root: sp.CRootOf) -> Any:
    """SymPy bisects, which takes minutes at high precision, so it only says which root is meant."""
    with mp.extraprec(mp.prec):
        coefficients = [int(c) for c in root.poly.all_coeffs()]
        roots = mp.polyroots(coefficients, maxsteps=500, extraprec=mp.prec)
    step = sp.Rational(float(min(abs(z - w) for z, w in combinations(roots, 2)))) / 8
    near = _to_mpmath(root.eval_rational(step, step))
    return min(roots, key=lambda z: abs(z - near))


def _to_mpmath(expr: sp.Expr) -> Any:
    parts = expr.evalf(mp.dps + 3, strict=True).as_real_imag()
    if not all(part.is_Number and part.is_finite for part in parts):
        raise ValueError(f"{expr} has no finite numeric value")
    real, imaginary = (mp.mpf(sp.Float(part, mp.dps + 3)) for part in parts)
    return mp.mpc(real, imaginary) if imaginary else real


@lru_cache(maxsize=1024)
def _costly(
    node: sp.Basic, bound: frozenset[tuple[sp.Symbol, Ball]], bits: int, last: bool
) -> Ball:
    """An integral, sum or root, computed once for all the points that agree on its symbols."""
    walk = _Walk(dict(bound), last)
    with mp.workprec(bits):
        ranged = node.func in (sp.Sum, sp.Product, sp.Integral)
        return walk.over_range(node) if ranged else walk.by_sympy(node)


class _Walk:
    """One pass over an expression at the working precision."""

    def __init__(self, bound: dict[sp.Symbol, Ball], last: bool) -> None:
        self.bound = bound
        self.last = last
        self.known: dict[sp.Basic, Ball] = dict(bound)

    def visit(self, node: sp.Basic) -> Ball:
        if node not in self.known:
            self.known[node] = self.settle(self.compute(node))
        return self.known[node]

    def settle(self, x: Ball) -> Ball:
        """No precision proves log(8)/log(2) = 3, so the last pass takes a tie for equality.

        It does not once it has met a number large or small enough to hide a real difference.
        """
        if not self.last or x.exact or not abs(x.value) <= x.error < mp.ldexp(1, -mp.prec // 2):
            return x
        sizes = (mp.mag(y.floating().value) for y in self.known.values() if y.value)
        return ZERO if all(abs(size) < mp.prec // 4 for size in sizes) else x

    def difference(self, x: Ball, y: Ball) -> Ball:
        return self.settle(balls.add([x, balls.multiply([MINUS_ONE, y])]))

    def compare(self, x: Ball, y: Ball) -> int:
        return balls.sign(self.difference(x, y))

    def holds(self, test: sp.Basic) -> bool:
        if test in (sp.true, sp.false):
            return bool(test)
        if test.func in (sp.And, sp.Or):
            return (all if test.func is sp.And else any)(map(self.holds, test.args))
        if not test.is_Relational:
            if not test.is_Boolean or test.func is sp.Contains:
                raise ValueError(f"the condition {test} must be built from comparisons")
            return bool(test.func(*map(self.holds, test.args)))
        if any(side.is_infinite for side in test.args):
            return bool(test.func(*(side if side.is_infinite else 0 for side in test.args)))
        gap = self.difference(*map(self.visit, test.args))
        if test.func in _RELATIONS:
            return _RELATIONS[test.func](balls.sign(gap), 0)
        return bool(balls.sign(Ball(abs(gap.value), gap.error))) == (test.func is sp.Ne)

    def compute(self, node: sp.Basic) -> Ball:
        kind = node.func
        if node.is_Rational or node.is_Float:
            exact = sp.Rational(node)
            return Ball(Fraction(int(exact.p), int(exact.q)))
        if kind is sp.Piecewise:
            for value, test in node.args:
                if self.holds(test):
                    return self.visit(value)
            raise ValueError("no branch of the Piecewise applies")
        if kind in (sp.Heaviside, sp.KroneckerDelta):
            return self.visit(node.rewrite(sp.Piecewise))
        if kind is sp.Mod:
            return self.visit(node.rewrite(sp.floor))
        applied = node.is_Function or kind in (sp.Add, sp.Mul, sp.Pow, sp.Max, sp.Min)
        if applied and all(isinstance(x, sp.Expr) for x in node.args):
            return self.operation(kind, [self.visit(x) for x in node.args])
        bound = frozenset((symbol, self.bound[symbol]) for symbol in node.free_symbols)
        return _costly(node, bound, mp.prec, self.last)

    def operation(self, kind: Any, xs: list[Ball]) -> Ball:
        if kind is sp.Add:
            return balls.add(xs)
        if kind is sp.Mul:
            return balls.multiply(xs)
        if kind is sp.Pow:
            return balls.power(*xs)
        if kind in (sp.Max, sp.Min):
            pick, xs = max if kind is sp.Max else min, [x.real() for x in xs]
            if all(x.exact for x in xs):
                return pick(xs)
            values, errors = zip(*(x.floating() for x in xs), strict=True)
            best = pick(values)
            return Ball(best, max(e - abs(v - best) for v, e in zip(values, errors, strict=True)))
        x = xs[0]
        if kind is sp.exp:
            return balls.exp(x)
        if kind is sp.Abs and x.exact:
            return Ball(abs(x.value))
        if kind is sp.sign and not x.value.imag:
            return Ball(Fraction(balls.sign(x)))
        if kind in (sp.floor, sp.ceiling):
            if not x.exact and x.error > 0.25:
                raise Undecided
            nearest = Fraction(round(x.value) if x.exact else int(mp.nint(x.value.real)))
            side = self.compare(x, Ball(nearest))
            return Ball(nearest + (min if kind is sp.floor else max)(side, 0))
        function = _MPMATH.get(kind, lambda *v: _to_mpmath(kind(*map(_to_sympy, v))))
        return balls.apply(function, xs)

    def by_sympy(self, node: sp.Basic) -> Ball:
        """Constants, and whatever else only SymPy can evaluate."""
        symbols = list(node.free_symbols)
        if not symbols:
            return balls.rounded(_root(node) if isinstance(node, sp.CRootOf) else _to_mpmath(node))

        def function(*values: Any) -> Any:
            point = [sp.Rational(x) if x.is_Float else x for x in map(_to_sympy, values)]
            return _to_mpmath(node.subs(dict(zip(symbols, point, strict=True))))

        return balls.apply(function, [self.bound[symbol] for symbol in symbols])

    def over_range(self, node: Any) -> Ball:
        *inner, (variable, *ends) = node.limits
        if len(ends) != 2:
            raise ValueError(f"{node} needs both of its limits")
        body = node.func(node.function, *inner) if inner else node.function

        def term(x: Ball) -> Ball:
            return _Walk(self.bound | {variable: x}, self.last).visit(body)

        if node.func is sp.Integral:
            return self.integral(term, ends, self.kinks(body, variable))
        if any(end.is_infinite for end in ends):
            raise ValueError(f"{node} is infinite; give its closed form")
        low, high = (self.visit(end) for end in ends)
        whole = all(end.exact and end.value.denominator == 1 for end in (low, high))
        if not (whole and -1 <= high.value - low.value < MAX_TERMS):
            raise ValueError(f"{node} needs whole limits and from 0 to {MAX_TERMS} terms")
        terms = [term(Ball(low.value + k)) for k in range(int(high.value - low.value) + 1)]
        return self.operation(sp.Add if node.func is sp.Sum else sp.Mul, terms)

    def kinks(self, body: sp.Expr, variable: sp.Symbol) -> list[Any]:
        """Where an integrand switches branch on a linear condition."""
        found = []
        for atom in body.atoms(*_KINKS):
            two_sided = not isinstance(atom, sp.Abs | sp.sign | sp.Heaviside)
            gap = (atom.args[0] - (atom.args[1] if two_sided else 0)).as_poly(variable)
            if gap is not None and gap.degree() == 1:
                root = -gap.nth(0) / gap.nth(1)
                if root.free_symbols <= set(self.bound):
                    found.append(self.visit(root).floating().value.real)
        return found

    def integral(self, term: Callable[[Ball], Ball], ends: list[Any], kinks: list[Any]) -> Ball:
        (low, low_error), (high, high_error) = (
            Ball(mp.mpf(float(end))) if end.is_infinite else self.visit(end).real().floating()
            for end in ends
        )
        if low == high:
            if self.compare(*map(self.visit, ends)):
                raise Undecided
            return ZERO
        inside = [x for x in kinks if min(low, high) < x < max(low, high)]
        points = sorted({low, high, *inside}, reverse=low > high)
        samples: list[Ball] = []

        def integrand(x: Any, scale: Any) -> Any:
            samples.append(term(Ball(x)).floating())
            return samples[-1].value / scale

        # Quadrature stops at an absolute error, so the integrand is first scaled to size one.
        scale = mp.quad(lambda x: abs(integrand(x, 1)), points, maxdegree=2) or mp.one
        value, error = mp.quad(partial(integrand, scale=scale), points, error=True)
        size, noise = (mp.fsum(column, absolute=True) for column in zip(*samples, strict=True))
        error = 100 * error + (noise / size if size else noise) + 256 * mp.eps
        error += (low_error + high_error) / abs(high - low)
        return balls.rounded(value * scale, error * abs(scale))

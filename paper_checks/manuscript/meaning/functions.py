"""Functions to try where a text leaves a weight or a kernel open, and calculus on them."""

import re
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from derivations.algebra.rational import tidy
from derivations.definitions.shape import typical
from derivations.definitions.unspecified import AnyKernel, Unspecified
from derivations.text.functionals import Integral
from derivations.text.grammar import parse
from derivations.text.tokens import FormulaError
from derivations.text.tree import Name, Node

VARIABLE = Name("x")
MAX_ORDER = 8

_X = sp.Dummy(real=True)


class Function(NamedTuple):
    """`title` is for people."""

    title: str
    body: Node
    variable: Name = VARIABLE
    general: Unspecified | None = None
    """If it is given, the function is any one, and `body` is only an example."""


def _weight(text: str) -> Function:
    return Function(text, parse(text))


def _kernel(title: str, text: str) -> Function:
    return Function(title, parse(f"Piecewise({text}, (0, True))"))


class _Trials:
    """They are parsed when they are first needed."""

    @cached_property
    def named(self) -> dict[str, Function]:
        """By a word of their names."""
        parzen = "(1 - 6x^2 + 6|x|^3, |x| <= 1/2), (2(1 - |x|)^3, |x| <= 1)"
        wave = "6pi x/5"
        spectral = f"(1, x = 0), (3(sin({wave})/({wave}) - cos({wave}))/({wave})^2, True)"
        return {
            "quadratic": Function("the quadratic spectral kernel", parse(f"Piecewise({spectral})")),
            "bartlett": _kernel("Bartlett's kernel", "(1 - |x|, |x| <= 1)"),
            "parzen": _kernel("Parzen's kernel", parzen),
            "hanning": _kernel("the Tukey–Hanning kernel", "((1 + cos(pi x))/2, |x| <= 1)"),
        }

    def named_in(self, words: str) -> list[Function]:
        words = re.sub(r"\bQS\b", "quadratic", words).lower()
        return [x for word, x in self.named.items() if word in words]

    @cached_property
    def kinds(self) -> list[list[Function]]:
        """Kernels, weights for an area, and weights for a Cramér–von Mises integral."""
        square = _kernel("(1 − |x|)²", "((1 - |x|)^2, |x| <= 1)")
        return [
            [self.named["bartlett"], self.named["parzen"], square],
            [_weight(x) for x in ("√12", "√45·x", "√840·(3x² − 3x + 1/2)")],
            [_weight(x) for x in ("6", "12x", "30x(1 − x)")],
        ]


TRIALS = _Trials()


def on_the_line(general: Unspecified, x: sp.Symbol) -> sp.Expr:
    """Any function at x. A kernel is even, and zero beyond 1."""
    if isinstance(general, AnyKernel):
        return sp.Piecewise((general.function(abs(x)), abs(x) <= 1), (0, True))
    return general.function(x)


def _kinks(expr: sp.Expr, x: sp.Symbol) -> set[sp.Expr]:
    """The places where a piece of the expression may end."""
    forms = [a.args[0] for a in expr.atoms(sp.Abs)]
    forms += [c.lhs - c.rhs for c in expr.atoms(sp.core.relational.Relational)]
    lines = {y.replace(sp.Abs, lambda a, s=sign: s * a) for y in forms for sign in (1, -1)}
    if not all(y.is_polynomial(x) and sp.degree(y, x) < 2 for y in lines):
        raise FormulaError("it cannot be told where the pieces of a function end")
    return {-y.subs(x, 0) / y.diff(x) for y in lines if y.has(x)}


def _piece(expr: sp.Expr, x: sp.Symbol, point: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The smooth formula that the expression is near a point."""

    def case(*pairs: sp.Tuple) -> sp.Expr:
        return next((value for value, test in pairs if test.xreplace(point)), sp.S.Zero)

    chosen = expr.replace(sp.Piecewise, case)
    return chosen.replace(sp.Abs, lambda a: a * sp.sign(a.xreplace(point)) if a.has(x) else abs(a))


def integral(expr: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """Piece by piece. The pieces come in the order that typical values of any parameters give.

    >>> x = sp.Symbol("x", real=True)
    >>> integral(sp.Piecewise((1 - abs(x), abs(x) < 1), (0, True)), x, -sp.oo, sp.oo)
    1
    """
    kinks = _kinks(expr, x)
    values = typical(*kinks, low, high)
    start, end = low.xreplace(values), high.xreplace(values)
    inside = sorted(
        (y for y in kinks if start < y.xreplace(values) < end), key=lambda y: y.xreplace(values)
    )
    total = sp.S.Zero
    for left, right in pairwise([low, *inside, high]):
        ends = (y.xreplace(values) for y in (left, right))
        middle = sum(min(max(y, -(10**6)), 10**6) for y in ends) / 2
        if (piece := _piece(expr, x, values | {x: middle})) == 0:
            continue
        if piece.has(AppliedUndef):
            mirrored = piece.subs(x, -x), (x, -right, -left)
            total += Integral(*mirrored) if middle < 0 else Integral(piece, (x, left, right))
            continue
        if not (
            left.is_finite is not False
            and right.is_finite is not False
            and _is_elementary(piece, x)
        ):
            raise FormulaError("it has an integral that tavc does not work out")
        total += _smooth_integral(piece.xreplace({x: _X}), left, right)
    return tidy(total)


@lru_cache(maxsize=256)
def _smooth_integral(piece: sp.Expr, left: sp.Expr, right: sp.Expr) -> sp.Expr:
    """Of a function of _X. An outer integral's variable, if it has one, is another symbol."""
    primitive = sp.integrate(sp.expand(piece), _X)
    return primitive.subs(_X, right) - primitive.subs(_X, left)


def _is_elementary(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether it is a polynomial in x and in sines and cosines of multiples of x."""
    waves = {y: sp.Dummy() for y in expr.atoms(sp.sin, sp.cos) if not y.args[0].diff(x).has(x)}
    return bool(expr.xreplace(waves).is_polynomial(x, *waves.values()))


def near_zero(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The smooth formula that the expression is just above 0."""
    return _piece(expr, x, typical(expr) | {x: sp.Rational(1, 10**6)})


@lru_cache(maxsize=256)
def at_zero(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The limit from above."""
    if expr.has(AppliedUndef):
        raise FormulaError("it has a limit that depends on the function")
    found = sp.limit(near_zero(expr, x), x, 0)
    if not found.is_finite and not found.free_symbols:
        raise FormulaError("it has a limit that is not finite")
    return found


@lru_cache(maxsize=256)
def order(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """A kernel's characteristic exponent: the first power of x in it near 0."""
    if (smooth := near_zero(expr, x)).has(AppliedUndef):
        raise FormulaError("the kernel's order depends on the kernel")
    for power in range(1, MAX_ORDER):
        if smooth.diff(x, power).subs(x, 0) != 0:
            return sp.Integer(power)
    raise FormulaError("the kernel has no finite order")


def derivative(expr: sp.Expr, x: sp.Symbol, order: int) -> sp.Expr:
    """At a kink, it is the derivative from above."""
    kinks = sorted(_kinks(expr, x))
    points = [(kinks or [0])[0] - 1, *(y + sp.Rational(1, 10**6) for y in kinks)]
    tests = [*(x < y for y in kinks), True]
    pieces = (_piece(expr, x, {x: point}).diff(x, order) for point in points)
    return sp.Piecewise(*zip(pieces, tests, strict=True))

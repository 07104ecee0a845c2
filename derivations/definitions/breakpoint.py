"""A lag window whose breakpoint is a letter, as two lag windows that have none.

A kernel that is u(t) up to c and v(t) beyond is v at the size m, plus u − v at the size c·m. So c
is a ratio of sizes, and has every result that a jackknife's ratio has.
"""

from typing import Any

import sympy as sp

from derivations.algebra.rational import tidy, vanishes
from derivations.definitions.lag_window import LagWindowDefinition, kernel_name
from derivations.definitions.profile import as_pieces
from derivations.definitions.terms import Term, read_ratio
from derivations.definitions.unspecified import AnyKernel
from derivations.symbols import t
from derivations.text.formulas import formula
from derivations.text.printing import plain

_TRIALS = (sp.Rational(1, 1000), sp.S.Half, sp.Rational(999, 1000))
"""Values of the breakpoint at which the same two pieces must be in force."""


def with_breakpoint(kernel: Any) -> sp.Expr | None:
    """The kernel as a formula, if a parameter decides where its pieces meet."""
    if kernel_name(kernel) or AnyKernel.of(kernel):
        return None
    expr = formula(kernel, [t], name="kernel", free=True)
    return expr if any(x.free_symbols - {t} for x in as_pieces(expr)[1]) else None


def split_at_breakpoint(kernel: sp.Expr) -> list[Term]:
    c, near, far = _two_pieces(kernel)
    if not vanishes((origin := near.subs(t, 0)) - 1):
        raise ValueError(f"the kernel {plain(kernel)} is {plain(origin)} at 0; k(0) must be 1")
    return [*_windows(far, sp.S.One), *_windows((near - far).subs(t, c * t), read_ratio(c))]


def _two_pieces(kernel: sp.Expr) -> tuple[sp.Symbol, sp.Expr, sp.Expr]:
    """The breakpoint, and the polynomials before and after it."""
    refusal = ValueError(
        f"the kernel {plain(kernel)} needs numbers in its pieces; a breakpoint can be a letter "
        "only where two polynomials meet, as in min(1, (1 - t)/(1 - c))"
    )
    expr, relations = as_pieces(kernel)
    lines = [(x.lhs - x.rhs).as_poly(t) for x in relations]
    if not all(line is not None and line.degree() == 1 for line in lines):
        raise refusal
    roots = {tidy(-line.nth(0) / line.nth(1)) for line in lines}
    c, *more = sorted((x for x in roots if not x.is_number or 0 < x < 1), key=str)
    if more or not c.is_Symbol or any(x.free_symbols - {t, c} for x in relations):
        raise refusal

    def piece(place: sp.Expr) -> sp.Expr:
        points = ({c: x, t: place.subs(c, x)} for x in _TRIALS)
        found, *others = {expr.xreplace({x: x.subs(at) for x in relations}) for at in points}
        if others or not found.is_polynomial(t):
            raise refusal
        return found

    near, far = piece(c / 2), piece((1 + c) / 2)
    ends = (sp.S.Zero, near), (c, near), (sp.S.One, far)
    if not all(vanishes((piece(end) - own).subs(t, end)) for end, own in ends):
        raise ValueError(f"the kernel {plain(kernel)} jumps; end each piece with ≤, as in t <= {c}")
    return c, near, far


def _windows(polynomial: sp.Expr, size: sp.Expr) -> list[Term]:
    """A polynomial on [0, 1] as multiples of kernels, each of which is 1 at 0."""
    if vanishes(polynomial):
        return []
    if vanishes(origin := tidy(polynomial.subs(t, 0))):
        return [*_windows(polynomial + 1 - t, size), *_windows(t - 1, size)]
    kernel = sp.expand(tidy(polynomial / origin))
    definition = LagWindowDefinition.read("bartlett" if kernel == 1 - t else kernel)
    return [Term(origin, definition, size, size)]

"""The real solutions of polynomial equations, as some unknowns in terms of the others."""

from collections.abc import Iterator

import mpmath
import numpy as np
import scipy
import sympy as sp

from derivations.algebra.rational import tidy, vanishes
from derivations.design.tuning.problem import Values
from derivations.text.printing import plain


def solutions(equations: list[sp.Expr], unknowns: list[sp.Symbol]) -> list[Values]:
    """Branches that cover the solutions. Unknowns early in the list are solved for first."""
    tops = [tidy(x).as_numer_denom()[0] for x in equations if not vanishes(x)]
    if not tops:
        return [{}]
    if not all(top.has(*unknowns) for top in tops) or any(map(_stays_clear_of_zero, equations)):
        return []
    first, *rest = _easiest_first(tops, unknowns)
    if not first.has(*unknowns):
        return []
    found = []
    for factor in sp.Mul.make_args(first):
        if (base := factor.as_base_exp()[0]).has(*unknowns):
            for step, extra in _steps(sp.expand(base), unknowns):
                try:
                    later = solutions([x.xreplace(step) for x in (*rest, *extra)], unknowns)
                    found += [
                        {x: tidy(value.xreplace(more)) for x, value in step.items()} | more
                        for more in later
                    ]
                except ZeroDivisionError:
                    continue
    real = (x for x in found if not any(value.has(sp.zoo, sp.nan, sp.I) for value in x.values()))
    return list({frozenset(branch.items()): branch for branch in real}.values())


def _stays_clear_of_zero(expr: sp.Expr) -> bool:
    """Whether a function of one unknown and its real exponentials has no root, by a search.

    The whole fraction is searched, since its numerator alone vanishes wherever it is 0/0.
    """
    powers = expr.atoms(sp.exp, sp.Pow)
    exponential = any(power.exp.free_symbols for power in powers)
    if not exponential or len(expr.free_symbols) != 1 or expr.has(sp.I, sp.sin, sp.cos):
        return False
    function = sp.lambdify(list(expr.free_symbols), expr, "mpmath", dummify=True)

    def value(u: float) -> mpmath.mpf:
        with mpmath.workdps(200):
            return function(mpmath.sinh(u or 1e-12))

    def size(u: float) -> float:
        return float(mpmath.log(abs(value(u))))

    grid = np.linspace(-12, 12, 600)
    if {mpmath.sign(value(u)) for u in grid} not in ({1}, {-1}):
        return False
    # A double root shows as a dip that deepens without end.
    sizes = np.array([size(u) for u in grid])
    for k in 1 + np.flatnonzero((sizes[1:-1] < sizes[:-2]) & (sizes[1:-1] <= sizes[2:])):
        bounds, options = (grid[k - 1], grid[k + 1]), {"xatol": 1e-9}
        if (
            scipy.optimize.minimize_scalar(size, bounds=bounds, options=options).fun
            < sizes[k - 1] - 9
        ):
            return False
    return True


def _easiest_first(equations: list[sp.Expr], unknowns: list[sp.Symbol]) -> list[sp.Expr]:
    """An equivalent system. A square root is put off, since it would spoil the other equations."""

    def needs_root(expr: sp.Expr) -> bool:
        bases = (sp.expand(factor.as_base_exp()[0]) for factor in sp.Mul.make_args(expr))
        return any(
            all(_degree(base, [x]) != 1 for x in unknowns) and _square_terms(base, unknowns) is None
            for base in bases
            if base.has(*unknowns)
        )

    ordered = sorted(equations, key=lambda x: (needs_root(x), _degree(x, unknowns)))
    polynomial = all(x.is_polynomial(*unknowns) for x in equations)
    if len(ordered) > 1 and polynomial and needs_root(ordered[0]):
        return [tidy(x) for x in reversed(sp.groebner(ordered, *unknowns).exprs)]
    return ordered


def _degree(expr: sp.Expr, unknowns: list[sp.Symbol]) -> float:
    poly = expr.as_poly(*unknowns)
    return float("inf") if poly is None else poly.total_degree()


def _steps(expr: sp.Expr, unknowns: list[sp.Symbol]) -> Iterator[tuple[Values, list[sp.Expr]]]:
    """Ways to make an irreducible expression vanish: a substitution, and further equations."""
    present = [x for x in unknowns if expr.has(x)]
    polys = {x: poly for x in present if (poly := expr.as_poly(x)) is not None}
    linear = {x: poly.all_coeffs() for x, poly in polys.items() if poly.degree() == 1}
    quadratic = [x for x, poly in polys.items() if poly.degree() == 2]
    if linear:
        x = min(linear, key=lambda x: not linear[x][0].is_number)
        slope, rest = linear[x]
        yield {x: -rest / slope}, []
        if not slope.is_number:
            yield {}, [slope, rest]
    elif (rows := _square_terms(expr, present)) is not None:
        yield {}, rows
    elif len(present) == len(polys) == 1 and not _has_real_root(polys[present[0]]):
        return
    elif quadratic:
        a, b, c = polys[quadratic[0]].all_coeffs()
        for sign in (1, -1):
            yield {quadratic[0]: (sign * sp.sqrt(tidy(b * b - 4 * a * c)) - b) / (2 * a)}, []
        if not a.is_number:
            yield {}, [a, b * quadratic[0] + c]
    else:
        raise ValueError(
            f"the bias vanishes where {plain(expr)} = 0, which has no solution that a spec can "
            "hold; give one of the parameters a value, or write it so that it appears linearly"
        )


def _has_real_root(poly: sp.Poly) -> bool:
    return (
        sp.Poly([sp.Rational(c.evalf(50)) for c in poly.all_coeffs()], poly.gen).count_roots() > 0
    )


def _square_terms(expr: sp.Expr, unknowns: list[sp.Symbol]) -> list[sp.Expr] | None:
    """If the expression is ± a sum of squares of linear forms, forms with the same zeros."""
    if _degree(expr, unknowns) != 2:
        return None
    one = sp.Dummy()
    form = sp.hessian(sp.Poly(expr, *unknowns).homogenize(one).as_expr(), [*unknowns, one])
    if form.is_positive_semidefinite or form.is_negative_semidefinite:
        return list(form * sp.Matrix([*unknowns, 1]))
    return None

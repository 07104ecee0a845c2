"""Tuning a polynomial area weight, whose bias terms are quadratic forms in its coefficients."""

import numpy as np
import scipy
import sympy as sp

from derivations import symbols
from derivations.algebra.linear import Infeasible, solve
from derivations.definitions.profile import Profile
from derivations.definitions.standardized import AreaDefinition
from derivations.definitions.weight import Weight
from derivations.design.tuning.linear import UNBOUNDED, is_affine
from derivations.design.tuning.problem import LOCAL, TIED, Choice, NoMinimum, Problem
from derivations.estimators.families import Area
from derivations.moments.bias import bias_orders
from derivations.symbols import t
from numeric.progress import tracked

MAX_DEGREE = 12
_DENOMINATOR = 10**5
"""A weight found numerically is rounded to multiples of 1/this, within the exact conditions."""


class AreaWeights:
    """Weights Σ a_k·P_k in Legendre polynomials. Each bias term is a quadratic form in a."""

    def __init__(self, degree: int, folded: int) -> None:
        self.degree, self.folded = degree, folded
        self.basis = sp.Matrix([sp.legendre(k, 2 * t - 1).expand() for k in range(degree + 1)])
        self.free = sp.Matrix(sp.symbols(f"a0:{degree + 1}", real=True))
        self.weight = self.free.dot(self.basis)
        self.norm = Weight(self.weight).norm

    def form(self, numerator: sp.Expr) -> sp.Matrix:
        poly, free = sp.Poly(numerator, *self.free), self.free

        def entry(i: int, j: int) -> sp.Expr:
            coefficient = poly.coeff_monomial(free[i] * free[j])
            return coefficient if i == j else coefficient / 2

        return sp.Matrix(len(free), len(free), entry)

    def term(self, order: int) -> sp.Matrix:
        """The form whose ratio to the norm is the coefficient of γ_order/m^order."""
        terms = bias_orders(Area(self.weight, folded=self.folded).terms, order)
        return self.form(sp.cancel(terms[order].diff(symbols.gamma(order)) * self.norm))

    def coordinates(self, weight: sp.Expr) -> sp.Matrix:
        products = ((sp.Poly(weight * p, t).integrate(), k) for k, p in enumerate(self.basis))
        return sp.Matrix([(2 * k + 1) * primitive.eval(1) for primitive, k in products])

    def unbiased(self, order: int, within: sp.Matrix | None = None) -> sp.Matrix:
        """Columns that span the a with no bias through this order, within a given span."""
        space = sp.eye(self.degree + 1) if within is None else within
        for k in range(1, order + 1):
            form = space.T * self.term(k) * space
            if not (form.is_negative_semidefinite or form.is_positive_semidefinite):
                raise ValueError(f"the bias of order {k} does not vanish on a linear family")
            if not (null := form.nullspace()):
                raise Infeasible(
                    f"no area weight of degree {self.degree} is first-order unbiased; "
                    "F = F̄ = 0 needs degree 2 or more"
                    if k == 1
                    else "no single area weight is second-order unbiased: once F = F̄ = 0, the "
                    "coefficient of γ₂/m² is a negative multiple of ∫f², which is never zero; "
                    "use jackknife(..., cancel=2), or combine several estimators"
                )
            space *= sp.Matrix.hstack(*null)
        return space

    def best(self, space: sp.Matrix, order: int, by_mse: bool, overlap: bool) -> sp.Matrix:
        """The best a in a space that has no bias through this order."""
        polys = space.T * self.basis
        norm, bias = (
            np.array(space.T * form * space, float)
            for form in (self.form(self.norm), self.term(order + 1))
        )
        whiten = np.linalg.inv(np.linalg.cholesky(norm)).T
        # With overlap, the variance is proportional to the fourth moment of a batch's spectrum.
        size, rows = 4096, []
        for poly in polys:
            definition = AreaDefinition(Profile(poly), True, self.folded, Profile(poly))
            rows.append(definition.squares(size, size, 1, False)[0].rows[0])
        spectra = whiten.T @ np.fft.fft(rows, 2 * size)

        def cost(x: np.ndarray) -> float:
            """The logarithm of v, or of a power of MSE*, which is |c|·v^k, up to a constant."""
            power, a = np.abs(x @ spectra) ** 2, whiten @ x
            log_variance = np.log(power @ power / power.sum() ** 2) if overlap else 0.0
            if not by_mse:
                return log_variance
            return log_variance + np.log(abs(a @ bias @ a) / (x @ x)) / (order + 1)

        starts = [*np.eye(len(polys)), *np.random.default_rng(0).normal(size=(4, len(polys)))]
        tries = tracked(starts, "searching weights")
        runs = (scipy.optimize.minimize(cost, x, jac="3-point", tol=1e-9) for x in tries)
        a = whiten @ min(runs, key=lambda run: round(run.fun, 10)).x
        steps = np.round(a / a[np.argmax(np.abs(a))] * _DENOMINATOR).astype(int)
        return space * sp.Matrix([sp.Rational(int(step), _DENOMINATOR) for step in steps])


def is_area_weight(problem: Problem) -> bool:
    """Whether it is one area estimator, with the parameters as coefficients of its weight."""
    term, *others = problem.estimator.terms
    if others or problem.process or problem.ratios or term.coefficient != 1:
        return False
    weight = term.definition.profile.expr
    if not (isinstance(term.definition, AreaDefinition) and is_affine(weight, problem.parameters)):
        return False
    poly = weight.as_poly(t, *problem.parameters)
    return poly is not None and poly.degree(t) <= MAX_DEGREE and poly.domain in (sp.ZZ, sp.QQ)


def tune_area_weight(problem: Problem) -> Choice:
    definition, names = problem.estimator.terms[0].definition, problem.parameters
    assert isinstance(definition, AreaDefinition)
    weight = definition.shape.expr
    weights = AreaWeights(int(sp.degree(weight, t)), definition.folded)
    fixed = weight.subs(dict.fromkeys(names, 0))
    parts = sp.Matrix.hstack(*map(weights.coordinates, [*map(weight.diff, names), fixed]))
    reduced, pivots = parts.T.rref()
    span = reduced[: len(pivots), :].T
    order = problem.highest_order(lambda k: weights.unbiased(k, span))
    space = weights.unbiased(order, span)
    best = weights.best(space, order, problem.by_rate, definition.overlap)
    # The weight's scale is free, so any multiple of its fixed part will do.
    (*values, scale), spare = solve(parts.tolist(), list(best))
    if scale == 0 and spare and spare[-1][-1] != 0:
        values, scale = [x + y for x, y in zip(values, spare[-1], strict=False)], 1
    if scale == 0:
        raise NoMinimum(UNBOUNDED)
    notes = (LOCAL,) if problem.by_rate or definition.overlap else (TIED,)
    found = {name: value / scale for name, value in zip(names, values, strict=True)}
    return Choice(found, notes if space.cols > 1 else ())

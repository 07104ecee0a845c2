"""The best polynomial weight, and the family of all weights that meet the conditions."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
import sympy as sp

from derivations import symbols
from derivations.algebra.linear import Infeasible, solve
from derivations.definitions.profile import Profile
from derivations.definitions.standardized import AreaDefinition
from derivations.definitions.weight import Weight
from derivations.design.combination import coefficients, equations, read_order
from derivations.estimators.estimator import Estimator
from derivations.estimators.families import Area, CvM
from derivations.moments.bias import bias_orders
from derivations.symbols import t
from derivations.text.printing import plain
from numeric.series import count

MAX_DEGREE = 12
_DENOMINATOR = 10**5
"""A weight found numerically is rounded to multiples of 1/this, within the exact conditions."""


class _AreaWeights:
    """Weights Σ a_k·P_k in Legendre polynomials. Each bias term is a quadratic form in a."""

    def __init__(self, degree: int, folded: bool) -> None:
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

    def unbiased(self, order: int) -> sp.Matrix:
        """Columns that span the a with no bias through this order."""
        space = sp.eye(self.degree + 1)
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

    def best(self, order: int, by_mse: bool, overlap: bool) -> sp.Expr:
        space = self.unbiased(order)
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
        runs = (scipy.optimize.minimize(cost, x, jac="3-point", tol=1e-9) for x in starts)
        a = whiten @ min(runs, key=lambda run: round(run.fun, 10)).x
        steps = np.round(a / a[np.argmax(np.abs(a))] * _DENOMINATOR).astype(int)
        return sp.expand(polys.dot([sp.Rational(int(step), _DENOMINATOR) for step in steps]))


def _cvm_parts(degree: int, overlap: bool, folded: bool, symmetric: bool = False) -> list[CvM]:
    """The estimator is linear in its weight, so a weight is a combination of these."""
    base, last = (t * (1 - t), degree // 2) if symmetric else (t, degree)
    return [CvM(base**k, overlap, folded=folded) for k in range(last + 1)]


def _no_cvm_weight(degree: int, order: int) -> ValueError:
    return Infeasible(
        f"no Cramér–von Mises weight of degree {degree} is unbiased to order {order}: "
        "the conditions contradict the normalisation; raise the degree"
    )


def _highest_solvable_order(order: int, solvable: Callable[[int], Any]) -> int:
    """Each order cancelled improves the rate at which MSE* falls, whatever it costs in variance."""
    try:
        while True:
            solvable(order + 1)
            order += 1
    except Infeasible:
        return order


def _read_arguments(family: Any, degree: Any, unbiased_to: Any) -> tuple[bool, int, int]:
    if str(family).lower() not in ("area", "cvm"):
        raise ValueError(f'family must be "area" or "cvm", got {family!r}')
    if count(degree, "degree", 0) > MAX_DEGREE:
        raise ValueError(f"degree can be up to {MAX_DEGREE}, got {degree}")
    return family.lower() == "area", int(degree), read_order(unbiased_to)


def design_weight(
    family: str,
    degree: int,
    objective: str = "mse",
    unbiased_to: int = 1,
    overlap: bool = False,
    *,
    folded: bool = False,
) -> Estimator:
    """The "area" or "cvm" estimator with the best polynomial weight of a given degree.

    It has no bias term through 1/m^unbiased_to, and the least "variance" or the least "mse".
    For the least MSE* it also cancels whatever further orders the degree allows. A CvM weight is
    exact. An area weight is found numerically and rounded, within conditions that hold exactly.

    >>> design_weight("cvm", 2, "variance").weight
    -150*t**2 + 150*t - 24
    """
    is_area, degree, order = _read_arguments(family, degree, unbiased_to)
    if objective not in ("variance", "mse"):
        raise ValueError(f'objective must be "variance" or "mse", got {objective!r}')
    if not is_area:
        # Reversing time changes no moment and the problem is convex, so a symmetric weight is best.
        parts = _cvm_parts(degree, overlap, folded, symmetric=not folded)
        if objective == "mse":
            order = _highest_solvable_order(order, lambda k: solve(*equations(parts, range(k + 1))))
        try:
            found = coefficients(parts, range(order + 1))
        except Infeasible:
            raise _no_cvm_weight(degree, order) from None
        weight = sum(c * part.weight for c, part in zip(found, parts, strict=True))
        return CvM(weight, overlap, folded=folded)
    weights = _AreaWeights(degree, folded)
    weights.unbiased(order)
    if objective == "variance" and not overlap:
        tie = plain(Area(folded=folded).variance())
        raise ValueError(
            f"without overlap all area weights tie on variance, at {tie}; "
            'use objective="mse", or overlap=True'
        )
    if objective == "mse":
        order = _highest_solvable_order(order, weights.unbiased)
    return Area(weights.best(order, objective == "mse", overlap), overlap, folded=folded)


def weight_family(
    family: str, degree: int, unbiased_to: int = 1, *, folded: bool = False
) -> sp.Expr:
    """Every polynomial weight with no bias term through 1/m^unbiased_to, in free symbols a_k.

    A CvM family is normalised. In an area family the overall scale is free, and is ignored.

    >>> weight_family("area", 3)
    a2*(6*t**2 - 6*t + 1) + a3*(20*t**3 - 30*t**2 + 12*t - 1)
    """
    is_area, degree, order = _read_arguments(family, degree, unbiased_to)
    if is_area:
        weights = _AreaWeights(degree, folded)
        fixed, directions = sp.S.Zero, list(weights.unbiased(order).T * weights.basis)
    else:
        parts = _cvm_parts(degree, False, folded)
        try:
            start, spare = solve(*equations(parts, range(order + 1)))
        except Infeasible:
            raise _no_cvm_weight(degree, order) from None
        basis = sp.Matrix([part.weight for part in parts])
        fixed, directions = basis.dot(start), [basis.dot(x).primitive()[1] for x in spare]
    return fixed + sp.Add(*(sp.Symbol(f"a{sp.degree(p, t)}", real=True) * p for p in directions))

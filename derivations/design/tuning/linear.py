"""Tuning a family whose members are the affine combinations of a few of them.

The bias is linear in the coefficients of the combination and the variance is quadratic, so the
minimum is global and solves linear equations.
"""

from functools import cache

import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations.algebra.linear import Singular, Vector, least_quadratic, solve
from derivations.algebra.rational import tidy, vanishes
from derivations.algebra.search import Moments
from derivations.definitions.standardized import AreaDefinition, CvMDefinition
from derivations.definitions.terms import digits
from derivations.design.conditions import bias_terms, last_order
from derivations.design.errors import biases, covariances, place_together
from derivations.design.tuning.problem import BY_VARIANCE, TIED, Choice, NoMinimum, Problem, Values
from derivations.estimators.estimator import Estimator
from derivations.moments.limit import covariance_constants
from derivations.text.sums import Total

UNBOUNDED = (
    "the best estimator is reached only as the parameters grow without bound, because it has none "
    "of the weight's fixed part; give that part a parameter too"
)


def is_affine(expr: sp.Expr, parameters: list[sp.Symbol]) -> bool:
    """Whether the parameters appear only to the first power, and never multiply each other."""
    if not expr.has(*parameters) or expr in parameters:
        return True
    if isinstance(expr, sp.Piecewise):
        return all(is_affine(x, parameters) and not when.has(*parameters) for x, when in expr.args)
    if expr.is_Add:
        return all(is_affine(x, parameters) for x in expr.args)
    varying = [x for x in expr.args if x.has(*parameters)]
    linear = expr.is_Mul or isinstance(expr, Total)
    return linear and len(varying) == 1 and is_affine(varying[0], parameters)


def is_linear(problem: Problem) -> bool:
    terms, parameters = problem.estimator.terms, problem.parameters
    for coefficient, definition, *_ in terms:
        shape = definition.profile.expr
        if not is_affine(sp.Mul(coefficient, shape, evaluate=False), parameters):
            return False
        if shape.has(*parameters) and isinstance(definition, AreaDefinition):
            return False
        if shape.has(*parameters) and isinstance(definition, CvMDefinition) and len(terms) > 1:
            return False
    return not problem.ratios


class _Simplex:
    """Members at a base point, and one step from it along each parameter."""

    def __init__(self, problem: Problem) -> None:
        names = problem.parameters
        bases = [dict.fromkeys(names, sp.S.Zero)]
        bases += [{x: sp.Integer(sp.prime(k + j)) for j, x in enumerate(names)} for k in (1, 5, 9)]
        self.points = [_first_member(problem, bases)]
        for x in names:
            base = self.points[0]
            self.points.append(_first_member(problem, [base | {x: base[x] + k} for k in (1, 2, 3)]))
        self.members = [problem.estimator.subs(point) for point in self.points]
        # A CvM weight is divided by its own integral, which reweights the members.
        self.scales = [sp.S.One] * len(self.points)
        definition = problem.estimator.terms[0].definition
        if isinstance(definition, CvMDefinition) and definition.shape.expr.has(*names):
            self.scales = [definition.scale.subs(point) for point in self.points]
        self.rows = cache(self._rows)

    def _rows(self, order: int) -> list[Vector]:
        """Each bias term through this order, as it is in each member."""
        own = [bias_terms(member.terms, order) for member in self.members]
        keys = sorted({key for terms in own for key in terms}, key=str)
        return [[terms.get(key, sp.S.Zero) for terms in own] for key in keys]

    def unbiased(self, order: int, weights: Vector | None = None) -> tuple[Vector, list[Vector]]:
        """The x that add up to 1, for which Σ x_j/weights_j·member_j has no such bias."""
        ones = [sp.S.One] * len(self.members)
        rows = [
            [c / w for c, w in zip(row, weights or ones, strict=True)] for row in self.rows(order)
        ]
        return solve([ones, *rows], [1] + [0] * len(rows))

    def values(self, shares: Vector) -> Values:
        """The point with these barycentric coordinates."""
        pairs = list(zip(shares, self.points, strict=True))
        return {x: tidy(sum(share * point[x] for share, point in pairs)) for x in self.points[0]}


def _first_member(problem: Problem, points: list[Values]) -> Values:
    for point in points:
        if problem.member(point) is not None:
            return point
    problem.estimator.subs(points[-1]).variance_constant()  # raises, and says why
    raise ValueError(f"{problem.estimator} is not an estimator at the values that were tried")


def _least_variance(problem: Problem, simplex: _Simplex) -> Choice:
    order = problem.highest_order(simplex.unbiased)
    found, spare = simplex.unbiased(order)
    scales, notes = sp.Matrix(simplex.scales), []
    if spare:
        gram = covariance_constants([member.terms for member in simplex.members])
        try:
            found = least_quadratic(gram, found, spare)
        except Singular as tie:
            found = tie.minimum
            notes.append(TIED)
            if not vanishes(slope := scales.dot(tie.direction)):  # The weight's scale is free.
                step = (1 - scales.dot(found)) / slope
                found = list(sp.Matrix(found) + step * sp.Matrix(tie.direction))
    if problem.by_rate and order < last_order(problem.estimator.terms):
        slopes = (sp.Matrix(row).dot(x) for row in simplex.rows(order + 1) for x in spare)
        if not all(map(vanishes, slopes)):
            notes.append(BY_VARIANCE)
    if vanishes(total := scales.dot(found)):
        raise NoMinimum(UNBOUNDED)
    values = simplex.values([x * scale / total for x, scale in zip(found, scales, strict=True)])
    if known := digits(term for member in simplex.members for term in member.terms):
        short = {x: sp.Rational(str(value.evalf(known))) for x, value in values.items()}
        if not bias_terms(problem.estimator.subs(short).terms, 0):
            values = short
    return Choice(values, tuple(notes))


def _least_exact_mse(problem: Problem, simplex: _Simplex) -> Choice:
    assert problem.process is not None
    found, spare = simplex.unbiased(problem.order)
    start, processes = np.array(found, float), [problem.process]
    moves = scipy.linalg.orth(np.array(spare, float).reshape(-1, len(found)).T)

    @cache
    def forms(m: int) -> tuple[NDArray, NDArray]:
        placed = place_together(simplex.members, problem.n, m)
        return biases(placed, processes)[0], covariances(placed, processes)[0]

    def moments(x: NDArray, m: int) -> Moments:
        bias, variance = forms(m)
        return Moments(bias @ x, x @ variance @ x)

    def best(m: int) -> NDArray:
        bias, variance = forms(m)
        error = np.outer(bias, bias) + variance
        inverse = scipy.linalg.pinvh(moves.T @ error @ moves, atol=1e-13 * error.max())
        return start - moves @ inverse @ moves.T @ error @ start

    terms = (term._replace(coefficient=sp.S.One) for x in simplex.members for term in x.terms)
    like = Estimator(terms)
    m = problem.best_size(like, lambda m: moments(best(m), m))
    scales, least = np.array(simplex.scales, float), moments(best(m), m).mse
    shares = best(m) * scales / (best(m) @ scales)
    # Round the coordinates that are free, and solve for the others, so the bias cancels exactly.
    fixed, free = simplex.unbiased(problem.order, simplex.scales)
    own = [max(k for k, x in enumerate(direction) if x != 0) for direction in free]
    for places in range(3, 16):
        exact = sp.Matrix(fixed)
        for k, direction in zip(own, free, strict=True):
            exact += sp.Rational(round(shares[k] * 10**places), 10**places) * sp.Matrix(direction)
        x = np.array(list(exact), float) / scales
        if x.sum() and moments(x / x.sum(), m).mse <= least * (1 + 1e-7):
            return Choice(simplex.values(list(exact)), m=m)
    raise NoMinimum(UNBOUNDED)


def tune_linear(problem: Problem) -> Choice:
    method = _least_variance if problem.process is None else _least_exact_mse
    return method(problem, _Simplex(problem))

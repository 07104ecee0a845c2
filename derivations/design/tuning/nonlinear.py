"""Tuning by search: the bias conditions are solved exactly, and what they leave is searched."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import islice

import mpmath
import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations.algebra.linear import Infeasible
from derivations.algebra.rational import vanishes
from derivations.definitions.definition import Definition
from derivations.definitions.terms import Term, unit
from derivations.design.conditions import bias_terms, deciding, last_order
from derivations.design.tuning.elimination import solutions
from derivations.design.tuning.problem import BY_VARIANCE, LOCAL, Choice, NoMinimum, Problem, Values
from derivations.estimators.estimator import Estimator
from derivations.moments.limit import covariance_constant
from derivations.text.printing import plain
from numeric.progress import task

_FAR = 8
"""Past this coordinate, a parameter is within about e⁻⁸ of an end of its range."""
_INVALID = 1e6
"""The logarithm of the objective where there is no estimator."""
Cost = Callable[[NDArray], float]


class _Branch:
    """Solutions of the bias conditions, with coordinates that run over the whole real line."""

    def __init__(self, problem: Problem, solved: Values) -> None:
        self.problem, self.ratios = problem, problem.ratios
        self.free = [x for x in problem.parameters if x not in solved]
        self.all = {x: solved.get(x, x) for x in problem.parameters}
        shapes = (term.definition.profile.expr for term in problem.estimator.terms)
        exponents = [power.exp for shape in shapes for power in shape.atoms(sp.Pow)]
        self.positive = [x for x in self.all if x.is_positive or x in (*exponents, *self.ratios)]

    def point(self, coordinates: NDArray) -> NDArray:
        def value(x: sp.Symbol, u: float) -> float:
            if x in self.ratios:
                return float(scipy.special.expit(u))
            return math.exp(u) if x in self.positive else math.sinh(u)

        return np.array(list(map(value, self.free, np.clip(coordinates, -30, 30))))

    def values(self, point: list[sp.Expr]) -> Values | None:
        """Every parameter, exactly; None if one is outside its range."""
        given = dict(zip(self.free, point, strict=True))
        values = {x: value.xreplace(given) for x, value in self.all.items()}
        if not all(value.is_real for value in values.values()):
            return None
        inside = all(values[x] > 0 for x in self.positive)
        return values if inside and all(values[x] < 1 for x in self.ratios) else None

    def exists(self) -> bool:
        points = (self.point(u) for u in _scatter(len(self.free), 12))
        tried = (self.values(_decimals(point, 3)) for point in points)
        return any(x is not None and self.problem.member(x) is not None for x in tried)

    def simplest(self, point: NDArray, cost: Cost, slack: float) -> Values:
        """The values in the fewest digits that cost no more than the slack."""
        # A ratio has to divide the batch size, so a small denominator is worth more.
        limit = cost(point) + (max(slack, 1e-4) if set(self.free) & set(self.ratios) else slack)
        for simple in _roundings(point):
            values = self.values(simple)
            if values and cost(np.array(simple, float)) <= limit and self.problem.member(values):
                return values
        raise NoMinimum("the objective is least at values where there is no estimator")

    def opposite(self, u: NDArray) -> NDArray | None:
        """Where a search that ran off to infinity comes back, if the weight is normalised."""
        real = np.array([x not in self.positive for x in self.free])
        if np.abs(u[real]).max(initial=0) < _FAR / 2:
            return None
        point = np.sinh(np.clip(u, -30, 30))
        return np.where(real, np.arcsinh(-20 * point / np.abs(point[real]).max()), u)

    def runaway(self, u: NDArray, cost: Cost, slack: float) -> str | None:
        """The end of a parameter's range towards which the cost still falls, as in q → 0."""
        far = np.abs(u) > _FAR
        if (
            not far.any()
            or cost(self.point(u + 2 * np.sign(u) * far)) > cost(self.point(u)) + slack
        ):
            return None
        k = int(np.abs(u).argmax())
        x = self.free[k]
        low, high = "0" if x in self.positive else "−∞", "1" if x in self.ratios else "∞"
        return f"{plain(x)} → {low if u[k] < 0 else high}"


def _scatter(dimension: int, count: int) -> NDArray:
    spread = np.random.default_rng(0).normal(scale=2, size=(count * dimension, dimension))
    return np.vstack([np.zeros(dimension), spread])


def _decimals(point: NDArray, digits: int) -> list[sp.Expr]:
    return [sp.Rational(f"{x:.{digits}g}") for x in point]


def _roundings(point: NDArray) -> Iterator[list[sp.Expr]]:
    for denominator in (1, 2, 4, 6, 12, 25, 50):
        yield [sp.Rational(x).limit_denominator(denominator) for x in point]
    for digits in range(1, 16):
        yield _decimals(point, digits)


def _descend(cost: Cost, start: NDArray, tolerance: float) -> scipy.optimize.OptimizeResult:
    options = {"fatol": tolerance, "xatol": np.inf, "adaptive": len(start) > 2}
    simplex = [start, *(start + np.eye(len(start)) / 2)]
    with task("searching parameters"):
        return scipy.optimize.minimize(
            cost, start, method="Nelder-Mead", options={**options, "initial_simplex": simplex}
        )


def _by_formulas(branch: _Branch, order: int) -> Choice:
    """The least variance constant v, or the least |c|·v^k for a leading bias c/m^k."""
    problem, terms, notes = branch.problem, branch.problem.estimator.terms, [LOCAL]
    if not branch.free:
        return Choice(branch.all)
    objective = covariance_constant(terms, terms).xreplace(branch.all)
    if problem.by_rate and order < last_order(terms):
        left = bias_terms(terms, order + 1)
        present = (k for k, c in left.items() if not vanishes(c.xreplace(branch.all)))
        leading = left[max(present, key=deciding)]
        if _branches(problem, [leading, *bias_terms(terms, order).values()]):
            notes.append(BY_VARIANCE)
        else:
            objective = sp.Abs(leading.xreplace(branch.all), evaluate=False) * objective ** (
                order + 1
            )
    formulas = sp.lambdify(branch.free, [objective, *branch.all.values()], "mpmath", dummify=True)

    def cost(point: NDArray) -> float:
        # A formula may be 0/0 where a parameter is 0, as that of exp(a·t) is, and cancel near it.
        near = [x or 1e-15 for x in point]
        lost = max(0, -12 * int(math.log10(min(map(abs, near)))))
        try:
            with mpmath.workdps(40 + lost):
                value, *values = map(complex, formulas(*map(mpmath.mpf, near)))
        except ZeroDivisionError:
            return _INVALID
        for x, own in zip(branch.all, values, strict=True):
            low, high = 0 if x in branch.positive else -np.inf, 1 if x in branch.ratios else np.inf
            if own.imag or not low < own.real < high:
                return _INVALID
        return math.log(value.real) if 0 < value.real < math.inf else _INVALID

    def at(u: NDArray) -> float:
        return cost(branch.point(u))

    starts = sorted(_scatter(len(branch.free), 40), key=at)[:6]
    runs = [_descend(at, _descend(at, start, 1e-8).x, 1e-13) for start in starts]
    least = min(run.fun for run in runs)
    u = min((run.x for run in runs if run.fun <= least + 1e-10), key=np.linalg.norm)
    if end := branch.runaway(u, cost, 1e-9):
        raise NoMinimum(
            f"the search finds no minimum: the objective keeps falling as {end}; "
            "give that parameter a value, or tune for a process and a run length"
        )
    return Choice(branch.simplest(branch.point(u), cost, 1e-10), tuple(notes))


def _unchecked(problem: Problem, values: Values) -> Estimator | None:
    """As `problem.member`, without the slow checks that formulas need of a weight or a kernel."""

    def given(definition: Definition) -> Definition:
        own = {k: v for k, v in vars(definition).items() if k in ("shape", "window")}
        if not own:
            return definition.subs(values)
        return replace(definition, **{k: type(v)(v.expr.xreplace(values)) for k, v in own.items()})

    try:
        return Estimator(
            Term(c.xreplace(values), given(definition), *sizes)
            for c, definition, *sizes in problem.estimator.terms
        )
    except (ValueError, ZeroDivisionError):
        return None


def _by_exact_mse(branch: _Branch) -> Choice:
    problem = branch.problem

    @lru_cache(maxsize=16)
    def member(*point: float) -> Estimator | None:
        values = branch.values(_decimals(np.array(point), 7))
        return _unchecked(problem, values) if values else None

    def rough_size(estimator: Estimator) -> int:
        return problem.rough_size(estimator, partial(problem.moments, estimator))[0]

    def best_size(estimator: Estimator) -> int:
        return problem.best_size(estimator, partial(problem.moments, estimator))

    def cost(point: NDArray, size: float) -> float:
        """The logarithm of the MSE, interpolated between the sizes that can be run."""
        if (estimator := member(*point)) is None:
            return _INVALID
        step = unit(estimator.terms)
        below, share = divmod(size / step, 1)
        ends = [(int(below), 1 - share), (int(below) + 1, share)]
        try:
            with np.errstate(all="ignore"):
                logs = [w * np.log(problem.moments(estimator, k * step).mse) for k, w in ends if w]
            return float(np.nan_to_num(sum(logs), nan=_INVALID, posinf=_INVALID))
        except (ValueError, ZeroDivisionError):
            return _INVALID

    def at(u: NDArray) -> float:
        return cost(branch.point(u[:-1]), math.exp(min(u[-1], 30)))

    values, notes = branch.all, []
    if branch.free:
        members = ((u, member(*branch.point(u))) for u in _scatter(len(branch.free), 12) / 2)
        valid = (np.r_[u, math.log(rough_size(x))] for u, x in members if x is not None)
        start = min(islice(valid, 2 + 2 * len(branch.free)), key=at)
        run = _descend(at, start, 1e-4)
        if (other := branch.opposite(run.x[:-1])) is not None:
            run = min(run, _descend(at, np.r_[other, run.x[-1]], 1e-4), key=lambda run: run.fun)
        u = run.x[:-1]
        estimator = member(*branch.point(u))
        assert estimator is not None
        at_size = partial(cost, size=best_size(estimator))
        best = _descend(lambda u: at_size(branch.point(u)), u, 1e-6).x
        notes.append(LOCAL)
        if end := branch.runaway(best, at_size, 1e-5):
            notes.append(f"The MSE keeps falling as {end}, and this is where it levels off.")
            best = np.where([x in branch.positive for x in branch.free], best.clip(-12, 12), best)
        values = branch.simplest(branch.point(best), at_size, 1e-5)
    return Choice(values, tuple(notes), best_size(problem.estimator.subs(values)))


def _branches(problem: Problem, equations: list[sp.Expr]) -> list[_Branch]:
    unknowns = sorted(problem.parameters, key=lambda x: x in problem.ratios)
    found = (_Branch(problem, solved) for solved in solutions(equations, unknowns))
    return [branch for branch in found if branch.exists()]


def tune_nonlinear(problem: Problem) -> Choice:
    @cache
    def unbiased(order: int) -> list[_Branch]:
        found = _branches(problem, list(bias_terms(problem.estimator.terms, order).values()))
        if not found:
            raise Infeasible
        return found

    order, choices, failure = problem.highest_order(unbiased), [], None
    for branch in unbiased(order):
        try:
            choices.append(
                _by_exact_mse(branch) if problem.process else _by_formulas(branch, order)
            )
        except NoMinimum as error:
            failure = error
    if failure and not choices:
        raise failure
    best = min(choices, key=problem.score) if len(choices) > 1 else choices[0]
    if failure or any(LOCAL in choice.notes for choice in choices):
        return best._replace(notes=tuple(dict.fromkeys((LOCAL, *best.notes))))
    return best

"""What is asked of a tuning, what it answers, and the measures that it goes by."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import sympy as sp

from derivations.algebra.linear import Infeasible
from derivations.algebra.search import Moments, least_mse
from derivations.conditions import LocalMinimum
from derivations.definitions.terms import free_symbols, place, require_formulas, unit
from derivations.design.conditions import bias_terms, deciding, last_order
from derivations.design.errors import can_run
from derivations.direct import finite
from derivations.estimators.estimator import Estimator
from derivations.processes.process import Process
from numeric.progress import task, tracked

Values = dict[sp.Symbol, sp.Expr]
LOCAL: str = LocalMinimum()
TIED = "Other values of the parameters do equally well."
BY_VARIANCE = (
    "The constant of the leading bias depends on the process, so the variance was minimised."
)


class NoMinimum(ValueError):
    """The objective has a lower limit that no values reach."""


class Choice(NamedTuple):
    """Values for the parameters, what to know about them, and the best m for an exact MSE."""

    values: Values
    notes: tuple[str, ...] = ()
    m: int | None = None


@dataclass(frozen=True)
class Problem:
    """With a process, "mse" is the exact MSE on n observations; without one it is MSE*."""

    estimator: Estimator
    objective: str
    order: int
    process: Process | None = None
    n: int = 0

    @property
    def parameters(self) -> list[sp.Symbol]:
        require_formulas(self.estimator.terms)
        return sorted(free_symbols(self.estimator.terms), key=lambda x: (len(x.name), x.name))

    @property
    def ratios(self) -> list[sp.Symbol]:
        sizes = [term.size * term.outer_size for term in self.estimator.terms]
        return [x for x in self.parameters if any(size.has(x) for size in sizes)]

    @property
    def by_rate(self) -> bool:
        """Whether the objective is MSE*, which falls faster with each order that is cancelled."""
        return self.objective == "mse" and self.process is None

    def member(self, values: Values) -> Estimator | None:
        """The estimator at these values, or None if there is none."""
        try:
            found = self.estimator.subs(values)
            for term in found.terms:
                term.definition.scale  # noqa: B018, it raises for a weight that has no scale
        except (ValueError, ZeroDivisionError):
            return None
        return None if any(c.has(sp.zoo, sp.nan) for c in found.coefficients) else found

    def highest_order(self, solve: Callable[[int], object]) -> int:
        """The order to cancel through. `solve` raises Infeasible where that cannot be done."""
        order = self.order
        solve(order)
        while self.by_rate and order < last_order(self.estimator.terms):
            try:
                solve(order + 1)
            except Infeasible:
                break
            order += 1
        return order

    def moments(self, estimator: Estimator, m: int) -> Moments:
        """The exact bias and Gaussian variance."""
        assert self.process is not None
        placed = place(estimator.terms, self.n, m)
        bias = finite.mean(placed, self.process) - float(self.process.sigma2)
        return Moments(bias, finite.gaussian_covariance(placed, placed, self.process))

    def rough_size(self, like: Estimator, moments: Callable[[int], Moments]) -> tuple[int, int]:
        """The best m on a coarse ladder, and an m beyond which the variance alone is too large."""
        step = unit(like.terms)
        best, least, last = 0, math.inf, 0
        for size in tracked(iter(range(step, self.n // 2 + 1, step)), "trying batch sizes"):
            if size > 1.4 * last and can_run(like, self.n, size):
                last, found = size, moments(size)
                if found.mse < least:
                    best, least = size, found.mse
                elif found.variance > 1.5 * least and size > 3 * best:
                    break
        else:
            last = min(2 * last, self.n // 2)
        if not best:
            raise ValueError(f"n = {self.n} is too short for two batches of {self.estimator}")
        return best, last

    def best_size(self, like: Estimator, moments: Callable[[int], Moments]) -> int:
        """The m of least MSE, among those at which an estimator like this one can be run."""
        moments, step = cache(moments), unit(like.terms)
        best, last = self.rough_size(like, moments)
        sizes = [size for size in range(step, last + 1, step) if can_run(like, self.n, size)]
        with task("refining the batch size"):
            found = least_mse(moments, [sizes], lambda size: 2 * size / self.n, lambda _: False)
        return min(found, best, key=lambda size: moments(size).mse)

    def score(self, choice: Choice) -> tuple[float, float]:
        """A key by which the better of two choices is the smaller."""
        estimator = self.estimator.subs(choice.values)
        if choice.m is not None:
            return 0, float(self.moments(estimator, choice.m).mse)
        variance = float(estimator.variance_constant())
        if not self.by_rate:
            return 0, variance
        for order in range(self.order + 1, last_order(estimator.terms) + 1):
            if terms := bias_terms(estimator.terms, order):
                return -order, abs(float(terms[max(terms, key=deciding)])) * variance**order
        return -math.inf, variance

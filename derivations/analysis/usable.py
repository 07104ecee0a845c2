"""The search for the least MSE among the sizes and ratios that can be run."""

import math
from collections.abc import Iterator
from functools import cache, partial
from typing import TypeAlias

import numpy as np
import sympy as sp

from derivations.algebra.search import Moments, least_mse
from derivations.analysis.at_size import exact_moments, with_ratio
from derivations.conditions import Differs, Restriction
from derivations.definitions.terms import Terms, place, unit
from derivations.direct import finite
from derivations.direct.measured import regular_period
from derivations.moments import limit
from derivations.processes.linear import AR1
from derivations.processes.process import Process
from numeric.progress import Task, task

Share: TypeAlias = sp.Expr | None
"""A value of the free ratio; None where there is no such ratio."""


def _wave_memory(process: Process, length: int) -> int:
    """For how many lags an autocovariance that oscillates goes on; 0 if it only falls."""
    covariances = process.autocovariances(length)
    if np.diff(covariances).max(initial=0) <= 0:
        return 0
    return int(np.flatnonzero(np.abs(covariances) > 1e-6 * covariances[0])[-1])


def _restrictions(terms: Terms, ratio: sp.Symbol | None) -> list[Restriction]:
    """The conditions on the ratio for the limiting variance. A lone 0/0 is derived afresh."""
    return [
        condition
        for condition in (limit.variance_conditions(terms) if ratio else [])
        if isinstance(condition, Restriction) and not isinstance(condition, Differs)
        if ratio in condition.symbols
    ]


class UsableSearch:
    """The variance is that on a linear process if `exact`, and otherwise the limiting one."""

    def __init__(
        self, terms: Terms, process: Process, length: int, ratio: sp.Symbol | None, exact: bool
    ) -> None:
        self.terms, self.process, self.length, self.ratio = terms, process, length, ratio
        self.restrictions = [] if exact else _restrictions(terms, ratio)
        self._limiting = None if exact else process.substitute(limit.covariance(terms, terms))
        self._period = math.lcm(*(term.definition.period for term in terms))
        self._lengths = {x for term in terms for x in (term.size, term.step)}
        self._whole = self._lengths | {term.size / term.definition.unit for term in terms}
        self._floors = {t.size / t.definition.least for t in terms if t.definition.least > 1}
        self._memory = _wave_memory(process, length)
        self._step = 1 if ratio else unit(terms)
        self._progress = Task("")
        self.moments = cache(self._moments)
        self.shares = cache(self._shares)
        self.best_share = cache(self._best_share)

    def best_size(self) -> int:
        with task("trying batch sizes") as self._progress:
            return least_mse(
                self.best_at,
                self._runs(self._last_size()),
                lambda size: 2 * size / self.length,
                lambda size: self._oscillates(size, self.best_share(size)),
            )

    def best_at(self, size: int) -> Moments:
        return self.moments(size, self.best_share(size))

    def terms_at(self, share: Share) -> Terms:
        return with_ratio(self.terms, self.ratio, share)

    def _moments(self, size: int, share: Share) -> Moments:
        self._progress.done += 1
        fixed = self.terms_at(share)
        variance = None if self._limiting is None else self._limiting.xreplace({self.ratio: share})
        if variance is not None and variance.has(sp.nan, sp.zoo):  # two frequencies meet
            variance = self.process.substitute(limit.covariance(fixed, fixed))
        return exact_moments(fixed, self.process, self.length, size, variance)

    def _oscillates(self, size: int, share: Share) -> bool:
        lengths = (x.xreplace({self.ratio: share}) for x in self._lengths if x)
        return bool(self._memory and size * min(lengths) < self._memory)

    def _allows(self, size: int, share: Share) -> bool:
        rule = {self.ratio: share}
        return (
            all(condition.holds(rule) for condition in self.restrictions)
            and all((x.xreplace(rule) * size).is_Integer for x in self._whole)
            and all(x.xreplace(rule) * size >= 1 for x in self._floors)
        )

    def _shares(self, size: int) -> list[Share]:
        """The ratios that can be run at this size."""
        if size == 1 and not any(term.definition.centred for term in self.terms):
            return []
        shares = [sp.Rational(k, size) for k in range(1, size)] if self.ratio else [None]
        return [share for share in shares if self._allows(size, share)]

    def _best_share(self, size: int) -> Share:
        runs = [self.shares(size)[k :: self._period] for k in range(self._period)]
        return least_mse(
            partial(self.moments, size), runs, lambda _: 0.02, partial(self._oscillates, size)
        )

    def _can_run(self, size: int) -> bool:
        try:
            shares = self.shares(size)
            return bool(shares and place(self.terms_at(shares[0]), self.length, size))
        except ValueError:
            return False

    def _hopeless(self, size: int, least: float) -> bool:
        """Whether the variance alone is past the least MSE so far, here and at larger sizes.

        It grows with m only once it is near its limit. There, an estimator that is c times too
        small has the MSE (1 − c)² + c²v, which is at least v/(1 + v), in units of σ⁴.
        """
        if self.best_at(size).variance < least:
            return False
        placed = place(self.terms_at(self.best_share(size)), self.length, size)
        v = finite.gaussian_covariance(placed, placed, AR1(0))
        return float(self.process.sigma2) ** 2 * v / (1 + v) >= least

    def _last_size(self) -> int:
        """A size past which none can win."""
        least, last = math.inf, 0
        for size in range(self._step, self.length // 2 + 1, self._step):
            if size > 1.5 * last and self._can_run(size):
                if self._hopeless(last := size, least):
                    return last
                least = min(least, self.best_at(size).mse)
        if least == math.inf:
            raise ValueError(
                f"n = {self.length} is too short for two batches of a size that can be run"
            )
        return self.length // 2

    def _runs(self, last: int) -> Iterator[list[int]]:
        """The sizes, in runs along which breakpoints and strides fall alike."""
        step = self._step
        cycle = step if self.ratio else regular_period(self.terms)
        uneven = self._period > 1 or not self._whole <= {0, 1, self.ratio}
        if self.ratio and (self.restrictions or uneven):
            cycle = last  # Few ratios can be run at a size, so no two sizes are alike.
        for first in range(step, cycle + 1, step):
            yield list(filter(self._can_run, range(first, last + 1, cycle)))

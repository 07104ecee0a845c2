"""The distribution of an estimator, and the interval on the mean that goes with it."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations.definitions.terms import Terms, read_count, run_sizes
from derivations.direct import eigen, spectrum
from derivations.moments.limit import limiting_forms
from derivations.processes.process import Process, check_process
from derivations.text.printing import plain
from numeric.display import Tabular
from numeric.quadratic_form import QuadraticForm, increasing_root

_TINY = 1e-50
"""A critical value below this counts as 0, and one past its inverse as infinite."""


@dataclass(frozen=True, repr=False, eq=False)
class Distribution(Tabular):
    """The law of Σ λ_j·χ²₁: that of V on a Gaussian process, or the limit of that of V/σ².

    `eigenvalues` are the λ_j that are not 0, from the largest down. A limit may have infinitely
    many; those left out still count in every other result.
    """

    eigenvalues: NDArray[np.float64]
    _title: str
    _law: QuadraticForm
    _loadings: NDArray[np.float64] | None = None
    """√n·(Ȳ − μ) in the eigenvectors; None in the limit, where Q·1 = 0 makes Ȳ independent of V."""

    @property
    def mean(self) -> float:
        """The mean of the law."""
        return self._law.mean

    @property
    def variance(self) -> float:
        """The variance of the law."""
        return self._law.variance

    @property
    def degrees_of_freedom(self) -> float:
        """2·mean²/variance, as for a scaled χ²."""
        return 2 * self.mean**2 / self.variance

    @property
    def negative_probability(self) -> float:
        """P(V < 0)."""
        return self._law.tails(0)[0]

    def cdf(self, x: Any) -> Any:
        """The distribution function.

        Parameters:
            x: A number or an array.

        Returns:
            The probability of a value of at most x, in the shape of x.

        Examples:
            >>> import tavc
            >>> round(float(tavc.NBM().distribution(b=3).cdf(1)), 3)
            0.632
        """
        return _each(lambda value: self._law.tails(value)[0], x, "x", -math.inf, math.inf)

    def quantile(self, p: Any) -> Any:
        """The inverse of `cdf`.

        Parameters:
            p: A probability, or an array of them.

        Returns:
            The quantile, in the shape of p.

        Examples:
            >>> import tavc
            >>> round(float(tavc.NBM().distribution(b=3).quantile(0.5)), 3)
            0.693
        """
        return _each(self._law.quantile, p, "p", 0, 1)

    def critical_value(self, confidence: float = 0.95) -> float:
        """The multiplier of an interval Ȳ ± c·√(V/n).

        It allows for the bias of V and its dependence on Ȳ. A negative V counts as a miss.

        Parameters:
            confidence: The level of the interval.

        Returns:
            The c for which the interval covers the mean with that probability.

        Examples:
            >>> import tavc
            >>> round(tavc.NBM().distribution(b=10).critical_value(), 3)
            2.262
        """
        level = read_confidence(confidence)
        if (negative := self.negative_probability) >= 1 - level:
            raise ValueError(
                f"no critical value reaches confidence {level}: V is negative with probability "
                f"{negative:.4g}, which counts as a miss; ask for less, or use more batches"
            )

        def excess(c: float, dependent: bool = False) -> float:
            covered, missed = self._shortfall(c, dependent).tails(0)
            return covered - level if level < 0.5 else (1 - level) - missed

        start = math.sqrt(self._spread / math.sqrt(self.variance + self.mean**2))
        guess = increasing_root(excess, start)
        if self._loadings is None:
            return guess
        return increasing_root(partial(excess, dependent=True), guess, 0.01)

    def coverage(self, c: Any) -> Any:
        """How often Ȳ ± c·√(V/n) covers the mean. It is the inverse of `critical_value`.

        Parameters:
            c: A number or an array.

        Returns:
            The probability, in the shape of c.

        Examples:
            >>> import tavc
            >>> round(float(tavc.NBM().distribution(b=10).coverage(2.262)), 3)
            0.95
        """

        def covered(value: float) -> float:
            if not _TINY < value < 1 / _TINY:
                return self._law.tails(0)[1] if value > 1 else 0.0
            return self._shortfall(value, dependent=True).tails(0)[0]

        return _each(covered, c, "c", 0, math.inf)

    @property
    def _spread(self) -> float:
        """n·Var(Ȳ)"""
        return 1.0 if self._loadings is None else float(self._loadings @ self._loadings)

    def _shortfall(self, c: float, dependent: bool) -> QuadraticForm:
        """The law of n·(Ȳ − μ)² − c²V; if not `dependent`, as though Ȳ were independent of V."""
        law, u = self._law, self._loadings
        if u is None or not dependent:
            scales = np.append(-c * c * law.scales, self._spread)
            return QuadraticForm(scales, np.append(law.counts, 1))
        scales = -c * c * np.append(law.scales, 0)
        # The law is even in each loading, so one whose square is lost in rounding has no part.
        tied = u * u > 1e-17 * self._spread
        form = np.outer(u[tied], u[tied]) + np.diag(scales[tied])
        scales[tied] = scipy.linalg.eigvalsh(form, overwrite_a=True)
        return QuadraticForm(scales[scales != 0], np.ones(np.count_nonzero(scales)))

    def _table(self) -> tuple[str, list[str], list[list[Any]], list[str]]:
        rows: list[list[Any]] = [
            ["mean", self.mean],
            ["variance", self.variance],
            ["degrees of freedom", self.degrees_of_freedom],
            ["P(V < 0)", self.negative_probability],
            *([f"{p:.1%} quantile", self.quantile(p)] for p in (0.025, 0.5, 0.975)),
        ]
        return self._title, [], rows, []


def read_confidence(confidence: Any) -> float:
    if not isinstance(confidence, Real):
        raise TypeError(f"confidence must be a number such as 0.95, got {confidence!r}")
    if not 0 < (level := float(confidence)) < 1:
        raise ValueError(f"confidence must lie between 0 and 1, as 0.95 does, got {confidence}")
    return level


def _each(
    function: Callable[[float], float], given: Any, name: str, low: float, high: float
) -> Any:
    try:
        if given is None or np.asarray(given).dtype.kind not in "iufO":
            raise TypeError
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number or an array of them, got {given!r:.60}") from None
    if (bad := values[~((low <= values) & (values <= high))]).size:
        raise ValueError(f"{name} must lie between {low} and {high}, got {bad[0]}")
    found = np.reshape([function(float(value)) for value in values.flat], values.shape)
    return found if found.ndim else float(found)


def distribution(
    terms: Terms, process: Process | str | None = None, m: Any = None, b: Any = None, n: Any = None
) -> Distribution:
    """The limiting law of V/σ² at b batches; or, for a Gaussian process, the exact law of V."""
    if process is None:
        if b is None or m is not None or n is not None:
            raise ValueError(
                "give b alone, as in b=20, for the limit as m → ∞; "
                "or a Gaussian process, m, and b or n, for the exact distribution"
            )
        count = read_count(b)
        fraction = count if count.is_Rational else sp.Rational(str(count.evalf(20)))
        limiting_forms(terms)  # refuses a kernel that has no limit
        values, law, error = spectrum.limiting(terms, fraction)
        if error > 1e-6:
            warnings.warn(
                f"this estimator approaches its limit slowly or unevenly: the last step of the "
                f"extrapolation in m moved the moments by {error:.0e}, and the error may be larger",
                stacklevel=3,
            )
        title, loadings = f"Limiting distribution of V/σ² as m → ∞, at b = {plain(count)}", None
    else:
        if not (process := check_process(process)).gaussian:
            raise ValueError(
                f"the exact distribution is known for Gaussian processes only, and {process!r} is "
                "not one; leave out the process and give b alone for the limiting one"
            )
        length, size = run_sizes(m, b, n)
        values, loadings = eigen.exact(terms, process, length, size)
        law = QuadraticForm(values, np.ones(len(values)))
        title = f"Exact distribution of V on {process!r}, at m = {size} and n = {length}"
    values.flags.writeable = False
    return Distribution(values[::-1], title, law, loadings)

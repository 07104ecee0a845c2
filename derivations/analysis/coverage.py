"""How often the interval Ȳ ± c·√(V/n) covers the mean, and how wide it is."""

import math
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple, Self

import scipy
import sympy as sp

from derivations.analysis.distribution import distribution, read_confidence
from derivations.definitions.terms import Terms, place, read_count, run_sizes
from derivations.direct import eigen
from derivations.processes.process import Process


class Interval(NamedTuple):
    """The critical value c, the coverage, and the mean half-width, which is 0 where V < 0."""

    critical: float
    coverage: float
    half_width: float


def require_exact(process: Process, n: int) -> None:
    if not process.gaussian:
        raise ValueError(
            f"coverage is exact on Gaussian processes only, and {process!r} is not one; "
            "tavc study simulates it"
        )
    eigen.check_length(n, "exact coverage; tavc study simulates it")


class NoLimit(ValueError):
    """The limiting law gives no critical value at this b."""


@lru_cache(maxsize=256)
def _limiting(terms: Terms, count: sp.Expr, level: float) -> float:
    try:
        return distribution(terms, b=count).critical_value(level)
    except ValueError as error:
        raise NoLimit(f'{error}; critical="normal" or a number needs no limit') from None


class Rule(NamedTuple):
    """How the critical value c is chosen."""

    confidence: float = 0.95
    critical: str | float = "limit"

    @classmethod
    def read(cls, confidence: Any, critical: Any) -> Self:
        level = read_confidence(confidence)
        refusal = f'critical must be "limit", "normal" or a positive number, got {critical!r:.60}'
        if isinstance(critical, bool) or not isinstance(critical, str | Real):
            raise TypeError(refusal)
        if critical in ("limit", "normal"):
            return cls(level, str(critical))
        if isinstance(critical, str) or not 0 < float(critical) < math.inf:
            raise ValueError(refusal)
        return cls(level, float(critical))

    @property
    def nominal(self) -> float | None:
        """The coverage that is aimed at, unless c was given outright."""
        return self.confidence if isinstance(self.critical, str) else None

    def value(self, terms: Terms, count: sp.Expr) -> float:
        if self.critical == "limit":
            return _limiting(terms, count, self.confidence)
        if self.critical == "normal":
            return -float(scipy.special.ndtri((1 - self.confidence) / 2))
        return float(self.critical)

    def __str__(self) -> str:
        if self.nominal is None:
            return f"Ȳ ± {self.critical:g}·√(V/n)"
        source = "limiting critical value" if self.critical == "limit" else "normal quantile"
        return f"Ȳ ± c·√(V/n), where c is the {source} for {100 * self.confidence:.10g}%"


def interval(terms: Terms, process: Process, n: int, m: int, rule: Rule) -> Interval:
    require_exact(process, n)
    place(terms, n, m)  # refuses sizes that cannot be run, which is no fault of the limit
    c, law = rule.value(terms, sp.Rational(n, m)), distribution(terms, process, m, n=n)
    return Interval(c, law.coverage(c), c * law._law.mean_root() / math.sqrt(n))


def coverage(terms: Terms, process: Process | None, m: Any, b: Any, n: Any, rule: Rule) -> float:
    """On a Gaussian process; or without one, in the limit m → ∞ at b batches."""
    if process is not None:
        return interval(terms, process, *run_sizes(m, b, n), rule).coverage
    return distribution(terms, None, m, b, n).coverage(rule.value(terms, read_count(b)))

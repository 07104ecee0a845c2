"""The background that the two variance papers print alike: definitions and limit theorems."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
import sympy as sp
from scipy import stats

from derivations.definitions.batch_means import NBM, OBM
from derivations.definitions.standardized import Area
from derivations.definitions.weight import Weight
from derivations.estimator import Estimator
from derivations.processes.mm1 import MM1
from derivations.symbols import gamma, m, sigma2, t
from paper_checks.claims import Paper
from paper_checks.judge.outcome import Outcome
from paper_checks.judge.quantities import Expectation

F0, F2 = "√12", "√840 (3t² − 3t + 1/2)"
ANY_WEIGHT = sum(a * t**k for k, a in enumerate(sp.symbols("a0:5", real=True)))
"""A polynomial with symbolic coefficients stands in for an arbitrary weight."""
F, FBAR = sp.symbols("F Fbar", real=True)
DATA = [sp.Rational(Fraction(k**3 % 17, 3)) for k in range(24)]


def _mean(values: Sequence[sp.Expr]) -> sp.Expr:
    return sp.Add(*values) / len(values)


def nbm(y: list, m: int) -> sp.Expr:
    b = len(y) // m
    return sp.S(m) / (b - 1) * sum((_mean(y[i * m :][:m]) - _mean(y)) ** 2 for i in range(b))


def obm(y: list, m: int) -> sp.Expr:
    n = len(y)
    squares = sum((_mean(y[i:][:m]) - _mean(y)) ** 2 for i in range(n - m + 1))
    return sp.S(n * m) / ((n - m + 1) * (n - m)) * squares


def one_area(f: sp.Expr, batch: list) -> sp.Expr:
    m = len(batch)
    series = {k: k * (_mean(batch) - _mean(batch[:k])) / sp.sqrt(m) for k in range(1, m + 1)}
    return (sum(f.subs(t, sp.S(k) / m) * value for k, value in series.items()) / m) ** 2


def area(f: sp.Expr, y: list, m: int) -> sp.Expr:
    return _mean([one_area(f, y[i:][:m]) for i in range(0, len(y), m)])


def defines(estimator: Estimator, value: sp.Expr, m: int, y: list = DATA) -> bool:
    """Whether a printed definition, worked out on exact data, is this estimator's yᵀQy."""
    data = np.array(y)
    return sp.expand(data @ estimator.matrix(len(y), m, exact=True) @ data - value) == 0


def chi_squared_limit(estimator: Estimator, freedom: int) -> Outcome:
    """The limit at b = 5, on waiting times, which are far from Gaussian."""
    process, rng, size, runs = MM1(0.25), np.random.default_rng(2011), 4096, 1000
    draws = [estimator(process.sample(5 * size, rng=rng), size) for _ in range(runs)]
    test = stats.kstest(draws, stats.chi2(freedom, scale=float(process.sigma2) / freedom).cdf)
    bound = stats.kstwo.isf(0.001, runs)
    return Outcome(
        "supported" if test.statistic <= bound else "unresolved",
        witness=f"on {process!r} at m = {size}, b = 5, the c.d.f. of {runs} runs is within "
        f"{test.statistic:.3f} of the limit; chance allows {bound:.3f} (level 0.001)",
    )


def _integral(f: sp.Expr, upper: sp.Expr = sp.S.One) -> sp.Expr:
    return sp.Poly(f, t).integrate().as_expr().subs(t, upper)


def normalising_integral(f: sp.Expr) -> sp.Expr:
    """∬ f(s)·f(t)·(min(s, t) − st) ds dt, as twice the part with s < t."""
    return 2 * _integral(f * (1 - t) * _integral(f * t, t))


def area_definitions(paper: Paper, conditions: str, expectation: str) -> None:
    """§2.3 of both papers, up to the first-order bias."""
    f2 = paper.read(F2)

    def first_order() -> Outcome:
        printed = sigma2 - ((F - FBAR) ** 2 + FBAR**2) * gamma(1) / (2 * m)
        scale = normalising_integral(ANY_WEIGHT)
        values = {F: _integral(ANY_WEIGHT), FBAR: _integral(_integral(ANY_WEIGHT, t))}
        concrete = sigma2 + (printed - sigma2).subs(values) / scale
        outcome = paper.judge(concrete, Expectation(Area(ANY_WEIGHT), order=1))
        return Outcome("confirmed", printed, printed) if outcome.verdict == "confirmed" else outcome

    def antiderivatives() -> bool:
        weight = Weight("1 + t^3")
        first = _integral(weight.expr, t)
        return (first.subs(t, 1), _integral(first)) == (weight.F, weight.Fbar)

    def series() -> bool:
        printed = [k * (_mean(DATA[:6]) - _mean(DATA[:k])) for k in range(1, 7)]
        return list(Area()._terms[0].definition._series(6, True) @ DATA[:6]) == printed  # type: ignore[attr-defined]

    paper.fact("§2.3 T", "definition of the standardized time series", series)
    paper.fact(
        "§2.3 𝒜",
        "definition of the area estimator",
        lambda: defines(Area(F2), area(f2, DATA, 6), 6),
    )
    paper.fact(
        "§2.3 A_i",
        "definition of one batch's squared area",
        lambda: defines(Area(F2), one_area(f2, DATA[:8]), 8, DATA[:8]),
    )
    paper.fact(
        conditions,
        "a weight that meets these conditions gives E[𝒜] → σ²",
        lambda: (
            (normalising_integral(ANY_WEIGHT) - Weight(ANY_WEIGHT).norm).expand() == 0
            and Area(ANY_WEIGHT).bias(order=0) == 0
        ),
    )
    paper.claim(
        "§2.3 limit", "𝒜 ⇒ σ²χ²_b/b", lambda: chi_squared_limit(Area(F2), 5), known="supported"
    )
    paper.claim(
        expectation,
        "expectation of 𝒜 in F and F̄",
        first_order,
        note="Derived for a polynomial weight of degree 4 with symbolic coefficients.",
    )
    paper.fact("§2.3 F", "definitions of F and F̄", antiderivatives)


def weights(paper: Paper) -> None:
    def meets(f: str) -> Callable[[], bool]:
        return lambda: Weight(f).norm == 1 and Weight(f).smooth

    paper.fact("§2.3 f₀", "f₀ = √12 meets the conditions", meets(F0))
    paper.fact("§2.3 f₂", "f₂ = √840(3t² − 3t + 1/2) meets the conditions", meets(F2))
    paper.fact(
        "§2.3 F = F̄ = 0",
        "f₂ has F = F̄ = 0 and is first-order unbiased",
        lambda: Weight(F2).first_order_unbiased and Area(F2).bias(order=1) == 0,
    )


def nbm_definition(paper: Paper) -> None:
    paper.fact("§2.1 𝒩", "definition of NBM", lambda: defines(NBM(), nbm(DATA, 4), 4))
    paper.claim(
        "§2.1 limit",
        "𝒩 ⇒ σ²χ²_(b−1)/(b − 1)",
        lambda: chi_squared_limit(NBM(), 4),
        known="supported",
    )


def obm_definition(paper: Paper) -> None:
    paper.fact("§2.2 𝒪", "definition of OBM", lambda: defines(OBM(), obm(DATA, 5), 5))


def obm_against_nbm(paper: Paper) -> None:
    paper.formula(
        "§2.2 ratio",
        "OBM has 2/3 the variance of NBM",
        "2/3",
        lambda: OBM().variance_constant() / NBM().variance_constant(),
    )
    paper.fact(
        "§2.2 bias",
        "OBM has about the same bias as NBM",
        lambda: sp.limit(OBM().bias(1) / NBM().bias(1), paper.read("b"), sp.oo) == 1,
    )

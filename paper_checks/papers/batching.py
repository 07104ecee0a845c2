"""The background that the two variance papers print alike: definitions and limit theorems."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, partial

import numpy as np
import sympy as sp
from scipy import integrate, stats

from derivations.algebra.rational import limit
from derivations.analysis.optimum import power_law_optimum
from derivations.definitions.weight import Weight
from derivations.estimators.estimator import Estimator
from derivations.estimators.families import NBM, OBM, Area
from derivations.processes.linear import ARMA
from derivations.processes.mm1 import MM1
from derivations.symbols import b, gamma, m, n, sigma2, t
from derivations.text.functionals import WeightIntegral
from paper_checks.judge.measured import Measured
from paper_checks.judge.paper import Paper
from paper_checks.judge.quantities import Expectation
from paper_checks.papers import traces
from paper_checks.verdicts.outcome import Outcome

F0, F2 = "√12", "√840 (3t² − 3t + 1/2)"
ANY_WEIGHT = sp.Function("f")(t)
F, FBAR = (WeightIntegral(x * ANY_WEIGHT, (t, 0, 1)) for x in (1, 1 - t))
DATA = [sp.Rational(Fraction(k**3 % 17, 3)) for k in range(24)]
TWO_LAGS = ARMA(ma=["1/2", "1/3"])
c, v, k = sp.symbols("c v k", positive=True)
POWER_LAWS: list[dict] = [{c: 3, v: 5, k: 1, n: 1000}, {c: "7/2", v: 2, k: "5/2", n: 10**5}]
"""Points at which a formula for a bias of c/m^k and a variance of v/b is measured."""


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


def is_the_limit_of_scaled_variance() -> bool:
    """Whether σ² is lim n·Var(Ȳ_n) and Σ R_j, on a process with two lags."""
    lags = range(-2, 3)
    scaled = sum((n - abs(h)) * TWO_LAGS.autocovariance(h) for h in lags) / n
    return limit(scaled, n) == sum(map(TWO_LAGS.autocovariance, lags)) == TWO_LAGS.sigma2


def least_mse() -> Measured:
    """MSE*, for a bias of c/m^k and a variance of v/b."""
    derived = power_law_optimum(c, v, k)[2]
    return Measured(derived, traces.MINIMUM, lambda *at: traces.least_mse(*at)[1], POWER_LAWS)


def measured_inflation(estimator: Estimator, base: Estimator) -> float:
    return traces.variance_constant(estimator) / traces.variance_constant(base)


def inflation(estimator: Estimator, base: Estimator) -> Measured:
    """The ratio of two variances, as m and then b → ∞."""
    derived = estimator.variance_constant() / base.variance_constant()
    measure = partial(measured_inflation, estimator, base)
    return Measured(derived, traces.ROUTE, measure, tolerance=traces.TOLERANCE)


@cache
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

    def antiderivatives() -> bool:
        weight = Weight("1 + t^3")
        first = _integral(weight.expr, t)
        return (first.subs(t, 1), _integral(first)) == (weight.F, weight.Fbar)

    def series() -> bool:
        printed = [k * (_mean(DATA[:6]) - _mean(DATA[:k])) for k in range(1, 7)]
        return list(Area().terms[0].definition._series(6, True) @ DATA[:6]) == printed  # type: ignore[attr-defined]

    def normalisation() -> bool:
        f = sum(a * t**k for k, a in enumerate(sp.symbols("a0:5", real=True)))
        return (normalising_integral(f) - Weight(f).norm).expand() == 0

    definition = partial(paper.fact, kind="definition")
    definition("§2.3 T", "the standardized time series", series)
    definition("§2.3 𝒜", "the area estimator", lambda: defines(Area(F2), area(f2, DATA, 6), 6))
    definition(
        "§2.3 A_i",
        "one batch's squared area",
        lambda: defines(Area(F2), one_area(f2, DATA[:8]), 8, DATA[:8]),
    )
    definition(conditions, "the normalisation of a weight", normalisation)
    paper.claim(
        "§2.3 limit", "𝒜 ⇒ σ²χ²_b/b", lambda: chi_squared_limit(Area(F2), 5), known="supported"
    )
    paper.formula(
        expectation,
        "expectation of 𝒜 in F and F̄, for any weight",
        sigma2 - ((F - FBAR) ** 2 + FBAR**2) * gamma(1) / (2 * m),
        lambda: Expectation(Area(ANY_WEIGHT), order=1),
    )
    definition("§2.3 F", "F and F̄", antiderivatives)


def weights(paper: Paper) -> None:
    def norm(weight: str) -> Measured:
        f = sp.lambdify(t, paper.read(weight))

        def double_integral() -> float:
            return 2 * integrate.dblquad(lambda s, u: f(s) * f(u) * (s - s * u), 0, 1, 0, float)[0]

        return Measured(Weight(weight).norm, "quadrature", double_integral)

    def integrals_vanish() -> bool:
        f = sp.lambdify(t, paper.read(F2))
        integrals = integrate.quad(f, 0, 1)[0], integrate.quad(lambda s: (1 - s) * f(s), 0, 1)[0]
        return max(map(abs, integrals)) < 1e-12

    paper.formula("§2.3 f₀", "the double integral of f₀ = √12", 1, partial(norm, F0))
    paper.formula(
        "§2.3 f₂", "the double integral of f₂ = √840(3t² − 3t + 1/2)", 1, partial(norm, F2)
    )
    paper.statement(
        "§2.3 F = F̄ = 0",
        "f₂ has F = F̄ = 0",
        True,
        lambda: Weight(F2).first_order_unbiased,
        integrals_vanish,
        "quadrature",
    )


def nbm_definition(paper: Paper) -> None:
    paper.fact("§2.1 𝒩", "NBM", lambda: defines(NBM(), nbm(DATA, 4), 4), kind="definition")
    paper.claim(
        "§2.1 limit",
        "𝒩 ⇒ σ²χ²_(b−1)/(b − 1)",
        lambda: chi_squared_limit(NBM(), 4),
        known="supported",
    )


def obm_definition(paper: Paper) -> None:
    paper.fact("§2.2 𝒪", "OBM", lambda: defines(OBM(), obm(DATA, 5), 5), kind="definition")


def obm_against_nbm(paper: Paper) -> None:
    def same_measured_bias() -> bool:
        ratio = traces.bias_constant(OBM()) / traces.bias_constant(NBM())
        return abs(ratio - 1) < traces.TOLERANCE

    paper.formula(
        "§2.2 ratio", "OBM has 2/3 the variance of NBM", "2/3", lambda: inflation(OBM(), NBM())
    )
    paper.statement(
        "§2.2 bias",
        "OBM has about the same bias as NBM",
        True,
        lambda: limit(OBM().bias(1) / NBM().bias(1), b) == 1,
        same_measured_bias,
        traces.ROUTE,
    )

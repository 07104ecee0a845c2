"""Aktaran-Kalaycı, Alexopoulos, Goldsman and Wilson (2011), Winter Simulation Conference."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import sympy as sp

from derivations.algebra.rational import vanishes
from derivations.definitions.batch_means import NBM, OBM
from derivations.definitions.standardized import Area
from derivations.optimum import leading_bias, power_law_optimum
from derivations.processes.linear import AR1, ARMA
from derivations.symbols import b, gamma, m, n, sigma2
from paper_checks.claims import Paper
from paper_checks.judge.outcome import Outcome
from paper_checks.judge.quantities import Bias, Expectation, LeastMSE, Value, Variance
from paper_checks.papers import batching
from paper_checks.papers.batching import ANY_WEIGHT, F0, F2

c, v, k, alpha, delta = sp.symbols("c v k alpha delta", positive=True)
paper = Paper(
    "mse2011",
    "On the Mean-Squared Error of Variance Estimators for Computer Simulations",
    (c, v, k, alpha, delta),
)
MEMORY = ARMA(ma=["1/2", "1/3"])


def variance_parameter() -> sp.Expr:
    """lim n·Var(Ȳ_n), summed over the covariance matrix of a process with two lags."""
    lags = range(-2, 3)
    return sp.limit(sum((n - abs(h)) * MEMORY.autocovariance(h) for h in lags) / n, n, sp.oo)


paper.fact("§1", "σ² is the limit of n·Var(Ȳ_n)", lambda: variance_parameter() == MEMORY.sigma2)

batching.nbm_definition(paper)
paper.formula(
    "(1)", "expectation of NBM", "σ² − γ₁(b + 1)/(mb)", lambda: Expectation(NBM(), order=1)
)
paper.fact(
    "(2)",
    "definition of γ_ℓ",
    lambda: all(
        MEMORY.gamma(order) == 2 * sum(h**order * MEMORY.autocovariance(h) for h in range(1, 9))
        for order in (1, 2, 3)
    ),
)
paper.formula("(3)", "variance of NBM", "2σ⁴", lambda: Variance(NBM(), b - 1))

batching.obm_definition(paper)
paper.formula(
    "(4)",
    "expectation of OBM",
    "σ² + γ₁(b² + 1)/(mb(b − 1))",
    lambda: Expectation(OBM(), order=1),
    known="erratum",
    note="The sign of the bias is wrong. Equation (2) of jackknife2015 has it right.",
)
OBM_VARIANCE = "(4b³ − 11b² + 4b + 6)σ⁴/(3(b − 1)⁴)"
paper.formula("(5)", "variance of OBM", OBM_VARIANCE, lambda: Variance(OBM()))
paper.formula(
    "(5) large b", "variance of OBM as b → ∞", "4σ⁴/(3b)", lambda: Variance(OBM(), order=1)
)
batching.obm_against_nbm(paper)

batching.area_definitions(paper, "(6)", "(7)")
paper.formula("(8)", "variance of 𝒜, for any weight", "2σ⁴", lambda: Variance(Area(ANY_WEIGHT), b))
batching.weights(paper)
paper.formula(
    "§2.3 E", "expectation of 𝒜(f₀)", "σ² − 3γ₁/m", lambda: Expectation(Area(F0), order=1)
)
paper.formula(
    "(9)", "expectation of 𝒜(f₂)", "σ² + 7(σ² − 6γ₂)/(2m²)", lambda: Expectation(Area(F2), order=2)
)

ESTIMATORS: dict[str, Callable] = {
    "𝒩": NBM,
    "𝒪": OBM,
    "𝒜(f₀)": lambda: Area(F0),
    "𝒜(f₂)": lambda: Area(F2),
}
TABLE_1 = {
    "𝒩": ("γ₁(b + 1)/(mb)", 1, "2σ⁴/(b − 1)"),
    "𝒪": ("γ₁(b² + 1)/(mb(b − 1))", 1, OBM_VARIANCE),
    "𝒜(f₀)": ("3γ₁/m", 1, "2σ⁴/b"),
    "𝒜(f₂)": ("7(σ² − 6γ₂)/(2m²)", 2, "2σ⁴/b"),
}


def table_1() -> Iterator[tuple[str, Outcome]]:
    for name, (bias, order, variance) in TABLE_1.items():
        yield f"{name} bias", paper.judge(bias, Bias(ESTIMATORS[name](), order))
        yield f"{name} variance", paper.judge(variance, Variance(ESTIMATORS[name]()))


paper.table(
    "Table 1",
    "bias and variance of four estimators",
    table_1,
    known="erratum",
    note="Three biases lack their minus sign, against the paper's own (1) and §2.3. "
    "Only the square of the bias is used later, so no optimum changes.",
)


def mse_decomposition() -> Outcome:
    """E[(V − σ²)²] for a V that is σ² + c/m^k ± √(v/b), each with probability 1/2."""
    errors = (c / m**k + sign * sp.sqrt(v / b) for sign in (1, -1))
    return paper.judge("c²/m^(2k) + v/b", sp.expand(sum(error**2 for error in errors) / 2))


MSE = c**2 / m ** (2 * k) + v / b
BY_RATE = MSE.subs({b: alpha * n**delta, m: n ** (1 - delta) / alpha})


def stationary_rate() -> bool:
    """Whether the derivative in δ vanishes where the two sides of (12) are equal."""
    left, right = paper.read("n^(2k − δ(2k + 1))"), paper.read("2k α^(2k + 1) c²/v")
    return vanishes(BY_RATE.diff(delta).subs(v, v * right / left))


def best(index: int) -> sp.Expr:
    return power_law_optimum(c, v, k)[index]


def exponent_of_n(expr: sp.Expr) -> sp.Expr:
    return sp.cancel(sp.powsimp(n * expr.diff(n) / expr))


paper.claim("(10)", "MSE is bias² plus variance", mse_decomposition)
paper.formula("(11)", "MSE at b = αn^δ", "α^(2k) c²/n^((1 − δ)·2k) + v/(α n^δ)", lambda: BY_RATE)
paper.fact("(12)", "the condition for a minimum in δ", stationary_rate)
paper.formula("(13) δ*", "best exponent", "2k/(2k + 1)", lambda: exponent_of_n(best(1)))
paper.formula("(13) α*", "best constant", "(v/(2k c²))^(1/(2k + 1))", lambda: best(1).subs(n, 1))
paper.formula("(14)", "best batch size", "(2k c² n/v)^(1/(1 + 2k))", lambda: best(0))
paper.formula(
    "(15)", "best batch count", "(v/(2k c²))^(1/(2k + 1)) n^(2k/(2k + 1))", lambda: best(1)
)
paper.formula(
    "(16) first form",
    "least MSE",
    "(v^k c/n^k)^(2/(1 + 2k)) ((1/(2k))^(2k/(1 + 2k)) + (2k)^(1/(1 + 2k)))",
    lambda: best(2),
)
paper.formula("(16)", "least MSE", "(1 + 2k)(c (v/(2nk))^k)^(2/(1 + 2k))", lambda: best(2))

TABLE_2 = {
    "𝒩": (1, "γ₁", "2σ⁴", "(γ₁² n/σ⁴)^(1/3)", "3(γ₁σ⁴/n)^(2/3)"),
    "𝒪": (1, "γ₁", "4σ⁴/3", "(3γ₁² n/(2σ⁴))^(1/3)", "2.289(γ₁σ⁴/n)^(2/3)"),
    "𝒜(f₀)": (1, "3γ₁", "2σ⁴", "(9γ₁² n/σ⁴)^(1/3)", "6.240(γ₁σ⁴/n)^(2/3)"),
    "𝒜(f₂)": (
        2,
        "7(σ² − 6γ₂)/2",
        "2σ⁴",
        "(49(σ² − 6γ₂)² n/(2σ⁴))^(1/5)",
        "4.740((σ² − 6γ₂)σ⁸/n²)^(2/5)",
    ),
}


def table_2() -> Iterator[tuple[str, Outcome]]:
    for name, (order, constant, spread, size, mse) in TABLE_2.items():
        estimator = ESTIMATORS[name]()
        bias, power = leading_bias(estimator._terms) or (sp.S.Zero, 0)
        optimum = estimator.optimum()
        yield f"{name} k", paper.judge(order, power)
        yield f"{name} c", replace(paper.judge(constant, Value(bias, 2)), note="Up to its sign.")
        yield f"{name} v", paper.judge(spread, estimator.variance_constant() * sigma2**2)
        yield f"{name} m*", paper.judge(size, Value(optimum.m, 2 * power + 1))
        yield f"{name} MSE*", paper.judge(mse, LeastMSE(estimator))


paper.table(
    "Table 2",
    "m* and MSE* of four estimators, with c up to its sign",
    table_2,
    note="c is compared up to its sign, which it takes from Table 1 and which m* and MSE* ignore.",
)


def ranking() -> bool:
    constants = (e().optimum().mse.subs({gamma(1): 1, sigma2: 1, n: 1}) for e in (OBM, NBM, Area))
    first, second, third = constants
    return bool(first < second < third)


def rates(*names: str) -> set[sp.Expr]:
    return {exponent_of_n(ESTIMATORS[name]().optimum(AR1("1/2")).mse) for name in names}


paper.fact("§3 ranking", "MSE* of OBM < that of NBM < that of 𝒜(f₀)", ranking)
paper.fact(
    "§3 rate",
    "these three fall as n^(−2/3)",
    lambda: rates("𝒩", "𝒪", "𝒜(f₀)") == {-sp.Rational(2, 3)},
)
paper.fact(
    "§3 rate of f₂",
    "MSE* of 𝒜(f₂) falls as n^(−4/5)",
    lambda: rates("𝒜(f₂)") == {-sp.Rational(4, 5)},
)
paper.fact(
    "§4",
    "m* of the first three depends on the process through γ₁²/σ⁴",
    lambda: all(
        sp.cancel(e().optimum().m ** 3 / (gamma(1) / sigma2) ** 2).free_symbols == {n}
        for e in (NBM, OBM, Area)
    ),
)

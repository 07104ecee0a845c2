"""Aktaran-Kalaycı, Alexopoulos, Goldsman and Wilson (2011), Winter Simulation Conference."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import sympy as sp

from derivations.algebra.rational import vanishes
from derivations.analysis.optimum import leading_bias, power_law_optimum
from derivations.estimators.families import NBM, OBM, Area
from derivations.symbols import b, m, n, sigma2
from paper_checks.judge.measured import Measured
from paper_checks.judge.paper import Paper
from paper_checks.judge.quantities import Bias, Expectation, LeastMSE, Variance
from paper_checks.papers import batching, traces
from paper_checks.papers.batching import ANY_WEIGHT, F0, F2, POWER_LAWS, TWO_LAGS, c, k, v
from paper_checks.verdicts.outcome import Outcome

alpha, delta = sp.symbols("alpha delta", positive=True)
paper = Paper(
    "mse2011",
    "On the Mean-Squared Error of Variance Estimators for Computer Simulations",
    (c, v, k, alpha, delta),
)

paper.fact("§1", "σ²", batching.is_the_limit_of_scaled_variance, kind="definition")

batching.nbm_definition(paper)
paper.formula(
    "(1)", "expectation of NBM", "σ² − γ₁(b + 1)/(mb)", lambda: Expectation(NBM(), order=1)
)
paper.fact(
    "(2)",
    "γ_ℓ",
    lambda: all(
        TWO_LAGS.gamma(order) == 2 * sum(h**order * TWO_LAGS.autocovariance(h) for h in range(1, 9))
        for order in (1, 2, 3)
    ),
    kind="definition",
)
paper.formula("(3)", "variance of NBM", "2σ⁴", lambda: Variance(NBM(), b - 1))

batching.obm_definition(paper)
paper.formula(
    "(4)",
    "expectation of OBM",
    "σ² + γ₁(b² + 1)/(mb(b − 1))",
    lambda: Expectation(OBM(), order=1),
    known="erratum",
    misread="a + for a −",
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
    severity="slip",
    repeats="(4)",
    note="Three biases lack their minus sign, against the paper's own (1) and §2.3. "
    "Only the square of the bias is used later, so no optimum changes.",
)


MSE = c**2 / m ** (2 * k) + v / b
BY_RATE = MSE.subs({b: alpha * n**delta, m: n ** (1 - delta) / alpha})
RATES = [point | {alpha: "3/4", delta: "3/5"} for point in POWER_LAWS]


def best(name: str) -> sp.Expr:
    """m*, b* or MSE*."""
    return dict(zip(("m", "b", "MSE"), power_law_optimum(c, v, k), strict=True))[name]


def exponent_of_n(expr: sp.Expr) -> sp.Expr:
    return sp.cancel(sp.powsimp(n * expr.diff(n) / expr))


def mse_by_rate(c: float, v: float, k: float, n: float, alpha: float, delta: complex) -> complex:
    count = alpha * n**delta
    return (c / (n / count) ** k) ** 2 + v / count


def stationary_power() -> Measured:
    """The left side of (12), at the δ where the slopes of bias² and variance cancel."""
    squared_bias, variance = BY_RATE.subs(v, 0), BY_RATE.subs(c, 0)
    slopes = -squared_bias.diff(delta) / variance.diff(delta)
    derived = sp.powsimp(sp.expand(n ** (2 * k - delta * (2 * k + 1)) * slopes))

    def measure(c: float, v: float, k: float, n: float, alpha: float, _: float) -> float:
        rate = traces.minimiser(partial(mse_by_rate, c, v, k, n, alpha), 0, 1)
        return n ** (2 * k - rate * (2 * k + 1))

    return Measured(derived, traces.MINIMUM, measure, RATES)


def measured_size(c: float, v: float, k: float, n: float) -> float:
    return traces.least_mse(c, v, k, n)[0]


def measured_count(c: float, v: float, k: float, n: float) -> float:
    return n / measured_size(c, v, k, n)


def measured_exponent(c: float, v: float, k: float, n: float) -> float:
    return math.log2(measured_count(c, v, k, 2 * n) / measured_count(c, v, k, n))


def measured_constant(c: float, v: float, k: float, n: float) -> float:
    return measured_count(c, v, k, n) / n ** measured_exponent(c, v, k, n)


def minimised(derived: sp.Expr, measure: Callable[..., float]) -> Measured:
    return Measured(derived, traces.MINIMUM, measure, POWER_LAWS)


paper.fact(
    "(10)",
    "MSE, as bias² plus variance",
    lambda: vanishes(MSE.subs({m: best("m"), b: best("b")}) - best("MSE")),
    kind="definition",
)
paper.formula(
    "(11)",
    "MSE at b = αn^δ",
    "α^(2k) c²/n^((1 − δ)·2k) + v/(α n^δ)",
    lambda: Measured(BY_RATE, "(10) in floating point", mse_by_rate, RATES),
)
paper.formula("(12)", "n^(2k − δ(2k + 1)) at the best δ", "2k α^(2k + 1) c²/v", stationary_power)
paper.formula(
    "(13) δ*",
    "best exponent",
    "2k/(2k + 1)",
    lambda: minimised(exponent_of_n(best("b")), measured_exponent),
)
paper.formula(
    "(13) α*",
    "best constant",
    "(v/(2k c²))^(1/(2k + 1))",
    lambda: minimised(best("b").subs(n, 1), measured_constant),
)
paper.formula(
    "(14)",
    "best batch size",
    "(2k c² n/v)^(1/(1 + 2k))",
    lambda: minimised(best("m"), measured_size),
)
paper.formula(
    "(15)",
    "best batch count",
    "(v/(2k c²))^(1/(2k + 1)) n^(2k/(2k + 1))",
    lambda: minimised(best("b"), measured_count),
)
paper.formula(
    "(16) first form",
    "least MSE",
    "(v^k c/n^k)^(2/(1 + 2k)) ((1/(2k))^(2k/(1 + 2k)) + (2k)^(1/(1 + 2k)))",
    batching.least_mse,
)
paper.formula(
    "(16)",
    "least MSE",
    "(1 + 2k)(c (v/(2nk))^k)^(2/(1 + 2k))",
    batching.least_mse,
    repeats="(16) first form",
)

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


def table_2_row(name: str) -> Iterator[tuple[str, Outcome]]:
    printed_k, printed_c, printed_v, printed_m, printed_mse = TABLE_2[name]
    estimator = ESTIMATORS[name]()
    constant, order = leading_bias(estimator.terms) or (sp.S.Zero, 0)
    traced = partial(Measured, tolerance=traces.TOLERANCE, process=traces.PROCESS)
    bias = traced(constant, traces.ROUTE, partial(traces.bias_constant, estimator), power=2)
    variance = traced(
        estimator.variance_constant() * sigma2**2,
        traces.ROUTE,
        lambda: traces.variance_constant(estimator) * traces.PROCESS.sigma2**2,
    )
    size = traced(
        estimator.optimum().m,
        traces.MINIMUM,
        lambda length: traces.optimum(estimator, length)[0],
        [{n: 1000}],
        power=2 * order + 1,
    )
    measured_order = partial(traces.bias_order, estimator)
    yield f"{name} k", paper.judge_statement(printed_k, order, measured_order, traces.ROUTE)
    yield f"{name} c", replace(paper.judge(printed_c, bias), note="Up to its sign.")
    yield f"{name} v", paper.judge(printed_v, variance)
    yield f"{name} m*", paper.judge(printed_m, size)
    yield f"{name} MSE*", paper.judge(printed_mse, LeastMSE(estimator))


paper.table(
    "Table 2",
    "m* and MSE* of four estimators, with c up to its sign",
    lambda: (cell for name in TABLE_2 for cell in table_2_row(name)),
    note="c is compared up to its sign, which it takes from Table 1 and which m* and MSE* ignore.",
)


FIRST_ORDER = ("𝒩", "𝒪", "𝒜(f₀)")


def derived_mse(name: str, length: sp.Expr = n) -> sp.Expr:
    return ESTIMATORS[name]().optimum(traces.PROCESS).mse.subs(n, length)


def measured_mse(name: str, length: float) -> float:
    return traces.optimum(ESTIMATORS[name](), length)[1]


def ranking(mse: Callable[[str, int], float]) -> str:
    """The three share the factor (γ₁σ⁴/n)^(2/3), so one process and one n settle their order."""
    return " < ".join(sorted(FIRST_ORDER, key=lambda name: mse(name, 1000)))


def rate(name: str) -> Measured:
    """The power of n that MSE* falls as."""

    def measure(length: float) -> float:
        return length ** math.log2(measured_mse(name, 2 * length) / measured_mse(name, length))

    return Measured(n ** exponent_of_n(derived_mse(name)), traces.MINIMUM, measure, [{n: 1000}])


paper.statement(
    "§3 ranking",
    "the order of three estimators by MSE*",
    "𝒪 < 𝒩 < 𝒜(f₀)",
    partial(ranking, derived_mse),
    partial(ranking, measured_mse),
    traces.MINIMUM,
)
paper.table(
    "§3 rate",
    "the rate at which their MSE* falls",
    lambda: ((name, paper.judge("n^(−2/3)", rate(name))) for name in FIRST_ORDER),
)
paper.formula("§3 rate of f₂", "that of 𝒜(f₂)", "n^(−4/5)", partial(rate, "𝒜(f₂)"))

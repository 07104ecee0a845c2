"""§4.1 and §4.2: optimal mean squared errors, and exact expectations on AR(1)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

from derivations.algebra.rational import expansion, limit, tidy, vanishes
from derivations.analysis.optimum import leading_bias, power_law_optimum
from derivations.direct.measured import extrapolation
from derivations.processes.linear import AR1, ARMA
from derivations.symbols import b, gamma, m, n, phi, r, sigma2
from derivations.text.printing import plain
from paper_checks.judge.measured import Measured
from paper_checks.judge.paper import Paper
from paper_checks.judge.quantities import Bias, Expectation, LeastMSE, Variance
from paper_checks.papers import batching, traces
from paper_checks.papers.jackknife2015 import example
from paper_checks.papers.jackknife2015.estimators import BASES, named
from paper_checks.papers.jackknife2015.remainders import large_b_mean, slowest_power
from paper_checks.verdicts.outcome import Outcome, tabulated

EXPONENTIAL, LOGARITHMIC = "O(δ^m) for some δ < 1", "O(ln(n)/n)"
"""`remainders` asks whether that δ is Assumption A's."""
HALF = sp.Rational(1, 2)
TABLE_1 = {
    "𝒩": ("−γ₁/m", "2", "3(γ₁σ⁴/n)^(2/3)"),
    "𝒩_J": (EXPONENTIAL, "5", LOGARITHMIC),
    "𝒪": ("−γ₁/m", "4/3", "2.289(γ₁σ⁴/n)^(2/3)"),
    "𝒪_J": (EXPONENTIAL, "8/3", LOGARITHMIC),
    "𝒜(f₀)": ("−3γ₁/m", "2", "6.240(γ₁σ⁴/n)^(2/3)"),
    "𝒜_J1": ("2σ²/m²", "9", "12.622(σ⁵/n)^(4/5)"),
    "𝒜*_J13": (EXPONENTIAL, "90/7", LOGARITHMIC),
    "𝒜(f₂)": ("7(σ² − 6γ₂)/(2m²)", "2", "4.740((σ² − 6γ₂)σ⁸/n²)^(2/5)"),
    "𝒜_J2": ("−70(γ₁ + 2γ₃)/(3m³)", "3.764", "11.545((γ₁ + 2γ₃)σ¹²/n³)^(2/7)"),
}
_EXPONENTIAL_BIAS = ("𝒩_J", "𝒪_J", "𝒜*_J13")
_LARGER = "larger"


class _OnAR1(Measured):
    """A formula in φ, held against one that may be printed in σ² and γ_ℓ."""

    def difference(self, printed: sp.Expr) -> sp.Expr:
        return super().difference(AR1().substitute(printed))


def _judge_exponential(paper: Paper, printed: str, name: str) -> Outcome:
    """If no power of 1/m is left, a bias falls exponentially, and is zero on a short memory."""
    estimator = named(name, HALF)

    def measured() -> str:
        share_left = traces.large_b_bias(estimator, 32) / traces.large_b_bias(
            named(BASES[name]), 32
        )
        return EXPONENTIAL if abs(share_left) < traces.TOLERANCE else _LARGER

    derived = EXPONENTIAL if leading_bias(estimator.terms) is None else _LARGER
    return paper.judge_statement(printed, derived, measured, "the definition on a moving average")


def _judge_logarithmic(paper: Paper, printed: str, name: str) -> Outcome:
    """With a bias of at most C·e^(−dm), m = ln(n)/d bounds the MSE by a multiple of ln(n)/n."""
    estimator, (constant, decay) = named(name, HALF), sp.symbols("C d", positive=True)
    size = sp.log(n) / decay
    bias = estimator.bias().subs(b, n / m).subs(m, size) + constant * sp.exp(-decay * size)
    bound = bias**2 + estimator.variance_constant() * size / n
    bounded = not limit(bound * n / sp.log(n), n).has(n, sp.zoo)

    def measured() -> str:
        """Under any power law, this ratio would grow many times over."""
        first, last = (
            example.optimum(name, length, 0.5)["mse"] * length / math.log(length)
            for length in (10**8, 10**16)
        )
        return LOGARITHMIC if last < 2 * first else _LARGER

    route = "minimising on AR(1) at n = 10⁸ and 10¹⁶"
    return paper.judge_statement(printed, LOGARITHMIC if bounded else _LARGER, measured, route)


def _judge_from_rounded(paper: Paper, name: str) -> Outcome:
    """MSE* from the variance constant as the table rounds it, with the exact one in a note."""
    estimator, (_, variance, printed) = named(name, HALF), TABLE_1[name]
    constant, order = leading_bias(estimator.terms) or (sp.S.Zero, 0)
    v = sp.Rational(variance) * sigma2**2
    derived = power_law_optimum(constant, v, order)[2]

    def measure(length: float) -> float:
        v_on_process = float(traces.PROCESS.substitute(v))
        return traces.least_mse(traces.bias_constant(estimator), v_on_process, order, length)[1]

    least = Measured(
        derived,
        traces.MINIMUM,
        measure,
        [{n: 1000}],
        tolerance=traces.TOLERANCE,
        power=2 * order + 1,
        process=traces.PROCESS,
    )
    exact = estimator.optimum().mse.subs({gamma(1): 1, gamma(3): 0, sigma2: 1, n: 1})
    note = (
        f"MSE* of {name} follows from the table's rounded variance constant {variance}. "
        f"The exact one, {plain(estimator.variance_constant())}, gives {float(exact):.4f}."
    )
    return replace(paper.judge(printed, least), note=note)


def _table_1_cells(paper: Paper) -> Iterator[tuple[str, Outcome]]:
    for name, (bias, variance, mse) in TABLE_1.items():
        estimator = named(name, HALF)
        if bias == EXPONENTIAL:
            yield f"{name} bias", _judge_exponential(paper, bias, name)
        else:
            _, order = leading_bias(estimator.terms) or (0, None)
            yield f"{name} bias", paper.judge(bias, Bias(estimator, order, large_b=True))
        yield f"{name} variance", paper.judge(variance, Variance(estimator, b / sigma2**2, 0))
        if mse == LOGARITHMIC:
            yield f"{name} MSE*", _judge_logarithmic(paper, mse, name)
        elif "." in variance:
            yield f"{name} MSE*", _judge_from_rounded(paper, name)
        else:
            yield f"{name} MSE*", paper.judge(mse, LeastMSE(estimator))


def _table_1(paper: Paper) -> Outcome:
    cells = dict(_table_1_cells(paper))
    return tabulated(cells.items(), cells["𝒜_J2 MSE*"].note)


def _measured_large_b(name: str) -> Measured:
    process = AR1(HALF)

    def measure(_: float, size: float, ratio: float) -> float:
        bias = traces.large_b_bias(named(name, sp.Rational(ratio)), int(size), process)
        return process.sigma2 + bias

    point = {phi: HALF, m: 8, r: HALF}
    return _OnAR1(large_b_mean(name), traces.ROUTE, measure, [point], process=process)


def _slowest_bias_term(name: str) -> sp.Expr:
    """The part of the bias on AR(1) that falls most slowly, as b and then m → ∞."""
    bias = tidy(large_b_mean(name) - AR1().sigma2)
    powers = [p for p in bias.atoms(sp.Pow) if p.exp.has(m)]
    power = slowest_power(bias)
    order, coefficient = min(
        expansion(bias.xreplace({p: int(p == power) for p in powers}), m, 9).items()
    )
    return coefficient * power / m**order


def _leading_area_bias() -> Measured:
    """The exact bias over φ^(mr²)/m must tend to the constant of the leading term."""

    def measure(decay: float, size: float, ratio: float) -> float:
        sizes = (512, 768, 1024)
        scaled = [
            float(example.exact_bias("𝒜*_J13", k, str(decay))) * k / decay ** (k * ratio**2)
            for k in sizes
        ]
        return extrapolation(sizes) @ scaled * decay ** (size * ratio**2) / size

    point, route = {phi: HALF, m: 16, r: HALF}, "the defining sum, extrapolated in m"
    leading = _slowest_bias_term("𝒜*_J13")
    return _OnAR1(leading, route, measure, [point], tolerance=1e-4, process=AR1(HALF))


def _falls_as_the_small_batch(name: str) -> bool:
    return not tidy(_slowest_bias_term(name) * m / phi ** (m * r)).has(m)


def _measured_to_fall_as_the_small_batch(name: str) -> bool:
    """Whether the bias over φ^(mr)/m stays constant, as m doubles at φ = r = 1/2."""
    first, last = (
        traces.large_b_bias(named(name, HALF), size, AR1(HALF)) * size * 2 ** (size / 2)
        for size in (12, 24)
    )
    return abs(last / first - 1) < 0.1


def _obm_has_less_variance() -> bool:
    overlapping, disjoint = (named(name).variance_constant() for name in ("𝒪_J", "𝒩_J"))
    return bool(sp.solveset(overlapping >= disjoint, r, sp.Interval.open(0, 1)).is_empty)


def _obm_has_less_measured_variance() -> bool:
    variance = example.limiting_variance
    return all(variance("𝒪_J", 1e6, x) < variance("𝒩_J", 1e6, x) for x in np.arange(1, 20) / 20)


def _summed(order: int) -> Measured:
    """γ_ℓ of AR(1), or σ² for ℓ = 0."""
    if order == 0:
        derived, lag_zero = AR1().sigma2, 1
    else:
        derived, lag_zero = AR1().gamma(order), 0
    points = [{phi: "9/10"}, {phi: "-1/3"}]
    return Measured(derived, "the sum", lambda x: lag_zero + example.gamma(order, x), points)


def _marginal_variance() -> bool:
    """The autoregression with innovation variance 1 − φ² has R_j = φ^|j|."""
    process = ARMA(ar=[phi])
    return all(
        vanishes((1 - phi**2) * process.autocovariance(j) - phi ** abs(j)) for j in range(-4, 5)
    )


def add_claims(paper: Paper) -> None:
    paper.claim(
        "Table 1",
        "approximate bias, variance and MSE* at r = 1/2",
        partial(_table_1, paper),
        note="O(δ^m) is read here with any δ < 1. “O(δ^m) elsewhere” takes the δ of Assumption A.",
    )
    paper.formula(
        "§4.1 MSE*",
        "least MSE",
        "(1 + 2k)(c (v/(2nk))^k)^(2/(1 + 2k))",
        batching.least_mse,
        repeats="mse2011 (16)",
    )
    paper.table(
        "§4.1 ln(n)/n",
        "MSE* where the bias is exponentially small",
        lambda: ((x, _judge_logarithmic(paper, LOGARITHMIC, x)) for x in _EXPONENTIAL_BIAS),
        repeats="Table 1",
    )

    def on_ar1(ref: str, name: str, printed: str) -> None:
        paper.formula(
            ref, f"expectation of {name} on AR(1)", printed, lambda: Expectation(named(name), AR1())
        )

    paper.fact("§4.2 R_j", "AR(1), with R_j = φ^|j|", _marginal_variance, kind="definition")
    constants = {
        "σ²": "(1 + φ)/(1 − φ)",
        "γ₁": "2φ/(1 − φ)²",
        "γ₂": "2φ(1 + φ)/(1 − φ)³",
        "γ₃": "2φ(1 + 4φ + φ²)/(1 − φ)⁴",
    }
    for order, (name, printed) in enumerate(constants.items()):
        paper.formula(f"§4.2 {name}", f"{name} of AR(1)", printed, partial(_summed, order))
    on_ar1("(13)", "𝒩", "σ² − γ₁/(bm) · (b + 1 − (b² φ^m − φ^(bm))/(b − 1))")
    paper.formula(
        "§4.2 𝒩, large b",
        "the same as b → ∞",
        "σ² − γ₁(1 − φ^m)/m",
        partial(_measured_large_b, "𝒩"),
    )
    on_ar1(
        "§4.2 𝒩_J",
        "𝒩_J",
        "σ² − γ₁((b² − 1)φ^(mr) + (r² − b²)φ^m + (1 − r²)φ^(bm))/(m(b − 1)(1 − r)(b − r))",
    )
    jackknifed = "σ² − γ₁(φ^(mr) − φ^m)/(m(1 − r))"
    paper.formula("(14)", "the same as b → ∞", jackknifed, partial(_measured_large_b, "𝒩_J"))
    on_ar1(
        "§4.2 𝒪",
        "𝒪",
        "σ² − (b² + 1)γ₁/(b(b − 1)m) + (γ₁ + γ₂)/((n − m)(n − m + 1)) + γ₁ φ^m/(n − m) · "
        "(b + φ^(n − m)/b − 2(1 + φ^(n − 2m + 1) − φ^(n − m + 1))/((1 − φ)(n − m + 1)))",
    )
    paper.formula(
        "§4.2 𝒪_J, large b",
        "as b → ∞, 𝒪_J obeys (14) too",
        jackknifed,
        partial(_measured_large_b, "𝒪_J"),
    )
    paper.statement(
        "§4.2 variances",
        "𝒪_J has a smaller limiting variance than 𝒩_J",
        True,
        _obm_has_less_variance,
        _obm_has_less_measured_variance,
        "quadrature on a grid of r",
    )
    on_ar1("§4.2 𝒜(f₀)", "𝒜(f₀)", "σ² − 3γ₁/m − σ²/m² + (γ₁ + 2γ₃)/m³ − 3γ₁/m · (1 + σ²/m)² φ^m")
    paper.formula(
        "§4.2 𝒜*_J13",
        "leading bias of 𝒜*_J13 on AR(1)",
        "−3r² γ₁ φ^(m r²)/(m(1 − r)²(1 + r + r²))",
        _leading_area_bias,
    )
    paper.statement(
        "§4.2 orders",
        "the biases of 𝒩_J and 𝒪_J are O(φ^(mr)/m)",
        True,
        lambda: all(map(_falls_as_the_small_batch, ("𝒩_J", "𝒪_J"))),
        lambda: all(map(_measured_to_fall_as_the_small_batch, ("𝒩_J", "𝒪_J"))),
        traces.ROUTE,
        note="For 𝒪_J this is the limit as b → ∞, which the paper takes just before.",
    )
    paper.formula(
        "§4.2 σ² = 19",
        "σ² at φ = 0.9",
        19,
        lambda: Measured(AR1(0.9).sigma2, "the sum", lambda: 1 + example.gamma(0)),
    )

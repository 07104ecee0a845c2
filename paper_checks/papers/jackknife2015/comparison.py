"""§4.1 and §4.2: optimal mean squared errors, and exact expectations on AR(1)."""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from derivations.algebra.rational import expansion, limit, tidy, vanishes
from derivations.optimum import leading_bias, power_law_optimum
from derivations.processes.linear import AR1, ARMA
from derivations.symbols import b, gamma, m, n, phi, r, sigma2
from paper_checks.claims import Paper
from paper_checks.judge.outcome import Outcome
from paper_checks.judge.quantities import Bias, Expectation, LeastMSE, Variance
from paper_checks.papers.jackknife2015.estimators import named

HALF = sp.Rational(1, 2)
TABLE_1 = {
    "𝒩": ("−γ₁/m", "2", "3(γ₁σ⁴/n)^(2/3)"),
    "𝒩_J": (None, "5", None),
    "𝒪": ("−γ₁/m", "4/3", "2.289(γ₁σ⁴/n)^(2/3)"),
    "𝒪_J": (None, "8/3", None),
    "𝒜(f₀)": ("−3γ₁/m", "2", "6.240(γ₁σ⁴/n)^(2/3)"),
    "𝒜_J1": ("2σ²/m²", "9", "12.622(σ⁵/n)^(4/5)"),
    "𝒜*_J13": (None, "90/7", None),
    "𝒜(f₂)": ("7(σ² − 6γ₂)/(2m²)", "2", "4.740((σ² − 6γ₂)σ⁸/n²)^(2/5)"),
    "𝒜_J2": ("−70(γ₁ + 2γ₃)/(3m³)", "3.764", "11.545((γ₁ + 2γ₃)σ¹²/n³)^(2/7)"),
}
"""None stands for a bias of O(δ^m) and an MSE* of O(ln(n)/n)."""


def _logarithmic(name: str) -> Outcome:
    """With a bias of at most C·e^(−dm), m = ln(n)/d bounds the MSE by a multiple of ln(n)/n."""
    estimator, (constant, decay) = named(name, HALF), sp.symbols("C d", positive=True)
    size = sp.log(n) / decay
    powers = estimator.bias().subs(b, n / m).subs(m, size)
    bound = (
        powers + constant * sp.exp(-decay * size)
    ) ** 2 + estimator.variance_constant() * size / n
    ratio = limit(bound * n / sp.log(n), n)
    holds = leading_bias(estimator._terms) is None and not ratio.has(n, sp.zoo)
    return Outcome(
        "confirmed" if holds else "unresolved", "O(ln(n)/n)", ratio * sigma2**2 * sp.log(n) / n
    )


def _table_1(paper: Paper) -> Iterator[tuple[str, Outcome]]:
    for name, (bias, variance, mse) in TABLE_1.items():
        estimator = named(name, HALF)
        _, order = leading_bias(estimator._terms) or (0, None)
        yield f"{name} bias", paper.judge(bias or 0, Bias(estimator, order, large_b=True))
        yield f"{name} variance", paper.judge(variance, Variance(estimator, b / sigma2**2, 0))
        if mse is None or order is None:
            yield f"{name} MSE*", _logarithmic(name)
        else:
            yield f"{name} MSE*", paper.judge(mse, LeastMSE(estimator))


def _large_b(name: str) -> sp.Expr:
    """The expectation on AR(1) as b → ∞."""
    exact = named(name).expectation(AR1())
    return limit(exact.xreplace({p: 0 for p in exact.atoms(sp.Pow) if p.exp.has(b)}), b)


def _slowest(name: str) -> sp.Expr:
    """The part of the bias on AR(1) that falls most slowly, as b and then m → ∞."""
    bias = tidy(_large_b(name) - AR1().sigma2)
    powers = [p for p in bias.atoms(sp.Pow) if p.exp.has(m)]
    power = min(powers, key=lambda p: p.exp.subs({m: 1, r: HALF}))
    order, coefficient = min(
        expansion(bias.xreplace({p: int(p == power) for p in powers}), m, 9).items()
    )
    return coefficient * power / m**order


def _marginal_variance() -> bool:
    """The autoregression with innovation variance 1 − φ² has R_j = φ^|j|."""
    process = ARMA(ar=[phi])
    return all(
        vanishes((1 - phi**2) * process.autocovariance(j) - phi ** abs(j)) for j in range(-4, 5)
    )


def add_claims(paper: Paper) -> None:
    c, v, k = sp.symbols("c v k", positive=True)
    errors = (c / m**k + sign * sp.sqrt(v / b) for sign in (1, -1))
    squared = sp.expand(sum(error**2 for error in errors) / 2)
    paper.formula("§4.1 MSE", "MSE is bias² plus variance", c**2 / m ** (2 * k) + v / b, squared)
    paper.table(
        "Table 1",
        "bias, variance and MSE* at r = 1/2",
        partial(_table_1, paper),
        known="erratum",
        note="Only the last digit of one constant is off. It comes out as printed if the variance "
        "constant 271/72 is first rounded to 3.764.",
    )
    paper.formula(
        "§4.1 MSE*",
        "least MSE",
        (1 + 2 * k) * (c * (v / (2 * n * k)) ** k) ** (2 / (1 + 2 * k)),
        lambda: power_law_optimum(c, v, k)[2],
    )
    paper.fact(
        "§4.1 ln(n)/n",
        "an exponentially small bias gives MSE* = O(ln(n)/n)",
        lambda: all(_logarithmic(name).verdict == "confirmed" for name in ("𝒩_J", "𝒪_J", "𝒜*_J13")),
    )

    def on_ar1(ref: str, name: str, printed: str) -> None:
        paper.formula(
            ref, f"expectation of {name} on AR(1)", printed, lambda: Expectation(named(name), AR1())
        )

    def as_ar1(printed: str) -> sp.Expr:
        return AR1().substitute(paper.read(printed))

    paper.fact("§4.2 R_j", "AR(1) has R_j = φ^|j|", _marginal_variance)
    for symbol, printed in {
        sigma2: "(1 + φ)/(1 − φ)",
        gamma(1): "2φ/(1 − φ)²",
        gamma(2): "2φ(1 + φ)/(1 − φ)³",
        gamma(3): "2φ(1 + 4φ + φ²)/(1 − φ)⁴",
    }.items():
        name = "σ²" if symbol == sigma2 else "γ" + "₀₁₂₃"[int(symbol.name[-1])]
        paper.formula(
            f"§4.2 {name}", f"{name} of AR(1)", printed, partial(AR1().substitute, symbol)
        )
    on_ar1("(13)", "𝒩", "σ² − γ₁/(bm) · (b + 1 − (b² φ^m − φ^(bm))/(b − 1))")
    paper.formula(
        "§4.2 𝒩, large b", "the same as b → ∞", as_ar1("σ² − γ₁(1 − φ^m)/m"), partial(_large_b, "𝒩")
    )
    on_ar1(
        "§4.2 𝒩_J",
        "𝒩_J",
        "σ² − γ₁((b² − 1)φ^(mr) + (r² − b²)φ^m + (1 − r²)φ^(bm))/(m(b − 1)(1 − r)(b − r))",
    )
    jackknifed = as_ar1("σ² − γ₁(φ^(mr) − φ^m)/(m(1 − r))")
    paper.formula("(14)", "the same as b → ∞", jackknifed, partial(_large_b, "𝒩_J"))
    on_ar1(
        "§4.2 𝒪",
        "𝒪",
        "σ² − (b² + 1)γ₁/(b(b − 1)m) + (γ₁ + γ₂)/((n − m)(n − m + 1)) + γ₁ φ^m/(n − m) · "
        "(b + φ^(n − m)/b − 2(1 + φ^(n − 2m + 1) − φ^(n − m + 1))/((1 − φ)(n − m + 1)))",
    )
    paper.formula(
        "§4.2 𝒪_J, large b", "as b → ∞, 𝒪_J obeys (14) too", jackknifed, partial(_large_b, "𝒪_J")
    )
    paper.fact(
        "§4.2 variances",
        "𝒪_J has a smaller limiting variance than 𝒩_J",
        lambda: (
            sp.solveset(
                named("𝒪_J").variance_constant() >= named("𝒩_J").variance_constant(),
                r,
                sp.Interval.open(0, 1),
            ).is_empty
        ),
    )
    on_ar1("§4.2 𝒜(f₀)", "𝒜(f₀)", "σ² − 3γ₁/m − σ²/m² + (γ₁ + 2γ₃)/m³ − 3γ₁/m · (1 + σ²/m)² φ^m")
    paper.formula(
        "§4.2 𝒜*_J13",
        "leading bias of 𝒜*_J13 on AR(1)",
        as_ar1("−3r² γ₁ φ^(m r²)/(m(1 − r)²(1 + r + r²))"),
        partial(_slowest, "𝒜*_J13"),
    )
    paper.fact(
        "§4.2 orders",
        "the biases of 𝒩_J and 𝒪_J are O(φ^(mr)/m)",
        lambda: (
            not any(tidy(_slowest(name) * m / phi ** (m * r)).has(m) for name in ("𝒩_J", "𝒪_J"))
        ),
        note="For 𝒪_J this is the limit as b → ∞, which the paper takes just before.",
    )
    paper.formula("§4.2 σ² = 19", "σ² at φ = 0.9", 19, lambda: AR1(0.9).sigma2)

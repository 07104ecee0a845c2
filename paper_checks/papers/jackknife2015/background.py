"""§1 and §2: the estimators before jackknifing."""

import sympy as sp

from derivations.algebra.rational import limit, tidy
from derivations.definitions.batch_means import NBM, OBM
from derivations.definitions.standardized import Area
from derivations.processes.linear import AR1, ARMA
from derivations.symbols import b, m, n, phi
from paper_checks.claims import Paper
from paper_checks.judge.quantities import Expectation, Variance
from paper_checks.papers import batching
from paper_checks.papers.batching import ANY_WEIGHT, F0, F2


def _variance_parameter() -> bool:
    process, lags = ARMA(ma=["1/2", "1/3"]), range(-2, 3)
    scaled = sum((n - abs(h)) * process.autocovariance(h) for h in lags) / n
    return limit(scaled, n) == sum(map(process.autocovariance, lags)) == process.sigma2


def _tails_are_small() -> bool:
    """With R_j at its bound δ^j, Σ_{j≥m} j^ℓ·R_j over m^ℓ·δ^m has a finite limit, for ℓ ≤ 6."""
    for order in range(7):
        shifted = [sp.binomial(order, j) * m ** (order - j) for j in range(order + 1)]
        tail = AR1().tail(shifted, m, sp.S.One, None)
        if limit(tidy(tail / phi**m / m**order), m) != 1 / (1 - phi):
            return False
    return True


def _consistent() -> bool:
    moments = (x for e in (NBM(), OBM(), Area(F0), Area(F2)) for x in (e.bias(), e.variance()))
    return all(limit(limit(moment, m), b) == 0 for moment in moments)


def add_claims(paper: Paper) -> None:
    paper.fact("§1 σ²", "lim n·Var(Ȳ_n) = Σ R_j", _variance_parameter)
    paper.fact("§1 consistency", "bias and variance vanish as m and b grow", _consistent)
    batching.nbm_definition(paper)
    paper.fact("§2.1 Assumption A", "the tails of Σ j^ℓ R_j are O(m^ℓ δ^m)", _tails_are_small)
    paper.formula("(1)", "expectation of NBM", "σ² − γ₁(b + 1)/(mb)", lambda: Expectation(NBM()))
    paper.formula("§2.1 variance", "variance of NBM", "2σ⁴", lambda: Variance(NBM(), b - 1))

    batching.obm_definition(paper)
    paper.formula(
        "(2)",
        "expectation of OBM",
        "σ² − γ₁(b² + 1)/(n(b − 1)) + (γ₁ + γ₂)/((n − m)(n − m + 1))",
        lambda: Expectation(OBM()),
    )
    paper.formula(
        "§2.2 variance",
        "variance of OBM, for b ≥ 2",
        "(4b³ − 11b² + 4b + 6)σ⁴/(3(b − 1)⁴)",
        lambda: Variance(OBM()),
    )
    paper.formula(
        "§2.2 large b", "variance of OBM as b → ∞", "4σ⁴/(3b)", lambda: Variance(OBM(), order=1)
    )
    batching.obm_against_nbm(paper)

    batching.area_definitions(paper, "(3)", "(4)")
    paper.formula(
        "§2.3 variance",
        "variance of 𝒜, for any weight",
        "2σ⁴",
        lambda: Variance(Area(ANY_WEIGHT), b),
    )
    batching.weights(paper)
    paper.formula(
        "(5)",
        "expectation of 𝒜(f₀)",
        "σ² − 3γ₁/m − σ²/m² + (γ₁ + 2γ₃)/m³",
        lambda: Expectation(Area(F0)),
    )
    paper.formula(
        "(6)",
        "expectation of 𝒜(f₂)",
        "σ² + 7(σ² − 6γ₂)/(2m²) + 35(γ₁ + 2γ₃)/(2m³)",
        lambda: Expectation(Area(F2), order=3),
    )

"""§1 and §2: the estimators before jackknifing."""

from dataclasses import replace
from itertools import pairwise

import sympy as sp

from derivations.algebra.rational import limit, tidy
from derivations.estimators.families import NBM, OBM, Area
from derivations.processes.linear import AR1
from derivations.symbols import b, m, phi
from paper_checks.judge.paper import Paper
from paper_checks.judge.quantities import Expectation, Variance
from paper_checks.papers import batching, traces
from paper_checks.papers.batching import ANY_WEIGHT, F0, F2

_NEW = ("§1 consistency", "§2.1 Assumption A", "(2)", "(5)", "(6)")
"""The other claims here are in mse2011 too, under the same label or the one below."""
_LABELS_IN_2011 = {
    "§1 σ²": "§1",
    "§2.1 variance": "(3)",
    "§2.2 variance": "(5)",
    "§2.2 large b": "(5) large b",
    "(3)": "(6)",
    "(4)": "(7)",
    "§2.3 variance": "(8)",
}


def _tails_are_small() -> bool:
    """With R_j at its bound δ^j, Σ_{j≥m} j^ℓ·R_j over m^ℓ·δ^m has a finite limit, for ℓ ≤ 6."""
    for order in range(7):
        shifted = [sp.binomial(order, j) * m ** (order - j) for j in range(order + 1)]
        tail = AR1().tail(shifted, m, sp.S.One, None)
        if limit(tidy(tail / phi**m / m**order), m) != 1 / (1 - phi):
            return False
    return True


def _summed_tails_are_small() -> bool:
    """At δ = 1/2, that ratio does not grow with m."""

    def ratio(order: int, size: int) -> float:
        return sum((1 + lag / size) ** order / 2**lag for lag in range(200))

    return all(ratio(order, 1000) <= ratio(order, 10) for order in range(7))


def _consistent() -> bool:
    moments = (x for e in (NBM(), OBM(), Area(F0), Area(F2)) for x in (e.bias(), e.variance()))
    return all(limit(limit(moment, m), b) == 0 for moment in moments)


def _exact_mse_falls() -> bool:
    """Whether the exact MSE at least halves whenever m and b are multiplied by four."""
    for estimator in (NBM(), OBM(), Area(F0), Area(F2)):
        mses = [
            traces.bias(estimator, size, size) ** 2 + traces.variance(estimator, size, size)
            for size in (8, 32, 128)
        ]
        if any(later > earlier / 2 for earlier, later in pairwise(mses)):
            return False
    return True


def add_claims(paper: Paper) -> None:
    paper.fact("§1 σ²", "σ²", batching.is_the_limit_of_scaled_variance, kind="definition")
    paper.statement(
        "§1 consistency",
        "bias and variance vanish as m and b grow",
        True,
        _consistent,
        _exact_mse_falls,
        "the exact MSE at m = b = 8, 32 and 128",
    )
    batching.nbm_definition(paper)
    paper.statement(
        "§2.1 Assumption A",
        "the tails of Σ j^ℓ R_j are O(m^ℓ δ^m), for ℓ ≤ 6",
        True,
        _tails_are_small,
        _summed_tails_are_small,
        "summing the tails",
    )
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
    for place, claim in enumerate(paper.claims):
        if claim.ref not in _NEW:
            original = f"mse2011 {_LABELS_IN_2011.get(claim.ref, claim.ref)}"
            paper.claims[place] = replace(claim, repeats=original)

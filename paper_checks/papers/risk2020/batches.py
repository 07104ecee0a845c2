"""§3.1 and §3.2: the batch means estimator and its limits."""

from functools import partial
from itertools import pairwise

import numpy as np
import scipy
import sympy as sp

from derivations.algebra.rational import limit
from derivations.definitions.batch_means import NBM, OBM
from derivations.definitions.terms import place
from derivations.processes.linear import AR1
from derivations.symbols import b, m, n, sigma2
from paper_checks.claims import Paper
from paper_checks.judge.outcome import Outcome
from paper_checks.judge.quantities import Trial
from paper_checks.papers.batching import DATA
from paper_checks.papers.risk2020.optimum import SYMBOLS, Measured

d, k, nu, beta = SYMBOLS[2:]


def batch_means(y: list, size: int, step: int) -> list:
    """Equation (5)."""
    count = 1 + (len(y) - size) // step
    return [sum(y[(i - 1) * step :][:size]) / size for i in range(1, count + 1)]


def _printed_mean(length: int, size: int, step: int) -> float:
    """The expectation of (6) as printed, on independent data of variance 1."""
    rows = np.array(batch_means(list(np.eye(length)), size, step))
    return float(np.sum((rows - rows.mean(axis=0)) ** 2) / len(rows))


def _count() -> Measured:
    starts = place(OBM(3)._terms, 24, 6)[0].squares()[0].starts
    last_batch_ends_at_n = sp.solve((k - 1) * d + m - n, k)[0]
    values = {n: 24, m: 6, d: 3}
    trial = Trial("at n = 24, m = 6, d = 3", values, len(starts), "counting the batches", 0)
    return Measured(last_batch_ends_at_n, lambda: trial)


def _shares(overlap: bool, step: sp.Expr, size: sp.Expr = nu * n) -> Measured:
    """δ_n if `overlap`, and ε_n if not; measured on the first two batches of a run."""
    values = {n: 40, nu: sp.Rational(1, 4), m: 10}
    first, second = (set(range(start, start + 10)) for start in (0, sp.S(step).subs(values)))
    measured = len(first & second) / 10 if overlap else len(first) / 40
    trial = Trial("at n = 40, m = 10", values, measured, "counting observations", 1e-12)
    return Measured(1 - step / size if overlap else size / n, lambda: trial)


def _equation_6(paper: Paper) -> Outcome:
    """What (6) must be multiplied by to estimate σ², given that NBM does."""
    means = batch_means(DATA, 4, 4)
    printed = sum((x - sum(means) / len(means)) ** 2 for x in means) / len(means)
    factor = np.array(DATA) @ NBM().matrix(24, 4, exact=True) @ np.array(DATA) / printed
    if factor != (m * b / (b - 1)).subs({m: 4, b: 6}):
        return Outcome("unresolved")
    mean = limit(NBM().expectation(AR1(0)) * sigma2 * (b - 1) / (m * b), b)
    where, values = "on independent data with σ² = 1, at m = 20 and 100 batches", {m: 20, sigma2: 1}
    trial = Trial(where, values, _printed_mean(2000, 20, 20), "the sum as printed has mean", 0.0006)
    return paper.judge("σ²", Measured(mean, lambda: trial))


def _brownian_batch(paper: Paper) -> Outcome:
    start, end = sp.symbols("B_start B_end", real=True)
    path = [start, *sp.symbols("B1:4"), end]
    derived = (sum(later - earlier for earlier, later in pairwise(path)) / m).expand()
    walk = np.cumsum(DATA)
    values, measured = {start: walk[3], end: walk[7], m: 4}, batch_means(DATA, 4, 4)[1]
    trial = Trial("for the second batch of four on a given path", values, measured, "(5)", 1e-12)
    return paper.judge(end / m - start, Measured(derived, lambda: trial))


def _strong_consistency() -> Outcome:
    """Batches of one satisfy (7) with a = 2, and estimate R₀."""
    process = AR1(0.9)
    y = process.sample(2**20, rng=2020)
    fixed, growing = NBM()(y, 1), NBM()(y, 1024)
    limit_at_one = NBM().expectation(process, m=1, n=len(y))
    error = float(sp.sqrt(NBM().variance(process, m=1024, b=1024)))
    if abs(growing - process.sigma2) > 4 * error:
        return Outcome("unresolved", witness=f"with m = √n the estimate is {growing:.3f}")
    if abs(fixed - limit_at_one) > 0.05:
        return Outcome("supported")
    return Outcome(
        "conditional",
        condition="m_n → ∞, which the text after the theorem says and (7) does not imply",
        witness=f"m_n = 1 satisfies (7), and on {process!r} at n = 2²⁰ gives {fixed:.3f}, near "
        f"γ(0) = 1; m_n = √n gives {growing:.2f} ± {error:.2f}, near σ² = 19",
    )


def _tail_bound() -> Outcome:
    """At t = √ε and ν = 2, the bound is C·ε, and the probability does not fall with ε."""
    rate = sp.log(limit(NBM().variance() * b, b) / b).diff(b) * -b / 2  # the spread is ε^rate
    counts = (100, 10**4, 10**6)
    laws = [scipy.stats.chi2(count - 1, scale=1 / count) for count in counts]
    chances = [
        law.sf(1 + k**-0.5) + law.cdf(1 - k**-0.5) for law, k in zip(laws, counts, strict=True)
    ]
    size, bound = sp.symbols("t epsilon", positive=True)
    if rate == 1 or chances[-1] < chances[0] / 2:
        return Outcome("unresolved")
    return Outcome(
        "erratum",
        (bound / size) ** nu,
        (bound**rate / size) ** nu,
        witness="for independent normal data at t = √ε and ν = 2 the printed bound is C·ε, yet by "
        f"the χ² law the probability is {', '.join(f'{x:.3f}' for x in chances)} at ε = 10⁻², "
        "10⁻⁴, 10⁻⁶",
    )


def _lambda_mean(paper: Paper) -> Outcome:
    """E[Λ] as printed, against the limit of the mean of m times (6), at m/n = β."""
    bridge = beta - beta**2  # the variance of B(t + β) − B(t) − β·B(1)
    derived = limit(OBM().expectation(AR1(0)) * (b - 1) / b, m).subs(b, 1 / beta).expand()
    # The batches' own mean differs from the sample mean, which Λ centres on.
    rows = np.array(batch_means(list(np.eye(400)), 100, 1)) - 1 / 400
    measured = 100 * np.sum(rows**2) / len(rows)
    trial = Trial(
        "at n = 400, m = 100", {beta: sp.Rational(1, 4)}, measured, "the defining sum", 1e-12
    )
    return paper.judge(sp.factor((1 - beta) * bridge / beta), Measured(derived, lambda: trial))


def add_claims(paper: Paper) -> None:
    paper.formula(
        "Figure 1",
        "the number of batches",
        "(n − m)/d",
        _count,
        known="erratum",
        note="(5) has it right.",
    )
    paper.formula("(5)", "the number of batches", "1 + (n − m)/d", _count)
    paper.fact(
        "§3.1 ε_n, δ_n",
        "δ_n is the share of a batch that the next repeats, and ε_n its share of the run",
        lambda: all(
            abs((trial := next(q.trials())).of(q.expr) - trial.measured) < 1e-12
            for q in (_shares(overlap, sp.S(3), m) for overlap in (True, False))
        ),
    )
    sliding = "with m = νn and full overlap"
    paper.formula(
        "§3.1 ε_n = νn", f"ε_n {sliding}", "ν n", partial(_shares, False, 1), known="erratum"
    )
    paper.formula(
        "§3.1 δ_n = 1 − ε_n", f"δ_n {sliding}", "1 − ν", partial(_shares, True, 1), known="erratum"
    )
    paper.formula("§3.1 ε_n = ν", "ε_n without overlap", "ν", partial(_shares, False, nu * n))
    paper.formula("§3.1 δ_n = 0", "δ_n without overlap", 0, partial(_shares, True, nu * n))
    paper.claim(
        "(6)",
        "what the estimator estimates",
        partial(_equation_6, paper),
        known="erratum",
        note="The factor m_n is missing. The other claims here are checked with it restored.",
    )
    paper.fact(
        "§3.1 E_n",
        "the end effect is 0 without overlap, and not with it",
        lambda: (
            [sum(x := batch_means(DATA, 4, step)) / len(x) == sum(DATA) / 24 for step in (4, 1)]
            == [True, False]
        ),
    )
    paper.claim(
        "§3.2 Ā_j",
        "the Brownian batch mean",
        partial(_brownian_batch, paper),
        known="erratum",
        note="Brackets are missing round the difference.",
    )
    paper.fact(
        "§3.2 Ā",
        "the Brownian grand mean is B(n)/n",
        lambda: batch_means(DATA, 24, 24) == [np.cumsum(DATA)[-1] / 24],
    )
    paper.claim(
        "(7)", "Theorem 2.1: σ̂² → σ² almost surely", _strong_consistency, known="conditional"
    )
    paper.claim(
        "§3.2 Theorem 2.1, tail",
        "P(|σ̂²/σ² − 1| > t) is at most a constant times this",
        _tail_bound,
        known="erratum",
        note="The spread of σ̂² is of order √ε, so no bound of this form can have a higher power "
        "of ε than ν/2. Since ν is arbitrary, the proof of Theorem 3 can use that one.",
    )
    paper.formula(
        "§3.2 Theorem 2.2, δ_n",
        "δ_n with full overlap",
        "1 − 1/n",
        partial(_shares, True, 1, m),
        known="erratum",
    )
    paper.claim(
        "§3.2 Theorem 2.2, Λ",
        "the mean of the limit Λ(β), where β = lim m/n",
        partial(_lambda_mean, paper),
        known="erratum",
        note="The integral over [0, 1 − β] must be divided by 1 − β as well, to be a mean over "
        "batches. Λ also centres on the sample mean, where (6) centres on the batches' mean.",
    )

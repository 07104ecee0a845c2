"""§3.1 and §3.2: the batch means estimator and its limits."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import scipy
import sympy as sp

from derivations.algebra.rational import limit
from derivations.estimators.families import NBM
from derivations.processes.linear import AR1
from derivations.symbols import b, m, n, t
from derivations.text.printing import plain
from paper_checks.judge.measured import Measured
from paper_checks.judge.paper import Paper
from paper_checks.papers.risk2020.optimum import k
from paper_checks.verdicts.outcome import InternalError, Outcome

SYMBOLS = d, nu, beta, epsilon = sp.symbols("d nu beta epsilon", positive=True)
GROWING_BATCHES = "m_n → ∞, at the least: a fixed m_n fails, and we have not shown what is enough"


def batch_weights(length: float, size: float, step: float) -> np.ndarray:
    """Each row takes the mean of one batch of Figure 1. Batches start for as long as they fit."""
    starts, places = np.arange(0, length - size + 1, step)[:, None], np.arange(length)
    return ((starts <= places) & (places < starts + size)) / size


def _mean_sum_of_squares(length: float, size: float, step: float) -> float:
    """E[Σ(Ȳ_j − Ȳ)²] in (6), on independent data of variance 1."""
    rows = batch_weights(length, size, step)
    return float(np.sum((rows - rows.mean(axis=0)) ** 2))


def _count() -> Measured:
    last_batch_ends_at_n = sp.solve((k - 1) * d + m - n, k)[0]
    at = [{n: 24, m: 6, d: 3}]
    return Measured(last_batch_ends_at_n, "counting", lambda *sizes: len(batch_weights(*sizes)), at)


def _share_of_run() -> Measured:
    """ε_n, where m = νn."""

    def counted(length: float, share: float) -> float:
        return np.mean(batch_weights(length, share * length, 1)[0] > 0).item()

    return Measured((m / n).subs(m, nu * n), "counting", counted, [{n: 40, nu: "1/4"}])


def _share_repeated(size: sp.Expr, step: sp.Expr, point: dict) -> Measured:
    """δ_n, measured on the first two batches of 40 observations."""

    def counted(*_point: float) -> float:
        sizes = (float(x.subs(point)) for x in (size, step))
        first, second = batch_weights(40, *sizes)[:2] > 0
        return np.mean(second[first]).item()

    return Measured(1 - step / size, "counting", counted, [{n: 40} | point])


def _with_full_overlap(paper: Paper) -> Iterator[tuple[str, Outcome]]:
    yield "ε_n", paper.judge(nu * n, _share_of_run)
    repeated = _share_repeated(epsilon * n, sp.S.One, {n: 40, epsilon: sp.Rational(1, 4)})
    yield "δ_n", paper.judge(1 - epsilon, repeated)


def _without_overlap(paper: Paper) -> Iterator[tuple[str, Outcome]]:
    yield "ε_n", paper.judge(nu, _share_of_run)
    yield "δ_n", paper.judge(0, _share_repeated(m, m, {m: 10}))


def _factor_of_6() -> Measured:
    """The factor that makes Σ(Ȳ_j − Ȳ)² estimate σ², to first order in 1/k."""

    def reciprocal_mean(size: float, count: float) -> float:
        return 1 / _mean_sum_of_squares(size * count, size, size)

    mean = NBM().expectation(AR1(0)) * (b - 1) / m  # NBM is m/(b − 1) times the sum
    route = "1/E[Σ(Ȳ_j − Ȳ)²] on independent data of variance 1"
    at = [{m: 10, k: 200}]
    return Measured(limit(b / mean, b) / k, route, reciprocal_mean, at, tolerance=2 / 200)


def _end_effect() -> Measured:
    """Without overlap, each observation is in one batch. This is its weight in E_n."""

    def largest_weight(length: float, size: float) -> float:
        return np.abs(batch_weights(length, size, size).mean(axis=0) - 1 / length).max()

    weight = sp.cancel(1 / (m * _count().expr.subs(d, m)) - 1 / n)
    return Measured(weight, "averaging the batches", largest_weight, [{n: 24, m: 4}])


def _brownian_batch(paper: Paper) -> Outcome:
    def mean_step(size: float, first: float, last: float) -> float:
        return np.diff([first, 3, -1, 4, last]).sum() / size

    start, end = sp.symbols("B_start B_end", real=True)
    path = [start, *sp.symbols("B1:4"), end]
    derived = sum(later - earlier for earlier, later in pairwise(path)) / m
    at = [{m: 4, start: 2, end: 7}]
    return paper.judge(end / m - start, Measured(derived, "averaging the steps", mean_step, at))


def _strong_consistency() -> Outcome:
    """Batches of one satisfy (7) with a = 2. Then (6) is the sample variance, and tends to R₀."""
    process = AR1(0.9)
    derived = float(process.autocovariance(0))
    simulated = process.sample(2**18, rng=2020).var()
    if abs(simulated - derived) > 0.05:  # six standard errors
        raise InternalError(f"the variance of {process!r} is {derived}, but a run has {simulated}")
    if derived == process.sigma2:
        return Outcome("unresolved")
    return Outcome(
        "conditional",
        condition=GROWING_BATCHES,
        witness=f"m_n = 1 satisfies (7), and on {process!r} at n = 2¹⁸ gives {simulated:.3f}, on "
        f"its way to γ(0) = {derived:g} and not to σ² = {float(process.sigma2):g}",
    )


def _tail_chance(count: int) -> float:
    """P(|σ̂²/σ² − 1| > √ε) on independent normal data, where ε = 1/count."""
    law = scipy.stats.chi2(count - 1, scale=1 / count)
    return law.sf(1 + count**-0.5) + law.cdf(1 - count**-0.5)


def _tail_bound() -> Outcome:
    """At t = √ε and ν = 2 the bound is C·ε, but the probability has a positive limit."""
    runs, count = 2000, 100
    estimates = np.random.default_rng(2020).standard_normal((runs, count)).var(axis=1)
    simulated = np.mean(np.abs(estimates - 1) > count**-0.5)
    chances = [_tail_chance(count**power) for power in (1, 2, 3)]
    if abs(simulated - chances[0]) > 4 * 0.5 / runs**0.5:
        raise InternalError(f"the χ² law gives {chances[0]}, but simulation gives {simulated}")
    if chances[-1] < chances[0] / 2:
        return Outcome("unresolved")
    return Outcome(
        "erratum",
        "P(|σ̂²/σ² − 1| > t) ≤ C(ν)·ε^ν/t^ν",
        witness="for independent normal data at t = √ε and ν = 2 the printed bound is C·ε, yet by "
        f"the χ² law the probability is {', '.join(f'{x:.3f}' for x in chances)} at ε = 10⁻², "
        f"10⁻⁴, 10⁻⁶; {runs} simulated runs at ε = 10⁻² give {simulated:.3f}",
    )


def _mean_of_limit() -> Measured:
    """The limit of the mean of m times (6), with full overlap, σ² = 1 and m/n = β ≤ 1/2.

    It is 1 − m·Var(Ȳ). The weights of Ȳ rise over the first batch, stay flat, and then fall.
    """

    def defining_sum(share: float) -> float:
        length, size = 400, 400 * share
        return size * _mean_sum_of_squares(length, size, 1) / (length - size + 1)

    plateau = 1 / (1 - beta)
    rising = sp.Poly((plateau * t / beta) ** 2, t).integrate().as_expr().subs(t, beta)
    mean = sp.factor(1 - beta * (2 * rising + (1 - 2 * beta) * plateau**2))
    at = [{beta: "1/4"}]
    return Measured(mean, "the defining sum at n = 400", defining_sum, at, tolerance=1 / 400)


def _is_the_limit_of_the_other_reading() -> bool:
    """Whether Λ, as a Riemann sum along a path, is (m/n)·Σ(Ȳ_j − Ȳ_n)² on the path's steps.

    If so, the functional central limit theorem gives the limit.
    """
    length, y = 400, np.random.default_rng(2020).standard_normal(400)
    B = np.r_[0, np.cumsum(y)] / length**0.5

    def agrees(size: int) -> bool:
        share = size / length
        printed = np.sum((B[size:] - B[:-size] - share * B[-1]) ** 2) / length / share
        squares = np.sum((batch_weights(length, size, 1) @ y - y.mean()) ** 2)
        return bool(np.isclose(printed, share * squares, rtol=1e-10))

    return all(map(agrees, (10, 100, 300)))


def _limit_law(paper: Paper) -> Outcome:
    """Two laws differ if their means do."""
    bridge = beta - beta**2  # the variance of B(t + β) − B(t) − β·B(1)
    means = paper.judge((1 - beta) * bridge / beta, _mean_of_limit)
    if means.verdict != "erratum":
        return means
    refuted = replace(
        means,
        printed="Λ(β₁) = (1/β₁)·∫ (B(t + β₁) − B(t) − β₁B(1))² dt, from 0 to 1 − β₁",
        derived=f"for m times (6), a law with mean {plain(means.derived)}, if β ≤ 1/2",
        difference=None,
        witness=f"for m times (6), the mean {means.witness}",
    )
    if not _is_the_limit_of_the_other_reading():
        return refuted
    return replace(
        refuted,
        verdict="conditional",
        condition="(6) is read as (m/n)·Σ(Ȳ_j − Ȳ_n)², with the factor m/n and the whole run's "
        "mean; on a simulated path, that equals the Riemann sum of Λ",
    )


def add_claims(paper: Paper) -> None:
    slip = {"known": "erratum", "severity": "slip"}
    paper.claim(
        "Figure 1",
        "the number of batches",
        partial(paper.judge, "(n − m)/d", _count),
        note="Only the caption is off by one; (5) has it right.",
        **slip,
    )
    paper.formula("(5)", "the number of batches", "1 + (n − m)/d", _count)
    paper.table(
        "§3.1 ε_n = νn",
        "ε_n and δ_n with m = νn and full overlap",
        partial(_with_full_overlap, paper),
        note="Nothing later depends on this example.",
        **slip,
    )
    paper.table(
        "§3.1 ε_n = ν",
        "ε_n and δ_n with m = νn and no overlap",
        partial(_without_overlap, paper),
    )
    paper.formula(
        "(6)",
        "the factor before Σ(Ȳ_j − Ȳ)² in the estimator of σ²",
        1 / k,
        _factor_of_6,
        known="erratum",
        note="The factor m_n is missing, so (6) tends to 0 as the batches grow. The other claims "
        "here are checked with it restored.",
    )
    paper.formula("§3.1 E_n", "the end effect without overlap", 0, _end_effect)
    paper.claim(
        "§3.2 Ā_j",
        "the Brownian batch mean",
        partial(_brownian_batch, paper),
        note="Brackets are missing round the difference.",
        misread="a lost pair of brackets",
        **slip,
    )
    paper.claim(
        "(7)",
        "Theorem 2.1: σ̂² → σ² almost surely",
        _strong_consistency,
        known="conditional",
        note="The text after the theorem does say that the batch sizes go to infinity.",
    )
    paper.claim(
        "§3.2 Theorem 2.1, tail",
        "the bound on the tail of σ̂²",
        _tail_bound,
        known="erratum",
        note="We offer no corrected bound. One would have to allow for the bias of σ̂² on "
        "dependent data as well as for its spread.",
    )
    paper.claim(
        "§3.2 Theorem 2.2, δ_n",
        "δ_n with full overlap",
        lambda: paper.judge("1 − 1/n", _share_repeated(m, sp.S.One, {m: 10})),
        misread="n for m_n",
        **slip,
    )
    paper.claim(
        "§3.2 Theorem 2.2, Λ",
        "the limit of σ̂²/σ² with full overlap",
        partial(_limit_law, paper),
        known="conditional",
        note="The paper does not define β₁; we read it as β = lim m/n. As printed, (6) lacks a "
        "factor. With m alone restored, it divides by the number of batches and centres on their "
        "mean, and its limit is not Λ.",
    )

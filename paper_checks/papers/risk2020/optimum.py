"""§1 and §2: the assumptions, and the best fixed run length."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy
import sympy as sp

from derivations.algebra.rational import limit, vanishes
from derivations.processes.linear import AR1, ARMA
from derivations.processes.mm1 import MM1
from derivations.risk import A, c, optimal_risk, variance_of_mean
from derivations.symbols import gamma, n, phi, sigma2, t
from paper_checks.claims import Paper
from paper_checks.judge.outcome import Outcome
from paper_checks.judge.quantities import Trial, Value

SYMBOLS = (A, c, *sp.symbols("d k nu beta", positive=True))
SHORT = ARMA(ma=["1/2", "1/3"])
LAGS = range(-2, 3)


class Measured(Value):
    """A derived expression, and one point at which it was measured another way."""

    def __init__(self, expr: sp.Expr, trial: Callable[[], Trial]) -> None:
        super().__init__(expr)
        self._trial = trial

    def trials(self) -> Iterator[Trial]:
        yield self._trial()


def exact_risks(value: float, cost: float, last: int) -> np.ndarray:
    """A·Var(Ȳ_n) + n for n = 1, …, last on AR(1), by summing the covariance matrix."""
    lengths = np.arange(1, last + 1)
    return cost * np.cumsum(2 * np.cumsum(value ** (lengths - 1)) - 1) / lengths**2 + lengths


def _searched(value: float, variance: float, power: int) -> Trial:
    """The whole n of least exact risk at A/c = 10⁸, raised to a power."""
    best = 1 + int(np.argmin(exact_risks(value, 1e8 * variance, 10**5)))
    values = {A: 10**8, c: 1, sigma2: variance * AR1(value).sigma2, gamma(1): AR1(value).gamma(1)}
    where = f"on ar1({value}) with variance {variance} at A/c = 10⁸"
    return Trial(
        where, values, best**power, "a search of the exact risk", power * best ** (power - 1) * 0.51
    )


def _strong_approximation() -> Outcome:
    """On AR(1), the innovations' own partial sums serve as σB(n)."""
    noise, y = sp.symbols("e1:7"), [sp.Symbol("y0")]
    for shock in noise:
        y.append(phi * y[-1] + sp.sqrt(1 - phi**2) * shock)
    gap = sum(y[1:]) - sp.sqrt(1 - phi**2) / (1 - phi) * sum(noise)
    holds = vanishes(gap - phi * (y[0] - y[-1]) / (1 - phi))
    holds = holds and vanishes((1 - phi**2) / (1 - phi) ** 2 - AR1().sigma2)
    witness = "on AR(1), S_n − σB(n) = φ(Y₀ − Y_n)/(1 − φ) exactly, which is O(n^(1/2 − λ))"
    return Outcome("supported" if holds else "unresolved", witness=witness)


def _interpolation() -> Measured:
    """The share of the next observation in S_n(t), where k = ⌊nt⌋."""
    k, share = SYMBOLS[3], sp.Symbol("w")
    line = sp.solve(sp.Eq(share / (t - k / n), 1 / ((k + 1) / n - k / n)), share)[0]
    sums = np.cumsum([0, 3, 1, 4, 1])
    measured = (np.interp(0.7, np.arange(5) / 4, sums) - sums[2]) / 4
    values = {n: 4, t: sp.Rational(7, 10), k: 2}
    return Measured(
        line, lambda: Trial("at n = 4, t = 0.7", values, measured, "numpy.interp", 1e-12)
    )


def _brownian_limit() -> Outcome:
    process, rng, size, runs = MM1(0.25), np.random.default_rng(2020), 4096, 500
    halves = np.array(
        [process.sample(2 * size, rng=rng).reshape(2, -1).sum(axis=1) for _ in range(runs)]
    )
    steps = (halves - size * float(process.mean)) / np.sqrt(size * float(process.sigma2))
    distance = scipy.stats.kstest(steps.ravel(), "norm").statistic
    bound, link = scipy.stats.kstwo.isf(0.001, 2 * runs), np.corrcoef(steps.T)[0, 1]
    return Outcome(
        "supported" if distance <= bound and abs(link) <= 4 / runs**0.5 else "unresolved",
        witness=f"on {process!r}, scaled increments over {size} observations are within "
        f"{distance:.3f} of normal (chance allows {bound:.3f}), with correlation {link:.2f}",
    )


def _mean_converges() -> Outcome:
    process, rng, size, runs = MM1(0.5), np.random.default_rng(2021), 8192, 200
    means = [process.stream(rng=rng, start="empty")(size).mean() for _ in range(runs)]
    gap, error = np.mean(means) - float(process.mean), np.std(means, ddof=1) / runs**0.5
    witness = f"on {process!r} from empty, E[S_n/n] − μ is {gap:.4f} ± {error:.4f} at n = {size}"
    return Outcome("supported" if abs(gap) <= 4 * error else "unresolved", witness=witness)


def add_claims(paper: Paper) -> None:
    def summed(term: Callable[[int], sp.Expr]) -> sp.Expr:
        return sum(term(abs(h)) * SHORT.autocovariance(h) for h in LAGS)

    risk = SHORT.substitute(A * variance_of_mean() + c * n)
    covariance = sp.Matrix(7, 7, lambda i, j: SHORT.autocovariance(i - j))
    paper.formula(
        "(1)",
        "the risk of a fixed run, at n = 7",
        A * sum(covariance) / 49 + 7 * c,
        risk.subs(n, 7),
    )
    paper.claim(
        "(SA)",
        "the strong approximation",
        _strong_approximation,
        known="supported",
        note="The text calls σ the variance parameter; §2 rightly gives that name to σ².",
    )
    paper.formula(
        "§1 Theorem 1, S_n(t)",
        "the interpolated sum takes this share of Y_(k+1), where k = ⌊nt⌋",
        "t − k/n",
        _interpolation,
        known="erratum",
        note="The factor n is missing, so the path as printed jumps. The limit is the same.",
    )
    paper.claim(
        "§1 Theorem 1 (i)", "S_n(t) tends to Brownian motion", _brownian_limit, known="supported"
    )
    paper.claim(
        "§1 Theorem 1 (ii)",
        "with uniform integrability, E[S_n/n] → μ",
        _mean_converges,
        known="supported",
    )
    paper.formula(
        "§1 Theorem 1 (iii)", "n·Var(S_n/n) → σ²", "σ²", lambda: limit(n * variance_of_mean(), n)
    )
    paper.formula("§1 σ²", "σ² = Σ γ(h)", summed(lambda h: sp.S.One), lambda: SHORT.sigma2)
    paper.fact("§1 A.1", "stationarity makes γ symmetric", covariance.is_symmetric)
    paper.fact(
        "§1 A.2",
        "Σ h·γ(h) is finite, as on AR(1) and M/M/1",
        lambda: all(p.gamma(1).is_finite for p in (AR1(0.9), MM1(0.9))),
    )
    paper.formula("§2 σ₁²", "σ₁² = Σ |h|·γ(h) is γ₁", summed(sp.S), lambda: SHORT.gamma(1))
    paper.formula(
        "§2 R_n", "risk of a fixed run", A / n * summed(lambda h: 1 - h / n) + c * n, risk
    )
    slope = -A * (summed(lambda h: 1 - h / n) / n**2 - summed(sp.S) / n**3) + c
    paper.formula("§2 slope", "its derivative in n", slope, risk.diff(n))
    collected = -A / n**2 * summed(lambda h: 1 - 2 * h / n) + c
    paper.formula("§2 slope, collected", "the same, which is 0 at n*", collected, risk.diff(n))

    def square() -> sp.Expr:
        """n*², through the order that is printed."""
        return sp.expand(optimal_risk().n ** 2).as_independent(c, as_Add=True)[1]

    paper.formula(
        "(2)",
        "the best run length, squared",
        "Aσ²/c + 2√(A/c) γ₁/√(σ²)",
        lambda: Measured(square(), lambda: _searched(0.9, 1, 2)),
        known="erratum",
        note="The second term has the wrong sign. The first term, all that ∼ asserts, is right.",
    )
    paper.formula(
        "§2 i.i.d.",
        "the best run length for independent data, where γ(0) = σ²",
        "√(A/c) σ²",
        lambda: Measured(optimal_risk().n.subs(gamma(1), 0), lambda: _searched(0, 4, 1)),
        known="erratum",
        note="γ(0) belongs under the root.",
    )
    paper.formula(
        "(3)",
        "the least risk is about 2c·n*",
        2,
        lambda: sp.limit(optimal_risk().risk / (c * optimal_risk().n), c, 0),
    )

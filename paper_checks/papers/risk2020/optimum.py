"""§1 and §2: the assumptions, and the best fixed run length."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy
import sympy as sp

from derivations.algebra.rational import limit, vanishes
from derivations.analysis.risk import A, c, optimal_risk, variance_of_mean
from derivations.processes.linear import AR1, ARMA
from derivations.processes.mm1 import MM1
from derivations.symbols import gamma, h, n, phi, sigma2, t
from paper_checks.judge.measured import Measured
from paper_checks.judge.paper import Paper
from paper_checks.verdicts.outcome import Outcome

k = sp.Symbol("k", positive=True)
theta1, theta2 = sp.symbols("theta_1 theta_2", real=True)
R0 = sp.Symbol("R_0", positive=True)
SYMBOLS = (A, c, k, theta1, theta2, R0)

WEIGHTS = (1, theta1, theta2)
"""The sums over lags are checked on Y_j = e_j + θ₁e_(j−1) + θ₂e_(j−2), with Var(e_j) = 1."""
THETAS = {theta1: "1/2", theta2: "1/3"}
SEARCH, CHEAP_DATA = "a search of the exact risk", {A: 10**8, c: 1}
ON_MA2 = "Derived for every moving average of order 2, with symbolic coefficients θ₁ and θ₂."


def _lag_sum(weight: sp.Expr) -> sp.Expr:
    """Σ weight(|h|)·γ(h) over all lags of the moving average."""
    lags = (abs(i - j) for i in range(3) for j in range(3))
    products = (first * second for first in WEIGHTS for second in WEIGHTS)
    return sum(weight.subs(h, lag) * product for lag, product in zip(lags, products, strict=True))


def _variance_of_sum(length: float, *thetas: float) -> float:
    """Var(S_n) for the moving average, from the weight of each innovation in S_n."""
    return float(np.sum(np.convolve(np.ones(int(length)), [1, *thetas]) ** 2))


def _fixed_risk(A: float, c: float, length: float, *thetas: float) -> float:
    return A * _variance_of_sum(length, *thetas) / length**2 + c * length


def _derived_risk() -> sp.Expr:
    moments = {sigma2: _lag_sum(sp.S.One), gamma(1): _lag_sum(h)}
    return A * variance_of_mean().subs(moments) + c * n


def _risk() -> Measured:
    at = [{A: 100, c: 2, n: 7} | THETAS]
    return Measured(_derived_risk(), "summing over the innovations", _fixed_risk, at)


def _slope() -> Measured:
    def central_difference(A: float, c: float, length: float, *thetas: float) -> float:
        before, after = (_fixed_risk(A, c, length + step, *thetas) for step in (-1, 1))
        return (after - before) / 2

    # The difference is off by a share of about 1/n², and γ₁'s term is a share of about 1/n.
    at = [{A: 10**7, c: 2, n: 1000} | THETAS]
    slope = _derived_risk().diff(n)
    return Measured(slope, "a central difference", central_difference, at, tolerance=1e-5)


def _variance_parameter() -> Measured:
    """The σ² of (SA): S_n is (1 + θ₁ + θ₂) times the innovations' sum, but for four terms."""

    def growth(*thetas: float) -> float:
        return _variance_of_sum(11, *thetas) - _variance_of_sum(10, *thetas)

    return Measured(sum(WEIGHTS) ** 2, "Var(S₁₁) − Var(S₁₀)", growth, [THETAS])


def _limiting_variance() -> Measured:
    def long_run() -> float:
        return (exact_risks(0.5, 10**5, 10**5)[-1] - 10**5).item()

    derived, route = limit(n * variance_of_mean(), n), "the covariance matrix at n = 10⁵"
    return Measured(derived, route, long_run, tolerance=1e-4, process=AR1(0.5))


def exact_risks(correlation: float, cost: float, last: int) -> np.ndarray:
    """A·Var(Ȳ_n) + n for n = 1, …, last on AR(1), by summing the covariance matrix."""
    lengths = np.arange(1, last + 1)
    return cost * np.cumsum(2 * np.cumsum(correlation ** (lengths - 1)) - 1) / lengths**2 + lengths


def _searched_length(correlation: float, cost: float) -> int:
    """The whole n of least exact risk on AR(1), where A/c = cost."""
    return 1 + int(np.argmin(exact_risks(correlation, cost, int(10 * cost**0.5))))


def _best_length_squared() -> Measured:
    """n*², through the order that is printed. Rounding n* moves it by a share of 1/n*."""

    def search(A: float, c: float) -> float:
        return _searched_length(0.9, A / c) ** 2

    square = sp.expand(optimal_risk().n ** 2).as_independent(c, as_Add=True)[1]
    return Measured(square, SEARCH, search, [CHEAP_DATA], tolerance=3e-5, process=AR1(0.9))


def _best_length_if_independent() -> Measured:
    def search(A: float, c: float, variance: float) -> float:
        return _searched_length(0, variance * A / c)

    length = optimal_risk().n.subs({gamma(1): 0, sigma2: R0})
    return Measured(length, SEARCH, search, [CHEAP_DATA | {R0: 4}], tolerance=3e-5)


def _risk_over_cost() -> Measured:
    """The limit of R_n*/(c·n*), which is approached as 1/n*."""

    def search(A: float, c: float) -> float:
        risks = exact_risks(0.5, A / c, 10**5)
        return risks.min() / (1 + risks.argmin())

    best = optimal_risk()
    ratio = sp.limit(best.risk / (c * best.n), c, 0)
    return Measured(ratio, SEARCH, search, [CHEAP_DATA], tolerance=2e-4, process=AR1(0.5))


def _strong_approximation() -> Outcome:
    """On AR(1), the innovations' own partial sums serve as σB(n)."""
    noise, y = sp.symbols("e1:7"), [sp.Symbol("y0")]
    for shock in noise:
        y.append(phi * y[-1] + sp.sqrt(1 - phi**2) * shock)
    gap = sum(y[1:]) - sp.sqrt(1 - phi**2) / (1 - phi) * sum(noise)
    holds = vanishes(gap - phi * (y[0] - y[-1]) / (1 - phi))
    holds = holds and vanishes((1 - phi**2) / (1 - phi) ** 2 - AR1().sigma2)
    witness = (
        "on Gaussian AR(1), S_n − σB(n) = φ(Y₀ − Y_n)/(1 − φ) exactly, which is O(n^(1/2 − λ)) "
        "for every λ < 1/2"
    )
    return Outcome("supported" if holds else "unresolved", witness=witness)


def _interpolation() -> Measured:
    """The share of the next observation in S_n(t), where k = ⌊nt⌋."""

    def interpolated(n: float, t: float, k: float) -> float:
        sums, before = np.cumsum([0, 3, 1, 4, 1]), int(k)
        rise = np.interp(t, np.arange(5) / n, sums) - sums[before]
        return rise / (sums[before + 1] - sums[before])

    share = sp.expand((t - k / n) / ((k + 1) / n - k / n))
    return Measured(share, "numpy.interp", interpolated, [{n: 4, t: "7/10", k: 2}])


def _brownian_limit() -> Outcome:
    process, rng, size, runs = MM1(0.25), np.random.default_rng(2020), 4096, 500
    halves = np.array(
        [process.sample(2 * size, rng=rng).reshape(2, -1).sum(axis=1) for _ in range(runs)]
    )
    steps = (halves - size * float(process.mean)) / np.sqrt(size * float(process.sigma2))
    distance = scipy.stats.kstest(steps.ravel(), "norm").statistic
    bound, correlation = scipy.stats.kstwo.isf(0.001, 2 * runs), np.corrcoef(steps.T)[0, 1]
    return Outcome(
        "supported" if distance <= bound and abs(correlation) <= 4 / runs**0.5 else "unresolved",
        witness=f"on {process!r}, scaled increments over {size} observations are within "
        f"{distance:.3f} of normal (chance allows {bound:.3f}), with correlation {correlation:.2f}",
    )


def _mean_converges() -> Outcome:
    process, rng, size, runs = MM1(0.5), np.random.default_rng(2021), 8192, 200
    means = [process.stream(rng=rng, start="empty")(size).mean() for _ in range(runs)]
    gap, error = np.mean(means) - float(process.mean), np.std(means, ddof=1) / runs**0.5
    witness = f"on {process!r} from empty, E[S_n/n] − μ is {gap:.4f} ± {error:.4f} at n = {size}"
    return Outcome("supported" if abs(gap) <= 4 * error else "unresolved", witness=witness)


def _is_risk_1() -> bool:
    process = ARMA(ma=["1/2", "1/3"])
    covariance = sp.Matrix(7, 7, lambda i, j: process.autocovariance(i - j))
    ours = process.substitute(A * variance_of_mean() + c * n).subs(n, 7)
    return vanishes(A * sum(covariance) / 7**2 + c * 7 - ours)


def _is_first_moment() -> bool:
    process = ARMA(ma=["1/2", "1/3"])
    printed = sum(abs(lag) * process.autocovariance(lag) for lag in range(-2, 3))
    return vanishes(printed - process.gamma(1))


def _add_lag_sums(paper: Paper) -> None:
    def add(
        ref: str, title: str, printed: str, summed: sp.Expr, derived: Callable, **options: str
    ) -> None:
        def check() -> Outcome:
            return replace(paper.judge(summed, derived), printed=printed)

        paper.claim(ref, title, check, note=ON_MA2, **options)

    add("§1 σ²", "the σ² of (SA)", "Σ γ(h)", _lag_sum(sp.S.One), _variance_parameter)
    paper.fact("§2 σ₁²", "σ₁² = Σ |h|·γ(h) is our γ₁", _is_first_moment, kind="definition")
    add(
        "§2 R_n",
        "risk of a fixed run",
        "A·n⁻¹·Σ (1 − |h|/n)·γ(h) + cn",
        A / n * _lag_sum(1 - h / n) + c * n,
        _risk,
    )
    add(
        "§2 slope",
        "its derivative in n",
        "−A·(n⁻²·Σ (1 − |h|/n)·γ(h) − n⁻³·Σ |h|·γ(h)) + c",
        -A * (_lag_sum(1 - h / n) / n**2 - _lag_sum(h) / n**3) + c,
        _slope,
    )
    add(
        "§2 slope, collected",
        "the same, which is 0 at n*",
        "−A·n⁻²·Σ (1 − 2|h|/n)·γ(h) + c",
        -A / n**2 * _lag_sum(1 - 2 * h / n) + c,
        _slope,
        repeats="§2 slope",
    )


def add_claims(paper: Paper) -> None:
    paper.fact("(1)", "the risk function", _is_risk_1, kind="definition")
    paper.claim(
        "(SA)",
        "the strong approximation",
        _strong_approximation,
        known="supported",
        kind="assumption",
        note="The text calls σ the variance parameter; §2 rightly gives that name to σ².",
    )
    paper.formula(
        "§1 Theorem 1, S_n(t)",
        "the interpolated sum takes this share of Y_(k+1), where k = ⌊nt⌋",
        "t − k/n",
        _interpolation,
        known="erratum",
        severity="slip",
        misread="an n lost before the bracket",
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
        "§1 Theorem 1 (iii)",
        "n·Var(S_n/n) → σ²",
        "σ²",
        _limiting_variance,
        note="Derived for a stationary process with any autocovariances that die out quickly.",
    )
    _add_lag_sums(paper)
    paper.formula(
        "(2)",
        "the best run length, squared",
        "Aσ²/c + 2√(A/c) γ₁/√(σ²)",
        _best_length_squared,
        known="erratum",
        severity="slip",
        misread="a + for a −",
        note="The second term has the wrong sign. The first term, all that ∼ asserts, is right. "
        "The paper writes σ₁² for γ₁.",
    )
    paper.formula(
        "§2 i.i.d.",
        "the best run length for independent data",
        sp.sqrt(A / c) * R0,
        _best_length_if_independent,
        known="erratum",
        misread="a root's bar that ends too soon",
        note="The variance R₀, which the paper writes γ(0), belongs under the root.",
    )
    paper.formula("(3)", "the least risk is about this multiple of c·n*", 2, _risk_over_cost)

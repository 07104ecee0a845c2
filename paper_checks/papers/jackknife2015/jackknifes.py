"""§3: the jackknifed estimators."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

from derivations.algebra.linear import solve
from derivations.algebra.rational import limit, tidy, vanishes
from derivations.estimators.families import Area
from derivations.processes.linear import AR1
from derivations.symbols import b, m, r, sigma2
from derivations.text.printing import plain
from paper_checks.judge.measured import Measured
from paper_checks.judge.paper import Paper
from paper_checks.judge.quantities import Expectation, Variance
from paper_checks.papers import batching, traces
from paper_checks.papers.batching import DATA, F0, F2, defines
from paper_checks.papers.jackknife2015 import example, remainders
from paper_checks.papers.jackknife2015.estimators import BASES, named
from paper_checks.verdicts.outcome import Outcome

ORDERS = sp.symbols("l1 l2", positive=True)
HALF, TWO_THIRDS = sp.Rational(1, 2), sp.Rational(2, 3)
_AREAS = ("𝒜_J1", "𝒜_J2", "𝒜*_J13")
_ALIGNED = (
    "1/r is a whole number, so that every small batch lies inside a large one; "
    "the paper asks only that b/r and rm be whole"
)


def _inflation(name: str, ratio: sp.Expr = HALF) -> Measured:
    """The jackknife's variance over its base's, as m and then b → ∞."""
    return batching.inflation(named(name, ratio), named(BASES[name]))


def _measured_inflation(name: str, ratio: sp.Expr = HALF) -> float:
    return batching.measured_inflation(named(name, ratio), named(BASES[name]))


def _add_decimal(
    paper: Paper, ref: str, printed: str, name: str, ratio: sp.Expr = HALF, **options: str
) -> None:
    def check() -> Outcome:
        derived, measure = _inflation(name, ratio).expr, partial(_measured_inflation, name, ratio)
        return paper.judge_number(printed, derived, measure, traces.ROUTE, traces.TOLERANCE)

    paper.claim(ref, f"inflation of {name} at r = {ratio}, as a decimal", check, **options)


def _generic(paper: Paper) -> None:
    def recipe() -> bool:
        printed = (1 / (1 - r), -r / (1 - r))
        return all(map(vanishes, np.subtract(printed, named("𝒜_J1").coefficients)))

    def variance_formula(equal: bool) -> bool:
        """On one batch of the area estimator, whose parts have equal limiting variances."""
        large, small = Area(), Area().at(r, "first")
        own = (1 + r**2) * large.variance() if equal else large.variance() + r**2 * small.variance()
        printed = (own - 2 * r * large.covariance(small)) / (1 - r) ** 2
        return vanishes(printed - named("𝒜_J1").variance())

    definition = partial(paper.fact, kind="definition")
    definition("(7)", "the block jackknife, which removes a first-order bias", recipe)
    definition("§3.1 variance", "its variance, term by term", partial(variance_formula, False))
    definition(
        "§3.1 approximation", "the same, with equal variances", partial(variance_formula, True)
    )


def _beta(name: str) -> Measured:
    """The coefficient of the large batches that removes the bias of order 1/m."""

    def measure(count: float, ratio: float) -> float:
        base = named(BASES[name])
        large, small = (
            traces.bias_coefficient(part, 1, int(count))
            for part in (base, base.at(sp.Rational(ratio)))
        )
        return small / (small - large)

    points = [{b: 4, r: HALF}, {b: 7, r: "1/4"}]
    derived = named(name).coefficients[0]
    return Measured(derived, traces.ROUTE, measure, points, tolerance=traces.TOLERANCE)


def _always_inflates() -> bool:
    return bool(sp.solveset(_inflation("𝒩_J", r).expr <= 1, r, sp.Interval.open(0, 1)).is_empty)


def _mean_of_jackknifed_obm(paper: Paper) -> Outcome:
    """(9), with the size of its error in the setting of Table 2."""
    outcome = paper.judge(
        "σ² + ((b³ − br + r² − r)m + b² − r)(γ₁ + γ₂)"
        "/(bm((b − 1)m + 1)((b − r)m + 1)(b² − (1 + r)b − r))",
        Expectation(named("𝒪_J")),
    )
    if outcome.verdict != "erratum":
        return outcome
    error = outcome.derived - outcome.printed
    share, point = sp.cancel(error / (outcome.derived - sigma2)), {b: 10, r: HALF, m: 64}
    note = (
        f"The error is small: about {plain(limit(share * b**3, b))}/b³ of the bias in (9). In the "
        f"first row of Table 2 that is {float(share.subs(point)):.2%} of it, or "
        f"{float(AR1(0.9).substitute(error).subs(point)):.1e} beside σ² = 19."
    )
    return replace(outcome, note=note)


def _greatest_inflation() -> Measured:
    """The grid stops 1e-4 short of r = 1, which the tolerance allows for."""

    def measure() -> float:
        grid = np.linspace(1e-4, 1 - 1e-4, 50)
        greatest = max(example.limiting_variance("𝒪_J", 1e8, ratio) for ratio in grid)
        return greatest / example.limiting_variance("𝒪", 1e8)

    derived = sp.maximum(tidy(_inflation("𝒪_J", r).expr), r, sp.Interval(0, 1))
    return Measured(derived, "quadrature on a grid of r", measure, tolerance=1e-3)


def _batch_means(paper: Paper) -> None:
    def combines(name: str, base: Callable, coefficient: str) -> bool:
        beta = paper.read(coefficient).subs({b: 4, r: HALF})
        return defines(named(name, HALF), beta * base(DATA, 6) + (1 - beta) * base(DATA, 3), 6)

    beta_n, beta_o = "(b + r)/(b(1 − r))", "(b − 1)(b² + r²)/((1 − r) b (b² − b(r + 1) − r))"
    paper.fact("(8)", "𝒩_J", lambda: combines("𝒩_J", batching.nbm, beta_n), kind="definition")
    paper.formula("§3.2 β_N", "coefficient of 𝒩_J", beta_n, partial(_beta, "𝒩_J"))
    remainders.add_claim(paper, "§3.2 expectation", "𝒩_J")
    paper.formula(
        "§3.2 variance",
        "variance of 𝒩_J",
        "2σ⁴/(b − 1) · ((1 + r − r²)b² + (r + r²)b + r²)/((1 − r) b (b − r))",
        lambda: Variance(named("𝒩_J")),
        unless=(_ALIGNED, lambda: Variance(named("𝒩_J", TWO_THIRDS), at={r: TWO_THIRDS})),
        known="conditional",
    )
    paper.formula(
        "§3.2 W",
        "the limit of its factor W as b → ∞",
        "(1 + r − r²)/(1 − r)",
        lambda: Variance(named("𝒩_J"), (b - 1) / (2 * sigma2**2), 0),
        note="This is the limit of the formula before it, and holds where that formula does.",
    )
    eighth = sp.Rational(1, 8)
    paper.statement(
        "§3.2 W > 1",
        "that factor exceeds 1 on (0, 1)",
        True,
        _always_inflates,
        lambda: all(_measured_inflation("𝒩_J", ratio) > 1 for ratio in (eighth, HALF)),
        f"{traces.ROUTE} at r = 1/8 and 1/2",
    )
    paper.formula(
        "§3.2 r = 1/8", "the factor at r = 1/8", "71/56", partial(_inflation, "𝒩_J", eighth)
    )
    _add_decimal(paper, "§3.2 r = 1/8, decimal", "1.3", "𝒩_J", eighth, repeats="§3.2 r = 1/8")
    paper.formula("§3.2 r = 1/2", "the factor at r = 1/2", "5/2", partial(_inflation, "𝒩_J"))

    paper.fact("§3.3 𝒪_J", "𝒪_J", lambda: combines("𝒪_J", batching.obm, beta_o), kind="definition")
    paper.formula("§3.3 β_O", "coefficient of 𝒪_J", beta_o, partial(_beta, "𝒪_J"))
    paper.claim(
        "(9)",
        "expectation of 𝒪_J",
        partial(_mean_of_jackknifed_obm, paper),
        known="erratum",
        misread="a − for a +",
        note="In the numerator, r² − r should be r² + r.",
    )
    paper.formula(
        "§3.3 first order",
        "𝒪_J is first-order unbiased",
        "σ²",
        lambda: Expectation(named("𝒪_J"), order=1),
    )
    remainders.add_claim(paper, "§3.3 large b", "𝒪_J", large_b=True)
    paper.formula(
        "§3.3 variance",
        "variance of 𝒪_J",
        "4σ⁴(1 + 2r)/(3b)",
        lambda: Variance(named("𝒪_J"), order=1),
    )
    paper.formula("§3.3 r = 1/2", "twice that of OBM at r = 1/2", 2, partial(_inflation, "𝒪_J"))
    paper.formula("§3.3 r → 1", "and at most three times", 3, _greatest_inflation)


def _coefficients(paper: Paper, printed: Sequence[sp.Expr]) -> Iterator[tuple[str, Outcome]]:
    """Coefficients at sizes m, rm, r²m that are to add up to 1 and remove the given orders."""
    steps, orders = range(len(printed)), ORDERS[: len(printed) - 1]
    totals = [1] + [0] * len(orders)
    derived = solve([[(r**order) ** -k for k in steps] for order in (0, *orders)], totals)[0]

    def measure(step: int, ratio: float, *orders: float) -> float:
        rows = [[ratio ** (-order * k) for k in steps] for order in (0, *orders)]
        return np.linalg.solve(rows, totals)[step]

    point = {r: "2/5"} | dict(zip(orders, (2, 3), strict=False))
    for step, size in zip(steps, ("m", "rm", "r²m"), strict=False):
        solved = Measured(derived[step], "a numerical solution", partial(measure, step), [point])
        yield f"coefficient of A(f; {size})", paper.judge(printed[step], solved)


def _zeta() -> Measured:
    """The factor that makes A_J13 unbiased."""

    def measure(size: float, ratio: float) -> float:
        bias = traces.bias(named("𝒜_J13", sp.Rational(ratio)), int(size), 1, AR1(0))
        return 1 / (1 + bias)

    derived = tidy(named("𝒜*_J13").coefficients[0] / named("𝒜_J13").coefficients[0])
    return Measured(derived, "1/E[V] on white noise", measure, [{m: 8, r: HALF}, {m: 32, r: "1/4"}])


def _areas(paper: Paper) -> None:
    f0, batch = paper.read(F0), DATA[:8]
    large, middle, small = (batching.one_area(f0, batch[:size]) for size in (8, 4, 2))
    per_batch = b / (2 * sigma2**2)
    zeta = "r(1 − r³)m²/(1 − r + r(1 − r³)m²)"

    def single_jackknife(order: sp.Expr) -> list[sp.Expr]:
        return [c / (1 - r**order) for c in (1, -(r**order))]

    def double_jackknife(first: sp.Expr, second: sp.Expr) -> list[sp.Expr]:
        top = (1, -(r**first + r**second), r ** (first + second))
        return [c / ((1 - r**first) * (1 - r**second)) for c in top]

    def rescaled() -> bool:
        double = sum(
            c * area for c, area in zip(double_jackknife(1, 3), (large, middle, small), strict=True)
        )
        value = (paper.read(zeta) * double).subs({r: HALF, m: 8})
        return defines(named("𝒜*_J13", HALF), value, 8, batch)

    def at_half(name: str) -> Variance:
        """The variance from one batch."""
        return Variance(named(name, HALF), b)

    definition = partial(paper.fact, kind="definition")
    definition(
        "§3.4.1 A_J1",
        "A_J1",
        lambda: defines(named("𝒜_J1", HALF), (large - HALF * middle) / (1 - HALF), 8, batch),
    )
    paper.formula(
        "§3.4.1 expectation",
        "expectation of A_J1",
        "σ² + σ²/(r m²) − (1 + r)(γ₁ + 2γ₃)/(r² m³)",
        lambda: Expectation(named("𝒜_J1")),
    )
    paper.formula(
        "(10)",
        "inflation of A_J1",
        "(1 + r² − 2r⁴)/(1 − r)²",
        lambda: Variance(named("𝒜_J1"), per_batch),
    )
    paper.formula("§3.4.1 r = 1/2", "that factor at r = 1/2", "9/2", partial(_inflation, "𝒜_J1"))
    paper.formula(
        "§3.4.1 9σ⁴",
        "variance of A_J1 at r = 1/2",
        "9σ⁴",
        lambda: at_half("𝒜_J1"),
        repeats="§3.4.1 r = 1/2",
    )
    paper.table(
        "(11)",
        "A_Jℓ removes the bias of order ℓ",
        lambda: _coefficients(paper, single_jackknife(ORDERS[0])),
    )
    paper.table(
        "§3.4.1 A_Jℓ₁ℓ₂",
        "the double jackknife removes two orders",
        lambda: _coefficients(paper, double_jackknife(*ORDERS)),
    )
    paper.formula(
        "§3.4.1 A_J13",
        "expectation of A_J13",
        "σ²(1 + (1 − r)/(r(1 − r³)m²))",
        lambda: Expectation(named("𝒜_J13")),
    )
    paper.formula("§3.4.1 ζ", "the rescaling factor", zeta, _zeta)
    definition("(12)", "A*_J13", rescaled)
    remainders.add_claim(paper, "§3.4.1 A*_J13", "𝒜*_J13")
    paper.formula(
        "§3.4.1 inflation",
        "inflation of A*_J13",
        "(1 + r² + r³ + r⁵)/((1 − r)³(1 + r + r²))",
        lambda: Variance(named("𝒜*_J13"), per_batch),
    )
    paper.formula("§3.4.1 45/7", "that factor at r = 1/2", "45/7", partial(_inflation, "𝒜*_J13"))
    _add_decimal(paper, "§3.4.1 6.4", "6.4", "𝒜*_J13", repeats="§3.4.1 45/7")
    paper.formula(
        "§3.4.1 12.857σ⁴",
        "variance of A*_J13 at r = 1/2",
        "12.857σ⁴",
        lambda: at_half("𝒜*_J13"),
        repeats="§3.4.1 45/7",
    )

    definition(
        "§3.4.2 A_J2",
        "E[A_J2] in terms of E[A(f₂)]",
        lambda: vanishes(
            (Area(F2).bias() - r**2 * Area(F2).bias().subs(m, r * m)) / (1 - r**2)
            - named("𝒜_J2").bias()
        ),
    )
    paper.formula(
        "§3.4.2 expectation",
        "expectation of A_J2",
        "σ² − 35(γ₁ + 2γ₃)/(2r(1 + r)m³)",
        lambda: Expectation(named("𝒜_J2"), order=3),
    )
    paper.formula(
        "§3.4.2 inflation",
        "inflation of A_J2",
        "(1 + r⁴ − (1/2) r⁵ (7 + 3r(−7 + 4r))²)/(1 − r²)²",
        lambda: Variance(named("𝒜_J2"), per_batch),
    )
    _add_decimal(paper, "§3.4.2 r = 1/2", "1.88194", "𝒜_J2")
    paper.formula(
        "§3.4.2 3.764σ⁴",
        "variance of A_J2 at r = 1/2",
        "3.764σ⁴",
        lambda: at_half("𝒜_J2"),
        repeats="§3.4.2 r = 1/2",
    )
    paper.statement(
        "§3.4.2 ranking",
        "which of A_J1, A*_J13 and A_J2 has the least inflation",
        "𝒜_J2",
        lambda: min(_AREAS, key=lambda name: _inflation(name).expr),
        lambda: min(_AREAS, key=_measured_inflation),
        traces.ROUTE,
    )


def _batched(paper: Paper) -> None:
    def is_the_mean_over_batches(name: str) -> bool:
        estimator = named(name, HALF)
        one = estimator.matrix(8, 8, exact=True)
        values = [sp.Matrix(DATA[i:][:8]).dot(sp.Matrix(one @ DATA[i:][:8])) for i in (0, 8, 16)]
        return defines(estimator, sum(values) / 3, 8)

    def free_of_b(name: str) -> bool:
        return not (named(name).bias().has(b) or tidy(b * named(name).variance()).has(b))

    def measured_free_of_b(name: str) -> bool:
        """On white noise, where batches are independent as the paper assumes."""
        estimator, white = named(name, HALF), AR1(0)
        one, five = (
            (traces.bias(estimator, 16, k, white), k * traces.variance(estimator, 16, k, white))
            for k in (1, 5)
        )
        return np.allclose(one, five, rtol=1e-10, atol=1e-12)

    paper.fact(
        "§3.4.3 𝒜_J",
        "the estimators from b batches",
        lambda: all(map(is_the_mean_over_batches, _AREAS)),
        kind="definition",
    )
    paper.statement(
        "§3.4.3 moments",
        "b batches keep the expectation and divide the variance by b",
        True,
        lambda: all(map(free_of_b, _AREAS)),
        lambda: all(map(measured_free_of_b, _AREAS)),
        "comparing the two definitions at b = 1 and 5",
        note="The last subscript in §3.4.3 is printed as J₁,₂, and is read here as J₁,₃.",
    )


def add_claims(paper: Paper) -> None:
    for section in (_generic, _batch_means, _areas, _batched):
        section(paper)

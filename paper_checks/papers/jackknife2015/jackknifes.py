"""§3: the jackknifed estimators."""

from collections.abc import Callable
from functools import partial
from itertools import combinations

import sympy as sp

from derivations.algebra.linear import solve
from derivations.algebra.rational import limit, tidy, vanishes
from derivations.definitions.standardized import Area
from derivations.design.jackknife import jackknife
from derivations.processes.linear import AR1
from derivations.symbols import b, m, n, phi, r, sigma2
from paper_checks.claims import Paper
from paper_checks.judge.quantities import Expectation, Variance
from paper_checks.papers import batching
from paper_checks.papers.batching import DATA, F0, F2, defines
from paper_checks.papers.jackknife2015.estimators import named

HALF, TWO_THIRDS = sp.Rational(1, 2), sp.Rational(2, 3)
_ALIGNED = (
    "1/r is a whole number, so that every small batch lies inside a large one; "
    "the paper asks only that b/r and rm be whole"
)


def _inflation(name: str, base: str, ratio: sp.Expr = r) -> sp.Expr:
    return tidy(named(name, ratio).variance_constant() / named(base).variance_constant())


def _generic(paper: Paper) -> None:
    def first_order_unbiased() -> bool:
        mean = sigma2 + sp.Symbol("c") / n
        return vanishes((mean - r * mean.subs(n, r * n)) / (1 - r) - sigma2)

    def variance_formula(equal: bool) -> bool:
        """On one batch of the area estimator, whose parts have equal limiting variances."""
        large, small = Area(), Area().at(r, "first")
        own = (1 + r**2) * large.variance() if equal else large.variance() + r**2 * small.variance()
        printed = (own - 2 * r * large.covariance(small)) / (1 - r) ** 2
        return vanishes(printed - named("𝒜_J1").variance())

    paper.fact("(7)", "the block jackknife removes a bias of c/n", first_order_unbiased)
    paper.fact("§3.1 variance", "variance of the block jackknife", partial(variance_formula, False))
    paper.fact(
        "§3.1 approximation", "the same, with equal variances", partial(variance_formula, True)
    )


def _batch_means(paper: Paper) -> None:
    def definition(name: str, base: Callable, coefficient: str) -> bool:
        beta = paper.read(coefficient).subs({b: 4, r: HALF})
        return defines(named(name, HALF), beta * base(DATA, 6) + (1 - beta) * base(DATA, 3), 6)

    beta_n, beta_o = "(b + r)/(b(1 − r))", "(b − 1)(b² + r²)/((1 − r) b (b² − b(r + 1) − r))"
    paper.fact("(8)", "definition of 𝒩_J", lambda: definition("𝒩_J", batching.nbm, beta_n))
    paper.formula("§3.2 β_N", "coefficient of 𝒩_J", beta_n, lambda: named("𝒩_J").coefficients[0])
    paper.formula(
        "§3.2 expectation",
        "the bias of 𝒩_J falls exponentially",
        "σ²",
        lambda: Expectation(named("𝒩_J")),
        note="The remainder is O(δ^(rm)) in the δ of Assumption A, as (14) shows.",
    )
    paper.formula(
        "§3.2 variance",
        "variance of 𝒩_J",
        "2σ⁴/(b − 1) · ((1 + r − r²)b² + (r + r²)b + r²)/((1 − r) b (b − r))",
        lambda: Variance(named("𝒩_J")),
        unless=(_ALIGNED, lambda: Variance(named("𝒩_J", TWO_THIRDS), at={r: TWO_THIRDS})),
        known="conditional",
    )
    factor = (b - 1) / (2 * sigma2**2)
    paper.formula(
        "§3.2 W",
        "its inflation factor as b → ∞",
        "(1 + r − r²)/(1 − r)",
        lambda: Variance(named("𝒩_J"), factor, 0),
        unless=(
            _ALIGNED,
            lambda: Variance(named("𝒩_J", TWO_THIRDS), factor, 0, at={r: TWO_THIRDS}),
        ),
        known="conditional",
    )
    paper.fact(
        "§3.2 W > 1",
        "that factor exceeds 1 on (0, 1)",
        lambda: sp.solveset(_inflation("𝒩_J", "𝒩") <= 1, r, sp.Interval.open(0, 1)).is_empty,
    )
    eighth = partial(_inflation, "𝒩_J", "𝒩", sp.Rational(1, 8))
    paper.formula("§3.2 r = 1/8", "the factor at r = 1/8", "71/56", eighth)
    paper.number("§3.2 r = 1/8, decimal", "the same, as a decimal", "1.3", eighth)
    paper.formula(
        "§3.2 r = 1/2", "the factor at r = 1/2", "5/2", lambda: _inflation("𝒩_J", "𝒩", HALF)
    )

    paper.fact("§3.3 𝒪_J", "definition of 𝒪_J", lambda: definition("𝒪_J", batching.obm, beta_o))
    paper.formula("§3.3 β_O", "coefficient of 𝒪_J", beta_o, lambda: named("𝒪_J").coefficients[0])
    paper.formula(
        "(9)",
        "expectation of 𝒪_J",
        "σ² + ((b³ − br + r² − r)m + b² − r)(γ₁ + γ₂)"
        "/(bm((b − 1)m + 1)((b − r)m + 1)(b² − (1 + r)b − r))",
        lambda: Expectation(named("𝒪_J")),
        known="erratum",
        note="In the numerator, r² − r should be r² + r.",
    )
    paper.formula(
        "§3.3 first order",
        "𝒪_J is first-order unbiased",
        "σ²",
        lambda: Expectation(named("𝒪_J"), order=1),
    )
    paper.formula(
        "§3.3 large b",
        "as b → ∞ its bias falls exponentially",
        "σ²",
        lambda: sigma2 + limit(named("𝒪_J").bias(), b),
    )
    paper.formula(
        "§3.3 variance",
        "variance of 𝒪_J",
        "4σ⁴(1 + 2r)/(3b)",
        lambda: Variance(named("𝒪_J"), order=1),
    )
    paper.formula(
        "§3.3 r = 1/2", "twice that of OBM at r = 1/2", 2, lambda: _inflation("𝒪_J", "𝒪", HALF)
    )
    paper.formula(
        "§3.3 r → 1",
        "and at most three times",
        3,
        lambda: sp.maximum(_inflation("𝒪_J", "𝒪"), r, sp.Interval(0, 1)),
    )


def _solved(*orders: sp.Expr) -> list[sp.Expr]:
    """Coefficients at sizes m, rm, r²m, … that add up to 1 and remove 1/m^order."""
    sizes = range(len(orders) + 1)
    rows = [[(r**order) ** -k for k in sizes] for order in (0, *orders)]
    return solve(rows, [1] + [0] * len(orders))[0]


def _removes(printed: Callable[..., list[sp.Expr]], count: int) -> bool:
    """Whether the printed coefficients are the solved ones, for symbolic and for given orders."""
    orders = sp.symbols(f"l1:{count + 1}", positive=True)
    pairs = list(zip(printed(*orders), _solved(*orders), strict=True))
    for given in combinations(range(1, 5), count):
        found = jackknife(Area("t"), r, given, "first").coefficients
        pairs += zip(printed(*given), found, strict=True)
    return all(vanishes(first - second) for first, second in pairs)


def _areas(paper: Paper) -> None:
    f0, batch = paper.read(F0), DATA[:8]
    large, middle, small = (batching.one_area(f0, batch[:size]) for size in (8, 4, 2))
    single = b / (2 * sigma2**2)
    zeta = "r(1 − r³)m²/(1 − r + r(1 − r³)m²)"

    def one(order: sp.Expr) -> list[sp.Expr]:
        return [c / (1 - r**order) for c in (1, -(r**order))]

    def two(first: sp.Expr, second: sp.Expr) -> list[sp.Expr]:
        top = (1, -(r**first + r**second), r ** (first + second))
        return [c / ((1 - r**first) * (1 - r**second)) for c in top]

    def rescaled() -> bool:
        double = sum(c * area for c, area in zip(two(1, 3), (large, middle, small), strict=True))
        value = (paper.read(zeta) * double).subs({r: HALF, m: 8})
        return defines(named("𝒜*_J13", HALF), value, 8, batch)

    def at_half(name: str) -> sp.Expr:
        return named(name, HALF).variance().subs(b, 1)

    paper.fact(
        "§3.4.1 A_J1",
        "definition of A_J1",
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
        lambda: Variance(named("𝒜_J1"), single),
    )
    paper.formula(
        "§3.4.1 r = 1/2", "that factor at r = 1/2", "9/2", lambda: _inflation("𝒜_J1", "𝒜(f₀)", HALF)
    )
    paper.formula("§3.4.1 9σ⁴", "variance of A_J1 at r = 1/2", "9σ⁴", lambda: at_half("𝒜_J1"))
    paper.fact("(11)", "A_Jℓ removes the bias of order ℓ", lambda: _removes(one, 1))
    paper.fact(
        "§3.4.1 A_Jℓ₁ℓ₂", "the double jackknife removes two orders", lambda: _removes(two, 2)
    )
    paper.formula(
        "§3.4.1 A_J13",
        "expectation of A_J13",
        "σ²(1 + (1 − r)/(r(1 − r³)m²))",
        lambda: Expectation(named("𝒜_J13")),
    )
    paper.formula(
        "§3.4.1 ζ",
        "the rescaling factor",
        zeta,
        lambda: tidy(named("𝒜*_J13").coefficients[0] / named("𝒜_J13").coefficients[0]),
    )
    paper.fact("(12)", "definition of A*_J13", rescaled)
    paper.formula(
        "§3.4.1 A*_J13", "its bias falls exponentially", "σ²", lambda: Expectation(named("𝒜*_J13"))
    )
    paper.formula(
        "§3.4.1 inflation",
        "inflation of A*_J13",
        "(1 + r² + r³ + r⁵)/((1 − r)³(1 + r + r²))",
        lambda: Variance(named("𝒜*_J13"), single),
    )
    double = partial(_inflation, "𝒜*_J13", "𝒜(f₀)", HALF)
    paper.formula("§3.4.1 45/7", "that factor at r = 1/2", "45/7", double)
    paper.number("§3.4.1 6.4", "the same, as a decimal", "6.4", double)
    paper.formula(
        "§3.4.1 12.857σ⁴", "variance of A*_J13 at r = 1/2", "12.857σ⁴", lambda: at_half("𝒜*_J13")
    )

    paper.fact(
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
        lambda: Variance(named("𝒜_J2"), single),
    )
    quadratic = partial(_inflation, "𝒜_J2", "𝒜(f₂)", HALF)
    paper.number("§3.4.2 r = 1/2", "that factor at r = 1/2", "1.88194", quadratic)
    paper.formula(
        "§3.4.2 3.764σ⁴", "variance of A_J2 at r = 1/2", "3.764σ⁴", lambda: at_half("𝒜_J2")
    )
    paper.fact(
        "§3.4.2 ranking",
        "this inflation is below those of A_J1 and A*_J13",
        lambda: quadratic() < min(double(), _inflation("𝒜_J1", "𝒜(f₀)", HALF)),
    )


def _batched(paper: Paper) -> None:
    names = ("𝒜_J1", "𝒜_J2", "𝒜*_J13")

    def is_the_mean_over_batches(name: str) -> bool:
        estimator = named(name, HALF)
        one = estimator.matrix(8, 8, exact=True)
        values = [sp.Matrix(DATA[i:][:8]).dot(sp.Matrix(one @ DATA[i:][:8])) for i in (0, 8, 16)]
        return defines(estimator, sum(values) / 3, 8)

    paper.fact(
        "§3.4.3 𝒜_J", "definition for b batches", lambda: all(map(is_the_mean_over_batches, names))
    )
    paper.fact(
        "§3.4.3 moments",
        "b batches keep the expectation and divide the variance by b",
        lambda: (
            not any(
                e.expectation(AR1(phi)).has(b) or tidy(b * e.variance()).has(b)
                for e in map(named, names)
            )
        ),
        note="The last subscript in §3.4.3 is printed as J₁,₂, and is read here as J₁,₃.",
    )


def add_claims(paper: Paper) -> None:
    for section in (_generic, _batch_means, _areas, _batched):
        section(paper)

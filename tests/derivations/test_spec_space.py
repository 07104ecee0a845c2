"""Estimators drawn from the whole spec language, each held against its defining sum.

benchmarks/properties.py runs the same tests for longer.
"""

import warnings
from itertools import product

import numpy as np
import pytest
import sympy as sp
from hypothesis import reject
from hypothesis import strategies as st
from scipy.linalg import toeplitz

import tavc
from derivations.definitions.terms import unit
from derivations.direct import measured
from derivations.moments.bias import bias_orders
from derivations.text.tokens import FormulaError
from tavc.symbols import b, kappa, m, r, sigma2

one_of = st.sampled_from
RATIOS = one_of(["1/2", "2/3", "1/3", "3/4", "2/5"])
WEIGHTS = st.one_of(
    st.lists(st.integers(-5, 5), min_size=1, max_size=4)
    .filter(any)
    .map(lambda cs: " + ".join(f"({c})*t^{k}" for k, c in enumerate(cs))),
    one_of(
        [
            "|1 - 2t|",
            "Piecewise((1, t <= 1/3), (t, True))",
            "Piecewise((t, t < 1/2), (2, True))",
            "sin(pi t)",
            "1 + cos(2 pi t)",
            "exp(-t)",
            "1/(1 + t)",
        ]
    ),
)
KERNELS = one_of(
    [
        "bartlett",
        "parzen",
        "flat_top",
        "tukey_hanning",
        "lagwindow(1)",
        "lagwindow(1 - t^2)",
        "lagwindow((1 - t)^3)",
        "lagwindow(1 - t/2)",
        "lagwindow(Piecewise((1, t < 1/3), (1 - t, True)))",
        "lagwindow((1 - t)cos(pi t) + sin(pi t)/pi)",
    ]
)


def standardized(name, overlap):
    return st.builds(f"{name}({{}}, {overlap}, folded={{}})".format, WEIGHTS, st.booleans())


STATISTICS = [
    "m(Ybar_m - Ybar_{m/2})^2",
    "m b (Ybar_m - Ybar)^2/(b - 1)",
    "n m (Ybar_m - Ybar_{m/3})^2/(2(n - m + 1))",
    "3 sum(k (Y_k - Ybar), k, 1, m)^2/m^3",
    "2 sum(cos(pi (k - 1/2)/m) Y_k, k, 1, m)^2/m",
    "sum(min(k, m - k) (Y_k - Ybar), k, 1, m)^2/sum(min(k, m - k)^2, k, 1, m)",
    "6 sum(k^2 (Ybar_m - Ybar_k)^2, k, 1, m)/m^2",
    "2 sum(k^2 (Ybar_k - Ybar)^2, k, 1, m)/m^2",
    "m (Ybar_m - Ybar)(Ybar_{m/2} - Ybar)",
    "sum(sum((1 - |i - j|/m)(Y_i - Ybar)(Y_j - Ybar), j, 1, m), i, 1, m)/m",
]
STRIDES = one_of(["m", "m/2", "1", "2m", "3m/2", "2m/3"])
FAMILIES = {
    "nbm": st.just("nbm"),
    "obm": one_of(["obm", "obm(stride=2)", "obm(stride=3)"]),
    "partial obm": one_of(["obm(stride=m/2)", "obm(stride=m/3)", "obm(stride=m/4)"]),
    "area": standardized("area", False) | st.just("foley_goldsman(2)"),
    "overlapping area": standardized("area", True),
    "cvm": standardized("cvm", False) | st.just("durbin_watson"),
    "overlapping cvm": standardized("cvm", True),
    "lag window": KERNELS,
    "defined": st.builds('define("{}", stride={})'.format, one_of(STATISTICS), STRIDES),
}
PLAIN = st.one_of(*FAMILIES.values())


@st.composite
def smaller(draw, family, ratios=RATIOS):
    spec = draw(family)
    first = spec.startswith(("area", "cvm", 'define("m(')) and draw(st.booleans())
    return f"{spec}.at({draw(ratios)}, {'first' if first else 'all'})"


SPECS = st.one_of(
    PLAIN,
    smaller(PLAIN),
    st.builds("jackknife({}, {})".format, PLAIN, RATIOS),
    st.builds(
        "jackknife({}, 1/2, cancel=(1, 2), pieces={})".format, PLAIN, one_of(["all", "first"])
    ),
    st.builds("jackknife({}, (1/2, 1/3), rescale={})".format, PLAIN, st.booleans()),
    st.builds("lugsail({}, {}, 1/2)".format, PLAIN, RATIOS),
    st.builds("3*{} - 2*{}".format, PLAIN, PLAIN | smaller(PLAIN)),
    st.builds("jackknife(({} + {})/2, 1/2)".format, PLAIN, smaller(PLAIN)),
)
PROCESSES = one_of(
    [
        tavc.AR1(0.8),
        tavc.AR1(-0.6),
        tavc.AR1(0),
        tavc.AR1(0.97),
        tavc.ARMA([0.5, -0.8]),
        tavc.ARMA([0.9], [-0.7]),
        tavc.ARMA([0, 0, 0, 0.6]),
        tavc.ARMA(ma=[-0.8]),
    ]
)


def build(spec):
    """Not every spec has a meaning: a jackknife may have no bias to cancel."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "these terms cannot cancel|the leading bias of")
        try:
            return tavc.parse(spec)
        except ValueError as error:
            assert not isinstance(error, FormulaError), spec
            reject()


def curved(*estimators):
    """How many terms have a weight that is not a polynomial."""
    return sum(not term.definition.profile.polynomial for x in estimators for term in x.terms)


def assert_limit(one, other, least):
    count = measured.least_batch_count(one.terms + other.terms, least)
    derived = one.covariance(other).subs({b: count, sigma2: 1})
    found = measured.limiting_covariance(one.terms, other.terms, count)
    assert found.error < 1e-3 * max(abs(found.value), 1)
    assert float(derived) == pytest.approx(found.value, abs=found.error)
    assert float(other.covariance(one).subs({b: count, sigma2: 1})) == pytest.approx(float(derived))


@pytest.mark.parametrize("equal", [True, False], ids=["equal", "unequal"])
@pytest.mark.parametrize(("first", "second"), list(product(FAMILIES, repeat=2)))
def test_limiting_covariance_of_every_pair(drawing, quick, first, second, equal):
    others = FAMILIES[second] if equal else smaller(FAMILIES[second])

    @drawing(1, FAMILIES[first], others, st.integers(2, 5))
    def _(one, other, least):
        pair = build(one), build(other)
        both_slide = "overlapping" in first and "overlapping" in second
        if quick and curved(*pair) > (0 if both_slide else 1):  # seconds for each such pair
            reject()
        assert_limit(*pair, least)


def test_limiting_variance(drawing):
    @drawing(6, SPECS, st.integers(2, 5))
    def _(spec, least):
        estimator = build(spec)
        assert_limit(estimator, estimator, least)
        assert estimator.variance_constant() > 0


def test_covariance_through_one_over_m(drawing):
    @drawing(3, SPECS, PLAIN | smaller(PLAIN), st.integers(2, 4))
    def _(first, second, least):
        one, other = build(first), build(second)
        if curved(one, other) > 1:
            reject()  # seconds for each such pair
        count = measured.least_batch_count(one.terms + other.terms, least)
        limit = one.covariance(other, b=count)
        try:
            slope = sp.expand(m * (one.covariance(other, b=count, order=1) - limit))
        except ValueError as error:
            assert "jump along a diagonal" in str(error) and "lagwindow" in first + second
            reject()
        terms, gaussian = (
            (one.terms, other.terms),
            measured.SHORT_MEMORY.substitute(slope.subs(kappa, 0)),
        )
        for derived, found in (
            (gaussian, measured.covariance_slope(*terms, count, float(limit.subs(sigma2, 1)))),
            (slope.diff(kappa), measured.cumulant_slope(*terms, count)),
        ):
            assert found.error < 1e-2 * max(abs(found.value), 1)
            assert float(derived) == pytest.approx(found.value, abs=found.error)


def test_limiting_covariance_at_any_b(drawing):
    @drawing(8, SPECS, PLAIN | smaller(PLAIN), one_of(["5/4", "3/2", "7/3", "5/2", "3", "9/2"]))
    def _(first, second, count):
        one, other, count = build(first), build(second), sp.S(count)
        if curved(one, other) > 1:
            reject()
        try:
            derived = one.covariance(other, b=count).subs(sigma2, 1)
        except ValueError as error:
            assert "no room" in str(error) or "infinite" in str(error)
            reject()
        found = measured.limiting_covariance(one.terms, other.terms, count)
        assert found.error < 1e-2 * max(abs(found.value), 1)
        assert float(derived) == pytest.approx(found.value, abs=found.error)


def test_a_fixed_stride_fills_a_run_of_a_fractional_number_of_batches():
    thirds = 'define("n m (Ybar_m - Ybar_{m/3})^2/(2(n - m + 1))", stride=m/2)'
    one, other = build(f"jackknife({thirds}, 1/2, cancel=(1, 2), pieces=all)"), tavc.OBM(stride=3)
    count = sp.Rational(7, 3)
    found = measured.limiting_covariance(one.terms, other.terms, count)
    assert found.error < 1e-3
    assert found.agrees(float(one.covariance(other, b=count).subs(sigma2, 1)))


def test_a_symbolic_ratio_is_right_under_its_conditions(drawing):
    @drawing(5, PLAIN, smaller(PLAIN, st.just("r")), one_of([2, 3, 4, 6, 12]))
    def _(one, other, inverse):
        estimator, value = build(f"2*{one} - {other}"), sp.Rational(1, inverse)
        if "1/(1 + t)" in one + other and "cvm" in one + other:  # minutes, with a symbol for r
            reject()
        for condition in estimator.variance_conditions():
            if condition.startswith("1/r is a multiple") and inverse % int(condition.split()[-1]):
                reject()
            if condition.startswith("1/r ≥") and inverse < int(condition.split()[-1]):
                reject()
            if condition == f"r ≠ {value}":
                reject()
        try:
            general = estimator.variance()
        except ValueError as error:
            assert "give r a value" in str(error)
            reject()
        point, special = {b: 3, sigma2: 1, r: value}, estimator.subs(r, value).variance()
        assert float(general.subs(point)) == pytest.approx(float(special.subs(point)))


@pytest.mark.parametrize(
    ("one", "other", "excluded"),
    [
        ("area(t)", "area(sin(pi t), True)", []),
        ("area(cos(4 pi t))", "area(cos(2 pi t), True)", ["r ≠ 1/2"]),
    ],
)
def test_a_symbolic_ratio_gives_a_number_wherever_it_is_allowed(one, other, excluded):
    one, other = tavc.parse(one), tavc.parse(other)
    assert [x for x in (one + other.at(r)).variance_conditions() if "≠" in x] == excluded
    for value in sp.Rational(1, 2), sp.Rational(1, 4):
        if f"r ≠ {value}" not in excluded:
            found = measured.limiting_covariance(one.terms, other.at(value).terms, 3)
            assert found.agrees(
                float(one.covariance(other.at(r)).subs({b: 3, sigma2: 1, r: value}))
            )


def test_the_ratio_at_which_two_frequencies_meet_is_derived_apart():
    estimator, queue = (
        tavc.parse("2*area(cos(4 pi t)) - area(cos(2 pi t), True).at(r)"),
        tavc.MM1(0.5),
    )
    assert tavc.verify(estimator, variance=estimator.variance()).verdict == "confirmed"
    half = estimator.subs(r, "1/2").optimum(queue, 12, over="usable")
    assert estimator.optimum(queue, 12, over="usable").mse <= half.mse


def test_bias_expansion(drawing):
    @drawing(20, SPECS, st.integers(2, 5))
    def _(spec, least):
        terms, lower = build(spec).terms, []
        count = measured.least_batch_count(terms, least)
        last = 1 if "stride=2" in spec or "stride=3" in spec else 2
        orders = bias_orders(terms, last)
        for k in range(last + 1):
            derived = measured.SHORT_MEMORY.substitute(orders.get(k, sp.S.Zero)).subs(b, count)
            found = measured.bias_coefficient(terms, count, lower)
            assert found.error < 1e-2 * max(abs(found.value), 1)
            assert float(derived) == pytest.approx(found.value, abs=found.error)
            lower.append(float(derived))


def test_whole_bias(drawing):
    @drawing(15, SPECS, st.integers(2, 5))
    def _(spec, least):
        estimator, process = build(spec), measured.SHORT_MEMORY
        try:
            bias = estimator.bias()
        except ValueError as error:
            assert "not a polynomial" in str(error) or "through 1/m only" in str(error)
            reject()
        size = measured.regular_size(estimator.terms, 24)  # breakpoints lie past lag 3
        count = measured.least_batch_count(estimator.terms, least)
        if size * count > 2000:
            reject()
        q = estimator.matrix(size * count, size)
        dense = sum(np.trace(q, lag) * process.autocovariance(lag) for lag in range(-3, 4))
        derived = process.substitute(sigma2 + bias).subs({m: size, b: count})
        assert float(derived) == pytest.approx(float(dense), rel=1e-10)


def test_exact_moments_and_the_routine(drawing):
    @drawing(10, SPECS, PROCESSES, st.integers(1, 9), st.integers(0, 40))
    def _(spec, process, multiple, extra):
        estimator = build(spec)
        size = unit(estimator.terms) * multiple
        n = 2 * size + extra
        try:
            q = estimator.matrix(n, size)
        except ValueError as error:
            assert "too small" in str(error) or "too large" in str(error)
            reject()
        product = q @ toeplitz([float(process.autocovariance(lag)) for lag in range(n)])
        close = {"rel": 1e-9, "abs": 1e-10}
        mean, variance = np.trace(product), 2 * np.sum(product * product.T)
        assert float(estimator.expectation(process, size, n=n)) == pytest.approx(mean, **close)
        assert float(estimator.variance(process, m=size, n=n)) == pytest.approx(variance, **close)
        y = process.sample(n, rng=extra)
        assert estimator(y + 7, size) == pytest.approx(y @ q @ y, **close)


def dense_errors(estimator, process, n):
    """The exact MSE at every size that can be run."""
    sigma = toeplitz([float(process.autocovariance(lag)) for lag in range(n)])
    errors = {}
    for size in range(1, n // 2 + 1):
        try:
            product = estimator.matrix(n, size) @ sigma
        except ValueError:
            continue
        bias = np.trace(product) - float(process.sigma2)
        errors[size] = bias**2 + 2 * np.sum(product * product.T)
    return errors


def test_usable_optimum_is_the_least_of_all_sizes(drawing):
    @drawing(4, SPECS, PROCESSES, st.integers(60, 200))
    def _(spec, process, n):
        estimator = build(spec)
        if not (errors := dense_errors(estimator, process, n)):
            reject()
        found = estimator.optimum(process, n, over="usable")
        assert found.mse == pytest.approx(min(errors.values()), rel=1e-8)
        assert found.mse == pytest.approx(errors[found.m], rel=1e-8)


def assert_best_ratio(spec, process, n):
    estimator = build(f"2*{spec} - {spec}.at(r)")
    ratios = {sp.Rational(k, size) for size in range(n // 2 + 1) for k in range(1, size)}
    errors = (dense_errors(estimator.subs(r, x), process, n).values() for x in ratios)
    least = min(min(values, default=np.inf) for values in errors)
    assert estimator.optimum(process, n, over="usable").mse == pytest.approx(least, rel=1e-8)


def test_usable_optimum_over_the_ratio_too(drawing, quick):
    drawing(2, PLAIN, PROCESSES, st.integers(30, 36 if quick else 64))(assert_best_ratio)


@pytest.mark.parametrize("statistic", ["m(Ybar_m - Ybar_{m/2})^2", "m(Ybar_m - Y_3)^2"])
def test_usable_ratios_are_those_at_which_the_statistic_can_be_run(statistic):
    assert_best_ratio(f'define("{statistic}")', tavc.AR1(0.8), 30)


def test_leading_optimum_minimises_the_leading_terms(drawing):
    @drawing(3, SPECS)
    def _(spec):
        estimator, process, n = build(spec), measured.SHORT_MEMORY, 10**24
        try:
            estimator.optimum()
            bias = process.substitute(estimator.bias(order=4))
        except ValueError:
            reject()
        found = estimator.optimum(process, n)
        mse = bias**2 + process.substitute(estimator.variance())
        errors = [float(mse.subs({m: x * found.m, b: found.b / x})) for x in (0.9, 1, 1.1)]
        assert errors[1] == min(errors) == pytest.approx(float(found.mse), rel=0.02, abs=0)

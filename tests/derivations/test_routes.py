"""Every family by every route: the derived formula, the dense matrix and the routine on data."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import toeplitz

import tavc
from tavc import NBM, OBM, Area, CvM, LagWindow, jackknife
from tavc.symbols import b, m, phi, r, sigma2, t

HALF = sp.Rational(1, 2)
STEP = "Piecewise((1, t <= 1/2), (t^2, True))"
POLYNOMIAL = {
    "nbm": NBM,
    "obm": OBM,
    "partial overlap": lambda: OBM(stride=m / 3),
    "area": lambda: Area("t^3 - 2t + 1"),
    "piecewise area": lambda: Area(STEP),
    "overlapping area": lambda: Area("t", overlap=True),
    "folded area": lambda: Area("1 + t", folded=True),
    "overlapping folded area": lambda: Area(1, overlap=True, folded=True),
    "cvm": lambda: CvM("1 + t^2"),
    "overlapping cvm": lambda: CvM("t", overlap=True),
    "folded cvm": lambda: CvM("2 - t", folded=True),
    "bartlett": LagWindow,
    "parzen": lambda: LagWindow("parzen"),
    "flat top": lambda: LagWindow("flat-top"),
    "rectangle": lambda: LagWindow("1"),
    "jackknifed nbm": lambda: jackknife(NBM(), Fraction(2, 3)),
    "jackknifed obm": lambda: jackknife(OBM(), HALF),
    "first pieces": lambda: jackknife(Area(), (HALF, 1 / 3), (1, 3), "first", rescale=True),
    "first of overlapping": lambda: jackknife(CvM(overlap=True), HALF, pieces="first"),
    "jackknifed durbin-watson": lambda: jackknife(2 * CvM() - Area(), HALF),
    "mixture": lambda: (NBM() + LagWindow().at(HALF) + OBM(m / 2).at(2 / 3) + CvM().at(1 / 3)) / 4,
}
OTHER = {
    "cosine": lambda: Area("cos(2 pi t)"),
    "overlapping exponential": lambda: Area("exp(t)", overlap=True),
    "sine cvm": lambda: CvM("sin(pi t)"),
    "tukey-hanning": lambda: LagWindow("tukey-hanning"),
    "jackknifed exponential": lambda: jackknife(Area("exp(-t)"), HALF),
    "no closed form": lambda: Area("1/(1 + t)"),
    "fixed stride": lambda: OBM(stride=5),
}
EVERY = POLYNOMIAL | OTHER


def over(estimators):
    return pytest.mark.parametrize("make", estimators.values(), ids=estimators)


def exact_trace(estimator, n, size, value):
    q = estimator.matrix(n, size, exact=True)
    return sum(q[i, j] * value ** abs(i - j) for i in range(n) for j in range(n))


@over(POLYNOMIAL)
@pytest.mark.parametrize(("n", "size"), [(12, 6), (29, 6), (36, 12)])
def test_expectation_is_exactly_the_dense_trace(make, n, size):
    value, estimator = sp.Rational(-3, 5), make()
    derived = estimator.expectation(tavc.AR1(value), m=size, n=n)
    assert derived == exact_trace(estimator, n, size, value)


@pytest.mark.parametrize("size", [3, 7, 10, 31])
@pytest.mark.parametrize("family", [Area, CvM, LagWindow, lambda f: Area(f, True, folded=True)])
@pytest.mark.parametrize("shape", [STEP, "Piecewise((1 - t, t < 1/3), (t, True))", "|1 - 2t|"])
def test_breakpoints_between_observations(shape, family, size):
    value, estimator = sp.Rational(-7, 10), family(shape)
    derived = estimator.expectation(tavc.AR1(value), m=size, n=size + 4)
    assert derived == exact_trace(estimator, size + 4, size, value)


@pytest.mark.parametrize("estimator", [NBM(), OBM(), Area("t"), LagWindow()], ids=repr)
def test_variance_keeps_its_digits_near_a_unit_root(estimator):
    # To first order in 1 − φ, the variance is proportional to (1 − φ)².
    far, near = (estimator.variance(tavc.AR1(1 - sp.S(10) ** -k), m=50, b=4) for k in (7, 12))
    assert float(near / far) == pytest.approx(1e-10, rel=1e-4)


def test_a_bias_states_that_small_batches_must_fill_the_run():
    assert "3b/2 is whole" in jackknife(NBM(), "2/3").bias_conditions()


@over(EVERY)
def test_expectation_matches_the_dense_trace_at_larger_sizes(make):
    estimator, sigma = make(), toeplitz(0.95 ** np.arange(400))
    derived = estimator.expectation(tavc.AR1(0.95), m=96, n=400)
    assert float(derived) == pytest.approx(np.sum(estimator.matrix(400, 96) * sigma), rel=1e-11)


@over(
    {name: make for name, make in EVERY.items() if name not in ("no closed form", "fixed stride")}
)
def test_closed_form_in_all_symbols_matches_the_dense_trace(make):
    estimator = make()
    formula = tavc.compile(estimator.expectation(tavc.AR1(phi)), phi, m, b)
    for value, size, count in [(0.8, 12, 2), (-0.7, 24, 4)]:
        sigma = toeplitz(value ** np.arange(size * count))
        dense = np.sum(estimator.matrix(size * count, size) * sigma)
        assert formula(value, size, count) == pytest.approx(dense, rel=1e-10)


@over(POLYNOMIAL)
def test_bias_is_exact_when_the_process_has_a_short_memory(make):
    estimator, process = make(), tavc.ARMA(ma=[HALF, -sp.Rational(1, 3)])
    q, lags = estimator.matrix(48, 24, exact=True), range(-2, 3)
    dense = sum(np.trace(q, lag) * process.autocovariance(lag) for lag in lags)
    assert process.substitute(sigma2 + estimator.bias()).subs({m: 24, b: 2}) == dense


@over({name: make for name, make in OTHER.items() if name != "fixed stride"})
def test_expansion_leaves_an_error_of_the_next_order(make):
    estimator, process = make(), tavc.AR1(0.2)
    expansion = process.substitute(sigma2 + estimator.bias(order=4))
    errors = []
    for size in (50, 100):
        dense = np.sum(estimator.matrix(2 * size, size) * toeplitz(0.2 ** np.arange(2 * size)))
        errors.append(abs(dense - float(expansion.subs({m: size, b: 2}))))
    assert errors[0] / errors[1] > 0.9 * 2**5


@over(EVERY)
@pytest.mark.parametrize(("n", "size"), [(24, 12), (103, 18)])
def test_routine_is_the_quadratic_form(make, n, size):
    y, estimator = np.random.default_rng(n).normal(5, 1, n), make()
    assert estimator(y, size) == pytest.approx(y @ estimator.matrix(n, size) @ y, rel=1e-10)


@over(EVERY)
@pytest.mark.parametrize("count", [2, 4])
def test_limiting_variance_is_the_limit_of_the_dense_one(make, count):
    estimator = make()
    sizes = np.array([60, 120, 180, 240])
    traces = [2 * np.sum(estimator.matrix(size * count, size) ** 2) for size in sizes]
    extrapolated = np.polyfit(1 / sizes, traces, 3)[-1]
    assert float(estimator.variance().subs({b: count, sigma2: 1})) == pytest.approx(
        extrapolated, rel=2e-5
    )


@over(EVERY)
@pytest.mark.parametrize("process", [tavc.AR1(0.9), tavc.ARMA(ar=[0.1], ma=[-0.6])], ids=repr)
def test_gaussian_variance_is_the_dense_trace(make, process):
    estimator, n = make(), 205
    sigma = toeplitz([float(process.autocovariance(lag)) for lag in range(n)])
    product = estimator.matrix(n, 24) @ sigma
    derived = estimator.variance(process, m=24, n=n)
    assert float(derived) == pytest.approx(2 * np.trace(product @ product), rel=1e-10)


SYMBOLIC = {
    "nbm": lambda x: jackknife(NBM(), x),
    "obm": lambda x: jackknife(OBM(), x, cancel=1),
    "partial overlap": lambda x: jackknife(OBM(m / 2), x),
    "area": lambda x: jackknife(Area("t"), x, cancel=(1, 2)),
    "first": lambda x: jackknife(Area("t"), x, cancel=(1, 2), pieces="first"),
    "first overlapping": lambda x: jackknife(Area(1, True), x, cancel=(1, 2), pieces="first"),
    "folded": lambda x: jackknife(CvM(folded=True), x),
    "bartlett": lambda x: jackknife(LagWindow(), x),
    "parzen": lambda x: 2 * LagWindow("parzen") - LagWindow("parzen").at(x),
    "mixed": lambda x: 2 * LagWindow() - OBM().at(x) + NBM() - Area().at(x),
    "cosine": lambda x: jackknife(Area("cos(2 pi t)", True), x, cancel=2),
}


@over(SYMBOLIC)
@pytest.mark.parametrize("ratio", [HALF, sp.Rational(1, 4)], ids=str)
def test_variance_for_symbolic_r_holds_under_its_conditions(make, ratio):
    general, special = make(r).variance(), make(ratio).variance()
    point = {b: 3, sigma2: 1}
    assert float(general.subs(point).subs(r, ratio)) == pytest.approx(float(special.subs(point)))


def test_variance_for_symbolic_r_fails_outside_its_conditions():
    general, ratio = jackknife(NBM(), r), sp.Rational(2, 3)
    assert "1/r is whole" in general.variance_conditions()
    assert sp.cancel(general.variance().subs(r, ratio) - general.subs(r, ratio).variance()) != 0


@settings(max_examples=25)
@given(
    coefficients=st.lists(st.integers(-9, 9), min_size=1, max_size=5).filter(any),
    value=st.fractions(Fraction(-9, 10), Fraction(9, 10), max_denominator=10),
    size=st.integers(2, 9),
    extra=st.integers(0, 14),
    overlap=st.booleans(),
    folded=st.booleans(),
)
def test_three_routes_agree_for_any_polynomial_weight(
    coefficients, value, size, extra, overlap, folded
):
    weight = sum(c * t**k for k, c in enumerate(coefficients))
    estimator, n, process = Area(weight, overlap, folded=folded), size + extra, tavc.AR1(value)
    derived = estimator.expectation(process, m=size, n=n)
    assert derived == exact_trace(estimator, n, size, sp.Rational(value))
    y = process.sample(n, rng=extra)
    assert estimator(y, size) == pytest.approx(y @ estimator.matrix(n, size) @ y, abs=1e-9)


@settings(max_examples=8)
@given(
    coefficients=st.lists(st.integers(1, 9), min_size=1, max_size=4),
    value=st.fractions(Fraction(-9, 10), Fraction(9, 10), max_denominator=10),
    size=st.integers(2, 6),
    count=st.integers(1, 4),
    family=st.sampled_from([Area, CvM]),
)
def test_simulation_agrees_for_any_polynomial_weight(coefficients, value, size, count, family):
    estimator = jackknife(family(sum(c * t**k for k, c in enumerate(coefficients))), HALF)
    assert tavc.cross_check(estimator, tavc.AR1(value), m=2 * size, b=count, replications=1000)

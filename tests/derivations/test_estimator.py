import copy
import pickle

import numpy as np
import pytest
import sympy as sp

import tavc
from tavc import AR1, NBM, OBM, Area, CvM, LagWindow, Weight, jackknife
from tavc.symbols import b, gamma, m, r, sigma2, t

Y = np.random.default_rng(1).normal(size=103)


def test_bias_of_a_weight_that_no_paper_covers():
    g1, g3, g5 = map(gamma, (1, 3, 5))
    expected = (
        -25 * g1 / (8 * m)
        - 5 * sigma2 / (4 * m**2)
        + 5 * (3 * g1 + 4 * g3) / (8 * m**3)
        + sigma2 / (4 * m**4)
        - (2 * g1 + 5 * g3 + 3 * g5) / (8 * m**5)
    )
    assert sp.expand(Area("t").bias() - expected) == 0


def test_weight_is_normalised_and_keeps_its_sign():
    weight, s = Weight("-exp(t)"), sp.Symbol("s")
    f = weight.expr
    assert float(2 * sp.integrate(f.subs(t, s) * f * s * (1 - t), (s, 0, t), (t, 0, 1))) == (
        pytest.approx(1)
    )
    assert float(weight.F) == pytest.approx(float(sp.integrate(f, (t, 0, 1))))
    assert float(weight.Fbar) == pytest.approx(float(sp.integrate((1 - t) * f, (t, 0, 1))))
    assert weight.F < 0


@pytest.mark.parametrize(
    ("weight", "smooth"),
    [("t^3", True), ("1/(1+t)", True), ("|t - 1/2|", False), ("√t", False), ("|t - 1/2|^3", True)],
)
def test_smoothness(weight, smooth):
    assert Weight(weight).smooth is smooth


def test_a_weight_without_a_closed_form_gives_decimals_that_are_right():
    # For √t the norm is 1/25, so that F = 10/3 and F̄ = 4/3.
    coefficient = Area("√t").bias(order=1).coeff(gamma(1) / m)
    assert coefficient.is_Float
    assert float(coefficient) == pytest.approx(-26 / 9, rel=1e-5)


def test_equal_definitions_are_equal_estimators():
    assert Area("√12") == Area(1) == Area(Weight("-3"))
    assert OBM(stride=m) == NBM() != OBM()
    assert 2 * NBM() - NBM() == NBM().at(1) == sp.S.Half * NBM() + NBM() * np.float64(0.5)
    assert (
        jackknife(OBM(), 1 / 3) == jackknife(OBM(), r).subs(r, "1/3") == jackknife(OBM(), 0.333333)
    )


def test_the_remainder_is_dropped_from_the_end_and_from_the_centring():
    for estimator in (NBM(), Area(), jackknife(NBM(), 0.5), NBM() + OBM()):
        assert estimator(Y, 10) == estimator(Y[:100], 10)
    assert OBM()(Y, 10) != OBM()(Y[:100], 10)
    means = Y[:100].reshape(10, 10).mean(axis=1)
    assert NBM()(Y, 10) == pytest.approx(10 * means.var(ddof=1))


def test_columns_are_separate_series():
    assert OBM()(np.c_[Y, 2 * Y], 8) == pytest.approx([OBM()(Y, 8), 4 * OBM()(Y, 8)])


def test_estimators_pickle():
    estimator = jackknife(Area("cos(pi t)"), 0.5)
    assert pickle.loads(pickle.dumps(estimator))(Y, 10) == estimator(Y, 10)


def test_jackknife_cancels_any_orders_at_any_ratios():
    estimator = jackknife(CvM("t^2"), (0.75, 0.5, 0.2), cancel=(1, 2, 4))
    assert sp.cancel(estimator.bias(order=4) * m**3).free_symbols == {gamma(1), gamma(3)}
    assert sum(estimator.coefficients) == 1


def test_spare_ratios_go_to_the_least_variance():
    both = jackknife(OBM(), (0.5, 0.25))
    assert both.bias(order=1) == 0
    assert both.variance_constant() < jackknife(OBM(), 0.25).variance_constant()


def test_exact_covariance_of_two_estimators():
    first, second, process = NBM(), CvM(), AR1("1/3")
    sigma = sp.Matrix(8, 8, lambda i, j: sp.Rational(1, 3) ** abs(i - j))
    p, q = (sp.Matrix(e.matrix(8, 4, exact=True)) for e in (first, second))
    assert first.covariance(second, process, m=4, b=2) == 2 * (p * sigma * q * sigma).trace()
    assert first.covariance(second) == 0


def test_a_tiny_bias_is_resolved_at_a_huge_size():
    mean = jackknife(NBM(), 0.5).expectation(AR1(0.9), m=4096, b=10**6)
    leading = -2 * 180 * sp.Rational(9, 10) ** 2048 / 4096
    assert float((mean - 19) / leading) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Area("0"), "zero"),
        (lambda: Area("sin(t)^2 + cos(t)^2 - 1"), "zero"),
        (lambda: Area("tan(pi t)"), "singular"),
        (lambda: Area("1/t"), "singular"),
        (lambda: Area("1/(t - 0.3)"), "singular"),
        (lambda: Area("sqrt(t - 1/2)"), "not real"),
        (lambda: Area("x + t"), "x"),
        (lambda: Area("t^33"), "limit is 32"),
        (lambda: Area("9**9**9"), "digits"),
        (lambda: Area("cos(t)").bias(), "choose an order"),
        (lambda: Area()(Y, 1), "too small"),
        (lambda: CvM("1 - 2t"), "cannot be normalised"),
        (lambda: LagWindow("2 - t"), "k\\(0\\) must be 1"),
        (lambda: OBM(stride=1.5), "stride"),
        (lambda: OBM(stride=3).bias(), "closed form"),
        (lambda: jackknife(NBM(), 1), "between 0 and 1"),
        (lambda: jackknife(NBM(), -0.5), "between 0 and 1"),
        (lambda: jackknife(NBM(), 0.5, cancel=2), "no bias term of order 2"),
        (lambda: jackknife(NBM(), 0.5, pieces="first"), "centred"),
        (lambda: jackknife(Area(), (0.5, 0.5), (1, 2)), "different ratio"),
        (lambda: jackknife(NBM(), 1 / 3)(Y, 10), "such as 9 or 12"),
        (lambda: jackknife(NBM(), r)(Y, 10), "needs a number for r"),
        (lambda: NBM()(Y, 52), "too large for n = 103"),
        (lambda: NBM()(Y, 2.5), "whole number"),
        (lambda: NBM()([1, 2, np.nan, 4], 2), r"y\[2\] is nan"),
        (lambda: NBM().matrix(10**5, 10), "limit"),
        (lambda: NBM() - NBM(), "zero"),
        (lambda: NBM().variance(tavc.MM1(0.5), m=4, b=4), "Gaussian"),
        (lambda: (2 * NBM()).optimum(), "not consistent"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "estimator",
    [
        OBM(m / 4),
        OBM(3),
        LagWindow("tukey-hanning") / 3 + LagWindow("1 - t^2").at(0.5) * sp.Rational(2, 3),
        jackknife(Area("√12", overlap=True), (0.5, 0.25), (1, 3), "first", rescale=True),
        1 * jackknife(Area(folded=True), r, (1, 3), "first", rescale=True).at(0.5),
        (1 + 1 / b) * CvM("Piecewise((t, t < 1/2), (1, True))") - NBM() / b,
    ],
    ids=repr,
)
def test_an_estimator_prints_as_a_spec_that_reads_back(estimator):
    assert tavc.parse(repr(estimator)) == estimator


def test_lag_windows_at_two_sizes():
    # Twice the integral of the combined kernel's square, over (−1, 1).
    assert tavc.parse("jackknife(bartlett, 1/2)").variance_constant() == sp.Rational(8, 3)
    assert tavc.lugsail(tavc.LagWindow()).variance_constant() == sp.Rational(92, 27)


def test_covariance_of_a_lag_window_and_batches_is_symmetric():
    one, other = tavc.OBM(), tavc.LagWindow()
    assert sp.cancel(one.covariance(other) - other.covariance(one)) == 0


def test_a_kernel_of_sines_and_polynomials_has_exact_coefficients():
    bohman = tavc.LagWindow("(1 - t)cos(pi t) + sin(pi t)/pi")  # 1 − π²t²/2 + …
    term = bohman.bias(order=2).expand().coeff(tavc.symbols.gamma(2))
    assert sp.limit(term * tavc.symbols.m**2, tavc.symbols.b, sp.oo) == -(sp.pi**2) / 2


@pytest.mark.parametrize("family", [tavc.Area, tavc.CvM, tavc.LagWindow, tavc.Weight])
def test_a_weight_in_another_letter_is_refused(family):
    x = sp.Symbol("x")
    with pytest.raises(ValueError, match=r"write the (weight|kernel) in t"):
        family(3 * x**2 - 3 * x + sp.Rational(1, 2))


def test_a_bare_multiple_is_a_weight():
    assert tavc.Area(2 * sp.Symbol("a0")) == tavc.Area(1)


@pytest.mark.parametrize(
    ("value", "names"),
    [
        (tavc.OBM(), ["terms", "coefficients", "_spec", "label"]),
        (tavc.Area("t"), ["terms", "weight"]),
        (tavc.CvM(), ["weight"]),
        (tavc.LagWindow(), ["kernel"]),
        (tavc.Area("t").weight, ["expr", "F"]),
    ],
)
def test_an_estimator_cannot_be_changed(value, names):
    for name in names:
        with pytest.raises(AttributeError):
            setattr(value, name, 1)
        with pytest.raises(AttributeError):
            delattr(value, name)
    for twin in (copy.deepcopy(value), pickle.loads(pickle.dumps(value))):
        assert twin == value and repr(twin) == repr(value)

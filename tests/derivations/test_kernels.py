"""Kernels of unbounded support, analytic functions, symbolic exponents, cosines, and any b."""

import numpy as np
import pytest
import scipy
import sympy as sp

import tavc
from derivations.algebra.integrals import integral
from derivations.definitions.cosines import Cosines
from derivations.definitions.terms import place
from derivations.direct import dense, finite
from derivations.moments.bias import bias_orders
from derivations.symbols import b, gamma, m, sigma2, t
from tavc import AR1, LagWindow

QS = LagWindow("quadratic-spectral")
q = sp.Symbol("q", real=True)


def lasting(bias):
    return bias.as_independent(b)[0]


def test_quadratic_spectral_has_its_known_constants():
    assert lasting(QS.bias(2)) == -18 * sp.pi**2 * gamma(2) / (125 * m**2)
    assert QS.variance_constant() == 2
    # Andrews (1991), equation (6.2)
    size = QS.optimum().m.subs({gamma(2): 1, sigma2: 1, tavc.symbols.n: 1})
    assert float(size) == pytest.approx(1.3221, abs=5e-5)


def test_quadratic_spectral_on_data_is_the_sum_over_all_lags():
    y = AR1(0.5).sample(50, rng=1) + 1e3
    x, z = y - y.mean(), 6 * np.pi / 5 * np.arange(1, 50) / 7
    products = np.correlate(x, x, "full")[49:] / 50
    expected = products[0] + 2 * products[1:] @ (3 * scipy.special.spherical_jn(1, z) / z)
    assert QS(y, 7) == pytest.approx(expected, rel=1e-12)


def test_a_kernel_keeps_its_digits_where_its_formula_cancels():
    points = np.geomspace(1e-9, 1, 40)
    expected = [float(QS.kernel.subs(t, sp.Float(x, 60)).evalf(60)) for x in points]
    assert QS.terms[0].definition.profile(points) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    "spec",
    [
        "2*quadratic_spectral - quadratic_spectral.at(1/2)",
        "quadratic_spectral + parzen - bartlett",
        "lagwindow(exp(-t), unbounded=True)",
        "lagwindow(exp(-4t^2))",
        "lagwindow((1-t)^(3/2))",
        "area(sin(pi t)/(pi t))",
        "jackknife(ewc(2), 1/2)",
    ],
)
def test_the_routes_agree(spec):
    found = tavc.cross_check(tavc.parse(spec), AR1(0.5), m=8, b=3, replications=100)
    assert found.agrees and found.limits


@pytest.mark.parametrize("n", [6, 7, 31, 150])
@pytest.mark.parametrize("process", [AR1(0), AR1(-0.5), AR1(0.999), tavc.ARMA(ma=[1, 2, 3])])
def test_traces_without_the_matrix_equal_those_with_it(n, process):
    one, other = (place(x.terms, n, 6) for x in (QS, LagWindow("1 - t/2").at("1/2")))
    expected = dense.covariance(one, other, process, False), dense.expectation(one, process, False)
    found = finite.gaussian_covariance(one, other, process), finite.mean(one, process)
    assert found == pytest.approx([float(x) for x in expected], rel=1e-9)


@pytest.mark.parametrize("estimator", [QS, LagWindow("exp(-t)", unbounded=True)])
def test_the_terms_in_1_over_b_are_the_head_of_the_whole_bias(estimator):
    whole, head = (bias_orders(estimator.terms, 4, b_order) for b_order in (None, 1))
    point = {b: 10**9 + sp.S.Half, sigma2: 1} | {gamma(k): k + 1 for k in range(5)}
    assert all(abs((b * (whole[k] - head.get(k, 0))).subs(point).evalf(30)) < 1e-6 for k in whole)


@pytest.mark.parametrize(
    "integrand",
    [t**2 * sp.sin(3 * t), (sp.sin(t) / t) ** 3, (1 - sp.cos(t)) / t, sp.sqrt(1 - t**3)],
)
def test_integrals_match_quadrature(integrand):
    expected = scipy.integrate.quad(sp.lambdify(t, integrand), 0, 1, epsabs=1e-13)[0]
    assert float(integral(integrand, sp.S.Zero, sp.S.One)) == pytest.approx(expected, rel=1e-10)


def test_an_analytic_kernel_has_its_taylor_coefficients_at_every_order():
    bias = sp.expand(LagWindow("1/(1 + 4t^2)").bias(8)).as_independent(b)[0]
    expected = sum((-4) ** j * gamma(2 * j) / m ** (2 * j) for j in range(1, 5))
    point = {m: 1} | {gamma(k): k for k in range(1, 9)}
    assert bias.free_symbols == expected.free_symbols
    assert float(bias.subs(point)) == pytest.approx(float(expected.subs(point)), rel=1e-14)


def test_a_symbolic_exponent_agrees_with_the_algebra_at_whole_ones():
    power = LagWindow("(1-t)^q")
    assert (lasting(power.bias(1)), power.variance_constant()) == (
        -q * gamma(1) / m,
        4 / (2 * q + 1),
    )
    for estimator in (power, LagWindow("(1 - t^2)^q"), LagWindow("(1 - t/2)^q")):
        whole = estimator.subs("q", 3)
        general = (estimator.bias(1), estimator.variance_constant())
        for ours, theirs in zip(general, (whole.bias(1), whole.variance_constant()), strict=True):
            assert sp.cancel(sp.expand_func(ours.subs(q, 3).doit()) - theirs) == 0


@pytest.mark.parametrize("family", [tavc.Area, tavc.CvM])
@pytest.mark.parametrize("weight", ["t^q", "(1 - t)^q + t", "exp(q t)"])
def test_a_weight_with_a_symbolic_exponent_agrees_with_the_algebra(family, weight):
    general, point = family(weight), {q: 2, m: 5, b: 3, sigma2: 7, gamma(1): 11}
    ours, theirs = (
        [float(x.subs(point)) for x in (each.bias(1), each.variance())]
        for each in (general, general.subs("q", 2))
    )
    assert ours == pytest.approx(theirs, rel=1e-12)


def test_ewc_is_its_defining_sum():
    statistic = "(2/(5m)) sum(sum(cos(pi j (i - 1/2)/m) Y_i, i, 1, m)^2, j, 1, 5)"
    ours, theirs, y = tavc.ewc(5), tavc.define(statistic), AR1(0.5).sample(50, rng=0)
    assert sp.expand(ours.bias(4) - theirs.bias(4)) == 0
    assert ours(y, 12) == pytest.approx(theirs(y, 12), rel=1e-12)
    sums = [np.trace(theirs.matrix(12, 12), h) for h in range(14)]
    assert Cosines(5).lags(12, 14) == pytest.approx(sums, abs=1e-14)
    assert ours.covariance(tavc.ewc(2)) == theirs.covariance(tavc.ewc(2))


@pytest.mark.parametrize("k", [1, 8, 300])
def test_ewc_has_students_critical_value(k):
    found = tavc.parse(repr(tavc.ewc(k))).distribution(b=1).critical_value()
    assert found == pytest.approx(scipy.stats.t.ppf(0.975, k), rel=1e-8)


def test_bartlett_at_b_1_has_the_critical_value_of_kiefer_and_vogelsang():
    assert LagWindow().distribution(b=1).critical_value() == pytest.approx(4.771, abs=5e-4)


@pytest.mark.parametrize(
    ("spec", "count", "error"),
    [
        ("obm", "3/2", 1e-9),
        ("nbm", 2.5, 1e-9),
        ("area(1).at(1/2)", 2.5, 1e-9),
        ("cvm(6, overlap=True)", 1, 1e-7),
        ("quadratic_spectral", 2.5, 1e-9),
        ("bartlett", "pi", 1e-5),
    ],
)
def test_a_limiting_law_at_any_b_has_the_derived_variance(spec, count, error):
    estimator = tavc.parse(spec)
    expected = float(estimator.variance(b=count) / sigma2**2)
    assert estimator.distribution(b=count).variance == pytest.approx(expected, rel=error)


@pytest.mark.parametrize("estimator", [QS, tavc.ewc(20)])
def test_estimate_chooses_a_batch_size(estimator):
    found = tavc.estimate(AR1(0.5).sample(20_000, rng=0), estimator=estimator)
    assert found.sigma2 == pytest.approx(3, rel=0.15)


@pytest.mark.parametrize(
    ("estimator", "claim", "verdict"),
    [
        (QS, {"bias": "-18 pi^2 gamma_2/(125 m^2) + o(1/m^2) + O(1/b)"}, "confirmed"),
        (QS, {"bias": "-18 pi^2 gamma_2/(125 m^2) + o(1/m^2)"}, "conditional"),
        (QS, {"bias": "-9 pi^2 gamma_2/(125 m^2) + o(1/m^2) + O(1/b)"}, "erratum"),
        (QS, {"variance": "2 sigma^4/b + o(1/b)"}, "confirmed"),
        (QS, {"variance": "4 sigma^4/(3b) + o(1/b)"}, "erratum"),
        ("lagwindow((1-t)^q)", {"bias": "-q gamma_1/m + o(1/m) + O(1/b)"}, "confirmed"),
        ("lagwindow((1-t)^q)", {"variance": "4 sigma^4/((q + 2) b) + o(1/b)"}, "erratum"),
    ],
)
def test_verify(estimator, claim, verdict):
    assert tavc.verify(estimator, **claim).verdict == verdict


def test_verify_confirms_nothing_at_a_fixed_b_from_the_leading_term():
    assert "both grow" in tavc.verify(QS, variance="b Var[V] -> 2 sigma^4").compared
    with pytest.raises(ValueError, match="through 1/b only"):
        tavc.verify(QS, variance="2 sigma^4/b")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (QS.variance, "not a formula in b"),
        (lambda: QS.variance(b=0.5), "n ≥ m"),
        (lambda: (QS + tavc.OBM()).variance_constant(), "other lag windows only"),
        (lambda: LagWindow("cos(t)", unbounded=True), "as fast as 1/t"),
        (lambda: LagWindow("1/(1 - t/3)^2", unbounded=True), "singular.*t = 3"),
        (lambda: LagWindow("parzen", unbounded=True), "zero beyond"),
        (lambda: LagWindow("1 - sqrt(t)"), "finite slope"),
        (lambda: LagWindow("1 - t^q").bias(1), "depends on q"),
        (lambda: LagWindow("1 - t^(3/2)").optimum(), "not smooth at 0"),
        (lambda: tavc.Area("sin(t)/t^2"), "singular"),
        (lambda: tavc.ewc(8)(np.arange(20.0), 8), "m ≥ 9"),
        (lambda: tavc.OBM().distribution(b=1), "too small"),
        (lambda: LagWindow().distribution(b=0.5), "too small"),
    ],
)
def test_what_is_refused_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize(
    "kernel", ["max(0, 1 - 2t)", "(1 - 2t) I(t < 1/2)", r"(1 - 2t) \mathbf{1}\{t \le 1/2\}"]
)
def test_a_kernel_may_be_zero_on_a_piece(kernel):
    window, half = tavc.LagWindow(kernel), tavc.LagWindow("bartlett").at("1/2")
    assert sp.simplify(window.bias() - half.bias()) == 0
    assert window.variance_constant() == half.variance_constant()


def test_a_weight_that_is_zero_on_a_piece_has_exact_results():
    area = tavc.Area("max(0, 1 - 2t)")
    assert not area.bias().atoms(sp.Float)
    assert tavc.cross_check(area, tavc.AR1(0.5), m=8, b=4, replications=200).agrees

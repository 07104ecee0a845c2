import numpy as np
import pytest
import sympy as sp
from scipy.linalg import toeplitz
from scipy.optimize import minimize

import tavc
from tavc import AR1, NBM, OBM, Area, CvM, LagWindow, combine, design_weight, jackknife
from tavc.symbols import b, gamma, m, n, sigma2, t

R = sp.Rational
F2 = "3t^2 - 3t + 1/2"
PUBLISHED = {
    "overlapping f0": (lambda: Area(1, True), R(24, 35)),
    "overlapping f2": (lambda: Area(F2, True), R(1757, 2145)),
    "overlapping cosine": (lambda: tavc.foley_goldsman(1, True), R(2, 3) + R(5, 4) / sp.pi**2),
    "cvm": (lambda: CvM(6), R(4, 5)),
    "overlapping cvm": (lambda: CvM(6, True), R(44, 105)),
    "overlapping folded": (lambda: Area(1, True, folded=True), R(23, 35)),
    "first piece": (lambda: jackknife(Area(), 0.5, pieces="first"), 9),
    "all pieces": (lambda: jackknife(Area(), 0.5), 8),
    "cvm of degree 2": (lambda: design_weight("cvm", 2, "variance"), R(121, 70)),
    "cvm of degree 4": (lambda: design_weight("cvm", 4, "variance"), R(30323, 29106)),
    "durbin-watson": (lambda: combine([CvM(6), Area()], unbiased_to=0), R(2, 5)),
}


def dense_constant(estimator):
    """Twice the squared entries in the rows of one middle batch, extrapolated in m."""
    sizes = np.array([40, 80, 120, 160, 200])
    values = []
    for size in sizes:
        batches = 2 + 1 / size if repr(estimator).count("overlap") else 3
        rows = estimator.matrix(3 * size, size)[size : 2 * size] * batches
        values.append(2 * np.sum(rows**2))
    return np.polyfit(1 / sizes, values, 4)[-1]


def mse_constant(estimator):
    return float(estimator.optimum().mse.subs({gamma(2): 0, sigma2: 1, n: 1}))


@pytest.mark.parametrize(("make", "constant"), PUBLISHED.values(), ids=PUBLISHED)
def test_variance_constants(make, constant):
    assert sp.cancel(make().variance_constant() - constant) == 0
    assert dense_constant(make()) == pytest.approx(float(constant), rel=1e-5)


def test_leading_bias_of_cvm():
    assert CvM(6).bias(order=1) == -5 * gamma(1) / m


def test_combine_finds_durbin_watson():
    assert combine([CvM(6), Area("√12")], unbiased_to=0) == tavc.durbin_watson()


def test_combine_cancels_the_orders_at_finite_b_and_beats_its_parts():
    parts = [OBM(), OBM().at(0.5), CvM(overlap=True), Area(overlap=True)]
    best = combine(parts)
    assert best.bias(order=1) == 0
    assert best.variance_constant() < combine(parts[:3]).variance_constant()
    assert tavc.parse(repr(best)) == best
    assert tavc.cross_check(best, AR1(0.5), m=8, b=12, replications=500)


def test_area_weight_of_least_mse():
    best = design_weight("area", 4, objective="mse")
    assert best.bias(order=1) == 0
    assert (round(mse_constant(best), 3), round(mse_constant(Area(F2)), 3)) == (4.625, 4.740)
    # White noise has σ² = 1 and no γ, so the dense trace gives c, and MSE* = 5·(c·(v/4)²)^(2/5).
    c = (np.trace(best.matrix(1000, 1000)) - 1) * 1000**2
    assert 5 * (c * (dense_constant(best) / 4) ** 2) ** 0.4 == pytest.approx(4.625, abs=5e-4)
    assert tavc.parse(repr(best)) == best


@pytest.mark.parametrize("family", ["area", "cvm"])
@pytest.mark.parametrize("folded", [False, True])
def test_no_nearby_member_of_the_family_has_less_variance(family, folded):
    best = design_weight(family, 3, "variance", overlap=True, folded=folded)
    members = tavc.weight_family(family, 3, folded=folded)
    make, weight = (
        (Area, best.terms[0].definition.shape.expr) if family == "area" else (CvM, best.weight)
    )
    assert best.bias(order=1) == 0
    for symbol in members.free_symbols - {t}:
        step = members.diff(symbol) / members.diff(symbol).subs(t, 0) * weight.subs(t, 0) / 50
        for nearby in (make(weight + sign * step, True, folded=folded) for sign in (1, -1)):
            assert nearby.bias(order=1) == 0
            assert nearby.variance_constant() >= best.variance_constant()


def test_least_mse_cancels_as_many_orders_as_the_degree_allows():
    assert design_weight("cvm", 4, "mse").bias(order=2) == 0
    assert design_weight("area", 2, "mse", unbiased_to=0) == Area(F2)


def test_orthonormal_weights_are_uncorrelated():
    areas = [Area(f) for f in tavc.orthonormalise(["1", "t^2", "cos(pi t)"])]
    assert (sum(areas) / 3).variance() == 2 * sigma2**2 / (3 * b)
    rows = np.array([area.matrix(500, 500).ravel() for area in areas])
    assert rows @ rows.T == pytest.approx(np.eye(3), abs=1e-3)


def test_lugsail_turns_the_leading_bias_round():
    assert sp.limit(tavc.parse("lugsail(obm)").bias(order=1), b, sp.oo) == gamma(1) / m


def test_design_for_reports_the_dense_worst_case_and_beats_the_jackknife():
    values, length = [0, 0.4, 0.8], 512
    design = tavc.design_for(list(map(AR1, values)), length)

    def worst(estimator, size):
        errors, q = [], estimator.matrix(length, size)
        for value in values:
            product, target = q @ toeplitz(value ** np.arange(length)), (1 + value) / (1 - value)
            errors.append(
                ((np.trace(product) - target) ** 2 + 2 * np.sum(product * product.T)) / target**2
            )
        return max(errors)

    assert sum(design.estimator.coefficients) == 1
    assert design.mse == pytest.approx(worst(design.estimator, design.m))
    assert all(design.mse < worst(jackknife(OBM(), 0.5), size) for size in range(4, 24, 2))
    assert tavc.parse(repr(design.estimator)) == design.estimator


@pytest.mark.parametrize(
    "spec",
    [
        "nbm",
        "parzen",
        "quadratic_spectral",
        "area(1)",
        "jackknife(obm, 1/2)",
        'define("m(Ybar_m - Ybar)^2", stride=m/2)',
    ],
)
def test_design_for_any_family_reports_the_dense_errors(spec):
    family, values = tavc.parse(spec), [0, 0.5]
    design = tavc.design_for(list(map(AR1, values)), 101, family=family)
    q = design.estimator.matrix(101, design.m)
    for value, error in zip(values, design.errors, strict=True):
        product = q @ toeplitz(value ** np.arange(101)) * (1 - value) / (1 + value)
        assert error == pytest.approx(
            (np.trace(product) - 1) ** 2 + 2 * np.sum(product * product.T)
        )
    assert {x.definition for x in design.estimator.terms} == {x.definition for x in family.terms}
    assert sp.limit(sum(design.estimator.coefficients), b, sp.oo) == 1


def test_the_bound_is_the_least_worst_case_over_the_weights_of_all_lags():
    values, length, lags = [-0.3, 0, 0.4, 0.7], 1000, np.arange(-120, 121)
    fold = (np.abs(lags)[:, None] == np.arange(40)).astype(float)
    smoothers = [toeplitz(x ** np.arange(241)) @ fold * (1 - x) / (1 + x) for x in values]

    def errors(w):
        """By Bartlett's formula, in the time domain."""
        seen = np.array(smoothers) @ w
        return (length * (seen[:, 120] - 1) ** 2 + 2 * (seen**2).sum(axis=1)) / 20

    primal = minimize(
        lambda x: x[-1],
        np.r_[0.8 ** np.arange(40), 10],
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: x[-1] - errors(x[:-1])},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    design = tavc.design_for(list(map(AR1, values)), length)
    assert design.bound == pytest.approx(errors(primal.x[:-1]).max() * 20 / length, rel=1e-5)
    assert design.bound < design.mse


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: design_weight("area", 6, unbiased_to=2), "no single area weight is second-order"),
        (lambda: design_weight("area", 4, "variance"), "tie on variance"),
        (lambda: design_weight("area", 1), "degree 2 or more"),
        (lambda: design_weight("cvm", 1), "raise the degree"),
        (lambda: design_weight("cvm", 99), "up to 12"),
        (lambda: design_weight("obm", 2), "family"),
        (lambda: combine([Area(1), Area("√12")]), "redundant"),
        (lambda: combine([OBM(), LagWindow()], unbiased_to=0), "obm, bartlett.*singular"),
        (lambda: combine([NBM(), OBM()]), "no combination"),
        (lambda: tavc.orthonormalise(["1", "t", "2 - t"]), "redundant"),
        (lambda: tavc.design_for([], 100), "processes"),
        (lambda: tavc.design_for(AR1(0), 100, family=2 * OBM()), "not consistent"),
        (lambda: tavc.design_for(AR1(0), 100, family=CvM("1 + a*t")), "a number for a"),
        (lambda: tavc.design_for([AR1("phi")], 100), "a number for phi"),
    ],
)
def test_an_impossible_request_says_why(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("kernel", ["parzen", "quadratic-spectral"])
def test_a_jackknife_that_misses_the_leading_bias_says_so(kernel, recwarn):
    tavc.jackknife(tavc.LagWindow(kernel), "1/2", cancel=2)
    assert not any("leading bias" in str(x.message) for x in recwarn)
    tavc.jackknife(tavc.LagWindow(kernel), "1/2")
    assert any("Use cancel=2" in str(x.message) for x in recwarn)

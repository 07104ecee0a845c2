"""Each tuning against a search that knows nothing of it, on dense matrices."""

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import toeplitz
from scipy.optimize import minimize, minimize_scalar

import tavc
from derivations.design.tuning.elimination import solutions
from derivations.design.tuning.tune import tuning
from tavc import AR1, OBM, Area, CvM, LagWindow, define, jackknife, parse, tune
from tavc.symbols import b, r

a, c = sp.symbols("a c", real=True)
N, PHI = 96, 0.6
SIGMA, SIGMA2 = toeplitz(PHI ** np.arange(N)), (1 + PHI) / (1 - PHI)
HALF, QUARTER = "(Ybar_m - Ybar_{m/2})", "(Ybar_m - Ybar_{m/4})"
exact = pytest.mark.filterwarnings("error")


def dense_mse(q):
    product = q @ SIGMA
    return (np.trace(product) - SIGMA2) ** 2 + 2 * np.sum(product * product.T)


def bridge(m):
    """Rows that give σT(k/m), and the points k/m."""
    k = np.arange(1, m + 1)
    return (k[:, None] / m - (k <= k[:, None])) / np.sqrt(m), k / m


def batched(block):
    count = N // len(block)
    return np.pad(np.kron(np.eye(count), block) / count, (0, N % len(block)))


def lag_window(kernel, m):
    lags = np.arange(N)
    centre = np.eye(N) - 1 / N
    return centre @ toeplitz(kernel(np.minimum(lags / m, 1)) * (lags <= m)) @ centre / N


def searched(cost, start):
    return minimize(cost, start, method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-10})


def on_process(estimator):
    found = tuning(estimator, "mse", 0, AR1(PHI), N)
    assert found.mse == pytest.approx(dense_mse(found.estimator.matrix(N, found.m)))
    return found


@exact
@pytest.mark.parametrize("weight", ["1 + a*t + c*t^2", "t^2 + a*(2t - 1) + c"])
def test_cvm_weight_of_least_variance(weight):
    best = tune(CvM(weight), objective="variance")
    assert best.variance_constant() == sp.Rational(121, 70)
    assert best == tavc.design_weight("cvm", 2, "variance") == parse(repr(best))


@exact
def test_a_cvm_weight_without_conditions_matches_the_dense_minimum():
    rows, x = bridge(400)
    blocks = [(rows.T * x**k) @ rows for k in range(3)]

    def variance(p):
        q = blocks[0] + p[0] * blocks[1] + p[1] * blocks[2]
        return 2 * np.sum(q**2) / np.trace(q) ** 2

    found, dense = (
        tuning(CvM("1 + a*t + c*t^2"), "variance", 0, None, None),
        searched(variance, [0, 0]),
    )
    assert float(found.estimator.variance_constant()) == pytest.approx(dense.fun, rel=1e-3)
    assert list(map(float, found.values.values())) == pytest.approx(dense.x, rel=1e-3)


@exact
def test_kernel_of_least_variance():
    x = (np.arange(4000) + 0.5) / 4000
    dense = searched(lambda p: 4 * np.mean((1 + p[0] * x + p[1] * x**2) ** 2), [0, 0])
    best = tune(LagWindow("1 + a*t + c*t^2"), "variance", 0)
    assert best == LagWindow("1 - 4t + 10t^2/3") and dense.x == pytest.approx([-4, 10 / 3], 1e-4)


@exact
def test_least_mse_cancels_the_orders_that_it_can():
    assert tune(LagWindow("(1 - t)(1 + a*t + c*t^2)"), unbiased_to=0) == LagWindow("(1-t)(1+t+t^2)")


@exact
def test_coefficients_are_the_limit_of_those_of_combine():
    parts = [OBM(), OBM().at("1/2"), OBM().at("1/4")]
    best = tune(parse("a*obm + c*obm.at(1/2) + d*obm.at(1/4)"), "variance")
    assert best.coefficients == tuple(
        sp.limit(x, b, sp.oo) for x in tavc.combine(parts).coefficients
    )


@exact
def test_a_statistic_is_made_consistent():
    assert tune(define(f"a m {HALF}^2"), unbiased_to=0) == define(f"m {HALF}^2")
    best = tune(define(f"m (a {HALF}^2 + c {QUARTER}^2)"), "variance", 0)
    blocks = [define(f"m {x}^2").matrix(40, 40) for x in (HALF, QUARTER)]
    one, two = (q / np.trace(q) for q in blocks)
    dense = minimize_scalar(lambda x: 2 * np.sum((x * one + (1 - x) * two) ** 2))
    assert best.bias(order=0) == 0
    assert float(best.variance_constant()) == pytest.approx(dense.fun)


def test_a_statistic_that_is_quadratic_in_its_parameters():
    with pytest.warns(UserWarning, match="only local"):
        best = tune(define(f"m (a {HALF} + c {QUARTER})^2"), "mse", 0)
    places = np.arange(40)

    def row(angle):
        u = np.cos(angle) * (1 - 2 * (places < 20)) + np.sin(angle) * (1 - 4 * (places < 10))
        return u / np.linalg.norm(u)

    # Every member has the variance 2σ⁴/b, and the bias −γ₁·(1 − the first diagonal's sum).
    def loss(angle):
        return 40 * (1 - row(angle)[1:] @ row(angle)[:-1])

    least = min(map(loss, np.linspace(0, np.pi, 2000)))
    assert sp.simplify(best.bias(order=0)) == 0
    assert 40 * (1 - np.trace(best.matrix(40, 40), 1)) == pytest.approx(least, rel=1e-5)


def test_an_area_weight_in_any_basis_gives_the_designed_one():
    with pytest.warns(UserWarning, match="only local"):
        best = tune(Area("1 + a*t + c*t^2 + d*t^3 + f*t^4"))
    assert best.bias(order=2) == tavc.design_weight("area", 4).bias(order=2)


def test_a_trigonometric_area_weight():
    rows, x = bridge(200)

    def variance(p):
        u = (np.cos(2 * np.pi * x) + p * np.cos(4 * np.pi * x)) @ rows
        return 2 * np.sum(np.correlate(u, u, "full") ** 2) / (u @ u) ** 2 / 200

    with pytest.warns(UserWarning, match="only local"):
        best = tune(Area("cos(2 pi t) + a cos(4 pi t)", overlap=True), "variance")
    least = min(map(variance, np.linspace(-6, 6, 121)))
    assert float(best.variance_constant()) == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize("overlap", [False, True])
def test_a_ratio_of_least_mse(overlap):
    def constant(ratio):
        """|c|·v², for a bias c/m². White noise has σ² = 1 and no γ, so the trace gives c."""
        size = 132 // ratio.q * ratio.q
        q = jackknife(Area(1, overlap), ratio).matrix(3 * size, size)
        rows = q[size : 2 * size] * (2 if overlap else 3)
        return abs(np.trace(q) - 1) * size**2 * np.sum(rows**2) ** 2

    with pytest.warns(UserWarning, match="only local"):
        ratio = tune(jackknife(Area(1, overlap), r)).ratios[1]
    assert constant(ratio) < min(constant(sp.Rational(1, k)) for k in (2, 3, 6, 10))


def test_exact_mse_of_a_linear_kernel_is_the_least_at_any_size():
    found = on_process(LagWindow("(1 - t)(1 + a*t)"))

    def least(m):
        fixed, part = lag_window(lambda x: 1 - x, m), lag_window(lambda x: x * (1 - x), m)
        return minimize_scalar(lambda p: dense_mse(fixed + p * part)).fun

    assert found.mse == pytest.approx(min(map(least, range(2, 24))), rel=1e-6)
    assert not found.local


def test_exact_mse_of_a_cvm_weight_keeps_its_conditions():
    found = tuning(CvM("1 + a*t + c*t^2"), "mse", 1, AR1(PHI), N)
    assert found.estimator.bias(order=1) == 0

    def least(m):
        # The first-order unbiased weights are g₂ plus any multiple of 2t − 1.
        rows, x = bridge(m)
        fixed, part = (
            batched((rows.T * g / m) @ rows) for g in (150 * x * (1 - x) - 24, 2 * x - 1)
        )
        return minimize_scalar(lambda p: dense_mse(fixed + p * part)).fun

    assert found.mse == pytest.approx(min(map(least, range(3, 49))), rel=1e-6)


def test_exact_mse_of_an_area_weight():
    found = on_process(Area("1 + a*t*(1 - t)"))

    def error(p, m):
        rows, x = bridge(m)
        u = (1 + p * x * (1 - x)) @ rows / m
        return dense_mse(batched(np.outer(u, u)) / (1 / 12 + p / 30 + 17 * p**2 / 5040))

    grid = [error(p, m) for m in (12, 16, 19, 24) for p in np.linspace(-12, 12, 49)]
    assert found.local and found.mse <= min(grid) * 1.0001


def test_exact_mse_of_an_exponent():
    found = on_process(LagWindow("1 - t^q"))

    def error(q, m):
        return dense_mse(lag_window(lambda x: 1 - x**q, m))

    grid = [error(q, m) for m in range(3, 7) for q in np.geomspace(0.5, 50, 15)]
    assert found.local and found.mse <= min(grid) * 1.0001


def test_exact_mse_of_a_ratio():
    found = on_process(jackknife(OBM(), r))
    pairs = ((sp.Rational(k, m), m) for m in range(2, 9) for k in range(1, m))
    assert found.mse == pytest.approx(
        min(dense_mse(jackknife(OBM(), ratio).matrix(N, m)) for ratio, m in pairs)
    )


@pytest.mark.parametrize(
    ("equations", "count"),
    [([a**2 + c**2 - 2, a * c - 1], 2), ([a**2 + c**2 + 1], 0), ([a * c, a + c - 1], 2)],
)
def test_elimination_finds_each_real_solution(equations, count):
    found = solutions(equations, [a, c])
    assert len(found) == count
    assert all(sp.expand(x.subs(branch)) == 0 for x in equations for branch in found)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tune(OBM()), "no free parameter"),
        (lambda: tune(a * OBM()), "lower unbiased_to"),
        (lambda: tune(parse("a*obm - a*nbm"), unbiased_to=0), "its scale"),
        (lambda: tune(jackknife(OBM(), r)), "keeps falling as r → 0"),
        (lambda: tune(Area("t^3 + a*(6t^2 - 6t + 1)")), "grow without bound"),
        (lambda: tune(LagWindow("(1 - t)^q"), "variance", 0), "keeps falling as q → ∞"),
        (lambda: tune(a * OBM(), "bias"), "objective"),
        (lambda: tune(a * OBM(), process=AR1(0.5)), "both a process and"),
        (lambda: tune(a * OBM(), "variance", 0, AR1(0.5), 100), "needs none"),
        (lambda: tune(a * OBM(), "mse", 0, AR1("phi"), 100), "a number for phi"),
        (lambda: tune(a * OBM(), "mse", 0, AR1(0.5), 1), "too short"),
    ],
)
def test_an_impossible_tuning_says_why(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_an_exponential_weight_is_best_where_its_formulas_are_zero_over_zero():
    with pytest.warns(UserWarning, match="only local"):
        assert tavc.tune(tavc.Area("exp(a t)"), unbiased_to=0) == tavc.Area(1)


@pytest.mark.parametrize("text", ["exp(a) - 3*a", "(exp(a) - 3*a)**2", "(exp(a) - 1 - a)/a"])
def test_a_transcendental_root_is_not_taken_for_none(text):
    with pytest.raises(ValueError, match="no solution that a spec can hold"):
        solutions([sp.sympify(text)], [sp.Symbol("a")])

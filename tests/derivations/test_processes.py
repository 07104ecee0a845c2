import numpy as np
import pytest
import sympy as sp
from scipy import integrate
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import tavc
from tavc import AR1, ARMA, MM1, OBM, Area, Autocovariance, jackknife
from tavc.symbols import b, m

ARMAS = [
    ([0.5], [0.3]),
    ([1, -0.25], []),  # a double root
    ([1, -0.5], [0.2, 0.1, 0.4]),  # complex roots
    ([0.3, 0.2, 0.1], [0.5]),  # an irreducible cubic
    ([], [0.5, 0.25]),
]


def by_impulse_response(ar, ma, count):
    psi = lfilter([1, *ma], [1, *(-a for a in ar)], np.eye(1, 3000)[0])
    return np.array([psi[: len(psi) - h] @ psi[h:] for h in range(count)])


def by_daley(rho, count):
    a = 4 * rho / (1 + rho) ** 2
    integrals = [
        integrate.quad(lambda x, h=h: x**h / (1 - x) ** 3, 0, a, weight="alg", wvar=(1.5, 0.5))[0]
        for h in range(count)
    ]
    return (1 - rho**2) / (2 * np.pi * rho**2) * np.array(integrals)


CASES = [
    *((ARMA(ar, ma), by_impulse_response(ar, ma, 600)) for ar, ma in ARMAS),
    (MM1(0.5), by_daley(0.5, 600)),
    (Autocovariance([2, 1, 0.25]), np.pad([2, 1, 0.25], (0, 597))),
    (Autocovariance("0.8^h cos(h)"), 0.8 ** np.arange(600) * np.cos(np.arange(600))),
    (Autocovariance(lambda h: 0.5**h), 0.5 ** np.arange(600)),
]
each_process = pytest.mark.parametrize(
    ("process", "values"), CASES, ids=[repr(p) for p, _ in CASES]
)


@each_process
def test_autocovariance_and_its_sums(process, values):
    assert [float(process.autocovariance(h)) for h in range(8)] == pytest.approx(values[:8])
    assert float(process.sigma2) == pytest.approx(2 * values.sum() - values[0])
    assert float(process.gamma(3)) == pytest.approx(2 * np.arange(600) ** 3 @ values, rel=1e-7)


@each_process
@pytest.mark.parametrize(
    "estimator", [jackknife(OBM(), 0.5), Area("t"), Area("sin(pi t)")], ids=repr
)
def test_expectation_is_the_dense_trace(process, values, estimator):
    for n, size in [(8, 4), (600, 20)]:
        dense = np.sum(estimator.matrix(n, size) * toeplitz(values[:n]))
        assert float(estimator.expectation(process, size, n=n)) == pytest.approx(dense, rel=1e-8)


@pytest.mark.parametrize(("process", "values"), CASES[:7], ids=[repr(p) for p, _ in CASES[:7]])
def test_closed_form_in_m_and_b(process, values):
    dense = np.sum(OBM().matrix(30, 6) * toeplitz(values[:30]))
    assert tavc.compile(OBM().expectation(process), m, b)(6, 5) == pytest.approx(dense, rel=1e-8)


@pytest.mark.parametrize("process", [ARMA([1, -0.5], [0.2]), MM1(0.8)], ids=repr)
def test_long_runs_continue_the_bias_formula(process):
    formula = process.substitute(OBM().bias()).subs({m: 10**6, b: 1000})
    bias = OBM().expectation(process, m=10**6, b=1000) - process.sigma2
    assert abs(bias / formula - 1) < 1e-20


def test_values_are_exact_fractions_at_small_sizes():
    assert OBM().expectation(MM1(0.8), m=4, b=3).is_Rational
    assert OBM().expectation(ARMA([0.3, 0.2, 0.1]), m=4, b=3).is_Rational


def test_queue_with_a_symbolic_traffic_intensity():
    rho = sp.Symbol("rho")
    daley = rho * (2 + 5 * rho - 4 * rho**2 + rho**3) / (1 - rho) ** 4
    assert sp.cancel(MM1(rho).sigma2 - daley) == 0


def test_a_power_law_is_summed_to_the_digits_that_it_claims():
    process = Autocovariance("(1 + h)^-3")
    assert float(process.sigma2) == pytest.approx(2 * float(sp.zeta(3)) - 1, rel=1e-9)
    with pytest.raises(ValueError, match="does not converge"):
        process.gamma(2)


@each_process
def test_samples_are_stationary_from_the_start(process, values):
    rng = np.random.default_rng(3)
    draws = np.array([process.sample(3, rng=rng) for _ in range(3000)])
    centred = draws - draws.mean(axis=0)
    for i, j in [(0, 0), (0, 1), (0, 2), (2, 2)]:
        products = centred[:, i] * centred[:, j]
        assert abs(products.mean() - values[j - i]) < 4 * products.std() / 3000**0.5
    assert np.array_equal(process.sample(5, rng=1), process.sample(5, rng=1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: AR1(1), "between −1 and 1"),
        (lambda: AR1(-1.2), "between −1 and 1"),
        (lambda: AR1("phi").sample(5), "a number for phi"),
        (lambda: ARMA(ar=[0.5, 0.5]), "not stationary"),
        (lambda: MM1(1), "rho"),
        (lambda: Autocovariance([1, 0.9]), "no process has"),
        (lambda: Autocovariance("1.1^h"), "no process has"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()

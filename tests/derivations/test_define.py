"""Estimators given by a statistic: what they must equal, and what must be refused."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume
from hypothesis import strategies as st

import tavc
from derivations.direct import measured
from derivations.symbols import autocovariance
from tavc import define
from tavc.symbols import b, gamma, m, sigma2

BATCH_MEANS = r"\frac{mb}{b-1}(\bar Y_m - \bar Y)^2"
AREA = r"\frac{12}{m^3}\left(\sum_{k=1}^m k(\bar Y_m - \bar Y_k)\right)^2"
CVM = r"\frac{6}{m^2}\sum_{k=1}^m k^2(\bar Y_m - \bar Y_k)^2"
HALVES = r"m(\bar Y_m - \bar Y_{m/2})^2"
COSINE = r"\frac{2}{m}\left(\sum_{k=1}^m \cos(\pi(k - 1/2)/m)\,Y_k\right)^2"
HALF = tavc.AR1(sp.S.Half)


@pytest.mark.parametrize(
    ("statistic", "stride", "spec"),
    [
        (BATCH_MEANS, "m", "nbm"),
        (BATCH_MEANS, 1, "obm"),
        (BATCH_MEANS, "m/3", "obm(stride=m/3)"),
        (AREA, "m", "area(1)"),
        (AREA, 1, "area(1, overlap=True)"),
        (CVM, "m", "cvm(6)"),
        (CVM, 1, "cvm(6, overlap=True)"),
    ],
)
def test_a_statistic_gives_the_results_of_its_family(statistic, stride, spec):
    own, family = define(statistic, stride), tavc.parse(spec)
    y = np.random.default_rng(1).normal(5, 1, 1003)
    assert sp.cancel(own.bias() - family.bias()) == 0
    assert own.variance() == family.variance()
    assert own.variance_conditions() == family.variance_conditions()
    assert own.optimum() == family.optimum()
    assert own.expectation(tavc.AR1("phi")) == family.expectation(tavc.AR1("phi"))
    assert own.variance(HALF, m=6, n=20) == family.variance(HALF, m=6, n=20)
    assert tavc.jackknife(own, "r").coefficients == tavc.jackknife(family, "r").coefficients
    assert own.distribution(b=4).quantile(0.9) == pytest.approx(
        family.distribution(b=4).quantile(0.9), rel=1e-6
    )
    for size in (3, 90):
        assert own(y, size) == pytest.approx(family(y, size), rel=1e-11)
    assert tavc.estimate(y, estimator=own).sigma2 == pytest.approx(
        tavc.estimate(y, estimator=family).sigma2
    )


@pytest.mark.parametrize(
    ("stride", "constant"), [("m", "2"), ("m/2", "3/2"), (1, "2/3"), ("2*m", "4"), ("3m/2", "3")]
)
def test_half_batches(stride, constant):
    halves = define(HALVES, stride)
    assert halves.bias() == -3 * gamma(1) / m
    assert halves.variance_constant() == sp.S(constant)


def test_the_cosine_transform_is_unbiased_on_independent_data():
    cosine, white = define(COSINE), tavc.AR1(0)
    assert cosine.expectation(white) == 1
    assert [cosine.expectation(white, size, 3) for size in (2, 5, 12)] == [1, 1, 1]
    assert not cosine.bias(order=4).has(sigma2)


def test_the_sample_variance_estimates_the_variance():
    variance = define(r"\frac{1}{m}\sum_{k=1}^m (Y_k - \bar Y)^2")
    assert sp.limit(variance.bias(order=0), b, sp.oo) == -gamma(0)
    assert variance.variance() == 0


def test_a_statistic_that_singles_out_a_lag():
    differences = define(r"\frac{1}{2(m-1)}\sum_{k=2}^m (Y_k - Y_{k-1})^2")
    assert differences.bias() == -gamma(0) - autocovariance(1)
    assert HALF.substitute(differences.bias() + sigma2) == sp.S.Half


def test_a_statistic_is_not_normalised():
    halves = define(HALVES)
    for factor in (m**2, 1 / m):
        scaled = define(f"({factor}) m (Ybar_m - Ybar_{{m/2}})^2")
        expected = sp.expand(factor * (sigma2 + halves.bias()) - sigma2)
        assert sp.expand(scaled.bias(order=2)) == expected


def test_a_coefficient_that_grows_brings_later_terms_forward():
    expected = sp.series(m * (sigma2 + tavc.OBM().bias()) - sigma2, m, sp.oo, 2).removeO()
    assert sp.cancel((m * tavc.OBM()).bias(order=1) - expected) == 0


def test_free_parameters():
    family = define(r"m(\bar Y_m - \bar Y_{m/2})^2 a + (1 - a)\frac{mb}{b-1}(\bar Y_m-\bar Y)^2")
    (a,) = family.variance_constant().free_symbols
    assert sp.expand(family.variance_constant() - 2 * a**2 - 2 * (1 - a) ** 2) == 0
    assert sp.cancel(family.subs("a", 0).bias() - tavc.NBM().bias()) == 0
    with pytest.raises(ValueError, match="needs a number for a"):
        family(np.arange(20.0), 4)


@pytest.mark.parametrize(
    "text",
    [
        r"$\dfrac{6}{m^{2}} \sum\limits_{j=1}^{m} j^2 \big[\overline{Y}_{m} - \bar{Y_j}\big]^2$",
        r"6 m^{-2} \sum^m_{\ell=1} (\ell \bar{Y}_m - \sum_{i=1}^{\ell} Y_i)^2",
        r"\frac{6}{m^2}\sum_{k=0}^{m-1} \left\{\sum_{k=1}^k (Y_k - \bar Y_m)\right\}^2",
        r"\frac{6}{m^2}\sum_{i,j=1}^m (m + 1 - \max(i, j)) (Y_i - \bar Y_m)(Y_j - \bar Y_m)",
        "6/m^2*sum((kYbar_m - k*Ybar_(k))^2, k, 0, m)",
        "6 sum(k²(Ȳ_m − Ȳ_k)², k, 1, m)/m²",
    ],
)
def test_ways_to_write_one_statistic(text):
    estimator = define(text)
    assert np.array_equal(estimator.matrix(8, 4, exact=True), tavc.CvM(6).matrix(8, 4, exact=True))
    assert sp.cancel(estimator.bias() - tavc.CvM(6).bias()) == 0
    assert tavc.parse(repr(estimator)) == estimator == pickle.loads(pickle.dumps(estimator))


def mean(values):
    return sum(values) / len(values)


def over(low, high):
    return range(low, high + 1)


# Each piece of text comes with the same thing in Python. y counts from 1, and y[0] is Ȳ.
CENTRES = [("Ybar", lambda y, m: y[0]), ("Ybar_m", lambda y, m: mean(y[1:]))]
CENTRES += [("Ybar_{m/2}", lambda y, m: mean(y[1 : m // 2 + 1]))]
TAPERS = [
    ("1", lambda k, m: 1),
    ("(k/m)", lambda k, m: k / m),
    ("((k - 1)(m - k)/(m^2 + 1))", lambda k, m: (k - 1) * (m - k) / (m * m + 1)),
    ("abs(1 - 3k/m)", lambda k, m: abs(1 - 3 * k / m)),
    ("Piecewise((1, k/m < 1/3), (2, True))", lambda k, m: 1 if 3 * k < m else 2),
    ("sin(pi k/m)", lambda k, m: math.sin(math.pi * k / m)),
    ("exp((1 - k)/m)", lambda k, m: math.exp((1 - k) / m)),
]
RANGES = [("1, m", lambda m: over(1, m)), ("m/2 + 1, m - 1", lambda m: over(m // 2 + 1, m - 1))]
RANGES += [("3, m/2", lambda m: over(3, m // 2))]


@st.composite
def linear(draw):
    (c, centre), (w, taper), (r, span) = (
        draw(st.sampled_from(x)) for x in (CENTRES, TAPERS, RANGES)
    )
    term, value = draw(
        st.sampled_from(
            [
                (f"(Y_k - {c})", lambda y, m, k: y[k] - centre(y, m)),
                (f"(Y_{{m-k+1}} - {c})", lambda y, m, k: y[m - k + 1] - centre(y, m)),
                (
                    f"k (Ybar_k - {c})/m",
                    lambda y, m, k: k * (mean(y[1 : k + 1]) - centre(y, m)) / m,
                ),
                (
                    f"sum(j (Y_j - {c}), j, k, m)/m^2",
                    lambda y, m, k: sum(j * (y[j] - centre(y, m)) for j in over(k, m)) / m**2,
                ),
            ]
        )
    )
    text = f"sum({w} {term}, k, {r})".replace("1 (", "(")
    assume((w, r, c) != ("1", "1, m", "Ybar_m"))  # which may be zero
    return text, lambda y, m: sum(taper(k, m) * value(y, m, k) for k in span(m))


@st.composite
def statistics(draw):
    (one, f), (other, g) = draw(linear()), draw(linear())
    (c, centre), (w, taper), (r, span) = (
        draw(st.sampled_from(x)) for x in (CENTRES, TAPERS, RANGES)
    )

    def partial(y, m, k):
        return sum(y[1 : k + 1]) - k * centre(y, m)

    def lagged(y, m, k):
        return sum((y[i] - centre(y, m)) * (y[i + k] - centre(y, m)) for i in over(1, m - k))

    return draw(
        st.sampled_from(
            [
                (f"{one}^2/m", lambda y, m: f(y, m) ** 2 / m),
                (f"{one}*{other}/(m + 1)", lambda y, m: f(y, m) * g(y, m) / (m + 1)),
                (
                    f"sum({w}*k^2 (Ybar_k - {c})^2, k, {r})/m^2",
                    lambda y, m: sum(taper(k, m) * partial(y, m, k) ** 2 for k in span(m)) / m**2,
                ),
                (
                    f"sum({w}*sum((Y_i - {c})(Y_{{i+k}} - {c}), i, 1, m - k), k, 1, m)/m",
                    lambda y, m: sum(taper(k, m) * lagged(y, m, k) for k in over(1, m)) / m,
                ),
            ]
        )
    )


STRIDES = st.sampled_from([("m", 1, 0), ("m/2", Fraction(1, 2), 0), (1, 0, 1), ("2m", 2, 0)])


def test_every_route_gives_the_sum_as_written(drawing, quick):
    sizes = st.sampled_from([8, 10, 18, 70])
    plain = statistics().filter(lambda x: not quick or not ("sin(" in x[0] or "exp(" in x[0]))
    drawing(4, plain, STRIDES, sizes)(assert_routes_give_the_sum)


def assert_routes_give_the_sum(statistic, stride, size):
    (text, literal), (given_stride, share, fixed) = statistic, stride
    estimator, n, process = define(text, given_stride), 2 * size, measured.SHORT_MEMORY
    y, q = np.random.default_rng(size).normal(3, 1, n), estimator.matrix(n, size)
    starts = range(0, n - size + 1, int(share * size + fixed))[: 12 if size < 70 else 2]
    if len(starts) == (n - size) // starts.step + 1:
        expected = mean([literal([y.mean(), *y[s : s + size]], size) for s in starts])
        assert y @ q @ y == pytest.approx(expected, abs=1e-9)
    assert estimator(y, size) == pytest.approx(y @ q @ y, abs=1e-9)
    trace = sum(np.trace(q, lag) * float(process.autocovariance(lag)) for lag in range(-3, 4))
    assert float(estimator.expectation(process, size, n=n)) == pytest.approx(trace, abs=1e-10)
    check = tavc.cross_check(estimator, tavc.AR1(0), size, 2, replications=100)
    assert len(check.limits) >= 5
    assert not [text for text in check.disagreements if "simulated" not in text]


def test_many_squares_on_a_long_series():
    y = np.random.default_rng(2).normal(1e6, 1, 5000)
    for stride in (1, "m"):
        family = tavc.CvM(6, overlap=stride == 1)
        assert define(CVM, stride)(y, 100) == pytest.approx(family(y, 100), rel=1e-9)
    with pytest.raises(ValueError, match="past the limit of 2048"):
        define(CVM)(y, 2500)


def test_a_few_squares_at_a_large_batch_size():
    y = np.random.default_rng(3).normal(size=300_000)
    nested = r"\frac{12}{m^3}(\sum_{k=1}^m \sum_{j=1}^k (Y_j - \bar Y_m))^2"
    for text in (AREA, nested):
        assert define(text, 1)(y, 100_000) == pytest.approx(tavc.Area(1, True)(y, 100_000))


@pytest.mark.parametrize(
    "text",
    [
        r"\sum_{k=1}^m (\bar Y_k - \bar Y_m)^2",
        r"\frac1m\sum_{k=1}^m (Y_k - Y_{m-k+1})^2",
        r"\frac1m\sum_{k=1}^{m/2} (Y_{2k} - \bar Y_m)^2",
        r"\frac1m(\sum_{k=1}^m \sqrt{k/m} (Y_k - \bar Y))^2",
    ],
)
def test_a_statistic_without_a_formula_for_its_bias_still_has_numbers(text):
    estimator = define(text)
    with pytest.raises(ValueError, match="give numbers"):
        estimator.bias(order=2)
    assert tavc.cross_check(estimator, HALF, 8, 3, replications=500).agrees


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Ybar_m - Ybar", "has degree 1"),
        ("(Ybar_m - Ybar)^4", "has degree 4"),
        ("(Ybar_m - Ybar)^2 + 1", "not quadratic"),
        ("abs(Y_1 - Y_2)(Y_1 - Y_2)", "not quadratic"),
        ("(Y_1 - Y_2)^3/(Y_1 - Y_3)", "not quadratic"),
        ("m Ybar_m^2", "constant is added"),
        ("sum(cos(pi k/m) Y_k, k, 1, m)^2/m", "constant is added"),
        ("(a Ybar_m - Ybar)^2", "constant is added"),
        ("sum((Y_{k+1} - Y_k)^2, k, 1, m)", "outside its batch"),
        ("(Y_0 - Y_1)^2", "outside its batch"),
        ("(Ybar_{2m} - Ybar)^2", "outside its batch"),
        ("sum((Y_k - Ybar)^2, k, 1, n)", "must be affine"),
        ("sum((Y_{k^2} - Ybar)^2, k, 1, 3)", "must be affine"),
        ("(Ybar_{(m+1)/2} - Ybar)^2", "not a whole number"),
        ("(Y_k - Ybar)^2", "not the index of a sum"),
        ("sum((Y_k - Ybar)^2/(k - 1), k, 1, m)", "not a finite number"),
        ("sum(Y_k - Ybar_m, k, 1, m)^2", "zero on all data"),
        (r"(\sum_{k=1}^m Y_k - k \bar Y)^2", "outside its sum"),
        (r"(\sum_k (Y_k - \bar Y))^2", "both bounds"),
        (r"(\sum_{k=1}^m w(k/m)(Y_k - \bar Y))^2", "looks like a function"),
        (r"(\sum_{k=1}^m \phi^2(k/m)(Y_k - \bar Y))^2", "looks like a function"),
        (r"(\sum_{k=1}^m w[k](Y_k - \bar Y))^2", "looks like a function"),
        (r"(\sum_{k=1}^m \operatorname{sgn}(k - m/2)(Y_k - \bar Y))^2", "cannot read sgn"),
        (r"m\mathbb{E}[(\bar Y_m - \bar Y)^2]", "cannot read E"),
        (r"\sum_{k=2}^m (Y_{(k)} - Y_{(k-1)})^2", "order statistic"),
        ("(X_1 - X_2)^2", "written Y_k"),
        ("m(\bar Y_m - Ybar)^2", "control character"),
        ("__import__('os')", "is Python"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=cause):
        define(text)


def test_a_size_that_does_not_fit_names_the_nearest():
    y = np.arange(60.0)
    with pytest.raises(ValueError, match="such as 6 or 8"):
        define(HALVES)(y, 7)
    with pytest.raises(ValueError, match="such as 4 or 8"):
        tavc.jackknife(define(HALVES), "1/2")(y, 6)
    with pytest.raises(ValueError, match="needs m ≥ 5"):
        define("(Y_5 - Ybar_m)^2")(y, 4)
    with pytest.raises(ValueError, match="finite"):
        define(HALVES, "2m")(np.where(y == 7, np.nan, y), 6)

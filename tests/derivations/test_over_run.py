"""Estimators given by a formula for the whole run."""

import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import strategies as st

import tavc
from derivations.definitions.refusals import (
    BadStatistic,
    NotQuadratic,
    NotShiftInvariant,
    ReachesOutside,
)
from derivations.estimators.over_run import family
from derivations.moments.bias import bias_orders
from derivations.spec import parse
from tavc.symbols import b, gamma, m, sigma2, t

HALF = tavc.AR1(sp.S.Half)
MEANS = r"\bar Y_{i,j} = \frac1j\sum_{k=1}^j Y_{(i-1)m+k}"
SLIDING_MEANS = r"\bar Y_{i,j} = \frac1j\sum_{k=0}^{j-1} Y_{i+k}"
BLOCKS = r"B_j = \frac1m\sum_{t=1}^m Y_{j+t}"
AHEAD = r"\hat R_h = \frac1n\sum_{t=1}^{n-h} (Y_t - \bar Y)(Y_{t+h} - \bar Y)"
EVEN = r"\hat R_h = \frac1n\sum_{t=|h|+1}^{n} (Y_t - \bar Y)(Y_{t-|h|} - \bar Y)"
SERIES = [
    r"T_{i,m}(t) \equiv \frac{\lfloor mt \rfloor (\bar Y_{i,m} - \bar Y_{i,\lfloor mt \rfloor})}"
    r"{\sigma \sqrt{m}}",
    r"A_i = [\frac1m\sum_{k=1}^m f(k/m)\sigma T_{i,m}(k/m)]^2",
    r"C_i = \frac1m\sum_{k=1}^m f(k/m)(\sigma T_{i,m}(k/m))^2",
]
NBM = r"\frac{m}{b-1}\sum_{i=1}^b (\bar Y_{i,m} - \bar Y)^2"
BARTLETT = r"\hat R_0 + 2\sum_{h=1}^{m-1} (1 - h/m)\hat R_h"
ALL_LAGS = r"\sum_{h=-(n-1)}^{n-1} k(h/m) \hat R_h"
SLIDING = r"\frac{m}{n-m+1}\sum_{j=0}^{n-m} (B_j - \bar Y)^2", [BLOCKS]
NEIGHBOURS = r"\frac{m}{2(b-1)}\sum_{i=2}^b (\bar Y_{i,m} - \bar Y_{i-1,m})^2", [MEANS]
DIFFERENCES = (
    r"\sum_{h=-m}^{m} (1 - \lvert h\rvert/m)\, C_h",
    [
        r"C_h = \frac{1}{2(n-2m)}\sum_{t=2m+1}^{n-\lvert h\rvert} D_t D_{t+\lvert h\rvert}",
        "D_t = Y_t - Y_{t-2m}",
    ],
)
NEWEY_WEST = r"\hat R_0 + 2\sum_{h=1}^{m} (1 - \frac{h}{m+1})\hat R_h", [AHEAD]


def run(formula, where=(), **options):
    return tavc.define(formula, over="run", where=where, **options)


@pytest.mark.parametrize(
    ("definition", "mean", "variance"),
    [
        (SLIDING, 2.1235095, 1.1053941),
        ((BARTLETT, [AHEAD]), 2.1056995, None),
        (NEIGHBOURS, 2.2539024, 1.9507737),
        (DIFFERENCES, 2.4485563, 2.1597012),
    ],
)
def test_exact_moments_on_an_autoregression(definition, mean, variance):
    estimator = run(*definition)
    assert float(estimator.expectation(HALF, 8, n=64)) == pytest.approx(mean, abs=1e-7)
    if variance:
        assert float(estimator.variance(HALF, m=8, n=64)) == pytest.approx(variance, abs=1e-7)


def test_limits_of_estimators_that_are_no_family():
    neighbours = run(*NEIGHBOURS)
    assert neighbours.bias() == -3 * gamma(1) / (2 * m)
    assert neighbours.variance() == (3 * b - 4) * sigma2**2 / (b - 1) ** 2
    assert run(*DIFFERENCES).variance_constant() == 2
    assert sp.cancel(run(*NEWEY_WEST).variance() - tavc.LagWindow().variance()) == 0
    assert family(neighbours) is None


@pytest.mark.parametrize(
    ("formula", "where", "spec"),
    [
        (NBM, [MEANS], "nbm"),
        (*SLIDING, "(b - 1)/b*obm"),
        (BARTLETT, [AHEAD], "bartlett"),
        (r"\frac{m}{b-1}(\sum_{i=1}^b \bar Y_{i,m}^2 - b\bar Y^2)", [MEANS], "nbm"),
        (
            r"\frac{1}{a(a-1)}\sum_{i=0}^{a-1} (B_{im} - G)^2",
            [BLOCKS, r"a = \lfloor n/m \rfloor", r"G = \frac1a\sum_{i=0}^{a-1} B_{im}"],
            "nbm/n",
        ),
        (
            r"\frac{m}{2b-1}\sum_{i=0}^{2b-2} (B_{im/2} - \bar Y)^2",
            [BLOCKS],
            "(b - 1)/b*obm(stride=m/2)",
        ),
        (
            r"\frac{nm}{(n-m)(n-m+1)}\sum_{s=0}^{n-m} (\frac1m\sum_{j=s}^{s+m-1} Y_j - G)^2",
            [r"G = \frac1n\sum_{j=0}^{n-1} Y_j"],
            "obm",
        ),
        (r"\frac1b\sum_{i=1}^b A_i", [*SERIES, MEANS, r"f(t) = \sqrt{12}"], "area(1)"),
        (
            r"\frac1{n-m+1}\sum_{i=1}^{n-m+1} A_i",
            [*SERIES, SLIDING_MEANS, r"f(t) = \sqrt{840}(3t^2 - 3t + 1/2)"],
            "area(3t^2 - 3t + 1/2, overlap=True)",
        ),
        (r"\frac1b\sum_{i=1}^b C_i", [*SERIES, MEANS, "f(t) = 3"], "cvm(1)/2"),
        (
            r"\frac1b\sum_{i=1}^b 12[\frac\sigma m\sum_{k=1}^m"
            r" (T_{i,m}(\frac{k}{2m}) - T_{i,m}(1 - \frac{k}{2m}))]^2",
            [SERIES[0], MEANS],
            "area(1, folded=True)",
        ),
        (
            ALL_LAGS,
            [
                EVEN,
                r"k(x) = \begin{cases} 1 - 6x^2 + 6|x|^3 & |x| \le 1/2 \\"
                r" 2(1 - |x|)^3 & 1/2 < |x| \le 1 \\ 0 & \text{otherwise} \end{cases}",
            ],
            "parzen",
        ),
        (
            ALL_LAGS,
            [EVEN, r"k(x) = \frac{\sin(\pi x)}{\pi x}"],
            "lagwindow(sin(pi t)/(pi t), unbounded=True)",
        ),
        (r"\sum_{|h| < m} \hat R_h", [EVEN], "lagwindow(Piecewise((1, t < 1), (0, True)))"),
        (
            r"\sum_{h=-\infty}^{\infty} \max(0, 1 - |h|/m) G_h",
            [r"G_h = \begin{cases} \hat R_h & h \ge 0 \\ \hat R_{-h}' & h < 0 \end{cases}", AHEAD],
            "bartlett",
        ),
        (
            r"\sum_{h=-m}^{m} (1 - a h^2/m^2) G_h^T",
            [r"G_h = \frac1n\sum_{t=\max(1,1-h)}^{\min(n,n-h)} (Y_t - \bar Y)(Y_{t+h} - \bar Y)"],
            "lagwindow(1 - a t^2)",
        ),
        (
            r"\frac1n\sum_{s=1}^n\sum_{t=1}^n k((s-t)/m)(Y_s - \bar Y)(Y_t - \bar Y)",
            [r"k(x) = \max(0, 1 - |x|)"],
            "bartlett",
        ),
        ("2V(m) - V(m/2)", [f"V(m) = {NBM}", MEANS], "2 nbm - nbm.at(1/2)"),
        (
            r"\frac{V(m) - rV(rm)}{1-r}",
            [f"V(m) = {BARTLETT}", AHEAD],
            "(bartlett - r*bartlett.at(r))/(1 - r)",
        ),
    ],
)
def test_a_built_in_family_is_recognised(formula, where, spec):
    estimator = run(formula, where)
    assert estimator == parse(spec) == parse(repr(estimator))
    assert "define" not in repr(estimator)


def test_the_family_and_its_multiple_are_values():
    assert family(run(*SLIDING)) == ((b - 1) / b, tavc.OBM())


def test_a_kernel_that_is_zero_at_one_leaves_out_the_last_lag():
    y = np.array([1.0, -1, 2, -2])
    below = tavc.LagWindow("Piecewise((1, t < 1), (0, True))")
    assert below(y, 2) == pytest.approx((y @ y + 2 * y[1:] @ y[:-1]) / 4)


def test_one_batch_alone_has_the_moments_of_its_family_at_one_batch():
    first = run("A_1", [*SERIES, MEANS, r"f(t) = \sqrt{12}"])
    assert first.bias() == tavc.Area(1).bias()
    assert (2 * first - first.at("1/2")).variance() == 9 * sigma2**2


@pytest.mark.parametrize("definition", [NEIGHBOURS, DIFFERENCES])
def test_it_has_all_that_a_family_has(definition):
    estimator = run(*definition)
    check = tavc.cross_check(estimator, HALF, m=6, b=7, replications=100)
    assert check.agrees
    assert check.limits
    jackknife = tavc.jackknife(estimator, "1/2")
    assert jackknife.bias(order=1) == 0
    assert parse(repr(estimator)) == estimator == pickle.loads(pickle.dumps(estimator))
    assert parse(repr(3 * jackknife)) == 3 * jackknife


def test_a_divisor_that_changes_with_the_lag_has_the_results_for_large_b():
    lags = r"G_h = \frac1{n-|h|}\sum_{t=1}^{n-|h|} (Y_t - \bar Y)(Y_{t+|h|} - \bar Y)"
    estimator = run(r"\sum_{h=-m}^{m} (1 - |h|/m) G_h", [lags])
    assert estimator.variance_constant() == sp.Rational(4, 3)
    assert estimator.optimum().m == tavc.LagWindow().optimum().m
    with pytest.raises(ValueError, match=r"the divisor n − \|h\|"):
        estimator.variance()
    orders = bias_orders(estimator.terms, 1, b_order=1)
    head = HALF.substitute(sum(c / m**k for k, c in orders.items()) + sigma2)
    exact = estimator.expectation(HALF, 40, 200)
    assert abs(exact - head.subs({m: 40, b: 200})) < 1 / 200**2 + 1 / (200 * 40**2)


def test_helpers_and_notation_serve_one_batch_too():
    area = tavc.define(
        r"12 (\frac1L \sum_{k=1}^L \sigma T(k/L))^2",
        where=[r"T(t) = \frac{\lfloor Lt \rfloor (\bar X_L - \bar X_{Lt})}{\sigma\sqrt L}"],
        notation={"L": "m", "X": "Y"},
    )
    assert area.bias() == tavc.Area(1).bias()


@pytest.mark.parametrize(
    ("formula", "where", "kind", "words"),
    [
        (r"\sum_{h=-m}^m \hat R_h", [AHEAD], ReachesOutside, "outside the run.*Y_"),
        (r"\sum_{j=0}^{n-1} (B_j - \bar Y)^2", [BLOCKS], ReachesOutside, r"Y_\{j \+ t\}"),
        (r"\sum_{j=0}^{n-m} B_j^2", [BLOCKS], NotShiftInvariant, "constant is added"),
        (r"\sum_{t=1}^n (Y_t - \bar Y)^3", [], NotQuadratic, "degree 3"),
        (r"\sum_{|h| < n} \hat R_h", [EVEN], BadStatistic, "zero on all data"),
        (r"\sum_{h=0}^{\sqrt n} \hat R_h", [AHEAD], BadStatistic, "multiples of m, b and n"),
        (r"\sum_{h=0}^{m/r} \hat R_h", [AHEAD], BadStatistic, "the parameter r"),
        (r"\sum_{h=0}^{\infty} (Y_1 - Y_2)^2", [], BadStatistic, "no end"),
        (r"\lfloor m/3 \rfloor (Y_1 - Y_2)^2", [], BadStatistic, "is rounded"),
        (BARTLETT, [], ValueError, r"R\}_\{0\} is not defined"),
        ("A_1", ["A_h = B_h", "B_h = A_h"], ValueError, "circular"),
        (r"\sigma (Y_1 - Y_2)^2", [], ValueError, "σ does not cancel"),
    ],
)
def test_a_refusal_names_the_part_at_fault(formula, where, kind, words):
    with pytest.raises(kind, match=words):
        run(formula, where)


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="leave out stride"):
        run(*SLIDING, stride=1)
    with pytest.raises(ValueError, match='"batch" or "run"'):
        tavc.define(NBM, over="all")
    with pytest.raises(ValueError, match="needs b ≥ 2"):
        run(*DIFFERENCES)(np.arange(12.0), 8)
    for build in (tavc.Area, tavc.CvM, tavc.LagWindow):
        with pytest.raises(ValueError, match=r"unspecified function f\(t\)"):
            build(1 + sp.Function("f")(t))


FILTERS = {
    "Y_t - Ybar": (lambda y, t, m: y[t] - y[1:].mean(), lambda m: 0, "0"),
    "Y_{t+1} - Y_t": (lambda y, t, m: y[t + 1] - y[t], lambda m: 1, "1"),
    "Y_{t+m} - Y_t": (lambda y, t, m: y[t + m] - y[t], lambda m: m, "m"),
    "sum(Y_{t+k} - Ybar, k, 0, m - 1)/m": (
        lambda y, t, m: y[t : t + m].mean() - y[1:].mean(),
        lambda m: m - 1,
        "m - 1",
    ),
}
"""D_t as text and in Python, and how far past t it reads."""


def test_every_route_gives_the_sums_as_printed(drawing):
    drawing(
        8,
        st.sampled_from(sorted(FILTERS)),
        st.sampled_from([(0, 0), (1, -1), (1, 0), (2, 1)]),
        st.integers(0, 2),
        st.integers(0, 2),
        st.booleans(),
        st.integers(2, 18),
        st.integers(0, 40),
    )(assert_routes_give_the_sums)


def assert_routes_give_the_sums(text, lags, slope, skipped, shortens, size, extra):
    term, reach, ahead = FILTERS[text]
    top = f"{lags[0]}*m + ({lags[1]})"
    last = f"n - ({ahead}) - ({'abs(h)' if shortens else top})"
    estimator = run(
        f"sum((1 - {slope}*abs(h)/(3*m)) * C_h, h, -({top}), {top})",
        [f"C_h = sum(D_t * D_{{t + abs(h)}}, t, {1 + skipped}, {last})/n", f"D_t = {text}"],
    )
    n, most = 5 * size + 4 + extra, lags[0] * size + lags[1]
    y = np.random.default_rng(n).normal(3, 1, n + 1)
    expected = sum(
        (1 - slope * abs(h) / (3 * size)) * term(y, t, size) * term(y, t + abs(h), size) / n
        for h in range(-most, most + 1)
        for t in range(1 + skipped, n - reach(size) - (abs(h) if shortens else most) + 1)
    )
    matrix = estimator.matrix(n, size)
    assert estimator(y[1:], size) == pytest.approx(expected, abs=1e-9)
    assert y[1:] @ matrix @ y[1:] == pytest.approx(expected, abs=1e-9)
    covariances = 0.5 ** abs(np.subtract.outer(range(n), range(n)))
    mean = float(estimator.expectation(HALF, size, n=n))
    assert mean == pytest.approx(np.sum(matrix * covariances), abs=1e-9)
    variance = 2 * np.trace(np.linalg.matrix_power(matrix @ covariances, 2))
    assert float(estimator.variance(HALF, m=size, n=n)) == pytest.approx(variance, rel=1e-8)


def _deviations(y, size):
    return y.reshape(-1, size).mean(axis=1) - y.mean()


@pytest.mark.parametrize(
    ("written", "weight"),
    [
        (r"\sum_{i=1}^b \min(1, 50/i)", lambda i: np.minimum(1, 50 / i)),
        (r"\sum_{i=1}^b (1 + \lfloor i/50\rfloor)", lambda i: 1 + i // 50),
        (r"\sum_{i=1}^b \mathbf{1}\{i \le 12\}", lambda i: i <= 12),
        (r"\sum_{i=1}^{\min(b, 12)}", lambda i: i <= 12),
        (r"\sum_{i=41}^b", lambda i: i > 40),
    ],
)
def test_a_break_at_a_late_batch_is_kept(written, weight):
    estimator = tavc.define(rf"m {written} (\bar Y_{{i,m}} - \bar Y)^2", over="run", where=[MEANS])
    y = np.random.default_rng(0).normal(size=240)
    assert family(estimator) is None
    assert estimator(y, 4) == pytest.approx(4 * weight(np.arange(1, 61)) @ _deviations(y, 4) ** 2)


@pytest.mark.parametrize(
    ("written", "weight"),
    [
        (r"(1 - |h|/\max(m, 10))", lambda h: 1 - h / 10),
        (r"(1 - |h|/m) \min(1, 30/b + |h|)", lambda h: (1 - h / 4) * min(1, 0.5 + h)),
    ],
)
def test_a_window_that_is_bartletts_at_some_sizes_only_is_not_taken_for_it(written, weight):
    estimator = tavc.define(rf"\sum_{{h=-m}}^m {written} \hat R_h", over="run", where=[EVEN])
    y = np.random.default_rng(0).normal(size=240)
    lags = np.correlate(y - y.mean(), y - y.mean(), "full") / 240
    expected = sum(weight(abs(h)) * lags[239 + h] for h in range(-4, 5))
    assert estimator(y, 4) == pytest.approx(expected)


def test_a_name_a_chain_of_indices_and_a_squared_modulus_are_read():
    pairs = r"\frac{m}{b(b-1)} \sum_{1 \le i < j \le b} |\bar Y_{i,m} - \bar Y_{j,m}|^2"
    assert tavc.define(rf"\hat\sigma^2 = {pairs}", over="run", where=[MEANS]) == tavc.NBM()
    with pytest.raises(ValueError, match="the formula alone, or after one name"):
        tavc.define(rf"\hat\sigma^2/n = {pairs}", over="run", where=[MEANS])


@pytest.mark.parametrize(("formula", "where"), [NEIGHBOURS, DIFFERENCES])
def test_a_jackknifes_coefficients_are_those_of_the_printed_formula(formula, where):
    estimator = tavc.define(formula, over="run", where=where)
    found = tavc.jackknife(estimator, "1/2").coefficients
    assert [sp.limit(x, b, sp.oo) for x in found] == [2, -1]

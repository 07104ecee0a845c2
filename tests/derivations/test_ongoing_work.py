"""Several symbolic ratios, several folds, and a symbolic breakpoint, against dense matrices."""

import numpy as np
import pytest
import sympy as sp

import tavc
from derivations.algebra.piecewise import NoClosedForm
from tavc.symbols import b, gamma, m, sigma2

p, q, c = sp.symbols("p q c", real=True)
HALF, QUARTER = sp.Rational(1, 2), sp.Rational(1, 4)
FLAT_TOP = "min(1, (1 - t)/(1 - c))"
MOVING = tavc.ARMA(ma=[HALF, QUARTER, HALF])


def dense_bias(estimator, n, size):
    form = estimator.matrix(n, size, exact=True)
    mean = sum(form.trace(h) * MOVING.autocovariance(abs(h)) for h in range(-3, 4))
    return mean - MOVING.sigma2


def test_a_jackknife_at_two_symbolic_ratios():
    both = tavc.jackknife(tavc.Area(1, overlap=True), ("p", "q"), cancel=(1, 2))
    assert both.coefficients[0] == 1 / ((1 - p) * (1 - q))
    assert both.bias(order=3) == (gamma(1) + 2 * gamma(3)) / (p * q * m**3)
    assert tavc.parse(repr(both)) == both
    at = {p: HALF, q: QUARTER}
    assert both.variance_constant().subs(at) == sp.Rational(941, 280)
    assert MOVING.substitute(both.bias()).subs(at | {m: 16}) == dense_bias(both.subs(at), 32, 16)
    form = both.subs(at).matrix(1200, 400)
    limit = both.variance().subs(at | {b: 3, sigma2: 1})
    assert 2 * np.sum(form**2) == pytest.approx(float(limit), rel=0.02)


@pytest.mark.parametrize("base", ["area(1, overlap=True)", "area(1)", "nbm"])
def test_a_variance_in_two_ratios_is_right_where_its_conditions_hold(base):
    mixed = tavc.parse(f"{base}.at(u) + {base}.at(v1)")
    conditions = [x for x in mixed.variance_conditions() if b not in x.symbols]
    held = []
    for values in ((2, 4), (4, 2), (2, 3), (2, 6)):
        at = {x: sp.Rational(1, k) for x, k in zip(mixed.ratios, values, strict=True)}
        held.append(all(x.holds(at) for x in conditions))
        formula, own = mixed.variance().subs(at), mixed.subs(at).variance()
        assert ((formula - own).subs(b, 12) == 0) == held[-1]
    assert any(held) and not all(held)


def test_lugsail_takes_a_symbolic_c():
    free = tavc.lugsail("obm", "1/3", "c")
    assert free == tavc.parse("lugsail(obm, 1/3, c)")
    assert free.subs("c", HALF) == tavc.lugsail("obm")
    assert tavc.tune(free) == tavc.lugsail("obm", "1/3", "1/3")


@pytest.mark.parametrize(("folds", "constant"), [(1, "23/35"), (2, "13/20"), (3, "363/560")])
def test_the_moments_of_a_folded_area(folds, constant):
    area = tavc.Area(1, overlap=True, folded=folds)
    assert (area.bias(order=1), area.variance_constant()) == (-3 * gamma(1) / m, sp.S(constant))
    assert tavc.parse(repr(area)) == area


@pytest.mark.parametrize("folds", [2, 3])
@pytest.mark.parametrize("family", [tavc.Area, tavc.CvM])
def test_a_folded_bias_is_that_of_the_dense_matrix(family, folds):
    estimator = family("1 + t^2", folded=folds)
    expected = dense_bias(estimator, 32, 32)
    assert MOVING.substitute(estimator.bias()).subs(m, 32) == expected
    assert estimator.expectation(MOVING, 32, 1) - MOVING.sigma2 == expected
    lags = np.abs(np.subtract.outer(np.arange(16), np.arange(16)))
    long_memory = np.sum(estimator.matrix(16, 16) * 0.9**lags)
    assert float(estimator.expectation("ar1(0.9)", 16, 1)) == pytest.approx(long_memory)


def test_the_variance_of_cvm_folded_twice():
    estimator = tavc.CvM(1, overlap=True, folded=2)
    limit = estimator.variance().subs({b: 3, sigma2: 1})
    assert 2 * np.sum(estimator.matrix(600, 200) ** 2) == pytest.approx(float(limit), rel=0.02)


@pytest.mark.parametrize("folds", [2, 4])
@pytest.mark.parametrize(("size", "n"), [(13, 40), (600, 2390), (520, 3000)])
def test_the_routines_fold_as_the_definition_says(folds, size, n):
    y = np.random.default_rng(0).normal(size=n)
    k, sums = np.arange(size + 1), np.r_[0, np.cumsum(y)]
    windows = np.lib.stride_tricks.sliding_window_view(sums, size + 1)
    series = windows - windows[:, :1]
    series = (k / size * series[:, -1:] - series) / size**0.5
    for _ in range(folds):
        series = series[:, k // 2] - series[:, (2 * size - k) // 2]
    area, cvm = 12 * (series.sum(axis=1) / size) ** 2, 6 * (series**2).sum(axis=1) / size
    for family, values in ((tavc.Area, area), (tavc.CvM, cvm)):
        assert family(1, True, folded=folds)(y, size) == pytest.approx(values.mean())
        assert family(1, folded=folds)(y, size) == pytest.approx(values[::size].mean())


def test_levels_combine_as_independent_estimators_without_overlap():
    levels = [tavc.Area(1, folded=k) for k in range(3)]
    combined = tavc.combine(levels, unbiased_to=0)
    assert combined == sum(levels) / 3
    assert combined.variance_constant() == sp.Rational(2, 3)


def test_the_number_of_folds_is_checked():
    assert repr(tavc.Area(1, folded=1)) == "area(1, folded=True)"
    for folded, error in ((-1, ValueError), (9, ValueError), (1.5, TypeError)):
        with pytest.raises(error, match="folded"):
            tavc.Area(1, folded=folded)


@pytest.mark.parametrize(
    "kernel",
    [
        FLAT_TOP,
        "Piecewise((1, t < c), ((1 - t)/(1 - c), True))",
        "Piecewise((1, t <= c), (1 - ((t - c)/(1 - c))^2, True))",
        "Piecewise((1 - t^2, t <= c), (t, True))",
        "Piecewise((1, t <= c), (0, True))",
    ],
)
def test_a_symbolic_breakpoint_gives_the_results_of_each_number(kernel):
    free, third = tavc.LagWindow(kernel), sp.Rational(1, 3)
    fixed = free.subs("c", third)
    assert len(fixed.terms) == 1 and tavc.parse(repr(free)) == free
    bias = MOVING.substitute(free.bias()).subs({c: third, m: 12, b: 2})
    assert bias == dense_bias(fixed, 24, 12)
    assert sp.cancel(free.variance().subs(c, third) - fixed.variance()) == 0


def test_the_flat_top_kernel():
    free = tavc.LagWindow(FLAT_TOP)
    assert sp.cancel(free.variance_constant() - 4 * (c + (1 - c) / 3)) == 0
    with pytest.raises(ValueError, match="c → 0"):
        tavc.tune(free)
    process, n = tavc.AR1(0.6), 60

    def mse(estimator, size):
        product = estimator.matrix(n, size) @ 0.6 ** np.abs(np.subtract.outer(*[np.arange(n)] * 2))
        return (np.trace(product) - 4) ** 2 + 2 * np.sum(product * product.T)

    tuned = tavc.tune(free, process=process, n=n)
    grid = [(sp.Rational(k, size), size) for size in range(2, 8) for k in range(1, size)]
    assert tuned == free.subs("c", min(grid, key=lambda x: mse(free.subs("c", x[0]), x[1]))[0])


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        ("Piecewise((1, t <= 2c), (1 - t, True))", "needs numbers"),
        ("Piecewise((1, t <= c), (cos(t), True))", "needs numbers"),
        ("Piecewise((1, t < c), (1 - t, True))", "jumps"),
        ("Piecewise((2, t <= c), (1 - t, True))", r"k\(0\) must be 1"),
    ],
)
def test_other_symbolic_breakpoints_are_refused(kernel, message):
    with pytest.raises(ValueError, match=message):
        tavc.LagWindow(kernel)


def test_bias_advises_only_an_order_that_it_has():
    with pytest.raises(NoClosedForm, match="give numbers for m and b"):
        tavc.define(r"(1/m)(\sum_{i=1}^m (-1)^i (Y_i - \bar Y_m))^2").bias()
    for spec, order in (("lagwindow((1 - t)^(3/2))", 1), ("area(t^q)", 1), ("area(exp(t))", 3)):
        with pytest.raises(ValueError, match=rf"bias\(order={order}\)"):
            tavc.parse(spec).bias()
        assert tavc.parse(spec).bias(order=order).has(m)


@pytest.mark.parametrize(("outside", "inside"), [("", r"\sqrt n"), ("n", "n")])
def test_a_factor_that_grows_with_b_is_no_part_of_a_jackknifes_coefficients(outside, inside):
    halves = (
        rf"\sum_{{t=1}}^m Y_{{(j-1)m+t}}/{inside} - 2\sum_{{t=1}}^{{m/2}} Y_{{(j-1)m+t}}/{inside}"
    )
    printed = tavc.define(rf"{outside} \sum_{{j=1}}^b ({halves})^2", over="run")
    assert tavc.jackknife(printed, "1/2").coefficients == (2, -1)


def test_a_mean_that_grows_with_b_has_no_jackknife():
    with pytest.raises(ValueError, match="grows with b"):
        tavc.jackknife("b*nbm", "1/2")

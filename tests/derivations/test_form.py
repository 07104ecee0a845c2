"""The form of the whole run, against the dense matrix."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import tavc
from derivations.algebra.piecewise import EPS, ONE, B, NoClosedForm, X, Y, Z, eps
from derivations.definitions.definition import Contrast, Definition, Squares, Stride, numbers
from derivations.definitions.terms import Term
from derivations.direct import measured
from derivations.moments.derived import Bias, Covariance, Remainder
from derivations.moments.form import paired
from derivations.moments.overlaps import overlap
from tavc.symbols import b, gamma, m, sigma2


@dataclass(frozen=True)
class TwoBatches(Definition):
    """m/2 times the squared sum or difference of two adjacent batch means, about the run's."""

    sign: int
    spacing: Stride
    spec = latex = "two"
    width = Fraction(2)
    stride = property(lambda self: self.spacing)
    centred = property(lambda self: self.sign > 0)

    def contrasts(self, calculus):
        u = calculus.ordered(EPS, X, 1) + calculus.ordered(1 + EPS, X, 2) * (ONE * self.sign)
        return [Contrast(calculus.function(ONE / 2), u)]

    def squares(self, n, m, step, exact):
        starts = range(0, n - 2 * m + 1, step)
        weight = numbers([sp.Rational(1, 2 * m * len(starts))], exact)
        return [Squares(weight, numbers([[1] * m + [self.sign] * m], exact), starts)]

    def routine(self, m, step):
        raise NotImplementedError


def two_batches(sign, share, observations=0):
    stride = Stride(Fraction(share), observations)
    return tavc.Estimator([Term(sp.S.One, TwoBatches(sign, stride))])


def test_differences_of_adjacent_batch_means():
    estimator = two_batches(-1, 1)
    assert estimator.bias() == -3 * gamma(1) / (2 * m)
    assert sp.cancel(estimator.variance() / sigma2**2 - (3 * b - 4) / (b - 1) ** 2) == 0


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("stride", [(1,), ("1/2",), (2,), (0, 1)])
def test_a_kernel_of_two_batches_has_the_moments_of_its_matrix(sign, stride):
    estimator, process = two_batches(sign, *stride), tavc.AR1("1/2")
    covariances = 0.5 ** abs(np.subtract.outer(range(64), range(64))) * float(
        process.autocovariance(0)
    )
    mean = np.sum(estimator.matrix(64, 8) * covariances)
    assert float(estimator.expectation(process, 8, 8)) == pytest.approx(mean, rel=1e-12)
    for count in (4, sp.Rational(9, 2), 6):
        derived = float(estimator.variance(b=count) / sigma2**2)
        assert measured.limiting_covariance(estimator.terms, estimator.terms, count).agrees(derived)
    slope = measured.SHORT_MEMORY.substitute(estimator.variance(b=6, order=1)).expand().coeff(m, -1)
    assert measured.covariance_slope(estimator.terms, estimator.terms, 6, derived).agrees(slope)


@dataclass(frozen=True)
class WindowOfDifferences(Definition):
    """Bartlett's window of D_t = Y_t − Y_(t−2m), over 2(n − 2m)."""

    spec = latex = "differences"
    width, stride, scale = Fraction(3), None, 1 / (2 * (b - 2))

    def kernel(self, calculus):
        above = calculus.ordered(2 + EPS, X, Y, B) * calculus.ordered(Y - X, 1) * (1 - Y + X)
        both = above + (above * calculus.ordered(X + EPS, Y)).at(x=Y, y=X)
        rows = both - both.at(x=X + 2)
        return rows - rows.at(y=Y + 2)

    def squares(self, n, m, step, exact):
        lags = abs(np.subtract.outer(range(n - 2 * m), range(n - 2 * m)))
        values, vectors = np.linalg.eigh(np.maximum(1 - lags / m, 0))
        differences = np.eye(n)[2 * m :] - np.eye(n)[: -2 * m]
        return [Squares(values / (2 * (n - 2 * m)), vectors.T @ differences, range(1))]

    def routine(self, m, step):
        raise NotImplementedError


def test_a_kernel_on_the_whole_run_has_the_moments_of_its_matrix():
    estimator = tavc.Estimator([Term(sp.S.One, WindowOfDifferences())])
    assert estimator.variance_constant() == 2
    assert float(estimator.expectation(tavc.AR1("1/2"), 8, 8)) == pytest.approx(2.4485563)
    for other in (estimator, tavc.NBM()):
        for count in (3, 4, 6):
            traces = [
                2 * np.sum(estimator.matrix(count * size, size) * other.matrix(count * size, size))
                for size in (4, 8, 16)
            ]
            derived = float(estimator.covariance(other, b=count) / sigma2**2)
            assert derived == pytest.approx(np.dot([1, -20, 64], traces) / 45, rel=1e-9)


BY_ROWS = "(Y_1 - Ybar)^2 + 2 sum((1 - h/m)(Y_1 - Ybar)(Y_{1+h} - Ybar), h, 1, m - 1)"


def test_bartletts_window_by_rows_has_the_constants_of_the_built_in_one():
    rows, window = tavc.define(BY_ROWS, stride=1), tavc.LagWindow("bartlett")
    assert rows.variance_constant() == window.variance_constant()
    assert rows.optimum().m == window.optimum().m
    with pytest.raises(NoClosedForm, match="in the limit only"):
        rows.variance(order=1)


@pytest.mark.parametrize(
    "statistic",
    [
        BY_ROWS,
        "(Y_1 - Ybar) sum((1 + cos(pi h/m))(Y_{1+h} - Ybar), h, 1, m - 1)",
        "m (Y_1 - Ybar)(Ybar_m - Ybar) + m (Ybar_m - Ybar)^2/2",
        "m (Y_{m/2} - Ybar_m)(Ybar_{m/2} - Ybar_m)",
    ],
)
def test_rows_that_slide_have_the_limiting_variance_of_their_matrix(statistic):
    rows = tavc.define(statistic, stride=1)
    for other, count in (
        (rows, sp.Rational(3, 2)),
        (rows, 3),
        (rows.at("1/2"), 2),
        (tavc.NBM(), 3),
    ):
        derived = float(rows.covariance(other, b=count) / sigma2**2)
        assert measured.limiting_covariance(rows.terms, other.terms, count).agrees(derived)


@pytest.mark.parametrize(
    ("statistic", "stride"),
    [(BY_ROWS, "m"), (BY_ROWS, 2), ("m (Y_1 - Y_2)^2", 1), ("sum((Y_k - Ybar)^2, k, 1, m)", 1)],
)
def test_a_kernel_that_stays_large_is_refused(statistic, stride):
    estimator = tavc.define(statistic, stride=stride)
    for moment in (estimator.variance, estimator.distribution):
        with pytest.raises(NoClosedForm, match="as large as m"):
            moment(b=4)


def test_a_derived_moment_holds_the_values_that_led_to_it():
    estimator = tavc.Area(1, overlap=True)
    bias = Bias(estimator.terms)
    (sums,) = bias.steps
    window = np.trace(estimator.matrix(16, 8, exact=True), 3)
    assert sum(c.subs(m, 8) * 3**power for power, c in sums.coefficients.items()) == window
    assert sums.window.at(z=3 * EPS).total().subs(eps, sp.Rational(1, 8)) == window
    assert bias.remainder == Remainder("O", sp.Symbol("delta") ** m)

    (step,) = Covariance(estimator.terms, estimator.terms).steps
    assert sp.cancel(2 * sigma2**2 * step.integral - estimator.variance()) == 0
    shifted = overlap(paired(step.first, step.second)[0], Z)
    assert 2 * shifted.summed(Z).total() * step.first.scale**2 == sp.Rational(24, 35)

"""The form of the whole run, against the dense matrix."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import tavc
from derivations.algebra.piecewise import EPS, ONE, X
from derivations.definitions.definition import Contrast, Definition, Squares, Stride, numbers
from derivations.definitions.terms import Term
from derivations.direct import measured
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

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from numeric.quadratic_form import QuadraticForm


def form(scales, counts):
    return QuadraticForm(np.array(scales, float), np.array(counts, float))


@pytest.mark.parametrize("count", [0.3, 1, 2, 7, 1e5])
@pytest.mark.parametrize("p", [1e-30, 1e-6, 0.3, 0.5])
def test_both_tails_of_chi_square_keep_their_relative_accuracy(count, p):
    law, known = form([3], [count]), stats.chi2(count, scale=3)
    assert law.tails(known.ppf(p))[0] == pytest.approx(p, rel=1e-9, abs=0)
    assert law.tails(known.isf(p))[1] == pytest.approx(p, rel=1e-9, abs=0)


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 500), st.integers(1, 500), st.floats(-6, 6))
def test_the_sign_of_a_difference_follows_the_f_law(top, bottom, log_ratio):
    ratio = np.exp(log_ratio)
    found = form([1 / top, -ratio / bottom], [top, bottom]).tails(0)
    known = stats.f(top, bottom)
    assert found == pytest.approx((known.cdf(ratio), known.sf(ratio)), rel=1e-8, abs=1e-200)


@pytest.mark.parametrize("x", [-100, -1, -1e-9, 0, 1e-9, 2, 100])
def test_a_difference_of_exponentials_is_laplace(x):
    law = form([0.5, -0.5], [2, 2])
    assert law.tails(x) == pytest.approx(stats.laplace.cdf([x, -x]), rel=1e-10, abs=0)


@pytest.mark.parametrize("x", [-3, 0, 0.01, 0.5, 0.99, 1.2])
def test_many_small_terms_beside_one_large_one_of_the_other_sign(x):
    many = stats.chi2(5000, scale=1 / 5000)
    known, _ = integrate.quad(
        lambda y: many.pdf(y) * stats.chi2.sf(y - x, 1), 0.8, 1.25, points=[x, 1], epsabs=1e-12
    )
    assert form([1 / 5000, -1], [5000, 1]).tails(x)[0] == pytest.approx(known, abs=1e-9)


@pytest.mark.parametrize("p", [0, 1e-12, 0.2, 0.5, 0.999999, 1])
def test_quantiles(p):
    assert form([2], [1]).quantile(p) == pytest.approx(2 * stats.chi2.ppf(p, 1), rel=1e-9, abs=0)
    assert form([-1], [3]).quantile(p) == pytest.approx(-stats.chi2.isf(p, 3), rel=1e-9)
    assert form([0.5, -0.5], [2, 2]).quantile(p) == pytest.approx(stats.laplace.ppf(p), abs=1e-9)

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import toeplitz

import tavc
from derivations.conditions import LargeCumulant
from tavc import AR1, MM1, NBM, OBM, Area, jackknife
from tavc.symbols import b, gamma, m, n, r, sigma2


def dense_mse(estimator, value, length, size):
    product = estimator.matrix(length, size) @ toeplitz(value ** np.arange(length))
    return (np.trace(product) - (1 + value) / (1 - value)) ** 2 + 2 * np.sum(product * product.T)


def test_leading_optimum_minimises_the_leading_terms():
    found, values = Area("t").optimum(), {gamma(1): -3, sigma2: 2, n: 1000}
    mse = ((25 * gamma(1) / (8 * m)) ** 2 + 2 * sigma2**2 * m / n).subs(values)
    assert float(mse.diff(m).subs(m, found.m.subs(values))) == pytest.approx(0, abs=1e-14)
    assert float(mse.subs(m, found.m.subs(values))) == pytest.approx(float(found.mse.subs(values)))
    assert float((found.m * found.b).subs(values)) == pytest.approx(1000)


def test_an_exponential_bias_needs_a_process():
    with pytest.raises(ValueError, match="depends on the process"):
        jackknife(OBM(), 0.5).optimum()


def test_a_process_without_the_leading_term_uses_the_next():
    assert float(Area().optimum(AR1(0), 10**5).m) == pytest.approx((2 * 10**5) ** 0.2)


@pytest.mark.parametrize(
    "estimator", [NBM(), Area("t"), jackknife(OBM(), 0.5), tavc.CvM()], ids=repr
)
@pytest.mark.parametrize("value", [0.8, -0.6])
def test_usable_optimum_is_the_least_of_all_dense_values(estimator, value):
    step = 2 if len(estimator.ratios) > 1 else 1
    every = {size: dense_mse(estimator, value, 150, size) for size in range(2, 76, step)}
    found = estimator.optimum(AR1(value), 150, over="usable")
    assert found.m == min(every, key=every.get)
    assert found.mse == pytest.approx(every[found.m])


def test_usable_optimum_among_the_many_valleys_of_an_oscillating_process():
    assert OBM().optimum(tavc.ARMA(ar=[1.6, -0.95]), 1000, over="usable").m == 62


def test_real_optimum_of_a_very_long_run_is_the_leading_one():
    real, leading = (OBM().optimum(AR1(0.9), 10**9, over=over) for over in ("real", "leading"))
    assert real.m == pytest.approx(float(leading.m), rel=1e-3)


def test_usable_optimum_over_the_ratio_too():
    general = jackknife(NBM(), r)
    every = {
        (size, sp.Rational(k, size)): dense_mse(
            general.subs(r, sp.Rational(k, size)), 0.7, 96, size
        )
        for size in range(2, 20)
        for k in range(1, size)
    }
    found = general.optimum(AR1(0.7), 96, over="usable")
    assert (found.m, found.r) == min(every, key=every.get)


def test_real_optimum_on_the_queue_lies_beside_the_best_whole_size():
    process, estimator = MM1(0.5), OBM()
    variance = process.substitute(estimator.variance())

    def mse(size):
        bias = estimator.expectation(process, size, n=2000) - process.sigma2
        return float(bias**2 + variance.subs(b, sp.Rational(2000, size)))

    found = estimator.optimum(process, 2000, over="real")
    nearest = round(found.m)
    assert found.mse <= mse(nearest) < min(mse(nearest - 1), mse(nearest + 1))
    assert found.mse == pytest.approx(mse(nearest), rel=1e-3)
    assert [type(note) for note in found.notes] == [LargeCumulant]


def test_usable_optimum_beyond_a_valley_at_the_smallest_size():
    found = tavc.Area(1, overlap=True).optimum(tavc.ARMA([0.5, -0.8]), 240, over="usable")
    assert (found.m, round(found.mse, 4)) == (61, 0.1178)

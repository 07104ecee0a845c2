"""Moments on a run whose middle is cut out, against the dense definition."""

import numpy as np
import pytest
from scipy.linalg import toeplitz

import tavc
from derivations.analysis.at_size import exact_bias
from derivations.definitions.terms import place
from derivations.direct import finite

SPECS = [
    "obm",
    "obm(stride=5)",
    "obm(stride=m/3)",
    "jackknife(nbm, 2/3)",
    "jackknife(area(t), 1/2, pieces=first)",
    "2*cvm(6, overlap=True) - nbm.at(1/2)",
    "jackknife(bartlett, 1/2)",
    "parzen/2 + nbm/2",
    "lagwindow(1 - t/2)",
    "ewc(2)",
]


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize(("n", "m", "phi"), [(301, 6, 0.1), (347, 12, -0.01), (300, 6, 0)])
def test_a_shortened_run_has_the_moments_of_the_whole(spec, n, m, phi):
    estimator, process = tavc.parse(spec), tavc.AR1(phi)
    product = estimator.matrix(n, m) @ toeplitz(
        float(process.autocovariances(1)[0]) * float(phi) ** np.arange(n)
    )
    placed = place(estimator.terms, n, m)
    assert finite.mean(placed, process) == pytest.approx(np.trace(product), rel=1e-11)
    variance = float(estimator.variance(process, m=m, n=n))
    assert variance == pytest.approx(2 * np.sum(product * product.T), rel=1e-11)


def test_a_run_too_long_to_hold_has_the_chi_squared_variance():
    b = 10**11
    variance = tavc.NBM().variance(tavc.AR1(0), m=50, b=b)
    assert float(variance) == pytest.approx(2 / (b - 1), rel=1e-11)


@pytest.mark.parametrize("m", [130, 5000])
def test_a_lag_windows_measured_bias_is_the_derived_one(m):
    parzen, process, n = tavc.LagWindow("parzen"), tavc.AR1(0.9), 10**6
    derived = float(parzen.expectation(process, m, n=n) - process.sigma2)
    assert exact_bias(parzen.terms, process, n, m) == pytest.approx(derived, rel=1e-9)

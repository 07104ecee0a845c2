"""Second routes for the two variance papers: limits of traces, and numerical minima.

Nothing here uses the algebra. Biases are measured on `PROCESS` unless another is given.
"""

import math
from collections.abc import Callable
from functools import cache

import scipy

from derivations.definitions.terms import place
from derivations.direct import finite, measured
from derivations.estimators.estimator import Estimator
from derivations.processes.process import Process

PROCESS = measured.SHORT_MEMORY
ROUTE = "extrapolation from the definition"
MINIMUM = "a numerical minimum"
TOLERANCE = 1e-5
"""The relative error that extrapolation in both m and b may leave."""
_COUNTS = (32, 48, 64, 96)


def as_b_grows(at: Callable[[int], float]) -> float:
    """The limit as b → ∞, extrapolated along a polynomial in 1/b."""
    return float(measured.extrapolation(_COUNTS) @ [at(count) for count in _COUNTS])


def bias(estimator: Estimator, m: int, b: int, process: Process = PROCESS) -> float:
    return finite.mean(place(estimator.terms, m * b, m), process) - float(process.sigma2)


def variance(estimator: Estimator, m: int, b: int, process: Process = PROCESS) -> float:
    placed = place(estimator.terms, m * b, m)
    return finite.gaussian_covariance(placed, placed, process)


def large_b_bias(estimator: Estimator, m: int, process: Process = PROCESS) -> float:
    return as_b_grows(lambda b: bias(estimator, m, b, process))


@cache
def bias_order(estimator: Estimator) -> int:
    """k, in a bias of c/m^k."""
    return round(math.log2(large_b_bias(estimator, 128) / large_b_bias(estimator, 256)))


def bias_coefficient(estimator: Estimator, order: int, b: int) -> float:
    """The limit of m^order times the bias, at this b."""
    return measured.bias_coefficient(estimator.terms, b, [0] * order).value


@cache
def bias_constant(estimator: Estimator) -> float:
    """c, in a bias of c/m^k."""
    return as_b_grows(lambda b: bias_coefficient(estimator, bias_order(estimator), b))


@cache
def variance_constant(estimator: Estimator) -> float:
    """The limit of b·Var/σ⁴."""
    terms = estimator.terms
    return as_b_grows(lambda b: b * measured.limiting_covariance(terms, terms, b).value)


def minimiser(function: Callable[[complex], complex], low: float, high: float) -> float:
    """Where a convex function is least. A complex step gives its slope to full precision."""
    return scipy.optimize.brentq(lambda x: function(x + 1e-30j).imag, low, high, xtol=1e-14)


def least_mse(c: float, v: float, k: float, n: float) -> tuple[float, float]:
    """m* and MSE*, for a bias of c/m^k and a variance of v/b."""
    size = minimiser(lambda m: c**2 / m ** (2 * k) + v * m / n, 1e-3, 1e6)
    return size, c**2 / size ** (2 * k) + v * size / n


def optimum(estimator: Estimator, n: float) -> tuple[float, float]:
    """m* and MSE*, from the measured leading terms."""
    v = variance_constant(estimator) * float(PROCESS.sigma2) ** 2
    return least_mse(bias_constant(estimator), v, bias_order(estimator), n)

"""Decimals in place of a closed form that would run to pages."""

import pytest
import sympy as sp

import tavc
from derivations.moments.decimals import in_decimals
from tavc import NBM, Area

WAVE, WHITE = Area("cos(3t)"), tavc.AR1(0)


def measured(first, second, b):
    """The limit of the exact covariance on white noise, by extrapolation in 1/m."""
    at = [float(first.covariance(second, WHITE, m=m, b=b)) for m in (600, 1200, 2400)]
    return (at[0] - 6 * at[1] + 8 * at[2]) / 3


def test_a_jackknifed_wave_has_its_variance_in_decimals():
    estimator = tavc.jackknife(WAVE, "2/3")
    constant = estimator.variance_constant()
    assert constant.is_Float
    assert float(constant) == pytest.approx(6 * measured(estimator, estimator, 6), rel=1e-6)
    assert round(float(constant), 4) == 19.42
    assert estimator.variance_conditions()[-1].weights == (sp.cos(3 * tavc.symbols.t),)


@pytest.mark.parametrize(("other", "b"), [(NBM().at("1/2"), 4), (tavc.OBM(), 3)])
def test_a_covariance_is_short_and_right(other, b):
    formula = WAVE.covariance(other)
    assert len(str(formula)) < 100
    value = formula.subs({tavc.symbols.b: b, tavc.symbols.sigma2: 1})
    assert float(value) == pytest.approx(measured(WAVE, other, b), rel=1e-6)


@pytest.mark.parametrize(
    ("weight", "r", "long"),
    [
        *(("cos(2 pi t)", r, False) for r in ("1/2", "2/3", "1/7", "1/32", "5/12", "r")),
        *(("exp(-t)", r, False) for r in ("1/2", "2/3", "1/4")),
        ("cos(3t)", "1", False),
        ("cos(3t)", "1/2", True),
        ("cos(2 pi t)", "3/7", True),
        ("exp(-t)", "2/5", True),
    ],
)
def test_short_closed_forms_are_kept(weight, r, long):
    assert bool(in_decimals(Area(weight).terms, Area(weight).at(r).terms)) == long


def test_a_combination_in_decimals_is_exactly_consistent():
    parts = [WAVE, NBM().at("1/2")]
    assert sum(tavc.combine(parts, unbiased_to=0).coefficients) == 1


def test_an_optimum_says_when_its_variance_is_in_decimals():
    (note,) = tavc.jackknife(WAVE, "2/3").optimum().notes
    assert note.reason.weights == (sp.cos(3 * tavc.symbols.t),)
    assert not WAVE.optimum().notes

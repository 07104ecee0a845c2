import numpy as np
import pytest

import tavc
from derivations.definitions.batch_means import BatchMeans
from derivations.moments import bias, limit
from tavc import AR1, ARMA, MM1, OBM, cross_check

SHORT = ARMA(ma=[0.9])
RIGHT = "σ² − γ₁(b² + 1)/(n(b − 1)) + (γ₁ + γ₂)/((n − m)(n − m + 1))"


@pytest.mark.parametrize("process", [AR1(0.9), SHORT, MM1(0.5)], ids=repr)
def test_the_routes_agree(process):
    result = cross_check(tavc.jackknife(OBM(), 0.5), process, m=16, b=6)
    assert result.agrees
    assert result.mean.derived == pytest.approx(result.mean.dense)
    assert "The routes agree." in repr(result)


def test_the_table_is_about_the_given_process_alone():
    result = cross_check(OBM(), AR1(0.5), m=4, b=3, replications=100)
    title, _, *rest = repr(result).splitlines()
    assert "ar1(1/2), whose σ² is 3," in title  # (1 + φ)/(1 − φ)
    assert result.to_pandas().index.tolist() == ["mean", "variance"]
    assert f"{len(result.limits)} terms" in rest[-1] and "arma(" in rest[-1]


def test_a_right_formula_passes():
    assert cross_check(OBM(), SHORT, m=4, b=8, expectation=RIGHT)


def test_a_wrong_sign_is_caught_by_both_other_routes():
    result = cross_check(OBM(), SHORT, m=4, b=8, expectation=RIGHT.replace("σ² −", "σ² +"))
    assert not result
    assert len(result.disagreements) == 2


def test_a_slip_too_small_to_simulate_is_caught_by_the_dense_route():
    result = cross_check(OBM(), SHORT, m=4, b=8, expectation=RIGHT.replace("m + 1", "m"))
    assert result.disagreements == ("the derived mean differs from the dense definition's",)


def test_a_wrong_variance_is_caught():
    assert not cross_check(OBM(), SHORT, m=4, b=8, variance="2σ⁴/(b − 1)")


def test_a_wrong_derivation_or_routine_is_caught(monkeypatch):
    monkeypatch.setattr(BatchMeans, "routine", lambda self, m, step: lambda y: y.var())
    result = cross_check(OBM(), AR1(0.5), m=7, n=47)
    assert "the routine on data differs from yᵀQy" in result.disagreements


def test_a_wrong_limiting_variance_is_caught(monkeypatch):
    right = limit.relative_covariance
    monkeypatch.setattr(limit, "relative_covariance", lambda *terms: right(*terms) * 1.001)
    found = cross_check(OBM(), SHORT, m=4, b=8).disagreements[0]
    assert "limiting variance" in found


def test_a_wrong_bias_expansion_is_caught(monkeypatch):
    right = bias.lag_coefficients

    def wrong(*arguments):
        return {lag: c * (2 if lag == 2 else 1) for lag, c in right(*arguments).items()}

    monkeypatch.setattr(bias, "lag_coefficients", wrong)
    assert "bias term in" in cross_check(tavc.CvM(), SHORT, m=4, b=8).disagreements[0]


@pytest.mark.parametrize("family", [tavc.Area, tavc.CvM])
def test_only_the_algebra_uses_the_derived_normalisation(monkeypatch, family):
    estimator = family("3 + t^5")
    before = estimator.matrix(24, 6), estimator(range(24), 6)
    doctored = family("3 + t^5")
    definition = doctored.terms[0].definition
    monkeypatch.setitem(vars(definition), "scale", 2 * definition.scale)
    assert (doctored.matrix(24, 6) == before[0]).all()
    assert definition.routine(6, 6)(np.arange(24.0)) == before[1]

import pytest

import tavc
from derivations.definitions.batch_means import BatchMeans
from tavc import AR1, ARMA, MM1, OBM, cross_check

SHORT = ARMA(ma=[0.9])
RIGHT = "σ² − γ₁(b² + 1)/(n(b − 1)) + (γ₁ + γ₂)/((n − m)(n − m + 1))"


@pytest.mark.parametrize("process", [AR1(0.9), SHORT, MM1(0.5)], ids=repr)
def test_the_routes_agree(process):
    result = cross_check(tavc.jackknife(OBM(), 0.5), process, m=16, b=6)
    assert result.agrees
    assert result.mean.derived == pytest.approx(result.mean.dense)
    assert "The routes agree." in repr(result)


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

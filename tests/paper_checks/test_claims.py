import pytest
import sympy as sp

from paper_checks.claims import Paper
from paper_checks.judge.comparison import agrees_to_digits
from paper_checks.judge.quantities import Bias, Expectation, Variance
from tavc import AR1, NBM, OBM, Area
from tavc.symbols import b, gamma, m

DRAFT = Paper("draft")


@pytest.mark.parametrize(
    ("printed", "value", "agrees"),
    [
        ("2.289", 2.2894, True),
        ("2.289", 2.2896, False),
        ("-3E-48", -2.8e-48, True),
        ("1E-05", 0, False),
    ],
)
def test_printed_digits(printed, value, agrees):
    assert agrees_to_digits(printed, value) is agrees


@pytest.mark.parametrize(
    ("printed", "quantity", "verdict"),
    [
        ("−γ₁(b + 1)/n", Bias(NBM()), "confirmed"),
        ("−3γ₁/m", Bias(Area(), 1), "confirmed"),
        ("−3γ₁/m", Bias(Area(), 2), "erratum"),
        ("−3.13γ₁/m", Bias(Area("t"), 1), "confirmed"),
        ("−3.1γ₁/m", Bias(Area("t"), 1), "erratum"),
        ("−3.11γ₁/m", Bias(Area("t"), 1), "erratum"),
        ("σ² − γ₁(b + 1)/(mb)", Expectation(NBM(), AR1()), "erratum"),
        ("σ² − γ₁(b + 1)/(mb)", Expectation(NBM(), AR1(), 3), "confirmed"),
        ("4σ⁴/(3b)", Variance(OBM()), "erratum"),
        ("4σ⁴/(3b)", Variance(OBM(), order=1), "confirmed"),
        ("b + 1", b + 2, "unresolved"),
    ],
)
def test_verdicts(printed, quantity, verdict):
    assert DRAFT.judge(printed, quantity).verdict == verdict


def test_a_sloppy_derivation_cannot_pass_as_an_erratum():
    for sloppy in (Bias(NBM()), Bias(NBM(), 1), Bias(NBM(), 1, large_b=True)):
        sloppy.expr = -2 * gamma(1) / m
        assert DRAFT.judge("−γ₁(b + 1)/(mb)", sloppy).verdict == "unresolved"
    sloppy = Variance(NBM())
    sloppy.expr = sp.S(3) / b
    assert DRAFT.judge("2σ⁴/(b − 1)", sloppy).verdict == "unresolved"


def test_a_condition_needs_a_counterexample():
    paper = Paper("draft")
    paper.formula(
        "(1)", "", "2σ⁴/b", Variance(Area()), unless=("never", lambda: Variance(Area("t")))
    )
    assert paper.claims[0].check().verdict == "confirmed"

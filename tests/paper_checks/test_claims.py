import pytest
import sympy as sp

from paper_checks.judge.comparison import agrees_to_digits
from paper_checks.judge.measured import Measured
from paper_checks.judge.paper import Paper
from paper_checks.judge.quantities import Bias, Expectation, Variance
from paper_checks.verdicts.outcome import InternalError
from tavc import AR1, NBM, OBM, Area, Estimator, check
from tavc.symbols import b, gamma, m, r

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


def verdict_or_none(printed, quantity):
    paper = Paper("draft")
    paper.formula("(1)", "", printed, quantity)
    return check(paper)["(1)"].outcome.verdict


def test_a_sloppy_derivation_cannot_pass_as_an_erratum(monkeypatch):
    monkeypatch.setattr(Estimator, "bias", lambda *given: -2 * gamma(1) / m)
    monkeypatch.setattr(Estimator, "variance", lambda *given, **how: sp.S(3) / b)
    for sloppy in (Bias(NBM()), Bias(NBM(), 1), Bias(NBM(), 1, large_b=True)):
        assert verdict_or_none("−γ₁(b + 1)/(mb)", sloppy) is None
    assert verdict_or_none("2σ⁴/(b − 1)", Variance(NBM())) is None


def test_a_condition_needs_a_counterexample():
    paper = Paper("draft")
    paper.formula(
        "(1)", "", "2σ⁴/b", Variance(Area()), unless=("never", lambda: Variance(Area("t")))
    )
    assert paper.claims[0].check().verdict == "confirmed"


def square(derived):
    return Measured(derived, "multiplying", lambda r: r * r, [{r: "1/3"}])


@pytest.mark.parametrize(
    ("judge", "right", "wrong"),
    [
        (lambda printed, x: DRAFT.judge(printed, square(x)), ("r²", r**2), ("r³", r**3)),
        (lambda printed, x: DRAFT.judge_number(printed, x, lambda: 1.5), ("1.5", 1.5), ("2.0", 2)),
        (lambda printed, x: DRAFT.judge_statement(printed, x, lambda: 1), (1, 1), (2, 2)),
    ],
)
def test_the_second_route_decides_between_the_paper_and_the_derivation(judge, right, wrong):
    confirmed, refuted = judge(*right), judge(wrong[0], right[1])
    assert confirmed.verdict == "confirmed" and confirmed.second_route
    assert refuted.verdict == "erratum" and refuted.witness
    for printed in (right[0], wrong[0]):
        with pytest.raises(InternalError):
            judge(printed, wrong[1])


def test_claims_without_a_second_route_keep_their_verdicts():
    paper = Paper("draft")
    paper.number("1", "", "1.333", OBM().variance_constant)
    paper.number("2", "", "1.334", OBM().variance_constant)
    paper.fact("3", "", lambda: True)
    paper.formula("4", "", "b + 1", lambda: b + 1)
    paper.table("5", "", lambda: [("cell", paper.judge("b", b))])
    verdicts = [claim.check().verdict for claim in paper.claims]
    assert verdicts == ["confirmed", "unresolved", "confirmed", "confirmed", "confirmed"]


@pytest.mark.parametrize(
    ("decimal", "original", "counted"),
    [
        ("1.33", "(1)", "1 result (1 confirmed)"),
        ("1.33", "draft (1)", "1 result (1 confirmed)"),
        ("1.33", "absent (1)", "2 results (2 confirmed)"),
        ("1.34", "(1)", "2 results (1 confirmed, 1 erratum)"),
    ],
)
def test_a_repeat_counts_only_if_it_adds_something(decimal, original, counted):
    paper = Paper("draft")
    paper.number("(1)", "", "1.333", lambda: 4 / 3, lambda: 4 / 3)
    paper.number("(2)", "", decimal, lambda: 4 / 3, lambda: 4 / 3, repeats=original)
    assert check(paper).headline().startswith(counted)


def test_only_an_erratum_is_marked_as_a_possible_misreading():
    paper = Paper("draft")
    for printed in ("1.33", "1.83"):
        paper.number(printed, "", printed, lambda: 4 / 3, lambda: 4 / 3, misread="8 for 3")
    report = check(paper)
    assert [claim["misread"] for claim in report.json()["claims"]] == [None, "8 for 3"]
    for text in (repr(report.findings), report.markdown(), report.html()):
        assert text.count("8 for 3") == 1


@pytest.mark.parametrize("option", ["kind", "severity"])
def test_an_unknown_kind_or_severity_is_refused(option):
    with pytest.raises(ValueError, match=f"{option} is one of"):
        Paper("draft").fact("(1)", "", lambda: True, **{option: "grave"})

"""Claims besides one estimator's mean and variance. The true values are from the literature."""

import numpy as np
import pytest
import sympy as sp
from click.testing import CliRunner

import tavc
from derivations.symbols import n, phi, sigma2
from paper_checks.judge import optima
from paper_checks.judge.leading import lead
from paper_checks.judge.statement import Statement, covariance, mean
from paper_checks.judge.verify import verification
from tavc import InternalError, verify
from tavc.cli.verify import verify as command

BOTH = r", m, b \to \infty"
ARMA = "arma([phi], [theta], variance=s)"


@pytest.mark.parametrize(
    ("spec", "options", "right", "wrong"),
    [
        ("obm", {"other": "nbm", "variance": r"\lim_{n\to\infty} Var(V)/Var(W) = #"}, "2/3", "3/4"),
        ("obm", {"other": "nbm", "variance": r"Var(V) \approx # Var(W)" + BOTH}, "0.667", "0.677"),
        ("obm", {"other": "nbm", "covariance": r"Corr(V, W) \to #" + BOTH}, "0.816", "-0.816"),
        ("obm", {"other": "nbm", "covariance": r"Corr(V, W) \to #" + BOTH}, "√(2/3)", "2/3"),
        ("nbm", {"other": "area(1)", "covariance": "#"}, "0", "σ⁴/b"),
        ("area(1)", {"other": "nbm", "bias": r"Bias(V) \sim # Bias(W)" + BOTH}, "3", "2"),
        ("obm", {"mse": "MSE(V) = Bias(V)^2 + # Var(V)"}, "1", "2"),
        ("obm", {"best_size": "(# γ₁² n/σ⁴)^(1/3)"}, "3/2 *", "8/3 *"),
        ("obm", {"least_mse": "# (γ₁σ⁴/n)^(2/3)"}, "2.289", "2.291"),
        (
            "bartlett",
            {"best_size": r"m^* - 1 = \lfloor # (\gamma_1/\sigma^2)^{2/3} n^{0.33} \rfloor"},
            "1.1447",
            "1.1449",
        ),
        ("nbm", {"best_size": "(2φ/#)^(2/3) n^(1/3)", "process": "ar1(phi)"}, "(1-φ²)", "(1-φ)"),
        ("obm", {"other": "nbm", "best_size": "m^{*}(V) = #^{1/3} m^{*}(W)"}, "(3/2)", "(2/3)"),
        ("nbm", {"best_size": r"b^* \sim n^{#}"}, "2/3", "1/3"),
        ("nbm", {"best_size": r"m^* \propto 7 n^{#}"}, "1/3", "1/2"),
        ("nbm", {"best_size": "#(n^(1/3))"}, "O", "o"),
        ("jackknife(nbm, 1/2)", {"least_mse": "O(#/n)"}, r"\log n", "1"),
        (None, {"constant": "s #/(1 - φ)^2", "process": ARMA}, "(1 + theta)^2", "(1 + theta^2)"),
        (None, {"constant": "(γ₁/σ²)^2 = 4φ²/#", "process": "ar1(phi)"}, "(1-φ²)^2", "(1-φ)^4"),
        (None, {"constant": "R_1/R_0 = a/(1 # c)", "process": "arma([a, c])"}, "-", "+"),
        (None, {"constant": "R_0 = #", "process": "arma([0.9])"}, "5.263", "5.265"),
        (None, {"constant": "σ² = R_0 + # gamma_0"}, "1", "2"),
        (
            "nbm",
            {"variance": "2 #/((b - 1)(1 - φ)^4)", "process": "arma([phi], variance=s)"},
            "s^2",
            "s",
        ),
        ("nbm", {"law": r"\sigma^2 \chi^2_{#}/(#)"}, "b - 1", "b"),
        ("area(1)", {"law": r"bV/\sigma^2 \Rightarrow #"}, r"\chi_b^2", r"\chi^2(b - 1)"),
        ("obm", {"law": r"V \xrightarrow{p} # \sigma^2"}, "1", "2"),
    ],
)
def test_a_true_claim_is_confirmed_and_a_changed_one_refuted(spec, options, right, wrong):
    true, false = (
        verify(spec, **{name: text.replace("#", x) for name, text in options.items()})
        for x in (right, wrong)
    )
    assert (true.verdict, false.verdict) == ("confirmed", "erratum")
    assert true.second_route
    assert false.witness
    assert false.correction()


@pytest.mark.parametrize(
    ("spec", "options", "verdict"),
    [
        ("nbm", {"best_size": "O(n^(1/2))"}, "unresolved"),
        ("nbm", {"best_size": "o(n^(1/2))"}, "confirmed"),
        ("nbm", {"other": "nbm.at(r)", "covariance": "2rσ⁴/(b - r)"}, "conditional"),
        (None, {"constant": "|γ₁|/σ² = 2φ/(1 - φ²)", "process": "ar1(phi)"}, "conditional"),
        (None, {"constant": "R_0 = 5.3", "process": "arma([0.9])"}, "unresolved"),
        ("obm", {"law": r"V \xrightarrow{a.s.} \sigma^2"}, "supported"),
        ("obm", {"law": r"V \xrightarrow{p} \sigma^2, m \to \infty"}, "conditional"),
        ("obm", {"law": r"\sqrt{b}(V - \sigma^2) \Rightarrow N(0, 4\sigma^4/3)"}, "supported"),
        ("obm", {"law": r"\sqrt{b}(V - \sigma^2) \Rightarrow N(0, 2\sigma^4)"}, "erratum"),
        ("obm", {"law": r"\sqrt{b}(V - 2\sigma^2) \Rightarrow N(0, 4\sigma^4/3)"}, "erratum"),
    ],
)
def test_what_is_not_shown_in_full_is_not_confirmed(spec, options, verdict):
    assert verify(spec, **options).verdict == verdict


def test_the_right_two_moments_do_not_make_a_chi_squared():
    assert verify("cvm(6)", variance="2σ⁴/(5b/2)")
    found = verify("cvm(6)", law=r"\sigma^2 \chi^2(5b/2)/(5b/2)")
    assert found.verdict == "erratum"
    assert f"{6 / np.pi**2 / 4:.5f}" in found.witness  # the largest eigenvalue, at b = 4


def test_three_estimators_that_are_tied_by_their_definitions():
    whole = tavc.Area("exp(t)")
    half = whole.at("1/2")

    def verdict(left, right):
        said = Statement(left, "=", (), right, (), (), right, {})
        return verification(said, [2 * whole - half, whole, half], None).verdict

    assert verdict(mean(0), 2 * mean(1) - mean(2)) == "confirmed"
    parts = 4 * covariance(1, 1) + covariance(2, 2)
    assert verdict(covariance(0, 0), parts - 4 * covariance(1, 2)) == "confirmed"
    assert verdict(mean(0), 2 * mean(1) + mean(2)) == "erratum"


@pytest.mark.parametrize(
    ("spec", "options", "cause"),
    [
        ("nbm", {"covariance": "0"}, "second estimator"),
        (None, {"bias": "0"}, "needs an estimator"),
        ("nbm", {"constant": "1"}, "no estimator"),
        (None, {"constant": "19"}, "needs a process"),
        ("nbm", {"best_size": "b^(1/2)"}, "does not depend on b"),
        ("nbm", {"best_size": "MSE^{*} = 1/n"}, "its left side is a least MSE"),
        ("nbm", {"best_size": "n^(1/3)", "process": "ar1(0)"}, "no leading term"),
        ("jackknife(nbm, 1/2)", {"best_size": "3 log(n)"}, "only the rate"),
        ("nbm", {"law": r"V^2 \Rightarrow \chi^2_b"}, "linear in one estimator"),
        ("nbm", {"law": r"\chi^2"}, "degrees of freedom"),
        ("nbm", {"other": "jackknife(nbm, 1/2)", "bias": r"Bias(V)/Bias(W) \to 1"}, "divides by"),
    ],
)
def test_refusals_name_their_cause(spec, options, cause):
    with pytest.raises(ValueError, match=cause):
        verify(spec, **options)


def test_a_wrong_optimum_or_constant_gives_no_verdict(monkeypatch):
    derive = optima.power_law_optimum
    monkeypatch.setattr(optima, "power_law_optimum", lambda c, v, k: derive(c, 2 * v, k))
    with pytest.raises(InternalError):
        verify("nbm", best_size="(γ₁² n/σ⁴)^(1/3)")
    monkeypatch.setattr(tavc.ARMA, "_first", [sp.S(2), sp.S(2) / 7])
    with pytest.raises(InternalError):
        verify(constant="49/36", process="arma([1/7])")


def test_leading_terms():
    assert lead(sp.ceiling(sp.sqrt(4 * n + 1)) / sp.log(n**2) + 5) == (1, sp.S.Half, -1)
    with pytest.raises(ValueError, match="leading term"):
        lead(sp.sqrt(n + 1) - sp.sqrt(n))


def test_the_variance_of_the_noise_scales_a_process():
    plain, scaled = tavc.ARMA([0.5], [0.3]), tavc.ARMA([0.5], [0.3], variance=4)
    assert repr(plain) == "arma(ar=[1/2], ma=[3/10])"
    assert scaled != plain
    assert scaled.substitute(sigma2) == 4 * sp.Rational(13, 5) ** 2
    assert np.allclose(scaled.sample(5, rng=0), 2 * plain.sample(5, rng=0))
    assert tavc.ARMA([phi], variance=1 - phi**2).subs({phi: sp.S.Half}).autocovariance(0) == 1
    with pytest.raises(ValueError, match="positive"):
        tavc.ARMA(variance=0)


def test_the_command_takes_a_constant_without_an_estimator():
    run = CliRunner().invoke
    assert run(command, ["--constant", "19", "--process", "ar1(0.9)"]).exit_code == 0
    assert run(command, ["obm", "--best-size", "O(n^(1/5))"]).exit_code == 1

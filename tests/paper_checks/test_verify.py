import pytest
import sympy as sp

import tavc
from derivations.estimators.estimator import Estimator
from derivations.spec import parse, parse_process
from derivations.symbols import b, gamma, m, r, sigma2
from derivations.text.printing import latex
from paper_checks.judge.verify import verify
from paper_checks.verdicts.outcome import InternalError

NBM = r"-\frac{\gamma_1(b+1)}{mb}"
FAMILIES = ["obm", "cvm(6)", "parzen", "area(cos(2 pi t))", "jackknife(obm, r)"]
FAMILIES += ["area(1, folded=True)", "cvm(6, overlap=True)"]


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        ("nbm", {"bias": NBM + r"+\mathcal{O}(m^{-2})"}),
        ("nbm", {"bias": NBM + r"+O(\delta^m)"}),
        ("nbm", {"bias": rf"$E[\hat\sigma^2] &= \sigma^2 \\ & {NBM} + o\left(\frac1m\right).$"}),
        ("nbm", {"bias": "-gamma_1/m - gamma_1/n"}),
        ("nbm", {"bias": -gamma(1) * (b + 1) / (m * b) + sp.O(m**-2, (m, sp.oo))}),
        ("obm", {"bias": "-gamma_1/m + O(1/n)"}),
        ("parzen", {"bias": "-6gamma_2/m^2 + O(1/m^3) + O(1/b)"}),
        ("cvm(6)", {"bias": "-5gamma_1/m + O(1/m^2)"}),
        ("nbm", {"bias": "-2phi(b+1)/(mb(1-phi)^2) + O(phi^m)", "process": "ar1(phi)"}),
        ("nbm", {"bias": "-2phi(b+1)/(mb(1-phi)^2)", "process": "ar1(0.5)"}),
        ("nbm", {"expectation": "1976 - 100000(b+1)/n + O(1/m^2)", "process": "mm1(0.8)"}),
        ("nbm", {"expectation": "1", "process": "iid"}),
        ("nbm", {"variance": r"\operatorname{Var}(V) \to \frac{2\sigma^4}{b-1}"}),
        ("obm", {"variance": r"\frac{\sigma^4 m}{n}\left(\frac43 + o(1)\right)"}),
        ("area(1/(1+t))", {"bias": "O(1/m)"}),
        ("cvm(6)", {"variance": "0.8 sigma^4/b"}),
    ],
)
def test_known_results_are_confirmed(spec, options):
    result = verify(spec, **options)
    assert (bool(result), result.verdict, result.note) == (True, "confirmed", "")


@pytest.mark.parametrize("spec", FAMILIES)
def test_every_family_has_a_witness_and_accepts_its_own_latex(spec):
    bias, variance = parse(spec).bias(2), parse(spec).variance()
    assert verify(spec, bias=f"${latex(bias)} + O(m^{{-3}})$")
    assert verify(spec, variance=f"${latex(variance)}$")
    wrong = verify(spec, bias=f"${latex(bias + gamma(2) / m**2)} + O(m^{{-3}})$")
    assert (wrong.verdict, wrong.difference) == ("erratum", gamma(2) / m**2)
    assert verify(spec, variance=variance + sigma2**2 / b**2).verdict == "erratum"


@pytest.mark.parametrize("process", ["ar1(phi)", "ar1(-0.5)", "arma(ar=[0.5], ma=[0.3])"])
def test_exact_expectations(process):
    exact = parse("obm").expectation(parse_process(process))
    assert verify("obm", expectation=exact, process=process)
    assert verify("obm", expectation=exact + 1 / m, process=process).verdict == "erratum"


@pytest.mark.parametrize(
    ("spec", "options", "note"),
    [
        ("area(1)", {"bias": "-3gamma_1/m"}, "O(1/m²)"),
        ("area(1)", {"bias": "-3gamma_1/m + O(1/n)"}, "O(1/m²)"),
        ("area(cos(2 pi t))", {"bias": "0"}, "O(1/m²)"),
        ("obm", {"variance": "4sigma^4/(3b)"}, "O(1/b²)"),
        ("obm", {"variance": "1.3sigma^4/b + O(1/b^2)"}, "three digits"),
        ("obm", {"variance": "1.334sigma^4/b + O(1/b^2)"}, ""),
        ("nbm", {"variance": "2sigma^2/(b-1)"}, ""),
        ("nbm", {"bias": "-gamma_1/m", "process": "mm1(0.8)"}, "b → ∞"),
        ("cvm(6, folded=True)", {"bias": "-gamma_1/m", "process": "mm1(0.8)"}, ""),
        ("cvm(6)", {"bias": "rho/m + O(1/m^2)", "process": "mm1(rho)"}, ""),
    ],
)
def test_wrong_formulas(spec, options, note):
    result = verify(spec, **options)
    assert (bool(result), result.verdict) == (False, "erratum")
    assert result.witness
    assert note in result.note


def test_a_rounded_decimal_says_so():
    result = verify("obm", variance="1.333 sigma^4/b + O(1/b^2)")
    assert result
    assert "1.333 stands for 4/3" in result.note
    assert r"\frac{4 \sigma^{4}}{3 b}" in result._repr_markdown_()


def test_an_approximate_weight_tells_symbols_apart():
    bias = parse("area(1/(1+t))").bias(1)
    assert verify("area(1/(1+t))", bias=f"${latex(bias)} + o(1/m)$")
    assert not verify("area(1/(1+t))", bias=f"${latex(bias.subs(gamma(1), gamma(2)))} + o(1/m)$")


def test_a_condition_with_a_counterexample():
    spec = "jackknife(nbm, r)"
    result = verify(spec, variance=parse(spec).variance())
    assert (bool(result), result.verdict) == (True, "conditional")
    assert "1/r is whole" in result.condition
    assert "r = 2/3" in result.witness


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "exactly one"),
        ({"bias": "O(1)"}, "nothing is left"),
        ({"bias": "O(2^m)"}, "cannot compare"),
        ({"bias": "1/sqrt(m) + O(1/m)"}, "ratio of polynomials"),
        ({"bias": r / m}, "stands for nothing"),
        ({"bias": "Var(V) = 1/m"}, "left side"),
        ({"bias": r"E[\sqrt{V}] \to 1"}, "left side"),
        ({"bias": "E[f(V)] = 1/m"}, "function of the estimator"),
        ({"bias": r"E[V^\alpha] = 1/m"}, "power"),
        ({"bias": "E[V(2m)] = 1/m"}, "other sizes"),
        ({"bias": "E[V] != sigma^2"}, "left side"),
        ({"bias": r"A \to \sigma^2"}, "not inside a moment"),
        ({"bias": "O(0.5^m)"}, "depends on the process"),
        ({"bias": sp.O(m**-2)}, "taken at 0"),
        ({"variance": "Var(V^2) = 2sigma^4"}, "left side"),
        ({"variance": "Var(V_1 + V_2) = 2sigma^4"}, "more than one estimator"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        verify("nbm", **options)


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        (r"E[V^2] = \sigma^2 - \frac{\gamma_1(b+1)}{mb}", "erratum"),
        (r"E[V^2] \to \sigma^4(b+1)/(b-1)", "confirmed"),
        (r"E[V] \to \sigma^2", "confirmed"),
        (r"E[V] \to 2\sigma^2", "erratum"),
        (r"\sigma^2 - E[V] = \gamma_1(b+1)/n", "confirmed"),
        (r"\mathsf{E}[\mathcal{N}(b,m)] = \sigma^2 - \gamma_1(b+1)/n + o(1/n)", "confirmed"),
        (r"-\gamma_1/m + o(1/m) + o(1/b)", "confirmed"),
        (r"\gamma_1/m + o(1/m) + o(1/b)", "erratum"),
        (r"-2\gamma_1/m + o(1/m)", "erratum"),
        (r"-\gamma_1/m + O(1/m^2)", "erratum"),
        (r"-\gamma_1/m + o(1/m) \text{ as } m \to \infty", "conditional"),
        (r"Bias(V) \sim -\gamma_1/m", "conditional"),
        (r"\lim_{b\to\infty} E(V) = \sigma^2 - \gamma_1/m + O(\delta^m)", "confirmed"),
        (r"\lim_{b\to\infty} E(V) = \sigma^2 - \gamma_1/m + O(1/m^2)", "confirmed"),
        (r"\lim_{b\to\infty} E(V) = \sigma^2 - 7\gamma_1/m + O(1/m^2)", "erratum"),
        (r"\lim_{m\to\infty} E(V) = \sigma^2 + O(1/b)", "confirmed"),
        (r"MSE(V) = \gamma_1^2/m^2 + 2\sigma^4/b + o(1/m^2) + o(1/b)", "confirmed"),
        (r"MSE(V) = 2\gamma_1^2/m^2 + 2\sigma^4/b + o(1/m^2) + o(1/b)", "erratum"),
    ],
)
def test_statements_about_the_mean(formula, verdict):
    assert verify("nbm", bias=formula).verdict == verdict


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        (r"\mathrm{Var}(\sqrt{b}\,V) \to \frac{2\sigma^4}{b-1}", "erratum"),
        (r"\mathrm{Var}(V/\sigma^2) \to \frac{2}{b-1}", "confirmed"),
        (r"\lim_{m\to\infty} (b-1)\mathrm{Var}[V] = 2\sigma^4", "confirmed"),
        (r"\lim_{m\to\infty} b\,\mathrm{Var}[V] = 2\sigma^4", "erratum"),
        (r"\lim_{b\to\infty} b\,\mathrm{Var}[V] = 2\sigma^4 + O(1/m)", "confirmed"),
        (r"\frac{n}{m} Var(\hat\sigma^2) \to 2\sigma^4 \text{ as } m, b \to \infty", "confirmed"),
        (r"E[(V - E[V])^2] \to 2\sigma^4/(b-1)", "confirmed"),
        (r"Var^2(V) \to 2\sigma^4/(b-1)", "erratum"),
        ("lim_{m->oo} Var(V) = 2 sigma^4/(b-1)", "confirmed"),
        (r"Var(V) \to 0", "conditional"),
        (r"Var(V) = o(1/b)", "erratum"),
    ],
)
def test_statements_about_the_variance(formula, verdict):
    assert verify("nbm", variance=formula).verdict == verdict


@pytest.mark.parametrize(
    ("spec", "bias", "condition"),
    [
        # What is left over is γ₁/(mb) for batch means, and σ²/b for the lag window.
        ("nbm", "-gamma_1/m + o(1/m)", "b → ∞ with m, however slowly"),
        ("nbm", "-gamma_1/m + o(1/m^2)", "b/m → ∞"),
        ("bartlett", "-gamma_1/m + o(1/m)", "b/m → ∞"),
    ],
)
def test_a_joint_limit_gets_the_rate_of_b(spec, bias, condition):
    result = verify(spec, bias=bias)
    assert result.verdict == "conditional"
    assert condition in result.condition


@pytest.mark.parametrize(
    ("rate", "verdict"),
    [(r"\phi^m", "erratum"), (r"|\phi|^{m/2}", "confirmed"), (r"\delta^m", "confirmed")],
)
def test_a_rate_in_the_parameter_of_a_process(rate, verdict):
    result = verify("jackknife(nbm, 1/2)", bias=f"O({rate})", process="ar1(phi)")
    assert result.verdict == verdict
    assert ("φ^(m/2)" in result.note) == (verdict == "erratum")


@pytest.mark.parametrize("spec", ["nbm", "parzen"])
@pytest.mark.parametrize("kind", ["bias", "variance"])
def test_a_wrong_derivation_gives_no_verdict(spec, kind, monkeypatch):
    derive = getattr(Estimator, kind)
    right = derive(parse(spec))
    monkeypatch.setattr(Estimator, kind, lambda *given, **how: 2 * derive(*given, **how))
    for printed in (right, 2 * right):
        with pytest.raises(InternalError, match="no verdict"):
            verify(spec, **{kind: printed})


@pytest.mark.parametrize(
    ("spec", "formula", "verdict"),
    [
        ("ewc(3)", "2σ⁴/(3b) + 7κ/(6n) + O(1/m^2)", "erratum"),
        ("area(exp(t))", "2σ⁴/b + O(1/m^2)", "erratum"),
        ("foley_goldsman(1)", "2σ⁴/b + O(1/m^2)", "conditional"),  # it lacks only the term in κ
    ],
)
def test_a_variance_is_refuted_without_a_finite_series_for_the_bias(spec, formula, verdict):
    assert verify(spec, variance=formula).verdict == verdict


def test_terms_in_m_of_a_variance_that_is_known_through_1_over_b():
    found = verify("quadratic_spectral", variance="2σ⁴/b + κ/n + o(1/b)")
    assert found.verdict == "confirmed"
    assert "not tested" in found.note
    with pytest.raises(ValueError, match="leave out the terms"):
        verify("quadratic_spectral", variance="2σ⁴/b + κ/n + O(1/m^2)")


@pytest.mark.parametrize(
    ("formula", "notation"),
    [
        (r"-\frac{\gamma_1(m+1)}{mb}", {"b": "m", "m": "b"}),
        ("-gamma_1 (m+1)/(mb)", {"b": "m", "m": "b"}),
        (r"\frac{\Gamma(a_n+1)}{\ell a_n}", {r"\Gamma": r"-\gamma_1", r"\ell": "m", "a_{n}": "b"}),
        ("Gamma (a_n + 1)/(ell a_n)", {r"\Gamma": "-gamma_1", r"\ell": "m", "a_n": "b"}),
        (r"-\gamma_k (b+k)/n", {"k": 1}),
        (r"-\gamma_1 (b(n)+1)/n", {"b(n)": "b"}),
        (sp.sympify("G*(k + 1)/(k*m)"), {"G": -gamma(1), "k": "b"}),
    ],
)
def test_verify_takes_notation(formula, notation):
    assert tavc.verify("nbm", bias=formula, notation=notation).verdict == "confirmed"
    assert tavc.verify("obm", bias=formula, notation=notation).verdict == "erratum"


@pytest.mark.parametrize(
    ("bias", "verdict"),
    [
        ("-γ₁/m + o(1/m) + O(1/n)", "confirmed"),
        ("-2γ₁/m + o(1/m) + O(1/n)", "erratum"),
        ("-γ₁/m + O(1/m^2) + O(1/n)", "unresolved"),
    ],
)
def test_a_stride_of_two_observations_is_judged_through_its_first_order(bias, verdict):
    assert tavc.verify("obm(stride=2)", bias=bias).verdict == verdict

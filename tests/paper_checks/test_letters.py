"""A verdict in its author's letters, its correction, and what the text has granted."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import tavc
from derivations.spec import parse
from derivations.text.printing import latex, plain, python
from paper_checks.judge.lone_formula import read
from paper_checks.judge.statement import MEAN
from paper_checks.judge.verify import known_symbols, verification
from paper_checks.verdicts.letters import Letter, completed, rewritten
from paper_checks.verdicts.phrases import parts, plainly
from paper_checks.verdicts.remarks import FailingCase, OnlyARemainder, Swallowed, Witness
from tavc.symbols import b, gamma, m, n, r, sigma2

SIZE, LENGTH, LAG, TAU, GAMMA = map(Letter, ("b_N", "N", "L", r"\tau", r"\Gamma"))
BLOCKS = {m: SIZE, b: LENGTH / SIZE, n: LENGTH, sigma2: TAU**2, gamma(1): -GAMMA}
ALPHABETS = [
    ({}, {}),
    (BLOCKS, {"b_N": "m", "N": "n", r"\tau^2": r"\sigma^2", r"\Gamma": r"-\gamma_1"}),
    ({m: LAG + 1, n: Letter("T")}, {"L": "m - 1", "T": "n"}),
    (
        {m: Letter("b"), b: Letter("m"), gamma(1): 2 * GAMMA},
        {"b": "m", "m": "b", r"\Gamma": "γ₁/2"},
    ),
]
"""Letters, and the notation that reads them back."""


def judged(spec, text, **granted):
    estimators = [parse(spec)]
    said = read(text, known_symbols(estimators, None), "claim", MEAN)
    return verification(replace(said, **granted), estimators, None)


@pytest.mark.parametrize(
    ("typed", "text", "name"),
    [
        (r"\hat\tau_{\mathrm{BM}}", "τ̂_BM", "tau_hat_BM"),
        ("b_N", "b_N", "b_N"),
        (r"\Omega^{(1)}", "Ω⁽¹⁾", "Omega_1"),
        (r"\ell_2", "ℓ₂", "ell_2"),
    ],
)
def test_a_letter_prints_as_its_author_wrote_it(typed, text, name):
    letter = pickle.loads(pickle.dumps(Letter(typed)))
    assert (latex(letter), plain(letter), python(letter)) == (typed, text, name)


def test_a_root_is_written_once():
    best = (sp.Rational(3, 2) * gamma(1) ** 2 * n / sigma2**2) ** sp.Rational(1, 3)
    assert plain(rewritten(best, BLOCKS)) == "(3NΓ²/(2τ⁴))^(1/3)"


@pytest.mark.parametrize(
    ("letters", "where"),
    [(BLOCKS, "at b_N = 24, N = 96:"), ({m: LAG + 1, n: LENGTH}, "at L = 23, N = 96:")],
)
def test_a_witness_gives_values_to_the_authors_letters(letters, where):
    found = tavc.verify("nbm", bias="−3γ₁/m + O(1/m^2)").in_letters(letters)
    assert where in found.witness
    assert "Computed directly from the definition: −0.138889" in plainly(found.witness)


def test_all_of_a_verdict_is_in_the_letters():
    found = tavc.verify("nbm", variance="2σ⁴/b").in_letters(BLOCKS)
    assert plain(found.derived) == "2τ⁴·b_N/(N − b_N)"
    assert found.condition == "N/b_N is whole; N/b_N ≥ 2"
    assert found.compared == "the limit as b_N → ∞, exactly in N/b_N"
    assert "O(b_N²/N²)" in found.note


def test_a_symbol_without_a_letter_is_explained_and_kept_apart():
    theirs = Letter(r"\gamma_2")
    found = tavc.verify("obm", expectation="σ² − γ₁/m").in_letters(BLOCKS | {gamma(1): theirs})
    assert {plain(x) for x in found.derived.free_symbols} == {"τ", "N", "b_N", "γ₂", "γ̃₂"}
    assert "Here γ̃₂ is 2·Σ h²·R(h)" in found.note
    taken = tavc.verify("obm", expectation="σ² − γ₁/m").correction(BLOCKS, taken=[theirs])
    assert r"\tilde{\gamma}_{2}" in taken


WRONG = [
    ("bias", "Bias(V) =", "{c}γ₁/m + O(1/m^2)"),
    ("bias", "Bias(V) =", "{c}γ₁/m"),
    ("bias", "E[V] =", "σ² + {c}γ₁/m + o(1/m)"),
    ("bias", r"m Bias(V) \to", "{c}γ₁"),
    ("bias", "MSE(V) =", "{c}γ₁²/m² + 7σ⁴/b + o(1/m^2) + o(1/b)"),
    ("variance", "Var(V) =", "{c}σ⁴/(b − 1) + o(1/b)"),
    ("variance", "Var(V) =", "{c}σ⁴/b"),
    ("variance", r"Var(V) \sim", "{c}σ⁴/b"),
    ("variance", "b Var(V) =", "{c}σ⁴ + o(1)"),
]


@settings(max_examples=16, deadline=None, derandomize=True)
@given(
    st.sampled_from(["nbm", "obm", "area(1)", "bartlett"]),
    st.sampled_from(WRONG),
    st.sampled_from([5, 7, 11]),
    st.sampled_from(ALPHABETS),
)
def test_a_correction_is_confirmed_when_it_is_read_back(spec, claim, c, alphabet):
    (kind, left, right), (letters, notation) = claim, alphabet
    found = tavc.verify(spec, **{kind: f"{left} {right.format(c=c)}"})
    assert found.verdict == "erratum"
    for size in (m, b):
        if left.startswith(f"{size} "):
            left = f"({latex(rewritten(size, completed(letters, ())))}){left[1:]}"
    again = tavc.verify(spec, **{kind: f"{left} {found.correction(letters)}"}, notation=notation)
    assert again.verdict == "confirmed"


def test_a_correction_keeps_the_authors_form():
    found = tavc.verify("nbm", variance="3σ⁴/(b − 1) + o(1/b)")
    assert found.correction() == r"\frac{2 \sigma^{4}}{b - 1} + o\left(\frac{1}{b}\right)"
    granted = judged("nbm", "Bias(V) = −3γ₁/m + o(1/m)", given=(m / n,))
    assert granted.correction(BLOCKS) == r"\frac{\Gamma}{b_N} + o\left(\frac{1}{b_N}\right)"
    assert tavc.verify("nbm", variance="2σ⁴/(b − 1)").correction() == ""


@pytest.mark.parametrize(
    ("claim", "vanishing", "verdict"),
    [
        ("Bias(V) = −γ₁/m + o(1/m)", (), "conditional"),
        ("Bias(V) = −γ₁/m + o(1/m)", (1 / m, 1 / n), "conditional"),
        ("Bias(V) = −γ₁/m + o(1/m)", (1 / m, m / n), "confirmed"),
        ("Bias(V) = −γ₁/m + o(1/m)", (m**2 / n,), "confirmed"),
        ("Bias(V) = −γ₁/m + o(1/m)", (n / m**2,), "conditional"),
        ("Bias(V) = −γ₁/m + O(1/m^2)", (m / n,), "erratum"),
        ("Bias(V) = −γ₁/m + O(1/m^2)", (m**2 / n,), "confirmed"),
        ("Bias(V) = −2γ₁/m + o(1/m)", (m**2 / n,), "erratum"),
        (r"Var(V) \to 9σ⁴/b", (m / n,), "erratum"),
        ("Bias(V) = −γ₁/m − 9γ₁/n + o(1/m)", (m / n,), "conditional"),
    ],
)
def test_what_the_text_lets_vanish(claim, vanishing, verdict):
    """The bias of batch means is −γ₁/m − γ₁/n."""
    assert judged("nbm", claim, given=vanishing).verdict == verdict


def test_a_conditional_shows_the_case_that_fails_unless_the_text_excludes_it():
    claim = "Var(V) = 2σ⁴(1 + r − r²)/((1 − r)b) + o(1/b)"
    found = judged("jackknife(nbm, r)", claim)
    (case,) = parts(FailingCase, found.witness)
    assert (case.at, case.printed) == ("r = 2/3", 22 * sigma2**2 / (3 * b))
    assert case.derived != case.printed and "derived" not in found.sides()
    granted = judged("jackknife(nbm, r)", claim, whole=frozenset([1 / r, b]))
    assert (granted.verdict, granted.witness) == ("confirmed", "")
    assert "whole" not in granted.condition


@pytest.mark.parametrize(("c", "verdict"), [(99, "conditional"), (1, "confirmed")])
def test_a_term_inside_the_remainder_is_held_against_the_true_one(c, verdict):
    found = judged("nbm", f"MSE(V) = {c}γ₁²/m² + 2σ⁴/b + o(1/b) + o(1/m)")
    (note,) = parts(Swallowed, found.note)
    assert (found.verdict, note.true) == (verdict, gamma(1) ** 2 / m**2)
    assert found.has(OnlyARemainder) == (c != 1)
    assert not judged("nbm", "MSE(V) = γ₁²/m² + 2σ⁴/b + o(1/b) + o(1/m^2)").has(Swallowed)


GROWING = r", m, b \to \infty"


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (r"b Var(\hat\Sigma_{ii}) \to 2\Sigma_{ii}^2" + GROWING, "confirmed"),
        (
            r"b Var(\hat\Sigma^{ij}) \to \Sigma_{ii}\Sigma_{jj} + \Sigma_{ij}^2" + GROWING,
            "confirmed",
        ),
        (r"b Cov(V_{ij}, V_{kl}) \to Σ_{ik}Σ_{jl} + Σ_{il}Σ_{jk}" + GROWING, "confirmed"),
        (r"b Cov(V_{ij}, V_{kl}) \to 2Σ_{ij}Σ_{kl}" + GROWING, "erratum"),
        (r"E(V_{12}) = Σ_{12} − γ_{1,12}(b + 1)/n + o(1/m)", "confirmed"),
        (r"E(V_{12}) = Σ_{12} − γ_{1,11}(b + 1)/n + o(1/m)", "erratum"),
        (r"E(V_{12}) = Σ_{12} − γ_{1,11}Σ_{12}(b + 1)/(nΣ_{11}) + o(1/m)", "unresolved"),
    ],
)
def test_entries_of_a_matrix(claim, verdict):
    assert judged("nbm", claim).verdict == verdict


def test_an_entrys_witness_is_a_real_series():
    found = judged("nbm", r"Var(\hat\Sigma_{ij}) = 2\Sigma_{ij}^2/(b - 1)")
    assert plain(found.derived) == "(Σ_ii·Σ_jj + Σ_ij²)/(b − 1)"
    assert r"\Omega_{ii} \Omega_{jj}" in found.correction({sigma2: Letter(r"\Omega")})
    (witness,) = parts(Witness, found.witness)
    assert witness.where == "at b = 4, Σ_ii = 5, Σ_ij = 2, Σ_jj = 13"
    # With independent normal vectors, batch means are a sample covariance matrix at any m.
    form = np.kron([[0, 0.5], [0.5, 0]], (np.eye(4) - 1 / 4) / 3)
    product = form @ np.kron([[5, 2], [2, 13]], np.eye(4))
    assert witness.measured == pytest.approx(2 * np.trace(product @ product))


def test_entries_are_not_judged_beyond_what_follows_from_the_scalar_case():
    with pytest.raises(ValueError, match="only the limit"):
        judged("nbm", r"Var(V_{ij}) = Σ_{ij}^2/(b - 1) + Σ_{ij}γ_{1,ij}/n + O(1/m^2)")
    with pytest.raises(ValueError, match="beside constants of a scalar"):
        judged("nbm", r"Var(V_{ij}) = Σ_{ij}σ²/(b - 1)")


SPREAD = r"(\Sigma_{ii}\Sigma_{jj} + \Sigma_{ij}^2)"


@pytest.mark.parametrize(
    ("option", "left", "wrong", "right"),
    [
        ("best_size", "", r"(γ_{1,ij}^2 n/Σ_{ij}^2)^{1/3}", f"(2γ_{{1,ij}}^2 n/{SPREAD})^{{1/3}}"),
        ("law", r"\sqrt{b}(V_{ij} - Σ_{ij}) \Rightarrow", "N(0, 2Σ_{ij}^2)", f"N(0, {SPREAD})"),
        ("best_size", "", "(2γ₁² n/σ⁴)^(1/3)", "(γ₁² n/σ⁴)^(1/3)"),
        ("least_mse", "", "O(1/n)", "O(n^(-2/3))"),
        ("law", "", r"σ²\chi^2_b/b", r"σ²\chi^2_{b-1}/(b - 1)"),
    ],
)
def test_optima_and_laws_are_corrected_too(option, left, wrong, right):
    """An entry's MSE is γ²/m² + SPREAD·m/n, which is least where m³ = 2γ²n/SPREAD."""
    found = tavc.verify("nbm", **{option: f"{left} {wrong}"})
    assert found.verdict == "erratum"
    for formula in (right, found.correction()):
        assert tavc.verify("nbm", **{option: f"{left} {formula}"})

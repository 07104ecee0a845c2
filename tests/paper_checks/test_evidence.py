"""A verdict and its evidence are values that print as text."""

import json
import pickle
from dataclasses import asdict

import pytest
import sympy as sp

import tavc
from derivations.conditions import Multiple
from paper_checks.verdicts.claim import Kind, Severity
from paper_checks.verdicts.outcome import Verdict
from paper_checks.verdicts.phrases import in_letters, parts, phrase
from paper_checks.verdicts.remarks import FewDigits, GrowthRate, NoCumulant, Rounded, Witness
from tavc.symbols import b, m, r

GAUSSIAN = "2σ⁴/(b − 1) − 4σ²γ₁(b + 1)/(mb(b − 1)) + O(1/m^2)"
SWAPPED = {m: b, b: sp.Symbol("a")}


@pytest.mark.parametrize("word", [*Verdict, *Kind, *Severity])
def test_a_word_is_its_text(word):
    text = word.name.lower()
    assert (word, f"{word}", repr(word), json.dumps(word)) == (text, text, repr(text), f'"{text}"')


def test_a_verdict_given_as_text_becomes_a_value():
    assert tavc.Outcome("erratum").verdict is Verdict.ERRATUM
    with pytest.raises(ValueError, match="a verdict is one of confirmed, supported"):
        tavc.Outcome("wrong")


@pytest.mark.parametrize(
    ("spec", "claim", "kinds"),
    [
        ("nbm", {"variance": GAUSSIAN}, {NoCumulant, Multiple}),
        ("nbm", {"bias": "−γ₁/m + o(1/m)"}, {GrowthRate}),
        ("area(t)", {"bias": "−3.1γ₁/m + o(1/m)"}, {Rounded, FewDigits}),
        ("area(t)", {"bias": "−3.13γ₁/m + o(1/m)"}, {Rounded}),
    ],
)
def test_an_outcome_knows_its_kinds_of_remark(spec, claim, kinds):
    found = tavc.verify(spec, **claim)
    for outcome in (found, pickle.loads(pickle.dumps(found))):
        known = (NoCumulant, GrowthRate, Rounded, FewDigits, Multiple)
        assert set(filter(outcome.has, known)) == kinds
    assert asdict(found)["condition"] == found.condition


def test_words_alone_are_no_remark():
    assert not tavc.Outcome("conditional", condition=str(NoCumulant())).has(NoCumulant)


def test_evidence_can_be_written_in_other_letters():
    found = tavc.verify("nbm", bias="−γ₁/m + o(1/m)")
    assert in_letters(found.condition, SWAPPED) == "a → ∞ with b, however slowly"
    witness = in_letters(found.witness, SWAPPED)
    assert witness.startswith("at a fixed a the difference is not o(1/b) as b → ∞; ")
    assert "at b = 24, a = 4: printed" in witness
    assert in_letters(Multiple(1 / r), {r: sp.Symbol("c")}) == "1/c is whole"


def test_a_witness_keeps_its_numbers():
    (witness,) = parts(Witness, tavc.verify("nbm", variance="2σ⁴/b").witness)
    assert witness.where == "at b = 4, σ² = 1"
    assert (witness.printed, witness.measured) == pytest.approx((2 / 4, 2 / 3))


def test_braces_in_a_value_stay_text():
    assert phrase("{} at {m}", r"\frac{m}{0}") == r"\frac{m}{0} at m"

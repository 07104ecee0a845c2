"""What a report shows of a manuscript: how it was read, what is wrong, and what would be right."""

import json
import re

import pytest

import tavc
from paper_checks import run
from paper_checks.manuscript.draft import Equation, Manuscript, Meaning, Skipped
from paper_checks.verdicts.letters import Letter
from paper_checks.verdicts.typeset import readable
from tavc.symbols import gamma, m, n, sigma2

LETTERS = {m: Letter("b_N"), n: Letter("N"), sigma2: Letter(r"\tau") ** 2, gamma(1): -Letter("C")}
ESTIMATOR = r"\hat\tau^2_{\mathrm{BM}}"
HOSTILE = r"\text{<img src=x>} [a](b) $ \href{x}{y}"


def equation(ref, left, right, **claim):
    found = tavc.verify("nbm", **claim)
    correction = found.correction(LETTERS)
    return Equation(
        *("draft.tex", ref, "batch means", lambda: found.in_letters(LETTERS), "", ""),
        file="draft.tex",
        line=20,
        source=f"{left} {right}",
        correction=correction and f"{left} {correction}",
    )


def manuscript(wrong=True):
    draft = Manuscript("draft.tex", declares=True, conflicts=["the let of V is not its definition"])
    draft.read_as += [Meaning(ESTIMATOR, "batch means", 14), Meaning("b_N", "the batch size", 13)]
    draft.skipped.append(Skipped("draft.tex", "eq:odd", "draft.tex", 30, HOSTILE, "it is odd"))
    left = rf"\E[{ESTIMATOR}] - \tau^2 ="
    draft.claims.append(
        equation("eq:bias", left, r"\frac{C}{b_N} + o(1/b_N)", bias="−γ₁/m + o(1/m)")
    )
    if wrong:
        left, claim = rf"\frac{{N}}{{b_N}}\Var({ESTIMATOR}) \to", "b Var(V) → 3σ⁴ as m, b → ∞"
        draft.claims.append(equation("eq:var", left, r"3\tau^4", variance=claim))
    return draft


@pytest.fixture
def check(cli, monkeypatch):
    def on(draft, *options):
        monkeypatch.setattr(run, "load_all", lambda *names, **more: [(draft, None)])
        return cli("check", "draft.tex", *options)

    return on


def test_the_terminal_shows_conflicts_then_the_reading_then_whole_equations(check):
    text = check(manuscript()).stdout
    assert text.startswith("Conflict in draft.tex: the let of V")
    assert text.index("τ̂²_BM  batch means (line 14)") < text.index("eq:bias")
    assert "should be   (N/b_N) Var(τ̂²_BM) → 2τ⁴\n" in text
    assert rf"to paste    \frac{{N}}{{b_N}}\Var({ESTIMATOR}) \to 2 \tau^{{4}}" in text


def test_json_has_the_reading_and_the_correction(check):
    fields = json.loads(check(manuscript(), "--json").stdout)
    assert {"symbol": "b_N", "meaning": "the batch size", "line": 13}.items() <= (
        fields["read_as"][1].items()
    )
    right, wrong = fields["claims"]
    assert right["correction"] is None and wrong["correction"].endswith(r"\to 2 \tau^{4}")
    assert (wrong["derived"], len(fields["conflicts"])) == ("2*tau**4", 1)


def test_exit_codes(check):
    draft = manuscript(wrong=False)
    assert [check(draft, *options).exit_code for options in ([], ["--strict"])] == [0, 1]
    draft.claims.clear()
    draft.declares = False
    shown = check(draft)
    assert shown.exit_code == 2
    assert "it is odd" in shown.stdout and "No definition of an estimator" in shown.stdout


def test_a_page_leads_with_what_is_wrong_and_its_links_lead_somewhere():
    report = tavc.check(manuscript())
    page = report.html()
    order = ["Conflict in", "eq:var", "eq:bias", "Should be", "eq:odd", "the batch size"]
    assert sorted(order, key=page.index) == order
    links = set(re.findall(r'<a href="#([^"]*)"', page))
    assert len(links) > 5 and links <= set(re.findall(r' id="([^"]*)"', page))
    assert "tr(Q" not in page and "Computed directly from the definition" in page
    assert "<img" not in page + report.markdown() and "[a](b)" not in report.markdown()
    assert [entry.line for entry in report.read_as] == [14, 13]


@pytest.mark.parametrize(
    ("typed", "text"),
    [
        (r"\Var(V) &= \frac{2\sigma^4}{b - 1} \label{a}", "Var(V) = 2σ⁴/(b − 1)"),
        (r"b^* = \left(\frac{3N}{2\tau^4}\right)^{1/3}", "b* = (3N/(2τ⁴))^(1/3)"),
        (r"\frac{1}{2}x - \frac{a}{bc}", "(1/2) x − a/(bc)"),
        (r"x = \unknown{y}", r"x = \unknown{y}"),
        (r"\frac{1}{", r"\frac{1}{"),
    ],
)
def test_latex_on_one_line(typed, text):
    assert readable(typed) == text

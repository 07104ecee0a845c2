import re
from decimal import Decimal
from pathlib import Path

import pytest
import sympy as sp

import tavc
from paper_checks import run
from paper_checks.judge.paper import Paper
from paper_checks.papers.jackknife2015 import remainders
from paper_checks.reports import counts
from paper_checks.reports.document import Report
from paper_checks.reports.result import Result
from paper_checks.verdicts.outcome import Outcome
from paper_checks.verdicts.page import as_markdown

CLAIMS = [claim for name in run.PAPERS for claim in run.load(name).claims]
NUMBERED = {"mse2011": 16, "jackknife2015": 14, "quantiles2018": 10, "risk2020": 8}


def outcome(paper, ref):
    return next(claim for claim in CLAIMS if (claim.paper, claim.ref) == (paper, ref)).check()


def wrong_figure(printed):
    """Two units further from zero in the last printed digit."""
    number = Decimal(printed.replace("−", "-").replace(",", ""))
    return str(number + Decimal(2).scaleb(number.as_tuple().exponent).copy_sign(number))


def wrong_formula(printed):
    if isinstance(printed, str) and re.search(r"\d\.\d", printed):
        return re.sub(r"\d+\.\d+", lambda figure: wrong_figure(figure[0]), printed)
    if printed in (0, "0"):
        return sp.Rational(1, 100)
    return f"101/100*({printed})" if isinstance(printed, str) else printed * sp.Rational(101, 100)


def wrong_statement(printed):
    if isinstance(printed, bool):
        return not printed
    if isinstance(printed, set | frozenset):
        return printed | {"more"}
    return printed[:-1] if isinstance(printed, str | list | tuple) else printed + 1


PERTURBATIONS = {
    "judge": wrong_formula,
    "judge_number": wrong_figure,
    "judge_statement": wrong_statement,
}
JUDGES = {name: getattr(Paper, name) for name in PERTURBATIONS}


@pytest.fixture
def perturbed(monkeypatch):
    """Whatever is confirmed is judged again with a wrong printed side, on the same derivation.

    The verdicts are listed under the evidence of the confirmation that they belong to.
    """
    verdicts = {}

    def twice(judge, perturb):
        def judge_twice(paper, printed, *rest, **options):
            found = judge(paper, printed, *rest, **options)
            if found.verdict == "confirmed":
                wrong = judge(paper, perturb(printed), *rest, **options)
                verdicts.setdefault(found.second_route, []).append(wrong.verdict)
            return found

        return judge_twice

    for name, perturb in PERTURBATIONS.items():
        monkeypatch.setattr(Paper, name, twice(JUDGES[name], perturb))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    return verdicts


def parts(outcome):
    return [cell for _, cell in outcome.cells] or [outcome]


def rerun_with_wrong_printed_sides(claim):
    """For a claim that words its own evidence, and so cannot be found in `perturbed`."""

    def misled(judge, perturb):
        return lambda paper, printed, *rest, **options: judge(
            paper, perturb(printed), *rest, **options
        )

    with pytest.MonkeyPatch.context() as patch:
        for name, perturb in PERTURBATIONS.items():
            patch.setattr(Paper, name, misled(JUDGES[name], perturb))
        return claim.check()


def assert_confirmations_are_earned(result, perturbed):
    confirmed = [part for part in parts(result.outcome) if part.verdict == "confirmed"]
    assert all(part.printed is not None and part.second_route for part in confirmed), result
    if all(part.second_route in perturbed for part in confirmed):
        verdicts = [verdict for part in confirmed for verdict in perturbed[part.second_route]]
    else:
        verdicts = [part.verdict for part in parts(rerun_with_wrong_printed_sides(result.claim))]
    assert "confirmed" not in verdicts, result


def without_second_routes(page):
    """Their last digits differ from machine to machine."""
    return re.sub(r"Checked: [^|\n]*|Computed [^|\n]*", "", page)


def manual(name):
    return (Path(__file__).parents[2] / name).read_text(encoding="utf-8")


def assert_as_the_manual_says(report):
    page, own = map(without_second_routes, (manual("docs/results/findings.md"), report.markdown()))
    claims = own[own.index('<a id="claims-') :]
    findings = own[own.index("### Findings in") : own.index('<a id="every-claim')]
    stale = [line for line in (*findings.splitlines(), *claims.splitlines()) if line not in page]
    assert not stale, "run: tavc check --markdown docs/results/findings.md"
    assert findings in page and claims.split('<a id="verdicts')[0] in page


@pytest.mark.parametrize("name", run.PAPERS)
def test_verdicts_are_known_earned_and_in_the_manual(name, perturbed):
    report = tavc.check(name)
    assert not [result for result in report.results if not result.as_known]
    for result in report.results:
        for part in parts(result.outcome):
            assert part.witness or part.verdict not in ("erratum", "conditional"), result
        if result.kind == "result":
            assert_confirmations_are_earned(result, perturbed)
    assert_as_the_manual_says(report)


@pytest.fixture(scope="module")
def as_known():
    """The report on all four papers, if each claim has its known verdict."""

    def result(claim):
        return Result(claim, claim.check() if claim.ref.endswith("rest") else Outcome(claim.known))

    papers = map(run.load, run.PAPERS)
    return Report(tuple((paper, tuple(map(result, paper.claims))) for paper in papers))


def test_the_manual_has_the_summary(as_known):
    page = manual("docs/results/findings.md")
    assert as_known.markdown().split("## Findings")[0] in page
    assert as_markdown([counts.table(as_known.papers, linked=True)]) in page


def test_the_readme_counts_each_result_once(as_known):
    once = counts.distinct(as_known.results)
    results = [x.label for x in once if x.kind == "result"]
    errata = [x.severity for x in once]
    readme = " ".join(manual("README.md").split())
    for words in (
        f"{len(results)} distinct results",
        f"{sum(x.kind == 'definition' for x in once)} definitions",
        f"confirms {results.count('confirmed')} ",
        f"{errata.count('substantive')} substantive errors and {errata.count('slip')} slips",
        f"would explain {sum(bool(x.misread) for x in once)} ",
    ):
        assert words in readme


def test_every_repeat_names_an_earlier_claim_with_its_verdict():
    known = {}
    for claim in CLAIMS:
        assert not claim.repeats or known[claim.repeats] == claim.known, claim.name
        assert not claim.misread or claim.known == "erratum", claim.name
        known[claim.name] = claim.known


def test_what_was_not_run_is_counted_apart_and_keeps_its_json_verdict(as_known):
    assert "5 unresolved" in as_known.headline() and "2 not run" in as_known.headline()
    fields = as_known["Table 1 rest"].json()
    assert {(x["verdict"], x["not_run"]) for x in [fields, *fields["cells"]]} == {
        ("unresolved", True)
    }
    assert not as_known["§4.2 modes"].json()["not_run"]


def test_the_lost_signs_of_mse2011_count_once(as_known):
    table = next(x for x in as_known.results if x.claim.name == "mse2011 Table 1").json()
    assert (table["severity"], table["repeats"]) == ("slip", "mse2011 (4)")


@pytest.mark.parametrize(
    ("ref", "order"),
    [("§3.2 expectation", "rm"), ("§3.3 large b", "rm"), ("§3.4.1 A*_J13", "r²m")],
)
def test_a_jackknifes_remainder_falls_with_its_smallest_batch(ref, order):
    found = outcome("jackknife2015", ref)
    assert (found.verdict, found.derived) == ("erratum", f"O(δ^({order}))")


@pytest.mark.parametrize("name", ["𝒩", "𝒜(f₀)"])
def test_a_remainder_without_a_jackknife_stands(name):
    assert remainders.judge(Paper("draft"), name).verdict == "confirmed"


def test_the_size_of_the_error_in_9():
    b, m, r = 10, 64, 0.5
    share = 2 * r * m / ((b**3 - b * r + r**2 + r) * m + b**2 - r)
    note = outcome("jackknife2015", "(9)").note
    assert "2r/b³" in note and f"{share:.2%}" in note


@pytest.mark.parametrize(("paper", "last"), NUMBERED.items())
def test_every_numbered_equation_is_a_claim(paper, last):
    refs = [claim.ref for claim in CLAIMS if claim.paper == paper]
    assert len(set(refs)) == len(refs)
    numbers = {int(match[1]) for ref in refs if (match := re.match(r"\((\d+)\)", ref))}
    assert numbers == set(range(1, last + 1))


def test_all_of_table_2_to_its_printed_digits():
    cells = outcome("jackknife2015", "Table 2").cells
    assert [cell.verdict for _, cell in cells] == ["confirmed"] * 36


def test_a_rounded_last_digit_is_a_note():
    table = outcome("jackknife2015", "Table 1")
    c, v, k = 70 / 3, 271 / 72, 3
    exact = (1 + 2 * k) * (c * (v / (2 * k)) ** k) ** (2 / (1 + 2 * k))
    assert table.verdict == "confirmed"
    assert f"{exact:.4f}" in table.note

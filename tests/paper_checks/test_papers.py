import re
from decimal import Decimal
from pathlib import Path

import pytest
import sympy as sp

import tavc
from paper_checks import run
from paper_checks.claims import Paper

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
    return re.sub(r"Second route: [^|\n]*", "", page)


def assert_as_the_manual_says(name, report):
    page = (Path(__file__).parents[2] / "docs/findings.md").read_text(encoding="utf-8")
    page, own = without_second_routes(page), without_second_routes(report.markdown())
    summary = next(line for line in own.splitlines() if line.startswith(f"| {name}"))
    findings, claims = own.split("## Findings\n")[1].split("\n## Every claim\n")
    stale = [
        line for line in (summary, *findings.splitlines(), *claims.splitlines()) if line not in page
    ]
    assert not stale, "run: tavc check --markdown docs/findings.md"
    assert findings in page and claims in page


@pytest.mark.parametrize("name", run.PAPERS)
def test_verdicts_are_known_earned_and_in_the_manual(name, perturbed):
    report = tavc.check(name)
    assert not [result for result in report.results if not result.as_known]
    for result in report.results:
        for part in parts(result.outcome):
            assert part.witness or part.verdict not in ("erratum", "conditional"), result
        if result.kind == "result":
            assert_confirmations_are_earned(result, perturbed)
    assert_as_the_manual_says(name, report)


def test_the_readme_counts_results_errors_and_slips_apart():
    results = [claim for claim in CLAIMS if claim.kind == "result"]
    confirmed = [claim for claim in results if claim.known == "confirmed"]
    errata = [claim.severity for claim in CLAIMS if claim.known == "erratum"]
    readme = " ".join((Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8").split())
    for words in (
        f"{len(results)} results",
        f"{len(CLAIMS) - len(results)} definitions",
        f"confirms {len(confirmed)} ",
        f"{errata.count('substantive')} substantive errors and {errata.count('slip')} slips",
    ):
        assert words in readme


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

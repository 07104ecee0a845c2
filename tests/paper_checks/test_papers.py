import re
from pathlib import Path

import pytest

import tavc
from paper_checks import run

CLAIMS = [claim for name in run.PAPERS for claim in run.load(name).claims]
NUMBERED = {"mse2011": 16, "jackknife2015": 14, "quantiles2018": 10, "risk2020": 8}


def outcome(paper, ref):
    return next(claim for claim in CLAIMS if (claim.paper, claim.ref) == (paper, ref)).check()


@pytest.mark.parametrize("name", run.PAPERS)
def test_verdicts_are_as_known_and_as_the_manual_says(name):
    report = tavc.check(name)
    assert not [result for result in report.results if not result.as_known]
    for result in report.results:
        for part in [result.outcome, *(cell for _, cell in result.outcome.cells)]:
            if part.verdict in ("erratum", "conditional") and not part.cells:
                assert part.witness, result
    page = (Path(__file__).parents[2] / "docs/findings.md").read_text(encoding="utf-8")
    own = report.markdown()
    summary = next(line for line in own.splitlines() if line.startswith(f"| {name}"))
    findings, claims = own.split("## Findings\n")[1].split("\n## Every claim\n")
    stale = [
        line for line in (summary, *findings.splitlines(), *claims.splitlines()) if line not in page
    ]
    assert not stale, "run: tavc check --markdown docs/findings.md"
    assert findings in page and claims in page


@pytest.mark.parametrize(("paper", "last"), NUMBERED.items())
def test_every_numbered_equation_is_a_claim(paper, last):
    refs = [claim.ref for claim in CLAIMS if claim.paper == paper]
    assert len(set(refs)) == len(refs)
    numbers = {int(match[1]) for ref in refs if (match := re.match(r"\((\d+)\)", ref))}
    assert numbers == set(range(1, last + 1))


def test_all_of_table_2_to_its_printed_digits():
    cells = outcome("jackknife2015", "Table 2").cells
    assert [cell.verdict for _, cell in cells] == ["confirmed"] * 36

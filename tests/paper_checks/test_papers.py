import re

import pytest

from paper_checks import run

CLAIMS = [claim for name in run.PAPERS for claim in run.load(name).claims]
NUMBERED = {"mse2011": 16, "jackknife2015": 14, "quantiles2018": 10, "risk2020": 8}


def outcome(paper, ref):
    return next(claim for claim in CLAIMS if (claim.paper, claim.ref) == (paper, ref)).check()


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: f"{claim.paper} {claim.ref}")
def test_claim_has_its_known_verdict(claim):
    found = claim.check()
    assert found.verdict == claim.known
    for part in [found, *(cell for _, cell in found.cells)]:
        if part.verdict in ("erratum", "conditional") and not part.cells:
            assert part.witness


@pytest.mark.parametrize(("paper", "last"), NUMBERED.items())
def test_every_numbered_equation_is_a_claim(paper, last):
    refs = [claim.ref for claim in CLAIMS if claim.paper == paper]
    assert len(set(refs)) == len(refs)
    numbers = {int(match[1]) for ref in refs if (match := re.match(r"\((\d+)\)", ref))}
    assert numbers == set(range(1, last + 1))


def test_all_of_table_2_to_its_printed_digits():
    cells = outcome("jackknife2015", "Table 2").cells
    assert [cell.verdict for _, cell in cells] == ["confirmed"] * 36

import numpy as np
import pytest

from paper_checks.papers.risk2020 import batches, paper

CLAIMS = {claim.ref: claim for claim in paper.claims}


def test_the_substantive_errata():
    errata = {ref: claim.severity for ref, claim in CLAIMS.items() if claim.known == "erratum"}
    substantive = {ref for ref, severity in errata.items() if severity == "substantive"}
    assert substantive == {"§2 i.i.d.", "(6)", "§3.2 Theorem 2.1, tail"}
    assert errata["(2)"] == "slip"


def test_the_tail_bound_is_an_erratum_with_no_correction():
    outcome = CLAIMS["§3.2 Theorem 2.1, tail"].check()
    assert (outcome.verdict, outcome.derived) == ("erratum", None)
    assert outcome.witness


@pytest.mark.parametrize("ref", ["(7)", "(8)"])
def test_growing_batches_are_not_called_sufficient(ref):
    assert "we have not shown what is enough" in CLAIMS[ref].check().condition


def test_the_limit_law_holds_under_another_reading_of_6():
    outcome = CLAIMS["§3.2 Theorem 2.2, Λ"].check()
    assert outcome.verdict == "conditional"
    assert "(m/n)·Σ(Ȳ_j − Ȳ_n)²" in outcome.condition


def test_theorem_4_is_conditional_and_sa_is_no_result():
    assert CLAIMS["§4 Theorem 4"].known == "conditional"
    assert CLAIMS["(SA)"].kind == "assumption"


@pytest.mark.parametrize("size", [100, 333, 500])
def test_the_mean_of_the_limit_at_other_batch_sizes(size):
    length = 1000
    sums = np.tril(np.ones((length + 1, length)), -1)
    means = (sums[size:] - sums[:-size]) / size
    expected = size * means.var(axis=0).sum()
    derived = batches._mean_of_limit().expr.subs(batches.beta, size / length)
    assert float(derived) == pytest.approx(expected, abs=2 / length)

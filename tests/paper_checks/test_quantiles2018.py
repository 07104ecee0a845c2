import re
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from paper_checks import run
from paper_checks.papers.quantiles2018 import (
    examples,
    paper,
    printed,
    procedures,
    simulation,
    tables,
)

CLAIMS = {claim.ref: claim for claim in paper.claims}


def test_the_errata_and_their_severities():
    errata = {ref: claim.severity for ref, claim in CLAIMS.items() if claim.known == "erratum"}
    assert errata == {
        "§4.1 F": "substantive",
        "Table 2 p": "slip",
        "(8)": "slip",
        "Table 2 n̄": "slip",
    }


def test_the_correction_of_the_tandem_law_is_given_because_it_holds():
    assert "should be 2(1 − ρ)λ" in CLAIMS["§4.1 F"].check().note


@pytest.mark.parametrize(
    ("ref", "exact", "verdict", "shift", "once_moved"),
    [
        ("Table 1 x_p", "5.0785", "confirmed", 0.003, "erratum"),
        ("Table 2 x_p", "142.4194", "supported", -1, "unresolved"),
    ],
)
def test_nearly_exact_quantiles_stand_unless_they_are_moved(
    ref, exact, verdict, shift, once_moved, monkeypatch
):
    outcome = CLAIMS[ref].check()
    assert {cell.verdict for _, cell in outcome.cells} == {verdict}
    assert exact in outcome.note
    moved = [replace(row, quantile=f"{float(row.quantile) + shift:.3f}") for row in printed.ROWS]
    monkeypatch.setattr(examples, "ROWS", moved)
    assert {cell.verdict for _, cell in CLAIMS[ref].check().cells} == {once_moved}


def test_the_impossible_sample_size_and_the_one_that_fits():
    outcome = CLAIMS["Table 2 n̄"].check()
    assert outcome.verdict == "erratum"
    assert f"9,878,453 would fit, with a warm-up of {9_878_453 - 32 * 308_685} " in outcome.note
    assert tables._sample_size(paper, printed.row(2, 0.99)).verdict == "supported"


def test_the_witness_against_8_passes_step_3_at_every_p():
    skewness = scipy.stats.skew(procedures._mildly_skewed(), bias=False)
    assert 0 < skewness < 0.65 * np.exp(-0.5 * 0.5**2)


def test_a_rounded_group_size_is_no_erratum():
    outcome = CLAIMS["§3 c"].check()
    assert outcome.verdict == "confirmed"
    assert "68.97" in outcome.note


@given(beta=st.floats(1e-3, 1 / 6), t=st.floats(0.5, 10))
def test_8_as_printed_takes_the_longer_arm_only_if_the_skew_is_to_the_left(beta, t):
    upper, lower = procedures._G(np.array([t, -t]), beta)
    assert lower < upper < abs(lower)
    upper, lower = procedures._G(np.array([t, -t]), -beta)
    assert upper > abs(lower)


def test_a_sample_size_has_no_allowance_beyond_monte_carlo_error():
    row = printed.row(1, 0.99, "Sequem")
    size, error = row.value("n"), 1000
    reach = 3 * error * 2**0.5
    assert simulation.agrees(row, "n", size - 0.99 * reach, error, 1000)
    assert not simulation.agrees(row, "n", size - 1.01 * reach, error, 1000)


PAGE = (Path(__file__).parents[2] / "docs/results/tables.md").read_text(encoding="utf-8")


def stored_cells():
    """Each cell's row and column, whether it is bold, our mean and its error, and the paper's."""
    lines = [line for line in PAGE.splitlines() if line.startswith("| 0.")]
    for row, line in zip(printed.ROWS, lines, strict=True):
        cells = re.findall(r"(\*\*)?([\d,.]+) ± ([\d,.]+) \((\S+?)\)", line)
        for column, (bold, *ours, theirs) in zip(printed.COLUMNS, cells, strict=True):
            yield row, column, bool(bold), *(float(x.replace(",", "")) for x in ours), theirs


def test_the_manual_marks_and_counts_the_cells_that_differ():
    cells, differing = list(stored_cells()), Counter()
    for row, column, bold, mean, error, theirs in cells:
        assert theirs == row.text(column)
        assert simulation.agrees(row, column, mean, error, 1000) != bold, (row, column)
        differing[row.table] += bold
    assert differing == tables.DIFFERING
    assert f"{differing.total()} of the {len(cells)} cells differ" in PAGE


def test_at_2_percent_our_sequem_is_as_accurate_in_the_tail_on_less_data():
    savings = []
    for row, column, bold, mean, *_ in stored_cells():
        if row.procedure == "Sequem" and row.p >= 0.99 and row.precision:
            assert not (bold and column in ("|error|", "coverage %"))
            if column == "n":
                savings.append(1 - mean / row.value("n"))
    assert len(savings) == 4
    assert f"{min(savings):.0%} to {max(savings):.0%} less data" in " ".join(PAGE.split())


def test_the_whole_tables_resume_from_their_folder(tmp_path, monkeypatch):
    rows = (printed.row(1, 0.3), printed.row(2, 0.3))
    monkeypatch.setattr(simulation, "ROWS", rows)
    monkeypatch.setattr(tables, "ROWS", rows)
    monkeypatch.setattr(simulation, "REPLICATIONS", 6)
    monkeypatch.setattr(simulation, "simulate", partial(simulation.simulate, workers=1))

    def cells():
        paper = run.load("quantiles2018", full=True, results=str(tmp_path))
        return [c.check().cells for c in paper.claims if c.ref in ("Table 1", "Table 2")]

    first = cells()
    assert [len(table) for table in first] == [7, 7]
    assert cells() == first
    assert [len(file.read_text().splitlines()) for file in tmp_path.glob("*.jsonl")] == [7, 7]

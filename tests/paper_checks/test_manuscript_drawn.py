"""Manuscripts from drawn estimators, letters and layouts. benchmarks/drawn.py draws many more."""

import runpy
from pathlib import Path

import pytest

DRAWN = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "drawn.py"))


@pytest.mark.parametrize("seed", range(5))
def test_true_claims_hold_and_perturbed_ones_are_corrected(seed, tmp_path):
    text = DRAWN["drawn"](seed, count=3)
    found = list(DRAWN["outcomes"](text, tmp_path))
    assert len(found) >= len(text.claims) >= 2
    assert [x for x in found if x[1] not in DRAWN["EXPECTED"][x[0]]] == []

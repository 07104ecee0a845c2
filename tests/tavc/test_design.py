import json

import pytest


def test_a_design_prints_a_spec_that_derive_accepts(cli):
    spec = cli("design", "weight", "cvm", 4, "--objective", "variance").stdout.splitlines()[0]
    assert json.loads(cli("derive", spec, "--json").stdout)["variance_constant"] == "30323/29106"


def test_combine(cli):
    result = cli("design", "combine", "cvm(6)", "area(√12)", "--unbiased-to", 0, "--json")
    assert [term["coefficient"] for term in json.loads(result.stdout)["terms"]] == ["2", "-1"]


def test_design_for_agrees_with_compare(cli, tmp_path):
    design = json.loads(cli("design", "for", "ar1(0.5)", "-n", 500, "--json").stdout)
    options = ["--process", "ar1(0.5)", "-n", 500, "-m", design["m"], "--plot", tmp_path / "a.png"]
    (row,) = json.loads(
        cli("design", "compare", "--json", *options, "--", design["estimator"]).stdout
    )["rows"]
    assert row["mse"] / 9 == pytest.approx(design["mse"])
    assert (tmp_path / "a.png").stat().st_size > 1000


def test_an_impossible_request_exits_2(cli):
    result = cli("design", "weight", "area", 4, "--unbiased-to", 2)
    assert result.exit_code == 2
    assert "no single area weight is second-order unbiased" in result.stderr

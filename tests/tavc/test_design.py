import json

import pytest

import tavc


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


def test_tune(cli):
    result = cli("design", "tune", "cvm(1 + a*t + c*t^2)", "--objective", "variance", "--json")
    found = json.loads(result.stdout)
    assert (found["variance_constant"], found["local"]) == ("121/70", False)
    assert found["values"] == {"a": "-25/4", "c": "25/4"}
    spec = cli("design", "tune", "a*obm + c*obm.at(1/2)").stdout.splitlines()[0]
    assert spec == "2*obm - obm.at(1/2)"


def test_tune_warns_of_a_local_minimum(cli):
    result = cli("design", "tune", "jackknife(area(1, overlap=True), r)", "--json")
    assert json.loads(result.stdout)["local"] and "only local" in result.stderr


def test_tune_for_a_process_agrees_with_compare(cli):
    options = ["--process", "ar1(0.5)", "-n", 200, "--json"]
    found = json.loads(cli("design", "tune", "cvm(1 + a*t*(1 - t))", *options).stdout)
    compared = cli("design", "compare", *options, "-m", found["m"], found["estimator"])
    assert json.loads(compared.stdout)["rows"][0]["mse"] == pytest.approx(found["mse"])


def test_design_for_takes_a_family_and_gives_the_bound(cli):
    result = cli("design", "for", "ar1(0)", "ar1(0.5)", "-n", 500, "--family", "parzen", "--json")
    design = json.loads(result.stdout)
    assert "parzen" in design["estimator"] and 2 / 502 < design["bound"] < design["mse"]


def test_compare_keeps_the_warning_of_kappa_in_json(cli):
    done = cli("design", "compare", "nbm", "--process", "mm1(0.3)", "-n", 400, "-m", 5, "--json")
    assert any("fourth cumulants" in note for note in json.loads(done.stdout)["notes"])


def test_a_design_leads_with_its_weight_and_its_gain(cli):
    lines = cli("design", "weight", "area", 4).stdout.splitlines()
    assert lines[0] == "area(-26.565*t^4 + 53.13*t^3 - 28.155*t^2 + 1.59*t + 0.6205)"
    own, rival = (next(x for x in lines if x.startswith(name)) for name in ("  this", "  f₂"))
    assert "4.625" in own and "4.740" in rival and "2.42% less" in rival
    assert max(map(len, lines)) <= 100
    fields = json.loads(cli("design", "weight", "area", 4, "--json").stdout)
    assert tavc.parse(fields["estimator"]) == tavc.parse(lines[0])
    assert "m**11" in fields["bias"] and fields["through_1_over_m"]
    assert fields["published"][0]["ratio"] == pytest.approx(4.625 / 4.740, abs=2e-4)


@pytest.mark.parametrize("degree", [2, 4])
def test_the_published_cvm_weights_are_the_designs_of_least_variance(cli, degree):
    done = cli("design", "weight", "cvm", degree, "--objective", "variance", "--json")
    fields = json.loads(done.stdout)
    assert fields["estimator"] in [x["estimator"] for x in fields["published"] if x["ratio"] == 1]

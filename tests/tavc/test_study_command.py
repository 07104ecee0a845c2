import json
import math

import pytest


@pytest.fixture
def study(cli):
    return lambda line, *more: cli("study", *line.split(), "--workers", 1, *more)


def near(statistic, value):
    return abs(statistic["value"] - value) < 4 * statistic["standard_error"]


def test_batch_means_of_iid_data_are_chi_squared(study):
    line = "nbm --process iid -n 40 -m 10 --confidence 0.9 --replications 4000 --json"
    found = json.loads(study(line).stdout)
    assert found["truth"] == 1 and len(found["records"]) == 4000
    assert near(found["bias"], 0) and near(found["mse"], 2 / 3) and near(found["coverage"], 0.9)


def test_risk_is_the_average_loss(study):
    result = study("risk --process ar1(0.5) -A 1000 -c 0.01 --replications 20 --json")
    found = json.loads(result.stdout)
    losses = [1000 * r["estimate"] ** 2 + 0.01 * r["n"] for r in found["records"]]
    assert result.exit_code == 0 and found["risk"]["value"] == pytest.approx(sum(losses) / 20)


@pytest.mark.parametrize("name, p", [("sequest", 0.7), ("sequem", 0.95), ("quantile", 0.7)])
def test_the_truth_is_the_exact_quantile(study, name, p):
    line = f"{name} --process mm1(0.5) -p {p} --start empty --replications 3 --json"
    found = json.loads(study(line).stdout)
    assert found["truth"] == pytest.approx(2 * math.log(0.5 / (1 - p)))
    assert found["estimate"]["value"] == pytest.approx(found["truth"], rel=0.1)
    assert found["warmup"] and found["batch_size"] and found["coverage"]


def test_incomplete_replications_set_the_exit_code(study):
    result = study("risk --process iid -A 1e9 -c 1 --max-n 200 --replications 3")
    assert result.exit_code == 1 and "3 of 3 replications were incomplete" in result.stdout


def test_a_results_file_knows_its_settings(study, tmp_path):
    line, file = "obm --process iid -n 40 --replications 5 -m", ("--results", tmp_path / "r")
    assert study(f"{line} 4", *file).stdout == study(f"{line} 4", *file).stdout != ""
    other = study(f"{line} 5", *file)
    assert other.exit_code == 2 and "different study" in other.stderr


@pytest.mark.parametrize(
    "line, message",
    [
        ("sequest --process iid", "needs -p"),
        ("sequst --process iid -p 0.5", "PROCEDURE is sequest"),
        ("sequest --process iid -p nan", "-p must be finite"),
        ("risk --process iid -A 1 -c 1 -m 3", "-m does not apply"),
        ("nbm --process iid -n 10 -m 10", "error"),
        ("nbm --process iid -n 40 -m 4 --start empty", "start must be"),
        ("nbm --process ar1 -n 40 -m 4", "a number for phi"),
        ("nbm --process iid -n 40 -m 4 --dask inproc://none", "not both"),
    ],
)
def test_bad_input(study, line, message):
    result = study(line)
    assert result.exit_code == 2 and message in result.stderr and not result.stdout

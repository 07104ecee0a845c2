"""The optimum by simulation, against exact moments where those are known."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import tavc
from numeric import long_runs
from tavc.cli import main


def test_against_the_exact_mse():
    process, obm = tavc.ARMA([0.7], innovations="laplace"), tavc.OBM()
    found = obm.optimum(process, 256, over="simulated", rng=1, replications=700)
    exact = tavc.compare([obm], process, n=256, m=[row["m"] for row in found.rows]).rows
    least = next(row["mse"] for row in exact if row["m"] == found.m)
    for ours, true in zip(found.rows, exact, strict=True):
        assert abs(ours["mse"] - true["mse"]) < 4 * ours["standard_error"]
        assert abs(ours["excess"] - (true["mse"] - least)) <= 4 * ours["excess_error"]
    assert least < 1.02 * obm.optimum(process, 256, over="usable").mse
    assert found.to_pandas()["mse"].min() == found.mse


def test_every_size_sees_the_same_runs():
    seen = []

    class Recorded(type(tavc.AR1(0))):
        def sample(self, n, *, rng=None):
            seen.append(super().sample(n, rng=rng))
            return seen[-1]

    estimator = tavc.jackknife("nbm", "1/3")
    found = estimator.optimum(Recorded(0.8), 600, over="simulated", replications=30)
    assert len(seen) > 30 and np.array_equal(seen[:30], seen[-30:])
    for row in found.rows:
        squares = (estimator(np.transpose(seen[:30]), row["m"]) - 9) ** 2
        assert row["mse"] == pytest.approx(squares.mean())
        assert row["standard_error"] == pytest.approx(squares.std(ddof=1) / 30**0.5)
    again, other = (
        estimator.optimum("ar1(0.8)", 600, over="simulated", replications=30, rng=k) for k in (0, 1)
    )
    assert again.rows == found.rows != other.rows


def test_a_process_with_no_known_sigma2(monkeypatch):
    """These are the waits of an M/M/1 queue, whose σ² is known by another name."""
    monkeypatch.setattr(long_runs, "_LENGTH", 2**17)
    spec = "mg1(expon, arrival=0.5, in_system=false)"
    options = ["--process", spec, "-n", "512", "--simulate", "--replications", "400", "--json"]
    found = json.loads(CliRunner().invoke(main, ["derive", "obm", *options]).stdout)["simulated"]
    row = found["rows"][0]
    exact = tavc.OBM().expectation("mm1(0.5)", 1, n=512) - tavc.MM1(0.5).sigma2
    assert abs(row["mse"] - float(exact) ** 2 - row["variance"]) < 4 * row["standard_error"]
    assert row["standard_error"] < 0.05 * row["mse"]
    assert "no known σ²" in found["notes"][-1]


def test_sigma2_that_never_settles(monkeypatch):
    monkeypatch.setattr(long_runs, "_LENGTH", 2**17)
    monkeypatch.setattr(long_runs, "_RUNS", 32)
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="did not settle"):
        long_runs.sigma2(lambda n: rng.standard_normal(n).cumsum())


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("obm", {"process": None}, "give a process"),
        ("obm", {"n": "n"}, "a number for n"),
        ("obm", {"process": "ar1(phi)"}, "a number for phi"),
        ("obm", {"replications": 3}, "at least 20"),
        ("obm", {"replications": 50, "over": "usable"}, "goes with"),
        ("jackknife(obm, r)", {}, "a number for r"),
        ("jackknife(nbm, 1/8)", {"n": 12}, "too short"),
    ],
)
def test_refusals(spec, options, message):
    with pytest.raises(ValueError, match=message):
        tavc.parse(spec).optimum(**{"process": "iid", "n": 64, "over": "simulated"} | options)

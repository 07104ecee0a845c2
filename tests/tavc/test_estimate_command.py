import json
import subprocess
import sys

import numpy as np
import pytest

import tavc

Z = tavc.AR1(0.5).sample(2000, rng=1)


def save(path, y):
    table = np.column_stack([np.arange(len(y)), y, 0 * y + 0.1])
    np.savetxt(path, table, delimiter=",", header="step,$wait^$,flat", comments="")
    return path


@pytest.fixture
def file(tmp_path):
    return save(tmp_path / "a.csv", Z)


def test_every_column_is_reported(cli, file):
    done = cli("estimate", file, "--json", "--abs-precision", 0.01)
    report, expected = json.loads(done.stdout), tavc.estimate(Z, abs_precision=0.01)
    wait, flat = report["columns"]
    assert (wait["sigma2"], wait["needed"]) == (expected.sigma2, expected.needed)
    assert (flat["sigma2"], done.exit_code) == (0, 0)
    assert report["passed_over"] == [{"name": "step", "reason": "index"}]
    assert "flat: the series is constant" in done.stderr


def test_several_files_are_chains(cli, file, tmp_path):
    other = save(tmp_path / "b.csv", Z[:900] + 2)
    done = cli("estimate", file, other, "-c", 2, "--warmup", "auto", "--plot", tmp_path / "p.png")
    assert "spread between 2 chains" in done.stdout
    assert "disagree" in done.stderr
    assert (tmp_path / "p.png").stat().st_size > 10000


def test_errors_name_the_file_and_column(cli, file, tmp_path):
    (other := tmp_path / "b.csv").write_text("flat\n1\n3\n2\n")
    assert f"only {file} has '$wait^$'; choose" in cli("estimate", file, other).stderr
    cut = cli("estimate", file, other, "-c", "flat", "--warmup", 3)
    assert f"'flat' in {other} has 3" in cut.stderr


def test_a_chosen_estimator(cli, file, tmp_path):
    options = ["--estimator", "jackknife(obm, 1/2)", "-m", 20, "--plot", tmp_path / "p.svg"]
    done = cli("estimate", file, "--json", *options)
    expected = tavc.jackknife(tavc.OBM(), 0.5)(Z, 20)
    assert json.loads(done.stdout)["columns"][0]["sigma2"] == pytest.approx(expected)
    assert done.exit_code == 0


@pytest.mark.parametrize(
    ("options", "text", "code", "message"),
    [
        ("-", "1\n2\n4\n", 1, "at least 10"),
        ("-", "y\n" + "1\n2\n" * 9 + "nan\n", 2, "line 20"),
        ("- --warmup some", "", 2, "auto"),
        ("- -m 5", "1\n2\n" * 9, 2, "estimator"),
        ("a.csv ./a.csv", "", 2, "twice"),
        ("a.csv --plot a.csv", "", 2, "overwrite"),
    ],
)
def test_bad_input(cli, options, text, code, message):
    done = cli("estimate", *options.split(), input=text)
    assert done.exit_code == code
    assert message in done.stderr


def test_it_does_not_import_sympy(file):
    command = [sys.executable, "-X", "importtime", "-m", "tavc", "estimate", str(file)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "numba" in done.stderr
    assert "sympy" not in done.stderr


def write(path, **columns):
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    path.write_text("\n".join([",".join(columns), *rows, ""]))
    return path


def means(done):
    return {column["name"]: column["mean"] for column in json.loads(done.stdout)["columns"]}


def test_time_and_weights(cli, tmp_path):
    gaps = 1 + 4 * (Z > 0)
    file = write(tmp_path / "q.csv", time=np.cumsum(gaps) - gaps, y=Z, w=gaps)
    assert "--time-weighted" in cli("estimate", file, "-c", "y").stderr
    assert "over rows" in cli("quantile", file, "-c", "y", "-p", 0.5).stderr
    timed = cli(
        "estimate", file, "-c", "y", "--time-weighted", "--json", "--plot", tmp_path / "p.png"
    )
    assert means(timed) == pytest.approx({"y": np.average(Z[:-1], weights=gaps[:-1])})
    other = write(tmp_path / "r.csv", row=range(2000), y=Z, arrival=np.cumsum(gaps) - gaps)
    assert "--times" in cli("estimate", other, "--time-weighted").stderr
    assert means(cli("estimate", other, "--times", "arrival", "--json")) == means(timed)
    for name in ("w", "W"):
        weighted = cli("estimate", file, "--weights", name, "--json")
        assert means(weighted) == pytest.approx({"y": np.average(Z, weights=gaps)})


def test_groups_and_replications(cli, tmp_path):
    rows = np.arange(2000)
    y = Z + 3 * (rows % 2)
    file = write(tmp_path / "g.csv", kind=["a", "b"] * 1000, rep=rows // 500, y=y)
    assert "--by kind" in cli("estimate", file).stderr
    done = cli("estimate", file, "--by", "kind", "--chain", "rep", "--json")
    assert means(done) == pytest.approx({"a": y[::2].mean(), "b": y[1::2].mean()})
    assert len(json.loads(done.stdout)["columns"][0]["chains"]) == 4
    done = cli(
        "quantile", file, "--by", "kind", "-c", "y", "-p", 0.5, "--procedure", "fixed", "--json"
    )
    medians = [column["estimate"] for column in json.loads(done.stdout)["columns"]]
    assert medians == pytest.approx([0, 3], abs=0.2)


def test_a_bad_column_does_not_stop_the_others(cli, tmp_path):
    file = write(tmp_path / "b.csv", good=Z, bad=[*Z[:-9], "nan", *Z[:8]])
    done = cli("estimate", file, "--json")
    assert (means(done), done.exit_code) == (pytest.approx({"good": Z.mean()}), 2)
    assert "line 1993" in done.stderr
    assert cli("quantile", file, "-p", 0.5).exit_code == 2


def test_replications(cli, tmp_path):
    file = write(tmp_path / "r.csv", replication=[1, 2], wait=[3.0, 5.0])
    (found,) = json.loads(cli("estimate", file, "--replications", "--json").stdout)["columns"]
    assert found["interval"] == pytest.approx([4 - 12.7062, 4 + 12.7062], abs=1e-4)
    assert found["batch_size"] == 1
    assert not any(name.startswith("_") for name in found)


@pytest.mark.parametrize("gap", ["", "NA", "nan", "#N/A"])
def test_an_empty_cell(cli, tmp_path, gap):
    file = write(tmp_path / "m.csv", y=[*Z[:50], gap, *Z[51:]], kind=["a", "b"] * 1000)
    assert "--skip-missing" in cli("estimate", file).stderr
    done = cli("estimate", file, "--skip-missing", "--json")
    assert (means(done), done.exit_code) == (pytest.approx({"y": np.delete(Z, 50).mean()}), 0)
    assert "1 of 2,000 in y" in done.stderr
    done = cli("estimate", file, "--by", "kind", "--json")
    assert (means(done), done.exit_code) == (pytest.approx({"b": Z[1::2].mean()}), 2)
    assert "group a" in done.stderr


def test_runs_that_start_at_their_own_first_events_are_cut_at_a_time(cli, tmp_path):
    times = np.random.default_rng(0).exponential(size=(10, 200)).cumsum(axis=1).ravel()
    expected = pytest.approx({"y": Z[times >= 30].mean()})
    done = cli(
        "estimate", write(tmp_path / "s.csv", time=times, y=Z), "--warmup-time", 30, "--json"
    )
    assert means(done) == expected
    assert len(json.loads(done.stdout)["columns"][0]["chains"]) == 10
    file = write(tmp_path / "t.csv", y=Z, arrival=times, run=np.arange(2000) // 200)
    options = ["--times", "arrival", "--no-time-weighted", "--chain", "run", "--json"]
    assert means(cli("estimate", file, "--warmup-time", 30, *options)) == expected


def test_log_weights(cli, tmp_path):
    file = write(tmp_path / "w.csv", y=Z, log_weight=Z - 900)
    assert "--log-weights log_weight" in cli("estimate", file, "-c", "y").stderr
    done = cli("estimate", file, "--log-weights", "log_weight", "--json")
    assert means(done) == pytest.approx({"y": np.average(Z, weights=np.exp(Z))})

import json

import numpy as np
import pytest
import scipy


@pytest.fixture
def long_file(tmp_path):
    y = np.random.default_rng(1).random(300_000)
    np.save(path := tmp_path / "run.npy", np.column_stack([np.arange(len(y)), y, 0 * y + 0.1]))
    return path


def test_a_long_run_completes_beside_a_constant_column(cli, long_file):
    done = cli("quantile", long_file, "-p", 0.9, "--abs-precision", 0.003, "--json", "--trace")
    report = json.loads(done.stdout)
    uniform, constant = report["columns"]
    assert done.exit_code == 0
    assert report["passed_over"] == [{"name": "column 1", "reason": "index"}]
    assert uniform["interval"][0] < 0.9 < uniform["interval"][1]
    assert uniform["half_width"] <= 0.003
    assert uniform["trace"][-1]["step"] == 7
    assert (constant["estimate"], constant["interval"]) == (0.1, None)
    assert "column 3: the series is constant" in done.stderr
    assert cli("quantile", long_file, "-p", 0.9, "-c", 3).exit_code == 2


@pytest.mark.parametrize(
    ("options", "name"),
    [("-p 0.5", "Sequest"), ("-p 0.96", "Sequem"), ("-p 0.96 --procedure sequest", "Sequest")],
)
def test_procedures(cli, long_file, options, name):
    shown = cli("quantile", long_file, "-c", 2, "--trace", *options.split()).stdout
    assert name in shown
    assert "von Neumann" in shown


@pytest.mark.parametrize(("procedure", "code"), [("auto", 1), ("fixed", 0)])
def test_a_short_file_gets_the_fixed_sample_interval(cli, procedure, code):
    y = np.random.default_rng(2).exponential(size=3200)
    file = "wait\n" + "\n".join(map(str, y))
    done = cli("quantile", "-", "-p", 0.5, "--procedure", procedure, "--json", input=file)
    (column,) = json.loads(done.stdout)["columns"]
    batches = np.median(y.reshape(32, 100), axis=1)
    half = scipy.stats.t.ppf(0.975, 31) * np.sqrt(((batches - np.median(y)) ** 2).sum() / 32 / 32)
    assert column["interval"] == pytest.approx([np.median(y) - half, np.median(y) + half])
    assert done.exit_code == code
    assert ("8,192 observations are needed" in done.stderr) == (procedure == "auto")


@pytest.mark.parametrize(
    ("options", "file", "code", "message"),
    [
        ("- -p 95", "", 2, "-p"),
        ("- -p nan", "1\n2\n", 2, "between 0 and 1"),
        ("- -p 0.5", "y\n1\nnan\n", 2, "line 3"),
        ("no-such-file.csv -p 0.5", "", 2, "no-such-file.csv"),
        ("- -p 0.5 --procedure sequem", "1\n2\n", 2, "sequest"),
        ("- -p 0.5", "1\n2\n4\n", 1, "are needed"),
        ("- -p 0.5 --procedure fixed", "1\n2\n4\n", 1, "are needed"),
    ],
)
def test_bad_input(cli, options, file, code, message):
    done = cli("quantile", *options.split(), input=file)
    assert done.exit_code == code
    assert message in done.stderr


def test_a_quantile_near_zero_is_advised_the_flag_and_not_the_keyword(cli, tmp_path):
    y = np.random.default_rng(0).standard_normal(150_000)
    np.save(path := tmp_path / "run.npy", y)
    done = cli("quantile", path, "-p", 0.5, "--rel-precision", 0.01)
    assert "cannot be told from zero; use --abs-precision" in done.stderr

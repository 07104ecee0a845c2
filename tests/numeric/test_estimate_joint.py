"""A table's covariance matrix, and functions of its means."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.linalg import solve_discrete_lyapunov
from scipy.signal import lfilter

import tavc
from tavc.cli import main

A = np.array([[0.8, 0.15, 0.0], [-0.3, 0.5, 0.0], [0.6, 0.0, -0.4]])
SIGMA = np.linalg.inv(np.eye(3) - A) @ np.linalg.inv(np.eye(3) - A).T


def var1(n, seed):
    """Y_t = A·Y_(t−1) + noise, whose long-run covariance is SIGMA."""
    roots, vectors = np.linalg.eig(A)
    noise = np.linalg.solve(vectors, np.random.default_rng(seed).normal(size=(3, n + 200)))
    modes = [lfilter([1], [1, -root], row) for root, row in zip(roots, noise, strict=True)]
    return (vectors @ modes).real.T[200:]


def test_var1():
    found = tavc.estimate(var1(100_000, 1))
    scale = np.sqrt(np.outer(SIGMA.diagonal(), SIGMA.diagonal()))
    assert found.covariance / scale == pytest.approx(SIGMA / scale, abs=0.08)
    assert list(found.covariance.diagonal()) == list(found.sigma2)
    ratio = np.linalg.det(solve_discrete_lyapunov(A, np.eye(3))) / np.linalg.det(SIGMA)
    assert found.multivariate_ess == pytest.approx(100_000 * ratio ** (1 / 3), rel=0.08)
    pooled = tavc.estimate(chains=[var1(30_000, seed) for seed in (2, 3, 4)])
    assert pooled.covariance / scale == pytest.approx(SIGMA / scale, abs=0.08)


@pytest.mark.parametrize("lag", [1, 7, 300])
def test_a_delayed_copy(lag):
    x, noise = np.random.default_rng(lag).normal(size=(2, 20_000 + lag))
    found = tavc.estimate({"a": x[lag:], "b": x[:-lag] + noise[lag:]})
    assert found.covariance == pytest.approx(np.array([[1, 1], [1, 2]]), abs=0.15)
    assert found.of("a + b").sigma2 == pytest.approx(5, rel=0.1)


def test_constant_and_collinear_columns():
    y = var1(5000, 5)
    found = tavc.estimate(np.c_[y, np.full(5000, 0.1), -2 * y[:, 0], y[:, 0] + y[:, 1]])
    matrix = found.covariance
    assert not matrix[3].any() and matrix[0, 4] == pytest.approx(-2 * matrix[0, 0], rel=1e-3)
    assert np.linalg.eigvalsh(matrix).min() > -1e-9 * matrix.max()
    assert found.multivariate_ess == pytest.approx(tavc.estimate(y).multivariate_ess)
    assert not tavc.estimate(np.ones((20, 2))).covariance.any()


def test_the_multivariate_size_of_one_column_is_its_own():
    y, weights = var1(2000, 12)[:, :1], np.random.default_rng(12).exponential(1, 2000)
    for found in (tavc.estimate(y, weights=weights), tavc.estimate(chains=[y, y[::-1] + 9])):
        assert found.multivariate_ess == pytest.approx(found[0].ess)


def test_cancellation_is_warned_of():
    y = var1(2000, 13)[:, 0] + 1e8
    assert "rounding" in tavc.estimate({"a": y, "b": y**2}).of("b - a^2").warnings[0]


def test_many_short_columns_stay_positive_semidefinite():
    matrix = tavc.estimate(np.random.default_rng(6).normal(size=(40, 25)).cumsum(axis=0)).covariance
    assert np.linalg.eigvalsh(matrix).min() > -1e-9 * matrix.max()


def test_a_ratio_covers_and_has_the_delta_variance():
    runs = [
        tavc.estimate(var1(4000, seed) + np.array([5, 8, 0])).of("x0/x1") for seed in range(300)
    ]
    slope = np.array([1 / 8, -5 / 64, 0])
    assert np.mean([run.sigma2 for run in runs]) == pytest.approx(slope @ SIGMA @ slope, rel=0.1)
    assert 0.91 < np.mean([run.interval[0] < 5 / 8 < run.interval[1] for run in runs]) < 0.99


def test_names_and_functions():
    y = var1(500, 7) + 20
    found = tavc.estimate({"Requests/s": y[:, 0], "theta[1]": y[:, 1], "e": y[:, 2]})
    a, b, c = y.mean(axis=0)
    result = found.of("log(Requests/s) * `theta[1]`^2 - 2/e")
    assert result.mean == result.estimate == pytest.approx(np.log(a) * b**2 - 2 / c)
    assert found.of("theta[1]").interval == pytest.approx(found["theta[1]"].interval)


def test_weights_carry_over():
    y, weights = var1(2000, 8) + 3, np.random.default_rng(8).exponential(2, 2000)
    found = tavc.estimate(y, weights=weights)
    twice = found.of("2*x1")
    assert twice.sigma2 == pytest.approx(4 * found[1].sigma2, rel=1e-6)
    assert twice.standard_error == pytest.approx(2 * found[1].standard_error, rel=1e-6)


def test_a_divisor_near_zero_is_warned_of():
    found = tavc.estimate(var1(500, 9) + np.array([10, 0, 10]))
    assert "far from linear" in found.of("x0/x1").warnings[0]
    assert not any("linear" in text for text in found.of("x0/x2").warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a/c", "not a column"),
        ("__import__('os').getcwd()", "cannot read"),
        ("a.real", "cannot read"),
        ("2a", "as a formula"),
        ("_1", "not a column"),
        ("log(-abs(a))", "no finite value"),
        ("9^9^9^a", "no finite value"),
        ("a - a", "does not change"),
    ],
)
def test_bad_text(text, cause):
    y = var1(100, 10) + 9
    with pytest.raises(ValueError, match=cause):
        tavc.estimate({"a": y[:, 0], "b": y[:, 1]}).of(text)


def test_the_command(tmp_path):
    y, file = var1(2000, 11)[:, :2] + 9, tmp_path / "two.csv"
    np.savetxt(file, y, delimiter=",", header="a,b", comments="")
    found = tavc.estimate({"a": y[:, 0], "b": y[:, 1]})

    def run(*options):
        return json.loads(
            CliRunner().invoke(main, ["estimate", str(file), *options, "--json"]).stdout
        )

    report = run("--of", "a/b", "--covariance")
    assert report["columns"][2]["interval"] == pytest.approx(found.of("a/b").interval)
    assert np.array(report["covariance"]) == pytest.approx(found.covariance)
    assert run("-p", "0.9")["columns"][0]["estimate"] == tavc.estimate(y[:, 0], p=0.9).estimate

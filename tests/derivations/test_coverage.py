"""Coverage and mean half-width, against dense matrices, closed forms and simulation."""

import json
import math

import numpy as np
import pytest
import scipy
from click.testing import CliRunner

import tavc
from numeric.quadratic_form import QuadraticForm
from tavc.cli import main

PROCESS = tavc.AR1(0.9)


def by_imhof(estimator, process, n, m, c):
    """P(n·Ȳ² − c²V ≤ 0), from the eigenvalues of one dense matrix."""
    sigma = scipy.linalg.toeplitz([float(process.autocovariance(h)) for h in range(n)])
    root = np.linalg.cholesky(sigma)
    values = np.linalg.eigvalsh(root.T @ (1 / n - c * c * estimator.matrix(n, m)) @ root)
    values /= np.abs(values).max()

    def integrand(t):
        return np.sin(np.arctan(values * t).sum() / 2) / t / np.prod(np.hypot(1, values * t) ** 0.5)

    with np.errstate(over="ignore"):
        return 0.5 - scipy.integrate.quad(integrand, 0, np.inf, limit=500)[0] / math.pi


def test_values_from_dense_matrices():
    found = [tavc.NBM().coverage(PROCESS, m=m, n=256) for m in (16, 32, 64)]
    assert found == pytest.approx([0.8453933, 0.9110223, 0.9387900], abs=5e-8)
    table = tavc.compare(
        ["obm"], PROCESS, n=256, m=[29, 41, 42, 43], coverage=True, critical="normal"
    )
    by_size = {row["m"]: row["coverage"] for row in table.rows}
    assert max(by_size, key=by_size.get) == 42
    assert [by_size[42], by_size[29]] == pytest.approx([0.8609368, 0.8537065], abs=5e-8)


@pytest.mark.parametrize(
    ("spec", "n"),
    [
        ("obm", 40),
        ("obm", 301),  # two halves, with a middle observation
        ("jackknife(obm, 1/2)", 300),
        ("flat_top", 300),
        ("jackknife(nbm, 1/2)", 307),  # low rank, with a remainder
        ("area(1)", 307),
        ("cvm(6)", 307),  # neither
    ],
)
def test_against_one_dense_matrix(spec, n):
    estimator, process = tavc.parse(spec), tavc.ARMA([0.7], [0.3])
    found = estimator.coverage(process, m=10, n=n, critical=2.1)
    assert found == pytest.approx(by_imhof(estimator, process, n, 10, 2.1), abs=1e-8)


def test_coverage_inverts_the_critical_value():
    for law in (tavc.OBM().distribution(PROCESS, m=8, b=5), tavc.NBM().distribution(b=3)):
        levels = [0.01, 0.9, 0.9999]
        assert law.coverage(list(map(law.critical_value, levels))) == pytest.approx(levels, 1e-9)
    law = tavc.jackknife("obm", "1/2").distribution(PROCESS, m=8, b=4)
    assert law.coverage([0, np.inf]) == pytest.approx([0, 1 - law.negative_probability])
    student = 2 * scipy.stats.t(9).cdf(scipy.stats.norm.ppf(0.95)) - 1
    assert tavc.NBM().coverage(b=10, confidence=0.9, critical="normal") == pytest.approx(student)


@pytest.mark.parametrize("count", [1, 2, 7, 400, 20000])
def test_mean_root_of_chi_squared(count):
    expected = math.sqrt(6) * scipy.special.poch(count / 2, 0.5)
    assert QuadraticForm(np.array([3.0]), np.array([count])).mean_root() == pytest.approx(expected)


def test_mean_root_of_either_sign():
    """a·χ²₂ − c·χ²₂ is positive with probability a/(a + c), and then exponential."""
    for c in (0.1, 1, 50):
        law = QuadraticForm(np.array([1.0, -c]), np.array([2, 2]))
        assert law.mean_root() == pytest.approx(math.sqrt(math.pi / 2) / (1 + c))


def test_against_simulation_where_the_estimate_can_be_negative():
    estimator, n, runs = tavc.jackknife("obm", "1/2"), 32, 200_000
    root = np.linalg.cholesky(scipy.linalg.toeplitz(0.5 ** np.arange(n)))
    paths = np.random.default_rng(0).standard_normal((runs, n)) @ root.T
    values = np.sum(paths @ estimator.matrix(n, 8) * paths, axis=1)
    widths = 2 * np.sqrt(values.clip(min=0) / n)
    (row,) = tavc.compare([estimator], "ar1(0.5)", n=n, m=8, coverage=True, critical=2).rows
    assert (values < 0).mean() > 0.02
    for key, draws in (("coverage", abs(paths.mean(axis=1)) < widths), ("half_width", widths)):
        assert row[key] == pytest.approx(draws.mean(), abs=4 * draws.std() / math.sqrt(runs))


def test_a_size_with_no_critical_value_is_left_blank():
    found = tavc.compare(["jackknife(nbm, 1/2)"], PROCESS, n=256, m=[4, 128], coverage=True)
    assert [row["coverage"] is None for row in found.rows] == [False, True]
    assert "no coverage at m = 128" in found.notes[-1]
    last = found.plot().axes[-1]
    assert (last.get_xlabel(), last.get_ylabel()) == ("mean half-width", "coverage")
    assert last.lines[0].get_xydata()[0].tolist() == [
        found.rows[0][key] for key in ("half_width", "coverage")
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"process": "mm1(0.5)"}, "Gaussian processes only"),
        ({"process": "arma(innovations=uniform)"}, "Gaussian processes only"),
        ({"critical": "t"}, "critical must be"),
        ({"critical": -2}, "critical must be"),
        ({"critical": math.nan}, "critical must be"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"n": 5000}, "past the limit of 4096"),
        ({"m": 40}, "too large"),
    ],
)
def test_refusals(options, message):
    given = {"process": PROCESS, "m": 8, "n": 64} | options
    with pytest.raises(ValueError, match=message):
        tavc.NBM().coverage(**given)
    with pytest.raises(ValueError, match=message):
        tavc.compare(["nbm"], coverage=True, **given)


def test_commands():
    sizes = ["nbm", "--process", "ar1(0.9)", "-n", "256", "-m", "32", "--coverage", "--json"]
    derived = json.loads(CliRunner().invoke(main, ["derive", *sizes]).stdout)
    assert derived["coverage"]["coverage"] == pytest.approx(0.9110223)
    assert derived["coverage"]["critical"] == pytest.approx(scipy.stats.t(7).ppf(0.975))
    compared = CliRunner().invoke(main, ["design", "compare", *sizes, "--critical", "2.5"])
    assert json.loads(compared.stdout)["rows"][0]["critical"] == 2.5

"""ARMA processes whose noise is not normal."""

import pickle
from itertools import product

import numpy as np
import pytest
import scipy
from scipy import stats

import tavc
from derivations.conditions import LargeCumulant
from derivations.spec import parse_process

SKEWED = tavc.ARMA([0.5], innovations="exponential")


def dense_covariance(first, second, process, n, m, k4):
    """2·tr(M₁M₂) + k₄·Σ (M₁)_ii (M₂)_ii, with 150 innovations before the run."""
    top, bottom = [1, *map(float, process.ma)], [1, *(-float(a) for a in process.ar)]
    A = scipy.signal.lfilter(top, bottom, np.eye(n + 150), axis=0)[150:]
    one, two = (float(process.variance) * A.T @ x.matrix(n, m) @ A for x in (first, second))
    return 2 * np.sum(one * two) + k4 * np.diag(one) @ np.diag(two)


def test_two_values_from_dense_matrices():
    moving = tavc.ARMA(ma=[0.5], innovations="exponential")
    assert float(tavc.OBM().variance(moving, m=8, b=8)) == pytest.approx(1.3818180, abs=5e-8)
    assert float(tavc.NBM().variance(SKEWED, m=8, b=8)) == pytest.approx(4.1121201, abs=5e-8)


def test_variance_over_every_path_of_a_coin():
    process = tavc.ARMA(ma=[0.5, -0.25], innovations=stats.bernoulli(0.2))
    flips = np.array(list(product((0, 1), repeat=10)))
    chances, noise = np.where(flips, 0.2, 0.8).prod(axis=1), (flips - 0.2) / 0.4
    paths = noise[:, 2:] + 0.5 * noise[:, 1:-1] - 0.25 * noise[:, :-2]
    for estimator in (tavc.OBM(), tavc.CvM(6), tavc.LagWindow("parzen")):
        values = estimator(paths.T, 4)
        expected = chances @ (values - chances @ values) ** 2
        assert float(estimator.variance(process, m=4, b=2)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    "spec",
    [
        *("nbm", "obm", "obm(stride=m/2)", "area(1, overlap=True)", "cvm(6)", "ewc(3)"),
        *("bartlett", "quadratic_spectral", "jackknife(nbm, 1/2)", "nbm + parzen - obm.at(1/2)"),
        'jackknife(area(1), 1/2, pieces="first")',
    ],
)
def test_every_kind_of_kernel_on_short_and_long_runs(spec):
    estimator = tavc.parse(spec)
    processes = {
        -1.2: tavc.ARMA([0.6, -0.3], [0.4], variance=2, innovations="uniform"),
        3: tavc.ARMA(ma=[0.5, 0.2], innovations=stats.t(6)),
    }
    for (k4, process), n in product(processes.items(), (29, 403)):
        for other in (estimator, tavc.OBM()):
            expected = dense_covariance(estimator, other, process, n, 8, k4)
            found = estimator.covariance(other, process, m=8, n=n)
            assert float(found) == pytest.approx(expected, rel=1e-9)


def test_kappa_gives_the_term_in_one_over_m():
    assert SKEWED.kappa == 6 * 4**2
    extra = [tavc.OBM().variance(x, m=4000, b=10) for x in (SKEWED, tavc.ARMA([0.5]))]
    formula = tavc.OBM().variance(order=1).diff(tavc.symbols.kappa) * SKEWED.kappa
    at = {tavc.symbols.m: 4000, tavc.symbols.b: 10}
    assert float(extra[0] - extra[1]) == pytest.approx(float(formula.subs(at)), rel=0.01)


def test_samples_start_in_the_steady_state():
    rng = np.random.default_rng(0)
    first = np.array([SKEWED.sample(1, rng=rng)[0] for _ in range(1000)])
    assert first.min() > -2  # −Σ ψ_j, below which a normal start would often fall
    assert first.var() == pytest.approx(4 / 3, abs=0.3)
    draw = SKEWED.stream(rng=1)
    assert [*draw(3), *draw(700)] == list(SKEWED.sample(703, rng=1))
    found = tavc.cross_check(tavc.NBM(), SKEWED, 4, 4, replications=600)
    assert found.agrees and found.variance.dense == pytest.approx(found.variance.derived)


@pytest.mark.parametrize("shape", ["exponential", "uniform"])
def test_optimum_and_compare_use_the_exact_variance(shape):
    process, obm = tavc.ARMA([0.6], innovations=shape), tavc.OBM()
    table = tavc.compare([obm], process, n=96, m=range(1, 30))
    least = min(table.rows, key=lambda row: row["mse"])
    k4 = float(process.noise.k4)
    assert least["variance"] == pytest.approx(
        dense_covariance(obm, obm, process, 96, least["m"], k4)
    )
    best = obm.optimum(process, 96, over="usable")
    assert (best.m, best.mse, best.notes) == (least["m"], pytest.approx(least["mse"]), ())
    assert table.variance_kind == "exact"


def test_notes_point_to_the_search_that_has_kappa():
    for process, over in ((SKEWED, "usable"), (tavc.MM1(0.8), "simulated")):
        (note,) = (x for x in tavc.OBM().optimum(process, 200).notes if type(x) is LargeCumulant)
        assert f'over="{over}"' in note


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("normal", ""),
        ("norm(3, 2)", ""),
        ("exponential", ", innovations=exponential"),
        ('"laplace"', ", innovations=laplace"),
        ("expon(scale=3)", ", innovations=exponential"),
        ("uniform", ", innovations=uniform"),
        ("t(5)", ", innovations=t(df=5)"),
        ("poisson(2)", ", innovations=poisson(mu=2)"),
    ],
)
def test_specs(given, shown):
    process = parse_process(f"arma([0.5], innovations={given})")
    assert repr(process) == f"arma(ar=[1/2]{shown})"
    assert parse_process(repr(process)) == process == pickle.loads(pickle.dumps(process))
    assert (process == tavc.ARMA([0.5])) == process.gaussian == (not shown)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("cauchy", "'normal', 'exponential'"),
        (3, "a law such as"),
        (stats.gamma, "needs its parameters"),
        (stats.t(4), "finite fourth moment"),
        (stats.t(3), "finite fourth moment"),
        (stats.invweibull(3.5), "no law has"),
        (stats.invweibull(2.5), "no law has"),
        (stats.gamma(-1), "valid parameters"),
        (stats.gamma([1, 2]), "one law"),
    ],
)
def test_bad_innovations(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tavc.ARMA([0.5], innovations=given)


@pytest.mark.parametrize("p", [0.5, 0.3, 1e-6])
def test_two_points_have_the_least_kurtosis_that_is_accepted(p):
    process = tavc.ARMA(innovations=stats.bernoulli(p))
    assert float(process.kappa) == pytest.approx(1 / (p * (1 - p)) - 6)


def test_nothing_gaussian_is_claimed():
    for ask in (lambda: SKEWED.quantile(0.9), lambda: tavc.NBM().distribution(SKEWED, m=4, b=4)):
        with pytest.raises(ValueError, match=r"not known|Gaussian processes only"):
            ask()


@pytest.mark.parametrize(
    ("formula", "shape", "verdict"),
    [
        ("κ = 6/(1 - φ)^4", "exponential", "confirmed"),
        ("κ = -6σ⁴/5", "uniform", "confirmed"),
        ("κ = 9/(1 - φ)^4", "exponential", "erratum"),
        ("κ = 0", "normal", "confirmed"),
    ],
)
def test_verify_kappa(formula, shape, verdict):
    found = tavc.verify(constant=formula, process=f"arma(ar=[phi], innovations={shape})")
    assert found.verdict == verdict
    with pytest.raises(ValueError, match="that of a process"):
        tavc.verify(constant=formula.replace("φ", "1/2"))

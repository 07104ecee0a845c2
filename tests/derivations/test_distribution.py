import numpy as np
import pytest
from scipy import stats
from scipy.special import gamma, kv

import tavc
from derivations.spec import parse
from tavc import symbols


def law(spec, process=None, **sizes):
    return parse(spec).distribution(process, **sizes)


@pytest.mark.parametrize(
    ("spec", "b", "freedom"),
    [
        ("nbm", 2, 1),
        ("nbm", 300, 299),
        ("area", 1, 1),
        ("area(cos(2 pi t))", 7, 7),
        ("area.at(1/2)", 3, 6),
    ],
)
def test_batch_means_and_area_are_chi_square_and_give_student(spec, b, freedom):
    found, known = law(spec, b=b), stats.chi2(freedom, scale=1 / freedom)
    p = np.array([[1e-9, 0.05], [0.5, 0.9999]])
    assert found.eigenvalues == pytest.approx(np.full(freedom, 1 / freedom), rel=1e-8)
    assert found.cdf(known.ppf(p)) == pytest.approx(p, rel=1e-8, abs=0)
    assert found.quantile(p) == pytest.approx(known.ppf(p), rel=1e-8, abs=0)
    assert found.critical_value() == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-8)
    assert found.degrees_of_freedom == pytest.approx(freedom, rel=1e-8)
    assert found.negative_probability == 0
    assert list(found.cdf([-np.inf, 0, np.inf])) == [0, 0, 1]


def test_cvm_on_one_batch_is_the_cramer_von_mises_law():
    found = law("cvm", b=1)
    assert found.eigenvalues[:5] == pytest.approx(6 / (np.pi * np.arange(1, 6)) ** 2, rel=1e-7)
    x = np.array([0.03, 0.1, 0.46136, 1.0])

    # The Bessel series for ∫ B², from inverting its Laplace transform (√(2s)/sinh √(2s))^½.
    j = np.arange(8)[:, None]
    q = (4 * j + 1) ** 2 / (16 * x)
    series = gamma(j + 0.5) / gamma(j + 1) * np.sqrt(4 * j + 1) * np.exp(-q) * kv(0.25, q)
    assert found.cdf(6 * x) == pytest.approx(series.sum(0) / np.sqrt(np.pi**3 * x), abs=1e-7)


@pytest.mark.parametrize(
    "spec",
    [
        "obm",
        "obm(stride=7)",
        "obm(stride=m/3)",
        "jackknife(obm, 1/2)",
        "jackknife(nbm, 2/3)",
        'jackknife(area, 1/2, pieces="first")',
        "area(1, overlap=True, folded=True)",
        "2 cvm - area",
        "bartlett",
        "jackknife(obm, 1/20)",
    ],
)
def test_the_limit_has_the_derived_mean_and_variance(spec):
    found, estimator = law(spec, b=4), parse(spec.replace("stride=7", ""))
    at = {symbols.b: 4, symbols.sigma2: 1}
    assert found.mean == pytest.approx(1 + float(estimator.bias(0).subs(at)), rel=1e-7)
    assert found.variance == pytest.approx(float(estimator.variance().subs(at)), rel=1e-7)


def test_the_exact_law_on_independent_data_approaches_the_limit():
    x, spec = [-0.2, 0, 0.5, 1, 3], "jackknife(obm, 1/2)"
    coarse, fine = (law(spec, tavc.AR1(0), m=m, b=4).cdf(x) for m in (100, 200))
    assert law(spec, b=4).cdf(x) == pytest.approx(2 * fine - coarse, abs=2e-4)


@pytest.mark.parametrize("spec", ["nbm", "jackknife(obm, 1/2)", "cvm"])
def test_the_exact_law_matches_simulation(spec):
    n, m, runs, process = 26, 6, 200_000, tavc.AR1(0.9)
    found = law(spec, process, m=m, n=n)
    y = np.random.default_rng(3).standard_normal((runs, n))
    for i in range(1, n):
        y[:, i] = 0.9 * y[:, i - 1] + np.sqrt(0.19) * y[:, i]
    v = (y @ parse(spec).matrix(n, m) * y).sum(axis=1)
    seen = [np.mean(v <= x) for x in (0, *found.quantile([0.1, 0.5, 0.99]))]
    seen.append(np.mean(n * y.mean(axis=1) ** 2 <= found.critical_value(0.8) ** 2 * v))
    p = np.array([found.negative_probability, 0.1, 0.5, 0.99, 0.8])
    assert (abs(seen - p) <= 4.5 * np.sqrt(p * (1 - p) / runs)).all()
    assert found.variance == pytest.approx(float(parse(spec).variance(process, m=m, n=n)))


def test_the_critical_value_allows_for_dependence():
    # With n = 3 and area at m = 2, Ȳ and V are squares of two correlated normal variables.
    found, sigma = law("area", tavc.AR1(-0.8), m=2, n=3), (-0.8) ** abs(np.c_[:3] - np.r_[:3])
    contrast = np.array([1, -1, 0]) * np.sqrt(tavc.Area().matrix(3, 2)[0, 0])
    pair = np.array([np.ones(3) / np.sqrt(3), contrast])
    (a, ab), (_, b) = pair @ sigma @ pair.T
    ratio, c = stats.cauchy(ab / b, np.sqrt(a * b - ab**2) / b), found.critical_value(0.6)
    assert ratio.cdf(c) - ratio.cdf(-c) == pytest.approx(0.6, abs=1e-10)


def test_a_slow_approach_to_the_limit_is_reported():
    with pytest.warns(UserWarning, match="slowly"):
        law("area(sqrt(abs(t - 1/3)))", b=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: law("nbm"), "give b alone"),
        (lambda: law("nbm", b=4, m=4), "give b alone"),
        (lambda: law("nbm", b=1), "b = 1 is too small"),
        (lambda: law("nbm", b=-2), "positive number"),
        (lambda: law("obm", b=601), "limit of 600"),
        (lambda: law("jackknife(nbm, r)", b=4), "number for r"),
        (lambda: law("nbm", tavc.MM1(0.5), m=4, b=4), "Gaussian"),
        (lambda: law("nbm", tavc.AR1(0.5), m=1000, b=5), "limit of 4096"),
        (lambda: law("nbm", b=4).cdf([1, np.nan]), "x must"),
        (lambda: law("nbm", b=4).cdf("1"), "x must"),
        (lambda: law("nbm", b=4).quantile(95), "p must"),
        (lambda: law("nbm", b=4).critical_value(95), "confidence must"),
        (lambda: law("jackknife(nbm, 1/2)", b=2).critical_value(), "negative with probability"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()

"""The notes that keep an optimum from misleading, and the order of the bias's remainder."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy.linalg import toeplitz

import tavc
from derivations.analysis.at_size import cumulant_term, nearest_size
from derivations.conditions import LargeCumulant, PoorLeadingTerms
from derivations.moments.bias import remainder_lag
from derivations.spec import parse
from tavc import AR1, MM1, OBM, Area, jackknife
from tavc.symbols import b, m, r

CHAIN = tavc.MarkovChain([["9/10", "1/10"], ["1/2", "1/2"]], [0, 1])


def of_kind(kind, found):
    return [note for note in found.notes if isinstance(note, kind)]


@pytest.mark.parametrize(
    "spec",
    [
        "nbm",
        "area(t)",
        "cvm",
        "parzen",
        "quadratic_spectral",
        "jackknife(area(1), 2/3)",
        "2*obm - bartlett.at(1/2)",
    ],
)
def test_the_cumulant_term_is_that_of_the_dense_diagonal(spec):
    estimator = parse(spec)
    dense = float(CHAIN.kappa) * np.sum(np.diag(estimator.matrix(840, 12)) ** 2)
    assert cumulant_term(estimator.terms, CHAIN, 840, 12) == pytest.approx(dense, rel=0.1)


@pytest.mark.parametrize("size", [0.2, 1, 7.4])
@pytest.mark.parametrize("spec", ["obm", "area(1)", "jackknife(cvm, 2/3)", "ewc(5)"])
def test_the_nearest_size_can_be_run(spec, size):
    estimator = parse(spec)
    assert estimator(np.arange(100.0) ** 2, nearest_size(estimator.terms, size)) != 0
    assert cumulant_term(estimator.terms, CHAIN, 3, size) > 0


@pytest.mark.parametrize("over", ["leading", "usable"])
def test_every_optimum_on_a_queue_warns_of_kappa(over):
    process = MM1(0.5)
    found = OBM().optimum(process, 2000, over=over)
    (note,) = of_kind(LargeCumulant, found)
    variance = 4 / 3 * float(process.sigma2) ** 2 * float(found.m) / 2000
    assert note.share == pytest.approx(float(process.kappa) / 2000 / variance, rel=0.1)


def test_no_warning_where_kappa_is_small_or_zero():
    assert OBM().optimum(MM1(0.5), 10**12).notes == ()
    assert OBM().optimum(AR1(0.9), 4096).notes == ()


def test_compare_warns_of_kappa():
    process = MM1(0.3)
    table = tavc.compare(["obm", "nbm"], process, n=400, m=[5, 10])
    assert [note.label for note in of_kind(LargeCumulant, table)] == ["obm", "nbm"]
    assert "fourth cumulants" in table.plot().get_suptitle()


def test_leading_terms_are_held_against_the_exact_bias():
    estimator = jackknife(Area(1, overlap=True), "1/2")
    found = estimator.optimum(AR1(0.9), 4096)
    (note,) = of_kind(PoorLeadingTerms, found)
    # No term is centred, so a short run has nearly the mean of a long one.
    dense = np.sum(estimator.matrix(64, 8) * toeplitz(0.9 ** np.arange(64))) - 19
    assert (note.m, note.exact_bias) == (8, pytest.approx(dense))
    assert note.mse > 300
    for display in (repr(found), found._repr_latex_(), found._repr_markdown_()):
        assert "poor guide" in display
        assert 'over="usable"' in display


@pytest.mark.parametrize("name", ["r", "s"])
def test_the_name_of_a_ratio_does_not_matter(name):
    estimator = Area(1) / 10 + 4 * OBM() - 3.1 * OBM().at(sp.Symbol(name, positive=True))
    assert estimator.optimum(MM1(0.3), 2000, over="usable").mse == pytest.approx(0.199, abs=5e-4)


@pytest.mark.parametrize(
    "spec",
    [
        "obm",
        "cvm",
        "parzen",
        "jackknife(nbm, 1/3)",
        "jackknife(area(1), 2/3)",
        "area(1, folded=true)",
        "area(Piecewise((1, t <= 2/3), (t, True)))",
        "lagwindow(Piecewise((1, t < 2/3), (1 - t, True)))",
        'define("m(Ybar_m - Ybar)^2", stride=m/4)',
    ],
)
def test_the_remainder_falls_at_the_derived_rate(spec):
    estimator, process = parse(spec), AR1("1/2")
    formula = process.sigma2 + process.substitute(estimator.bias()).subs(b, 6)
    rest = [estimator.expectation(process, size, 6) - formula.subs(m, size) for size in (240, 480)]
    rate = math.log2(abs(rest[0] / rest[1])) / 240
    assert rate == pytest.approx(float(remainder_lag(estimator.terms) / m), abs=0.02)


def test_the_remainder_of_symbolic_sizes():
    assert remainder_lag((OBM() + OBM().at(r) - OBM().at(r**2)).terms) == r**2 * m
    assert remainder_lag((OBM().at(r) + OBM().at("1/2")).terms) == sp.Min(r, sp.S.Half) * m


def test_tune_and_design_warn_of_kappa():
    process = MM1(0.3)
    design = tavc.design_for([AR1(0.5), process], 400)
    assert [note.process for note in of_kind(LargeCumulant, design)] == [repr(process)]
    a = sp.Symbol("a")
    with pytest.warns(UserWarning, match="Gaussian|fourth cumulants") as caught:
        tavc.tune(a * OBM() + (1 - a) * OBM().at("1/2"), unbiased_to=0, process=process, n=400)
    assert any("fourth cumulants" in str(warning.message) for warning in caught)

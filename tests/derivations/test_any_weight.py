"""Results for an unspecified function, against the defining sums and against cases of them."""

import pickle

import pytest
import sympy as sp

import tavc
from derivations.definitions.unspecified import specified
from derivations.reports.summary import summarise
from derivations.text.printing import latex, plain, python
from tavc.symbols import b, gamma, m, sigma2, t

f, g, k = map(sp.Function, "fgk")
SHAPE = 1 + 2 * t - 4 * t**2 + t**3 - 3 * t**4
KERNEL = sp.expand((1 - t) * (1 + t / 3 - t**2 + 2 * t**3))
CASES = {
    f: sp.Lambda(t, tavc.Weight(SHAPE).expr),
    g: sp.Lambda(t, tavc.CvM(SHAPE).weight),
    k: sp.Lambda(t, KERNEL),
}


def case_of(spec):
    for family, shape in (("area", SHAPE), ("cvm", SHAPE), ("lagwindow", KERNEL)):
        spec = spec.replace(f"{family}(any", f"{family}({shape}")
    return tavc.parse(spec)


@pytest.mark.parametrize(
    ("spec", "order"),
    [
        ("area(any)", 3),
        ("cvm(any, overlap=True)", 4),
        ("lagwindow(any)", 4),
        ("jackknife(area(any, overlap=True), r)", 3),
        ("2*cvm(any) - area(any)/2 - obm/2", 2),
    ],
)
def test_a_case_of_the_bias_is_the_bias_of_the_case(spec, order):
    general = specified(tavc.parse(spec).bias(order), CASES)
    assert sp.cancel(sp.expand(general - case_of(spec).bias(order))) == 0


@pytest.mark.parametrize(
    "spec",
    [
        "area(any) + cvm(any)",
        "area(any).at(1/2) + cvm(any)",
        "area(any) + cvm(6).at(1/2) + area(any).at(1/2)",
        'cvm(any) - cvm(any).at(1/3, "first")/2',
        "area(any, overlap=True) + cvm(any).at(2/3)",
        "cvm(any, overlap=True) - lagwindow(any).at(1/2)/2",
    ],
)
def test_a_case_of_the_variance_constant(spec):
    general = specified(tavc.parse(spec).variance_constant(), CASES)
    assert sp.expand(general) == case_of(spec).variance_constant()


@pytest.mark.parametrize("spec", ["2*cvm(any) - area(any)", "2*cvm(any) - area(1)"])
def test_sympy_substitutes_one_function_after_another(spec):
    general = tavc.parse(spec).variance_constant()
    case = general.subs(g, sp.Lambda(t, 6)).subs(f, sp.Lambda(t, sp.sqrt(12)))
    assert case.doit() == tavc.durbin_watson().variance_constant()


def test_sympy_gives_the_published_cases():
    area, f0 = tavc.Area(f(sp.Symbol("t")), overlap=True), sp.Lambda(t, sp.sqrt(12))
    assert area.variance_constant().subs(f, f0).doit() == sp.Rational(24, 35)
    assert sp.cancel(area.variance().subs(f, f0).doit() - tavc.Area(1, True).variance()) == 0
    bias = area.bias(3).subs(f, f0).doit()
    expected = -3 * gamma(1) / m - sigma2 / m**2 + (gamma(1) + 2 * gamma(3)) / m**3
    assert sp.expand(bias - expected) == 0
    assert tavc.CvM("any").variance_constant().subs(g, sp.Lambda(t, 6)).doit() == sp.Rational(4, 5)
    window = tavc.LagWindow(any).bias(2).subs(k, sp.Lambda(t, (1 - t) ** 2)).doit()
    assert sp.limit(window, b, sp.oo).expand() == -2 * gamma(1) / m + gamma(2) / m**2


def test_the_optimum_on_a_process_is_a_formula_in_the_weight():
    general, own = (tavc.Area(x).optimum(tavc.AR1(0.5), 1000) for x in ("any", SHAPE))
    assert float(specified(general.m, CASES)) == pytest.approx(float(own.m))


def test_the_series_is_the_defining_sum_for_a_weight_that_is_no_polynomial():
    weight, process = tavc.Weight("exp(t)"), tavc.ARMA(ma=[0.5, 0.25])
    series = process.substitute(tavc.Area("any").bias(2)).subs(f, sp.Lambda(t, weight.expr)).doit()
    exact = [tavc.Area(weight).expectation(process, x, 1) - process.sigma2 for x in (40, 80)]
    gaps = [float(x - series.subs(m, size)) for x, size in zip(exact, (40, 80), strict=True)]
    assert gaps[0] / gaps[1] == pytest.approx(8, rel=0.05)


def test_it_prints_as_the_papers_do():
    bias = tavc.parse("area(any)").bias(1)
    assert plain(bias) == "−γ₁((F − F̄)² + F̄²)/(2m)"
    for text in (latex(bias), bias._repr_latex_()):
        assert r"\left(F - \bar{F}\right)^{2}" in text
        assert r"\int" not in text
    assert "F" not in str(bias.subs(f, sp.Lambda(t, t)))
    assert sp.sympify(python(bias)).has(sp.Integral)
    assert "γ₁k′(0)/m" in summarise(tavc.LagWindow("any")).text()


@pytest.mark.parametrize("spec", ["area(any(w), overlap=True)", "cvm(any)", "lagwindow(any)"])
def test_a_spec_reads_back(spec):
    estimator = tavc.parse(spec)
    assert repr(estimator) == spec
    assert pickle.loads(pickle.dumps(estimator.terms)) == estimator.terms


def test_a_formula_makes_it_an_ordinary_estimator():
    assert tavc.Area("any").subs(f, sp.Lambda(t, t)) == tavc.Area("t")
    assert tavc.LagWindow("any").subs("k", "1 - t") == tavc.LagWindow("bartlett")
    best = tavc.combine([tavc.CvM("any"), tavc.Area(1)], unbiased_to=0)
    assert best.subs("g", "1").coefficients == (2, -1)


@pytest.mark.parametrize(
    "ask",
    [
        lambda x: x([1.0, 2, 4, 3] * 8, 4),
        lambda x: x.matrix(8, 4),
        lambda x: x.expectation(tavc.AR1(0.5)),
        lambda x: x.expectation(tavc.AR1(0.5), 8, 4),
        lambda x: x.variance(tavc.AR1(0.5), m=8, b=4),
        lambda x: x.variance(order=1),
        lambda x: x.distribution(b=4),
        lambda x: x.bias(7),
        lambda x: x.optimum(tavc.AR1(0.5), 100, over="usable"),
        lambda x: tavc.tune(x),
    ],
)
@pytest.mark.parametrize("family", [tavc.Area, tavc.CvM, tavc.LagWindow])
def test_what_needs_a_formula_says_so(family, ask):
    with pytest.raises(ValueError, match="formula"):
        ask(family("any"))

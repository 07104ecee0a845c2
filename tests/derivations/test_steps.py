"""Each step of a proof, held against the matrix of the defining sum."""

import pickle
import re
import shutil
import subprocess
from itertools import combinations_with_replacement

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad

import tavc
from derivations.definitions.unspecified import specified
from derivations.direct import measured
from derivations.steps.layout import s, x, y
from tavc.symbols import b, gamma, h, m, n, r, sigma2

HALVES = 'define("m(Ybar_m - Ybar_{m/2})^2", stride=m/2)'
SAMPLE_VARIANCE = 'define("sum((Y_k - Ybar_m)^2, k, 1, m)/(m - 1)")'
SINGLE = ["nbm", "obm", "obm(stride=m/3)", "area(t, overlap=True)", "area(1, folded=True)"]
SINGLE += ["cvm(6)", "flat_top", HALVES, SAMPLE_VARIANCE]
COMBINED = [
    "jackknife(nbm, 2/3)",
    "jackknife(obm, 1/2)",
    "jackknife(area(1), 1/2, pieces=first)",
    "2*cvm(6) - bartlett.at(1/2)",
]
SIZE = 12
SLOW = {"obm(stride=m/3)", "flat_top", "jackknife(nbm, 2/3)", "jackknife(obm, 1/2)", COMBINED[-1]}


@pytest.fixture(autouse=True)
def sparing(request, quick):
    call = getattr(request.node, "callspec", None)
    if quick and call and call.params.get("spec") in SLOW:
        pytest.skip("runs with --effort 2")


def diagonals(estimator, count):
    q = estimator.matrix(SIZE * count, SIZE)
    return np.array([np.trace(q, lag) for lag in range(SIZE * count + 2)])


def pieces(step, name):
    """The formulas of a function that is printed in pieces, by where they start."""
    found = ((key.partition(" from "), value) for key, value in step.values.items())
    letters = {"m": m, "b": b, "r": r}
    return {sp.sympify(low, letters): f for (key, _, low), f in found if key == name and low}


def evaluated(found, variable, place, unit=1, **sizes):
    sizes = {m: SIZE, b: sizes.get("count", 6)}
    start = max((low for low in found if low.subs(sizes) <= place), key=lambda k: k.subs(sizes))
    return float(found[start].subs(sizes).subs(variable, sp.S(place) / unit))


@pytest.mark.parametrize("spec", [*SINGLE, *COMBINED, "ewc(1)"])
def test_the_window_is_the_sum_of_each_diagonal(spec):
    estimator = tavc.parse(spec)
    w = sp.lambdify((h, m, b), estimator.window(), "math")
    for count in (2, 6):
        values = [w(lag, SIZE, count) for lag in range(SIZE * count + 2)]
        assert values == pytest.approx(diagonals(estimator, count), abs=1e-11)


def test_the_window_at_a_symbolic_ratio():
    estimator = tavc.jackknife(tavc.Area(1, folded=True), r)
    w = sp.lambdify((h, m, b, r), estimator.window(), "math")
    values = [w(lag, SIZE, 4, 2 / 3) for lag in range(50)]
    assert values == pytest.approx(diagonals(estimator.subs(r, "2/3"), 4), abs=1e-11)


@pytest.mark.parametrize("spec", ["area(1/(1 + t))", "quadratic_spectral"])
def test_a_window_with_no_formula_is_refused(spec):
    with pytest.raises(ValueError, match="no formula at every lag"):
        tavc.parse(spec).window()


@pytest.mark.parametrize("spec", SINGLE)
def test_the_printed_window_and_its_coefficients_give_the_exact_bias(spec):
    estimator = tavc.parse(spec)
    steps, sums = estimator.steps(order=7), diagonals(estimator, 6)
    found = pieces(steps["Lag window"], "w")
    assert [evaluated(found, h, lag) for lag in range(4)] == pytest.approx(sums[:4])
    process = tavc.ARMA(ma=[0.5, -0.25])
    mean = sum(sums[abs(lag)] * float(process.autocovariance(abs(lag))) for lag in range(-2, 3))
    moments = {"sigma2": sigma2} | {f"gamma_{k}": gamma(k) for k in range(8)}
    values = steps["Bias"].values
    total = sum(values.get(f"c of {name}", 0) * moment for name, moment in moments.items())
    assert float(process.substitute(total).subs({m: SIZE, b: 6})) == pytest.approx(mean, rel=1e-7)
    bias = process.substitute(steps.theorem.values["bias"]).subs({m: SIZE, b: 6})
    assert float(bias + process.sigma2) == pytest.approx(mean, rel=1e-7)


def test_a_window_by_euler_maclaurin_is_right_to_its_order():
    estimator = tavc.Area("sin(pi t)")
    (w,) = pieces(estimator.steps(order=2)["Lag window"], "w").values()
    errors = []
    for size in (40, 80):
        q = estimator.matrix(size, size)
        errors.append(abs(np.trace(q, size // 4) - float(w.subs({m: size, h: size // 4}))))
    assert errors[1] < errors[0] / 7


def test_the_printed_kernels_are_the_matrix_of_one_batch():
    places = range(1, SIZE + 1)
    for spec in ("area(t)", "area(1, folded=True)", "area(|1 - 2t|)", HALVES):
        estimator = tavc.parse(spec)
        step = estimator.steps()["Quadratic form"]
        u = np.array([evaluated(pieces(step, "u"), x, i, SIZE) for i in places])
        weight = float(step.values["K"].as_coeff_Mul()[0])
        assert weight * np.outer(u, u) / SIZE == pytest.approx(estimator.matrix(SIZE, SIZE))
    kernel = sp.lambdify((x, y, m), tavc.CvM("t").steps()["Quadratic form"].values["K"])
    above = [[kernel(min(i, j) / SIZE, max(i, j) / SIZE, SIZE) for i in places] for j in places]
    assert np.array(above) / SIZE == pytest.approx(tavc.CvM("t").matrix(SIZE, SIZE))


def omega(step, own):
    found = pieces(step, f"omega{own}")
    formulas = {float(low): sp.lambdify(x, f) for low, f in found.items()}
    return lambda z: formulas[max(low for low in formulas if low <= z)](z) * (z < 1)


@pytest.mark.parametrize("spec", [*SINGLE[:-1], *COMBINED])
def test_each_integral_of_the_variance(spec):
    estimator = tavc.parse(spec)
    step, terms = estimator.steps()["Variance"], estimator.terms
    kinds = list(dict.fromkeys(term.definition for term in terms))
    alone = [(term._replace(coefficient=sp.S.One),) for term in terms]
    for i, j in combinations_with_replacement(range(len(terms)), 2):
        mark = f"_{{{i + 1},{j + 1}}}" if len(terms) > 1 else ""
        integral, constant = step.values[f"I{mark}"], step.values[f"C{mark}"]
        value, error = measured.limiting_covariance(alone[i], alone[j], 4)
        assert abs(2 * float(integral.subs(b, 4)) - value) <= error < 1e-2
        assert float((2 * b * integral).subs(b, 10**12)) == pytest.approx(float(constant))
        overlaps = [v for key, v in step.values.items() if key.startswith(f"rho{mark} at ")]
        if overlaps:
            assert 2 * sp.gcd(terms[i].step, terms[j].step) * sum(overlaps) == constant
            continue
        one, other = (
            omega(step, f"_{kinds.index(terms[k].definition) + 1}" * bool(mark)) for k in (i, j)
        )
        sizes = float(terms[i].size), float(terms[j].size)
        area, _ = quad(
            lambda z, f, g, p, q: f(z / p) * g(z / q),
            0,
            1,
            (one, other, *sizes),
            points=[0.25, 0.5],
        )
        assert 4 * area == pytest.approx(float(constant))
        for rho in pieces(step, f"rho{mark}").values():
            mean = 2 * sp.Poly((b - 1 - s) * rho, s).integrate().eval(1) / (b - 1) ** 2
            assert sp.cancel(mean + step.values.get(f"J{mark}", 0) - integral) == 0


def test_overlaps_at_a_symbolic_ratio_add_up():
    values = tavc.jackknife(tavc.CvM(6), r).steps()["Variance"].values
    third = sp.Rational(1, 3)
    rho = values["rho_{1,2} from 0"].subs(r, third)
    constant = 2 * third * sum(rho.subs(s, k * third) for k in range(3))
    value, error = measured.limiting_covariance(tavc.CvM(6).terms, tavc.CvM(6).at(third).terms, 1)
    assert constant == values["C_{1,2}"].subs(r, third) and abs(constant - value) <= error


@pytest.mark.parametrize("ratios", ["1/2", ("1/2", "1/3")])
def test_the_coefficients_solve_the_printed_equations_and_cancel_the_bias(ratios):
    estimator = tavc.jackknife(tavc.NBM(), ratios)
    values = estimator.steps()["Coefficients"].values
    solution = [value for key, value in values.items() if key.startswith("alpha")]
    names = sorted(values["equation 1"].args, key=lambda name: name.args[0])
    known = dict(zip(names, solution, strict=True))
    assert [sp.cancel(values[f"equation {k}"].xreplace(known)) for k in (1, 2)] == [1, 0]
    parts = [diagonals(tavc.NBM().at(size), 6)[:2] for size in estimator.ratios]
    weights = [float(c.subs(b, 6)) for c in solution]
    assert np.dot(weights, parts) == pytest.approx([1, 1])
    assert ("G_{1,3}" in values) == (len(solution) == 3)


@pytest.mark.parametrize("spec", ["obm", "quadratic_spectral"])
def test_the_best_size_minimises_the_printed_sum(spec):
    steps = tavc.parse(spec).steps()
    point = {sigma2: 3, gamma(1): 4, gamma(2): 12, n: 10**5}
    values = {k: float(v.subs(point)) for k, v in steps["Best batch size"].values.items()}
    sizes, order = np.linspace(1, 200, 10**5), 1 if spec == "obm" else 2
    variance = float(steps["Variance"].values["C"]) * 9 * sizes / 10**5
    mse = (values["leading bias"] / sizes**order) ** 2 + variance
    assert (sizes[mse.argmin()], mse.min()) == pytest.approx((values["size"], values["mse"]), 1e-3)


def test_the_steps_for_any_weight_have_those_of_one_weight_as_a_case():
    general = tavc.parse("area(any, overlap=True)").steps()
    case = {sp.Function("f"): sp.Lambda(tavc.symbols.t, sp.sqrt(12))}
    window = specified(general["Variance"].values["omega from 0"], case)
    assert sp.expand(window) == 1 - 3 * x + 2 * x**3
    assert specified(general["Bias"].values["c of gamma_1"], case) == -3 / m


def test_steps_show_themselves_and_refuse_clearly():
    jackknife = pickle.loads(pickle.dumps(tavc.jackknife(tavc.OBM(), "1/2")))
    steps = jackknife.steps()
    assert "Step 5. Coefficients" in repr(steps) and "$$" in steps._repr_markdown_()
    assert "depends on the process" in repr(steps) and "size" not in steps.theorem.values
    with pytest.raises(KeyError, match="the steps are Definition"):
        steps["Proof"]
    with pytest.raises(ValueError, match="parameter s needs another name"):
        tavc.Area(1 + s * tavc.symbols.t).steps()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("spec", ["jackknife(nbm, 1/2)", "cvm(any, overlap=True)"])
def test_the_document_compiles_and_fits_its_pages(spec, tmp_path):
    (tmp_path / "proof.tex").write_text(tavc.parse(spec).steps().latex(), encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "proof.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0 and not re.findall("Overfull.*", run.stdout)

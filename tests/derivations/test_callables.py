import math
import pickle
import subprocess
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import tavc
from derivations.callables import compile, double, multiprecision
from derivations.callables.function import coarse
from derivations.symbols import b, m, phi, r

x, y = sp.symbols("x y", real=True)
k = sp.Symbol("k", integer=True)
half = sp.S.Half

# The AR(1) closed forms of Dingeç et al. (2015), §4.2.
SIGMA2, GAMMA1, N = (1 + phi) / (1 - phi), 2 * phi / (1 - phi) ** 2, b * m
NBM = SIGMA2 - GAMMA1 / N * (b + 1 - (b**2 * phi**m - phi**N) / (b - 1))
OBM = (
    SIGMA2
    - (b**2 + 1) * GAMMA1 / (b * (b - 1) * m)
    + GAMMA1 * (1 + SIGMA2) / ((N - m) * (N - m + 1))
    + (GAMMA1 * phi**m / (N - m))
    * (
        b
        + phi ** (N - m) / b
        - 2 * (1 + phi ** (N - 2 * m + 1) - phi ** (N - m + 1)) / ((1 - phi) * (N - m + 1))
    )
)
JACKKNIFE = SIGMA2 - GAMMA1 * (
    (b**2 - 1) * phi ** (m * r) + (r**2 - b**2) * phi**m + (1 - r**2) * phi**N
) / (m * (b - 1) * (1 - r) * (b - r))
# Factoring σ² keeps SymPy from cancelling it, so the subtraction is left to the callable.
JACKKNIFE_BIAS = JACKKNIFE - sp.factor(SIGMA2)
FORMS = [
    (compile(expr, phi, m, b), sp.lambdify((phi, m, b), expr, "mpmath"))
    for expr in (NBM, OBM, JACKKNIFE_BIAS.subs(r, half))
]


def close(expected):
    return pytest.approx(expected, rel=1e-10, abs=1e-318)


def precisely(function, *point):
    with mpmath.workdps(700):
        return float(function(*(mpmath.mpf(value) for value in point)))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.floats(-0.999, 0.999) | st.sampled_from([0.0, 1 - 1e-9, 1e-9 - 1, 1 - 2**-53]),
    st.integers(1, 2000) | st.just(5 * 10**8),
    st.integers(2, 50) | st.just(10**10),
)
def test_closed_forms_agree_with_mpmath(value, half_m, batches):
    for f, reference in FORMS:
        result = f(value, np.int64(2 * half_m), np.int64(batches))
        assert result == close(precisely(reference, value, 2 * half_m, batches))


def test_tiny_bias_survives_cancellation():
    assert JACKKNIFE_BIAS.has(SIGMA2)
    bias = compile(JACKKNIFE_BIAS, phi, m, b, r)(0.9, 2048, 10, 0.5)
    assert bias == close(-180 * 99 * 0.9**1024 / (2048 * 9 * 19 / 4))
    assert f"{bias:.0e}" == "-3e-48"  # Table 2


def test_negative_phi_with_a_rounded_ratio():
    assert compile(phi ** (r * m), phi, r, m)(-0.99, 1 / 3, 90_003) == close(-(0.99**30_001))


def test_queue_mixture():
    """Daley's M/M/1 autocovariance at ρ = 0.8 gives R₀ = 24, σ² = 1976 and γ₁ = 100000."""
    a = 4 * y / (1 + y) ** 2
    density = (
        (1 - y**2) / (2 * sp.pi * y**2) * phi ** (3 * half) * sp.sqrt(a - phi) / (1 - phi) ** 3
    )
    for term, expected in [(1, 24), (SIGMA2, 1976), (GAMMA1, 100_000)]:
        f = compile(sp.Integral(term * density, (phi, 0, a)) / m, y, m)
        assert f(0.8, np.arange(1, 201)) == close(expected / np.arange(1, 201))


def test_power_sums_of_roots_follow_their_recurrence():
    roots = sp.Poly(10 * x**3 - 5 * x**2 + 2 * x - 1).all_roots(radicals=False)
    roots += sp.Poly(4 * x**3 - x - 1).all_roots(radicals=False)
    p, q = [3, half, sp.Rational(-3, 20)], [3, 0, half]
    for _ in range(60):
        p.append((5 * p[-1] - 2 * p[-2] + p[-3]) / 10)
        q.append((q[-2] + q[-3]) / 4)
    for group, sums in [(roots[:3], p), (roots[3:], q)]:
        f = compile(sum(root**k for root in group), k)
        assert f(np.arange(len(sums))) == close([float(s) for s in sums])


@pytest.mark.parametrize(
    "expr",
    [
        NBM.subs({phi: -x, m: 64, b: 10}),
        sp.Piecewise((sp.log(x - 0.5), x > 0.5), (sp.sqrt(0.5 - x), True)),
        sp.exp(2 * sp.pi * sp.I / x) + sp.exp(-2 * sp.pi * sp.I / x) + 3,
        (2 + sp.I) * (x - sp.I) ** -x + (2 - sp.I) * (x + sp.I) ** -x,
        sp.im((sp.I - x) ** x, evaluate=False),
        sp.re(sp.conjugate(x + sp.I * x**2, evaluate=False) * (1 + sp.I), evaluate=False),
        x * sp.CRootOf(y**5 - y - 1, 0) + sp.Integral(sp.exp(y), (y, 0, 1)),
    ],
)
def test_well_conditioned_points_stay_in_float64(expr, monkeypatch):
    points = [0.11, 0.37, 0.83]
    expected = [complex(expr.subs(x, sp.Rational(point)).evalf(20)).real for point in points]
    monkeypatch.delattr(multiprecision, "evaluate")
    assert compile(expr, x)(points) == close(expected)


def test_small_inputs_do_not_load_numba():
    script = (
        "import sys; from derivations.callables import compile; from derivations.symbols import m;"
        "compile(1 / m, m)(range(1, 10**5)); sys.exit('numba' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("expr", "value", "expected"),
    [
        (x**3, np.int64(10**9), 1e27),
        (x - 2**60, np.int64(2**60 + 1), 1),
        ((-1) ** x, 10**30 + 1, -1),
        (3 * x - 1, Fraction(1, 3), 0),
        (3 * x - 1, sp.Rational(1, 3), 0),
        (3 * x - 1, 1 / 3, -(2.0**-54)),
        (x + 1, sp.Float(0.5), 1.5),
        ((x + 1) ** 2 - x**2 - 2 * x - 1, 0.1, 0),
        (sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1, 0.3, 0),
        (sp.sin(sp.pi * x), 3, 0),
        (x**4 / (x**4 + 1), 1e200, 1),
        (1 / (1 + sp.exp(x)) * sp.exp(x - 1), 800, math.exp(-1)),
        (sp.exp(-x) * 10**400, 800, math.exp(400 * math.log(10) - 800)),
        (sp.Rational(10**500 + 1, 10**500) - x, 1, 0),
        (sp.exp(x) - 1, 1e-200, 1e-200),
        (sp.log(1 + x), 1e-30, 1e-30),
        (sp.sqrt(x + 1) - sp.sqrt(x), 1e30, 5e-16),
        (1 - sp.erf(x), 10, math.erfc(10)),
        (sp.tan(x), math.pi / 2, math.tan(math.pi / 2)),
        (sp.exp(2 * sp.pi * sp.I / x) + sp.exp(-2 * sp.pi * sp.I / x), 6, 1),
        (sp.exp(2 * sp.pi * sp.I / x) + sp.exp(-2 * sp.pi * sp.I / x), 4, 0),
        ((1 + sp.sqrt(x)) ** 5 + (1 - sp.sqrt(x)) ** 5, -1, -8),
        (sp.Piecewise((1 / x, x > 0), (sp.log(1 - x) + 2, True)), 0, 2),
        (sp.Piecewise((1, sp.Eq(x, 0)), (sp.sin(x) / x, True)), 0, 1),
        (sp.Piecewise((1, (x >= sp.Rational(1, 3)) & (x < 1)), (2, True)), 1 / 3, 2),
        (sp.im(sp.log(x), evaluate=False), -1, math.pi),
        (sp.floor(3 * x), 1 / 3, 0),
        (sp.ceiling(sp.log(x) / sp.log(2)), 2**29, 29),
        (sp.Max(x, 2) + sp.Min(x, sp.pi) + abs(x), -3, 2),
        (sp.Mod(x, 3) + sp.sign(x) + sp.Heaviside(x), 7, 3),
        (sp.gamma(x + 1) / sp.gamma(x), 10**9, 1e9),
        (sp.besselj(half, x), 2, math.sin(2) / math.sqrt(math.pi)),
        (sp.hyper([1, 1], [2], x), 0.5, 2 * math.log(2)),
        (sp.Sum(k**2, (k, 1, x)), 10, 385),
        (sp.Integral(y, (y, x, x + sp.Rational(1, 10**50))), 3, 3e-50),
        (sp.Integral(sp.exp(-x * y), (y, 0, sp.oo)), 4, 0.25),
        (sp.Integral(y**x, (y, 0, half)), 300, 0.5**301 / 301),
        (sp.Integral(abs(y - x), (y, 0, 1)), 0.3, 0.29),
        (sp.Integral(y**-half, (y, 0, x)), 4, 4),
        (sp.Integral(sp.cos(y), (y, 0, x * sp.pi)), 1, 0),
    ],
)
def test_hard_points(expr, value, expected):
    assert compile(expr, x)(value) == close(expected)


def _branches(children):
    unary = st.sampled_from([sp.sin, sp.atan, lambda a: 1 / (a**2 + 1), lambda a: a**3])
    binary = st.sampled_from(
        [sp.Add, sp.Mul, lambda a, c: a - c, lambda a, c: (a**2 + 1) ** sp.cos(c)]
    )
    return st.builds(lambda f, a: f(a), unary, children) | st.builds(
        lambda f, a, c: f(a, c), binary, children, children
    )


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    st.recursive(st.sampled_from([x, y, x - y, x + sp.Rational(1, 3)]), _branches, max_leaves=6),
    st.floats(-1e6, 1e6),
    st.floats(-1e-6, 1e-6),
)
def test_random_expressions_agree_with_mpmath(expr, value, offset):
    expected = precisely(sp.lambdify((x, y), expr, "mpmath"), value, value + offset)
    assert compile(expr, x, y)(value, value + offset) == close(expected)


def test_large_inputs_agree_with_small_ones():
    expr = NBM + sp.Piecewise((sp.Max(sp.floor(m), b), phi < 0), (sp.sqrt(phi), True))
    values = np.random.default_rng(0).uniform(-0.9, 0.9, double.JIT_SIZE)
    values[[0, -1]] = 0, 1 - 1e-9
    f = compile(expr, phi, m, b)
    sample = np.r_[0 : len(values) : 997, -1]
    assert f(values, 64, 10)[sample] == close(f(values[sample], 64, 10))
    values[70_000] = np.nan
    with pytest.raises(ValueError, match="phi=nan"):
        f(values, 64, 10)


def test_shapes_keywords_and_pickling():
    f = pickle.loads(pickle.dumps(compile(x - y, x, y)))
    assert type(f(3, y=1)) is float
    assert f(y=[1, 2], x=[[1], [5]]).tolist() == [[0, -1], [4, 3]]
    assert f([], 1).shape == (0,)
    assert compile(7, x)(np.zeros((2, 1), int)).tolist() == [[7.0], [7.0]]
    assert compile(sp.pi)() == math.pi
    assert compile(sp.gamma(half / 2))() == close(math.gamma(0.25))


@pytest.mark.parametrize("name", ["lambda", "self", "U", "x\nraise SystemExit", "{v}", "γ"])
def test_symbol_names_are_not_code(name):
    symbol = sp.Symbol(name)
    f = compile(symbol**2, symbol)
    assert f(**{name: 3}) == 9
    assert ascii(name) in f.source


@pytest.mark.parametrize(
    ("expr", "value", "message"),
    [
        (1 / (x - 1), 1, "x=1.*pole"),
        (sp.log(x), 0, "x=0.*pole"),
        (sp.gamma(x), -1, "x=-1.*pole"),
        (sp.tan(sp.pi * x), 0.5, "x=0.5.*pole"),
        (sp.sqrt(x), -1, "x=-1.*not real"),
        (sp.exp(x), 1000, "x=1000.*too large"),
        (sp.S.One, math.nan, "x=nan.*finite"),
        (1 / x, math.inf, "x=inf.*finite"),
        (sp.Piecewise((1, x > 0)), -1, "x=-1"),
        (sp.zoo * x, 2, "x=2"),
        (sp.Sum(x**k, (k, 0, sp.oo)), 2, "x=2.*closed form"),
        (sp.Integral(1 / y, (y, 0, x)), 1, "x=1.*does not settle"),
        (sp.exp(sp.I * x), 1, "x=1.*not real"),
        (sp.I * sp.log(x) + 1, 0, "x=0.*pole"),
        (sp.Piecewise((sp.oo, x > 0), (1, True)), 1, "x=1.*no finite"),
    ],
)
def test_points_without_a_value_are_named(expr, value, message):
    with pytest.raises(ValueError, match=message):
        compile(expr, x)([value])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: compile("x + 1", x), TypeError, "SymPy expression"),
        (lambda: compile(x, "x"), TypeError, "SymPy symbols"),
        (lambda: compile(x, x, x), ValueError, "distinct"),
        (lambda: compile(x + y, x), ValueError, "depends on y"),
        (lambda: compile(x, sp.Symbol("x")), ValueError, "assumptions"),
        (lambda: compile(sp.Function("f")(x), x), ValueError, "no numeric value"),
        (lambda: compile(x, x)(1, x=2), TypeError, "one value for each"),
        (lambda: compile(x, x)("1"), TypeError, "x must be a real number"),
        (lambda: compile(x, x)(1j), TypeError, "x must be a real number"),
        (lambda: compile(x, x, y)([1, 2], [1, 2, 3]), ValueError, "broadcast"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_coarse_function_keeps_six_digits_and_leaves_the_original_precise():
    precise, points = compile(1 - sp.cos(x), x), np.geomspace(1e-9, 1, 200)
    truth = 2 * np.sin(points / 2) ** 2
    assert 1e-10 < np.max(abs(coarse(precise)(points) / truth - 1)) < 2e-6
    assert precise(points) == pytest.approx(truth, rel=1e-10, abs=0)


def test_masked_points_are_not_evaluated_and_stay_masked():
    x, y = sp.symbols("x y")
    f = tavc.compile(y / x, x, y)
    holed = np.ma.masked_equal([2, 0, 4], 0)
    assert f(holed, 1).tolist() == [0.5, None, 0.25]
    assert f([holed], np.ma.masked_invalid([[np.nan], [2]])).tolist() == [
        [None] * 3,
        [1, None, 0.5],
    ]
    assert f([2, np.ma.masked], 1).tolist() == [0.5, None]
    assert f(np.ma.masked, 1) is np.ma.masked and f(np.ma.array(2), 1) == 0.5
    with pytest.raises(ValueError, match="masked"):
        tavc.NBM()([holed] * 8, 2)

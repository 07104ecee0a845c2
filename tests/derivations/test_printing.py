import sys
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derivations.symbols import b, gamma, m, n, phi, r, sigma2, t
from derivations.text.formulas import formula
from derivations.text.printing import latex, plain, typed

HALF, THIRD = sp.S.Half, sp.Rational(1, 3)
SYMBOLS = [m, b, n, r, t, phi, sigma2, *sp.symbols("c_1 a2 rho size", real=True)]
BIAS = (
    sigma2 / (4 * m**4)
    + (3 * gamma(1) + 4 * gamma(3)) / m**3 * 5 / 8
    - 5 * sigma2 / (4 * m**2)
    - 25 * gamma(1) / (8 * m)
)


@pytest.mark.parametrize(
    ("expr", "text"),
    [
        (BIAS, "−25γ₁/(8m) − 5σ²/(4m²) + 5(3γ₁ + 4γ₃)/(8m³) + σ²/(4m⁴)"),
        (sp.Pow(gamma(1) ** 2 * n / sigma2**2, THIRD, evaluate=False), "(γ₁²n/σ⁴)^(1/3)"),
        (sp.sqrt(840) * (3 * t**2 - 3 * t + HALF), "2√210(3t² − 3t + 1/2)"),
        (phi ** (m * r), "φ^(mr)"),
        (m * phi**m + 1 / m**2 + m / (m**2 + 1), "m/(m² + 1) + 1/m² + mφ^m"),
        (-gamma(1) / m + sigma2 / m**2, "−γ₁/m + σ²/m²"),
        ((1 - r) / (1 - phi**m), "(1 − r)/(1 − φ^m)"),
        (gamma(10) + gamma(2), "γ₂ + γ₁₀"),
        (sp.factor(2 * b - 2), "2(b − 1)"),
        (sp.Mul(-1, b - 1, evaluate=False), "−(b − 1)"),
        (sp.Mul(2, 3, t, evaluate=False), "2·3t"),
        (sp.sqrt(3) * t * sp.cos(t), "√3·t·cos(t)"),
        (sigma2 ** (2 * THIRD), "σ^(4/3)"),
        (-0.25 * t + 1.5, "1.5 − 0.25t"),
        (sp.Integral(t**2, (t, 0, sp.oo)), "Integral(t², (t, 0, ∞))"),
        (sp.Symbol("R_0") * sp.Symbol("size"), "R₀·size"),
        (Fraction(-1, 3), "−1/3"),
    ],
)
def test_plain(expr, text):
    assert plain(expr) == text


def test_typed():
    assert typed(sp.sqrt(2) * sp.pi * gamma(1) / sigma2**2) == "pi*sqrt(2)*gamma_1/sigma2^2"


def test_latex_orders_terms_and_merges_powers_of_sigma():
    expr = sigma2**2 / m**2 + phi**m - gamma(1) / m
    assert latex(expr) == r"- \frac{\gamma_{1}}{m} + \frac{\sigma^{4}}{m^{2}} + \phi^{m}"
    assert latex(t / sigma2**2) == r"\frac{t}{\sigma^{4}}"
    assert latex(1 / sigma2) == r"\frac{1}{\sigma^{2}}"


@pytest.mark.parametrize("printer", [plain, typed, latex])
def test_integers_past_the_limit_of_str(printer):
    big, limit = sp.Integer(10) ** 5000, sys.get_int_max_str_digits()
    assert printer(big * t**2 - t / big + big**t).count("1" + "0" * 5000) == 3
    assert sys.get_int_max_str_digits() == limit


ATOMS = st.sampled_from([*SYMBOLS, gamma(1), gamma(12), sp.pi, sp.E, sp.sqrt(2)]) | st.fractions(
    -9, 9, max_denominator=6
).filter(bool).map(sp.Rational)
POWERS = st.tuples(
    st.sampled_from([m, sigma2, b + 1, sp.pi, 2 * THIRD, abs(t)]),
    st.sampled_from([HALF, -HALF, 2 * THIRD, m, -m, m * r, sigma2, sp.pi]),
).map(lambda pair: sp.Pow(*pair))


def compound(parts):
    return st.one_of(
        st.lists(parts, min_size=2, max_size=4).map(lambda terms: sp.Add(*terms)),
        st.lists(parts, min_size=2, max_size=4).map(lambda factors: sp.Mul(*factors)),
        st.builds(sp.Pow, parts.filter(lambda x: x != 0), st.sampled_from([-2, -1, 2])),
        st.builds(lambda f, x: f(x), st.sampled_from([sp.cos, sp.Abs, sp.tanh]), parts),
        st.builds(
            lambda x, y, condition: sp.Piecewise((x, condition), (y, True)),
            parts,
            parts,
            st.sampled_from([t <= HALF, (t > 0) & (t < r), (t < 0) | (t > 1), sp.Eq(t, 0)]),
        ),
    )


@settings(max_examples=200)
@given(st.recursive(ATOMS | POWERS, compound, max_leaves=8))
def test_printed_text_reads_back(expr):
    assert typed(expr).isascii()
    for text in plain(expr), typed(expr):
        back = formula(text, SYMBOLS, gammas=True)
        assert back == expr or sp.expand(back - expr) == 0, text

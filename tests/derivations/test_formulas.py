import re
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from derivations.symbols import b, gamma, m, phi, r, sigma2, t
from derivations.text.formulas import evaluate, formula
from derivations.text.grammar import parse
from derivations.text.tokens import FormulaError

SYMBOLS = [m, b, r, t, phi, sigma2]
HALF = sp.S.Half


def read(value):
    return formula(value, SYMBOLS, gammas=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3t^2 - 3t + 0.5", 3 * t**2 - 3 * t + HALF),
        ("3·t² − 3×t + ½", 3 * t**2 - 3 * t + HALF),
        ("1 - t - m + b - r - 2 + phi", -1 - t - m + b - r + phi),
        ("√12 + √(1-t)", sp.sqrt(12) + sp.sqrt(1 - t)),
        ("0.3333333333333333", sp.Rational(3333333333333333, 10**16)),
        ("σ² + sigma2 + sigma^2 + σ⁴", 3 * sigma2 + sigma2**2),
        ("γ₁ + gamma_1 + gamma1 + gamma(1) + γ(1)", 5 * gamma(1)),
        ("gamma_1(b+1)", gamma(1) * (b + 1)),
        ("b(b-1)^2", b * (b - 1) ** 2),
        ("mb(b-1)^2", m * b * (b - 1) ** 2),
        ("(mb(b-1))^2", (m * b * (b - 1)) ** 2),
        ("mb^2", m * b**2),
        ("[mb]^2", m**2 * b**2),
        ("1/(mb)", 1 / (m * b)),
        ("m/b/r*t", m * t / (b * r)),
        ("cos(2 pi t) + cos(2πt) + cos(2pit)", 3 * sp.cos(2 * sp.pi * t)),
        ("te^t + tsin(t)^2", t * sp.exp(t) + t * sp.sin(t) ** 2),
        ("ln(m) + Log(m) + |t|", 2 * sp.log(m) + abs(t)),
        ("min(t, 1-t) + max(t, 0)", sp.Min(t, 1 - t) + sp.Max(t, 0)),
        ("phi^m + 0.9^m + (-0.5)^m", phi**m + sp.Rational(9, 10) ** m + (-HALF) ** m),
        (
            "PIECEWISE((t, 0 <= t < 1/2), (1 - t, true))",
            sp.Piecewise((t, (t >= 0) & (t < HALF)), (1 - t, True)),
        ),
    ],
)
def test_formulas_as_people_type_them(text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (np.int64(3), 3),
        (Fraction(2, 7), sp.Rational(2, 7)),
        (Decimal("0.1"), sp.Rational(1, 10)),
        (0.1 + 0.2, sp.Rational(3, 10)),
        (1 / 3, sp.Rational(1, 3)),
        (np.float32(1 / 3), sp.Rational(1, 3)),
        (0.333333333333, sp.Rational(333333333333, 10**12)),
        (1 - 1e-9, 1 - sp.Rational(1, 10**9)),
        (1e23, 10**23),
        (5e-324, sp.Rational(5, 10**324)),
        (sp.Float("0.1234567890123456789012"), sp.Rational("0.1234567890123456789012")),
        (t**0.5 + (1 / 3) * t, sp.sqrt(t) + t / 3),
        (sp.Symbol("t", positive=True) + sp.Symbol("sigma2"), t + sigma2),
        (sp.Symbol("gamma_2"), gamma(2)),
        (sp.Poly(t**2 + 1), t**2 + 1),
    ],
)
def test_numbers_and_expressions_become_exact(value, expected):
    assert read(value) == expected


@pytest.mark.parametrize("value", [True, np.True_, None, np.cos, 1j, [1], t < 1, sp.Lambda(t, t)])
def test_other_types_are_refused_by_name(value):
    with pytest.raises(TypeError, match="weight must be"):
        formula(value, [t], name="weight")


@pytest.mark.parametrize("value", [np.nan, -np.inf, sp.oo, sp.I * t, (t + 1) ** 100000, "1/"])
def test_bad_values_are_refused_by_name(value):
    with pytest.raises(FormulaError, match=r"^weight"):
        formula(value, [t], name="weight")


def test_only_an_expression_may_carry_other_symbols():
    x = sp.Symbol("x")
    assert formula(x * sp.Symbol("t"), [t], free=True) == x * t
    for value, free in [("x", True), (x, False), ("γ₁", False), ("gamma(1)", False), ("σ²", False)]:
        with pytest.raises(FormulaError, match="the allowed symbols are t, m"):
            formula(value, [t, m], free=free)
    assert evaluate(parse("γ₁"), [gamma(1)]) == gamma(1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("9**9**9", "digits"),
        ("exp(exp(exp(99)))", "digits"),
        ("exp(10^9 log(9t))", "digits"),
        ("2^(10^9 + t)", "digits"),
        ("cosh(10^9)", "digits"),
        ("(t+1)^100000", "degree"),
        ("((t^99)^99)^99", "degree"),
        ("sqrt(m^999 - 3m^500 + m - 1)", "degree inside"),
        ("min(m^999 - 3m^500 + m, 1)", "degree inside"),
        ("12^0.999999999", "root is too large"),
        ("12^(1/997)*12^(1/991)*12^(1/983)", "root is too large"),
        ("sin(" * 9 + "t" + ")" * 9, "nested"),
        ("1+π(" * 30 + "1" + ")" * 30, "nested"),
        ("1/(t - t)", "division by zero (at character 3)"),
        ("1/(1/0)", "division by zero"),
        ("0^-1", "division by zero"),
        ("log(0)", "infinite"),
        ("tan(π/2)", "infinite"),
        ("√(-1)", "not a real"),
        ("(-8)^(1/3)", "not a real"),
        ("log(-m)", "not a real"),
        ("1/mb", "1/m*b or 1/(m*b)"),
        ("1/mb^2", "ambiguous"),
        ("1/γ₁(b-1)", "ambiguous"),
        ("φ^mr", "φ^m*r or φ^(m*r)"),
        ("√mb", "ambiguous"),
        ("cos t", "cos needs brackets"),
        ("cos(t, 1)", "takes one value"),
        ("floor(t)", "the functions are abs, cos"),
        ("np.cos(t)", "Python"),
        ("gamma(1/2)", "whole number"),
        ("t < 1", "inside Piecewise"),
        ("Piecewise(t, 1)", "(value, condition)"),
        ("Piecewise((t, 1))", "expected a condition"),
        ("(1, 2)", "list"),
        ("'t'", "quoted"),
    ],
)
def test_errors_name_the_cause(text, message):
    with pytest.raises(FormulaError, match=re.escape(message)):
        read(text)


def test_large_formulas_pass():
    big = 10**200 + 1
    text = " - ".join(f"{big + k}/{big}*t^{k}" for k in range(1, 41))
    assert read(f"1 - {text}") == 1 - sum(sp.Rational(big + k, big) * t**k for k in range(1, 41))
    assert read("1+t(" * 35 + "1" + ")" * 35).subs(t, 2) == 2**36 - 1

"""Formulas for an unspecified weight or kernel."""

import pytest
import sympy as sp

import tavc
from tavc.symbols import gamma, m, t

B = "((F − F̄)f(1) + F̄f(0))"
FIRST = "−[(F − F̄)² + F̄²]γ₁/(2m)"
LIMIT = "b·Var/σ⁴ → "


@pytest.mark.parametrize(
    ("spec", "kind", "text", "verdict"),
    [
        (
            "area(any)",
            "bias",
            f"{FIRST} + [(∫f² − 2{B})σ²/12 − (∫f² − {B})γ₂/2]/m² + O(1/m³)",
            True,
        ),
        ("area(any)", "bias", f"{FIRST} + (σ² − 6γ₂)∫f²/(12m²) + O(1/m³)", False),
        ("area(any)", "bias", r"-(F^2(1) - 2F\bar F(1) + 2\bar F^2)\gamma_1/(2m) + o(1/m)", True),
        ("cvm(any)", "bias", "−(∫g − 1)γ₁/m + O(1/m²)", True),
        ("cvm(any)", "bias", "−Gγ₁/m + O(1/m²)", False),
        ("cvm(any)", "variance", LIMIT + "4∫₀¹ g(t)(1 − t)² ∫₀ᵗ g(s)s² ds dt", True),
        ("cvm(any)", "variance", LIMIT + r"4\int_0^1\int_s^1 g(s)g(t)s^2(1-t)^2 dt ds", True),
        ("cvm(any)", "variance", LIMIT + "4∫₀¹ g(t)(1 − t) ∫₀ᵗ g(s)s ds dt", False),
        ("lagwindow(any)", "bias", "k′(0)γ₁/m + k″(0)γ₂/(2m²) + O(1/m³), as b → ∞", True),
        ("lagwindow(any)", "variance", LIMIT + "4∫₀¹ k²", True),
        ("lagwindow(any)", "variance", LIMIT + r"2\int_{-\infty}^\infty k^2(x) dx", True),
        ("lagwindow(any)", "variance", LIMIT + r"4\int_{-1}^1 k^2(x) dx", False),
    ],
)
def test_verdicts(spec, kind, text, verdict):
    found = tavc.verify(spec, **{kind: text})
    assert found.verdict == ("confirmed" if verdict else "erratum")
    assert "(t) = " in (found.second_route if verdict else found.witness)


def test_a_sympy_expression_may_hold_the_function():
    area = sp.Integral(sp.Function("g")(t), (t, 0, 1))
    bias = (1 - area) * gamma(1) / m + sp.O(m**-2, (m, sp.oo))
    assert tavc.verify("cvm(any)", bias=bias).verdict == "confirmed"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("k(2)/m", "function on"),
        ("k(1/m)", "function on"),
        ("∫₀² k(x) dx", "function on"),
        ("∫k²", "needs its limits"),
        ("k/m", "needs a place"),
        (r"\int_{-\infty}^\infty (1 - k(x)) dx", r"over \[0, 1\]"),
    ],
)
def test_what_has_no_one_meaning_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        tavc.verify("lagwindow(any)", bias=text)

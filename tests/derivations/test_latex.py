import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import tavc
from derivations.symbols import b, gamma, m, phi, r, sigma2
from derivations.text.formulas import formula
from derivations.text.tokens import FormulaError


def read(text):
    return formula(text, [m, b, r, phi, sigma2], gammas=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"$-\frac{\gamma_1(b+1)}{mb}$.", -gamma(1) * (b + 1) / (m * b)),
        (r"\[ \dfrac{2\,\sigma^4}{b-1}, \]", 2 * sigma2**2 / (b - 1)),
        (r"\frac12 m + \frac1m", m / 2 + 1 / m),
        (r"\left(b-1\right)^2 \cdot \bigl[m+1\bigr]\left\{r\right\}", (b - 1) ** 2 * (m + 1) * r),
        (r"\sqrt[3]{b} + \sqrt2 m", sp.cbrt(b) + sp.sqrt(2) * m),
        (r"\gamma_{12} m^{-2} + \gamma^2_1", gamma(12) / m**2 + gamma(1) ** 2),
        (r"\varphi^{mr} - \phi m^2b", phi ** (m * r) - phi * m**2 * b),
        (r"\begin{align*} & m \nonumber \\[2pt] &\quad + b \label{x} \\ \end{align*}", m + b),
        (r"{b+1 \over m}", (b + 1) / m),
    ],
)
def test_reads(text, expected):
    assert sp.expand(read(text) - expected) == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"\mine/m", "unknown macro"),
        (r"\gamma_1/m^10", "without braces"),
        (r"\gamma_12", "without braces"),
        (r"\phi^mr", "without braces"),
        (r"\frac123", "without braces"),
        (r"\sqrt12", "without braces"),
        (r"$m^-2$", "argument in braces"),
        (r"$1/2m$", "ambiguous"),
        (r"1/{mb}", "ambiguous"),
        (r"1/\gamma_1 b", "ambiguous"),
        (r"2\frac12", "mixed number"),
        (r"\frac{1}{m", "unbalanced"),
        (r"\frac{1}{m}}", "unbalanced"),
        (r"m{b-1}", "do not print"),
        (r"m - \\ - b", "line break"),
        (r"$m$ $b$", "dollar"),
    ],
)
def test_refuses(text, cause):
    with pytest.raises(FormulaError, match=cause):
        read(text)


@given(st.lists(st.tuples(*[st.integers(-12, 12)] * 4), min_size=1, max_size=4))
def test_reads_what_sympy_typesets(terms):
    expr = sum(c * gamma(abs(k)) * m**i * (b - 1) ** j for c, k, i, j in terms)
    assert (read(sp.latex(expr)) - expr).subs({m: 7, b: 12}) == 0


def test_a_script_without_braces_is_named_in_the_refusal():
    with pytest.raises(ValueError, match=r"': \^ needs an argument in braces, found \("):
        tavc.Area("$1 - t^(2)$")
    with pytest.raises(ValueError, match=r"\\gamma_12 is ambiguous"):
        tavc.verify("nbm", bias=r"\gamma_12")


def test_sympy_typesets_powers_of_sigma_squared_as_powers_of_sigma():
    variance = tavc.NBM().variance()
    assert variance == 2 * sp.Pow(sigma2, 2) / (b - 1)
    assert r"\frac{2 \sigma^{4}}{b - 1}" in variance._repr_latex_()
    assert sp.latex(m / sigma2**2) == r"\frac{m}{\sigma^{4}}"
    assert sp.latex(sp.sqrt(sigma2)) == r"\sigma"
    assert sp.latex(sp.Symbol("x^2") ** 2) == r"\left(x^{2}\right)^{2}"

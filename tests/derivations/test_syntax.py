import re
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derivations.text.syntax import (
    MAX_LENGTH,
    MAX_NESTING,
    Call,
    FormulaError,
    Group,
    Method,
    Name,
    Number,
    Operation,
    Text,
    parse,
)

ONE, TWO, THREE = (Number(Fraction(k)) for k in (1, 2, 3))
HALF = Operation("/", (ONE, TWO))
OBM = Name("obm")


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("obm", OBM),
        ("obm()", Call("obm", ())),
        ("ar1(0.9)", Call("ar1", (Number(Fraction(9, 10)),))),
        ("(1)", ONE),
        ("(1,)", Group((ONE,))),
        ("arma(ar=[1], ma=[])", Call("arma", (), (("ar", Group((ONE,))), ("ma", Group(()))))),
        (
            "jackknife(obm, 1/2, cancel=(1,3), pieces=“first”, rescale=True)",
            Call(
                "jackknife",
                (OBM, HALF),
                (
                    ("cancel", Group((ONE, THREE))),
                    ("pieces", Text("first")),
                    ("rescale", Name("True")),
                ),
            ),
        ),
        (
            "2 cvm(1) - obm.at(1/2)",
            Operation(
                "-", (Operation("*", (TWO, Call("cvm", (ONE,)))), Method(OBM, "at", (HALF,)))
            ),
        ),
        ("-[obm]", Operation("neg", (OBM,))),
        ("'1 − t'", Text("1 − t")),
        ("γ₁₂", Name("gamma_12")),
        ("1e-3", Number(Fraction(1, 1000))),
        ("⅔", Number(Fraction(2, 3))),
    ],
)
def test_trees(text, tree):
    assert parse(text) == tree


@pytest.mark.parametrize(
    ("text", "explicit"),
    [
        ("-t^2", "-(t^2)"),
        ("2**3**t", "2^(3^t)"),
        ("1/2*t", "(1/2)*t"),
        ("t^1/2", "(t^1)/2"),
        ("m^2b", "(m^2)*b"),
        ("φ^m(1-φ)", "(phi^m)*(1-phi)"),
        ("m⁻¹²", "m^(-12)"),
        ("√3/2", "sqrt(3)/2"),
        ("√12t", "sqrt(12)*t"),
        ("2|t||1-(|t|)|", "2*abs(t)*abs(1-abs(t))"),
        ("0 ≤ t < 1", "(0 <= t) & (t < 1)"),
        ("t > 0 & t < 1", "(t > 0) & (t < 1)"),
    ],
)
def test_precedence(text, explicit):
    assert parse(text) == parse(explicit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "empty"),
        ("1 +", "found the end of the text (at character 4)"),
        ("(1", "')', found the end"),
        ("1)", "found ')' (at character 2)"),
        ("2 3", "found '3'"),
        ("t $", "cannot read '$' (at character 3)"),
        ("area('t)", "never closed"),
        ("1/2t", "(1/2)*t or 1/(2*t)"),
        ("1/b(b-1)", "(1/b)*(b-1) or 1/(b*(b-1))"),
        ("e^2t", "(e^2)*t or e^(2*t)"),
        ("area(x=1, x=2)", "x is given twice"),
        ("area(x=1, 2)", "follows a named one"),
        ("__import__('os')", "Python"),
        ("lambda t: t", "Python"),
        ("t.real", "attribute access"),
        ("[t for t in (1, 2)]", "Python"),
        ("t; 1", "Python"),
        ("t[0]", "indexing"),
        ("1e999999999999", "digits"),
        pytest.param("1" * (MAX_LENGTH + 1), "limit", id="long"),
    ],
)
def test_errors_name_the_cause(text, message):
    with pytest.raises(FormulaError, match=re.escape(message)):
        parse(text)


@pytest.mark.parametrize("piece", ["(", "[", "-", "√", "t^", "cos(", "t*", "t<", "obm.at("])
def test_deep_text_is_refused_without_overflowing_the_stack(piece):
    with pytest.raises(FormulaError, match="nested"):
        parse(piece * 3000 + "t")


def test_large_specs_pass():
    assert parse("(" * MAX_NESTING + "1" + ")" * MAX_NESTING) == ONE
    assert parse("1" + "0" * 5000) == Number(Fraction(10**5000))
    assert parse("+".join(["obm"] * 2000)).operator == "+"


@settings(max_examples=300)
@given(st.text("tm12.e+-*/^()[]|,=<&√²γ₁' ", max_size=12))
def test_any_text_gives_a_tree_or_a_formula_error(text):
    try:
        tree = parse(text)
    except FormulaError:
        return
    assert parse(f" ({text})") == tree

import re
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tavc
from derivations.symbols import b, gamma, m, phi, t
from derivations.text.formulas import evaluate
from derivations.text.grammar import parse
from derivations.text.tokens import MAX_LENGTH, MAX_NESTING, FormulaError
from derivations.text.tree import Big, Group, Name, Number, Relation, Sign, Text, unwrapped

ONE, TWO = Number(Fraction(1)), Number(Fraction(2))
BAR, HAT = (r"\bar",), (r"\hat",)


def read(text):
    return evaluate(parse(text), [m, b, t, phi], gammas=True)


@pytest.mark.parametrize(
    ("spellings", "tree"),
    [
        (["(1,)", "[1]"], Group((ONE,), True)),
        (["'1 − t'", "“1 − t”"], Text("1 − t")),
        (["1e-3", "0.001", "$0.001$."], Number(Fraction(1, 1000))),
        (["100000", "100{,}000", r"100\,000"], Number(Fraction(10**5))),
        (["⅔"], Number(Fraction(2, 3))),
        (["γ₂", "gamma_2", r"{\gamma}_{2}", r"\bm\gamma_2"], Name("gamma", sub=(TWO,))),
        (
            ["Ybar_m", "Ȳ_m", r"{\bar Y}_m", r"\overline{Y_m}", r"\bar{\mathbf{Y}}_{m}"],
            Name("Y", BAR, (Name("m"),)),
        ),
        (
            [
                "σ̂²_S(m)",
                r"\widehat{\sigma^2_\text{S}}(m)",
                r"{\hat\sigma}_{\rm S}^{2}\left(m\right)",
            ],
            Name("sigma", HAT, (Name("S"),), TWO, (Name("m"),)),
        ),
        (
            ["sum(k, k, 1, m)", r"\sum_{k=1}^m k", r"\sum\limits^{m}_{k=1}k"],
            Big(r"\sum", (Relation((Name("k"), ONE), (Sign("="),)),), Name("m"), Name("k")),
        ),
    ],
)
def test_every_spelling_gives_one_tree(spellings, tree):
    assert [parse(text) for text in spellings] == [tree] * len(spellings)


@pytest.mark.parametrize(
    "three",
    [
        r"\sqrt{9}",
        r"\boxed{3}",
        r"\bm{3}",
        r"\sfrac{6}{2}",
        r"6\sin^2(\pi/4)",
        r"{6 \over 2}",
        r"\frac{300{,}000}{100\,000}",
        r"\left|1 - 4\right|",
        r"\max\{1, 3\}",
        "√9",
    ],
)
def test_whatever_one_entry_reads_all_read(three, tmp_path):
    assert tavc.Area(f"{three} + t") == tavc.Area("3 + t") == tavc.parse(f"area({three} + t)")
    halves = r"m(\bar Y_m - {\bar Y}_{m/2})^2"
    assert tavc.define(rf"{three} \cdot {halves}") == tavc.define(f"3{halves}")
    claim = rf"Bias(V) = -{three} \cdot \frac{{{{\gamma}}_{{1}}}}{{m}} + O(1/m^2)"
    assert tavc.verify("area(1)", bias=claim).verdict == "confirmed"
    (draft := tmp_path / "draft.tex").write_text(f"${claim}$")
    assert tavc.check(draft, let={"V": "area(1)"})["line 1"].outcome.verdict == "confirmed"
    assert tavc.Paper("draft").read(rf"{three} \cdot \gamma_1") == 3 * gamma(1)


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
        ("Piecewise((1, 0 ≤ t < 1))", "Piecewise((1, (0 <= t) & (t < 1)))"),
        (
            r"\begin{cases} t, & \text{if } t \in [0, 1] \\ 0 & \text{otherwise.} \end{cases}",
            "Piecewise((t, t >= 0 & t <= 1), (0, True))",
        ),
    ],
)
def test_precedence(text, explicit):
    assert read(text) == read(explicit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "empty"),
        ("1 +", "found the end of the text (at character 4)"),
        ("(1", "')', found the end"),
        ("1)", "found ')' (at character 2)"),
        ("2 3", "found '3'"),
        ("t ?", "cannot read '?' (at character 3)"),
        ("area('t)", "never closed"),
        ("1/2t", "(1/2)*t or 1/(2*t)"),
        ("1/b(b-1)", "/b*(b - 1) or /(b*(b - 1))"),
        ("e^2t", "(e^2)*t or e^(2*t)"),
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
        read(text)


@pytest.mark.parametrize(
    ("spec", "message"),
    [("area(weight=1, weight=2)", "given twice"), ("area(weight=1, 2)", "follows a named one")],
)
def test_arguments_of_a_spec(spec, message):
    with pytest.raises(FormulaError, match=message):
        tavc.parse(spec)


@pytest.mark.parametrize("piece", ["(", "[", "-", "√", "t^", "cos(", "obm.at(", "{", r"\frac{"])
def test_deep_text_is_refused_without_overflowing_the_stack(piece):
    with pytest.raises(FormulaError, match=r"nested|never closed"):
        parse(piece * 3000 + "t")


def test_large_specs_pass():
    assert read("(" * MAX_NESTING + "1" + ")" * MAX_NESTING) == 1
    assert parse("1" + "0" * 5000) == Number(Fraction(10**5000))
    assert read("+".join(["t"] * 2000)) == 2000 * t


@settings(max_examples=300)
@given(st.text("tm12.e+-*/^()[]|,=<&√²γ₁' {}_\\$", max_size=12))
def test_any_text_gives_a_tree_or_a_formula_error(text):
    try:
        tree = parse(text)
    except FormulaError:
        return
    assert parse(f" {text}") == tree
    assert unwrapped(tree).source

"""Free parameters in a typed weight or kernel."""

import pytest
import sympy as sp

import tavc
from derivations.estimators.spec import parse
from derivations.symbols import t

a, c = sp.symbols("a c", real=True)


def test_typed_parameters_are_the_symbols_of_those_names():
    estimator = tavc.CvM("1 + a*t + c*t^2")
    assert estimator == tavc.CvM(1 + a * t + c * t**2) == parse("cvm(1 + a t + c t^2)")
    assert parse(repr(estimator)) == estimator
    assert estimator.subs({"a": 0, "c": 0}).variance_constant() == sp.Rational(4, 5)
    assert parse("lagwindow(1 - a(t - t^2) - t)").subs("a", 0) == tavc.LagWindow("bartlett")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((f"1 + {size}*t", f"cannot depend on {size}") for size in "mbn"),
        ("1 - x^2", "the allowed symbols are t"),
        ("1 - v^2", "write the function in t"),
        ("f(t)", "unknown function 'f'"),
        ("a + atan(t)", "unknown function or symbol 'atan'"),
        ("1 + I*t", "unknown symbol 'I'"),
    ],
)
def test_letters_that_are_not_parameters_are_refused(text, cause):
    for build in (tavc.Area, tavc.LagWindow, lambda f: parse(f"cvm({f})")):
        with pytest.raises(ValueError, match=cause):
            build(text)


def test_lugsail_says_to_invert_its_authors_ratio():
    with pytest.raises(ValueError, match="give r = 1/3"):
        parse("lugsail(obm, r=3)")

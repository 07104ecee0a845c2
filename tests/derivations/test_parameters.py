"""Free parameters in a typed weight or kernel."""

import pytest
import sympy as sp

import tavc
from derivations.reports.summary import summarise
from derivations.spec import parse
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


@pytest.mark.parametrize("name", ["kappa", "R_2"])
def test_a_symbol_is_not_taken_for_the_moment_of_its_name(name):
    x, process = sp.Symbol(name, real=True), tavc.AR1(0.5)
    own, plain = (process.substitute(tavc.Area(1 + c * t).variance(order=1)) for c in (x, a))
    assert own.has(x) and sp.cancel(own.subs(x, a) - plain) == 0
    assert tavc.AR1(x).sigma2 == tavc.AR1(a).sigma2.subs(a, x)


@pytest.mark.parametrize("spec", ["area(1 + kappa*t)", "cvm(1 + κ t)"])
def test_a_typed_kappa_is_no_parameter(spec):
    with pytest.raises(ValueError, match="cannot be named kappa"):
        parse(spec)
    with pytest.raises(ValueError, match="cannot be named kappa"):
        tavc.define("kappa*m*(Ybar_m - Ybar)^2")


def test_an_autocovariance_may_have_its_own_name():
    first, second = sp.symbols("R_0 R_1")
    assert tavc.Autocovariance([first, second]).sigma2 == first + 2 * second


@pytest.mark.parametrize(
    ("spec", "m", "name"),
    [("area(1 + a*t)", None, "a"), ("area(t^q)", None, "q"), ("jackknife(nbm, r)", 10, "r")],
)
def test_numbers_on_a_process_ask_for_the_parameter(spec, m, name):
    with pytest.raises(ValueError, match=f"need a value for {name};"):
        summarise(parse(spec), process=tavc.AR1(0.5), n=1000, m=m)

"""The variance through 1/m, and its limit at any b. The values come from dense traces."""

import pytest
import sympy as sp

import tavc
from derivations.algebra.rational import vanishes
from derivations.definitions.cosines import cosine
from derivations.definitions.terms import Term
from derivations.estimators.estimator import Estimator
from tavc.symbols import b, gamma, kappa, m, r, sigma2

S4, CUSP, N = sigma2**2, sigma2 * gamma(1), m * b
NBM = "2σ⁴/(b - 1) - 4σ²γ₁(b + 1)/(n(b - 1))"


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("nbm", 2 * S4 / (b - 1) - 4 * CUSP * (b + 1) / (N * (b - 1)) + kappa / N),
        ("area(1)", 2 * S4 / b - 12 * CUSP / N + 9 * kappa / (5 * N)),
        ("cvm(6)", 4 * S4 / (5 * b) - 16 * CUSP / (5 * N) + 6 * kappa / (5 * N)),
        (
            'define("6 sum(k^2 (Ybar_m - Ybar_k)^2, k, 1, m)/m^2")',
            4 * S4 / (5 * b) - 16 * CUSP / (5 * N) + 6 * kappa / (5 * N),
        ),
    ],
)
def test_variance_through_one_over_m(spec, expected):
    assert sp.cancel(tavc.parse(spec).variance(order=1) - expected) == 0


def test_obm_at_given_counts():
    expected = 9 * S4 / 16 - S4 / (16 * m) - CUSP / (12 * m) + 17 * kappa / (48 * m)
    assert sp.cancel(tavc.OBM().variance(order=1, b=3) - expected) == 0
    assert tavc.OBM().variance(b=sp.Rational(3, 2)) == tavc.OBM().variance(b=1.5) == 3 * S4 / 4
    assert tavc.NBM().variance(b=2.5) == 2 * S4
    assert tavc.Area(1, overlap=True).variance(b=1) == 2 * S4
    near = [float(tavc.OBM().variance(b=x).subs(sigma2, 1)) for x in ("sqrt(2)", 1.41421356)]
    assert near[0] == pytest.approx(near[1])


@pytest.mark.parametrize("base", ["nbm", "obm", "area(1)"])
def test_a_symbolic_ratio(base):
    general = tavc.parse(f"jackknife({base}, r)").variance(order=1)
    special = tavc.parse(f"jackknife({base}, 1/3)").variance(order=1)
    assert sp.cancel(general.subs(r, sp.Rational(1, 3)) - special) == 0


@pytest.mark.parametrize(
    ("spec", "options", "cause"),
    [
        ("obm", {"b": 1}, "infinite"),
        ("nbm", {"b": 1.5}, "no room"),
        ("obm", {"b": -2}, "positive number"),
        ("obm", {"b": 1.5, "order": 1}, "derived where b ≥ 2"),
        ("obm", {"order": 2}, "order must be"),
        ("lagwindow(1)", {"order": 1}, "jump along a diagonal"),
        ('define("sum((Y_k - Ybar)^2, k, 1, m)/m")', {"order": 1}, "jump along a diagonal"),
        ('define("sum(Y_k - Ybar, k, 2, m)^2/m")', {"order": 1}, "single out"),
        ("area(sqrt(t))", {"order": 1}, "not smooth"),
    ],
)
def test_refusals(spec, options, cause):
    with pytest.raises(ValueError, match=cause):
        tavc.parse(spec).variance(**options)


@pytest.mark.parametrize(
    ("formula", "process", "verdict"),
    [
        (f"{NBM} + κ/n + O(1/m^2)", None, "confirmed"),
        (f"{NBM} + κ/n", None, "confirmed"),
        (f"{NBM} + O(1/m^2)", None, "conditional"),
        (f"{NBM} + O(1/m^2)", "ar1(0.5)", "confirmed"),
        (f"{NBM} + 2κ/n + O(1/m^2)", None, "erratum"),
        (f"{NBM} + 2κ/n + o(1/m)", None, "erratum"),
        (f"{NBM} + κ/n + O(1/m^3)", None, "unresolved"),
        ("2σ⁴/(b - 1) + O(1/m)", None, "confirmed"),
        ("2σ⁴/(b - 1) + O(1/m^2)", None, "erratum"),
        ("2σ⁴/(b - 1) + O(δ^m)", None, "erratum"),
        ("2σ⁴/(b - 1) + O(1/m^2)", "iid", "confirmed"),
        ("2σ⁴/(b - 1) + o(1/m)", None, "conditional"),
        (f"MSE[V] = {NBM} + κ/n + O(1/m^2)", None, "confirmed"),
    ],
)
def test_verify_holds_a_variance_to_this_order(formula, process, verdict):
    assert tavc.verify("nbm", variance=formula, process=process).verdict == verdict


def test_many_cosines_vary_as_the_mean_of_their_transforms():
    def spelled_out(k):
        return Estimator(Term(sp.Rational(1, k), cosine(j + 1)) for j in range(k))

    assert vanishes(
        tavc.ewc(3).covariance(tavc.ewc(2), order=1)
        - spelled_out(3).covariance(spelled_out(2), order=1)
    )
    # The diagonal is 1 + Σ cos(2πjx)/k, and its square integrates to 1 + 1/(2k).
    assert tavc.ewc(200).variance(order=1).diff(kappa) * m * b == 1 + sp.Rational(1, 400)
    for count in (None, 4):
        with pytest.raises(ValueError, match="too many transforms"):
            tavc.jackknife(tavc.ewc(200), "1/2").variance(b=count)

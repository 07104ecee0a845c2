"""Verdicts that turn on exponentially small terms.

On AR(1), the bias of batch means is −γ₁(b + 1)/n + γ₁(bφ^m − φ^n/b)/(m(b − 1)).
"""

import re

import pytest

from derivations.estimators.families import NBM
from derivations.processes.linear import ARMA
from paper_checks.judge.quantities import Expectation
from paper_checks.judge.verify import verify

AR, MA = "ar1(0.9)", "arma(ma=[0.5])"
JACKKNIFE = "jackknife(nbm, 1/2)"


@pytest.mark.parametrize(
    ("spec", "formula", "process", "verdict"),
    [
        (JACKKNIFE, r"E[V] = \sigma^2", AR, "erratum"),
        (JACKKNIFE, r"E[V] = \sigma^2", MA, "confirmed"),
        (JACKKNIFE, r"E[V] = \sigma^2", None, "conditional"),
        (JACKKNIFE, r"Bias(V) = 2\gamma_1(\phi^m - \phi^{m/2})/m", AR, "confirmed"),
        ("nbm", r"Bias(V) = -\gamma_1/m", AR, "erratum"),
        ("nbm", r"Bias(V) = -2\gamma_1/m", None, "erratum"),
        ("nbm", r"Bias(V) = -\gamma_1(1-\phi^m)/m", AR, "confirmed"),
        ("nbm", r"Bias(V) = -\gamma_1(1+\phi^m)/m", AR, "erratum"),
        ("obm", r"Bias(V) = -\gamma_1(1-\phi^m)/m", "ar1(phi)", "confirmed"),
        ("obm", r"Bias(V) = -\gamma_1/m", "arma(ar=[0.5, -0.8])", "erratum"),
        # γ₁ = 0.81698…, so the first is rounded correctly and the second is not.
        ("nbm", r"Bias(V) = -0.817(1-\phi^m)/m", "ar1(19/80)", "unresolved"),
        ("nbm", r"Bias(V) = -0.816(1-\phi^m)/m", "ar1(19/80)", "erratum"),
        ("nbm", r"Bias(V) = -\gamma_1/m + O(\phi^m)", AR, "confirmed"),
        ("nbm", r"Bias(V) = -\gamma_1/m + O(\phi^{2m})", AR, "erratum"),
        ("nbm", r"MSE(V) = \gamma_1^2/m^2", MA, "confirmed"),
        ("nbm", r"MSE(V) = 0", MA, "erratum"),
        ("nbm", r"MSE(V) = \gamma_1^2/m^2", AR, "erratum"),
        ("nbm", r"MSE(V) = \gamma_1^2(1-\phi^m)^2/m^2", AR, "confirmed"),
        ("nbm", r"MSE(V) = 7\gamma_1^2/m^2 + O(\delta^m)", None, "erratum"),
    ],
)
def test_a_limit_in_b_keeps_m_fixed(spec, formula, process, verdict):
    assert verify(spec, bias=rf"\lim_{{b\to\infty}} {formula}", process=process).verdict == verdict


@pytest.mark.parametrize(("factor", "verdict"), [(1, "confirmed"), (7, "erratum")])
def test_an_equation_with_a_power_of_n_is_exact(factor, verdict):
    bias = rf"-\gamma_1(b+1)/n + \gamma_1(b\phi^m - {factor}\phi^n/b)/(m(b-1))"
    assert verify("nbm", bias=bias + r" \text{ as } b\to\infty", process=AR).verdict == verdict


def test_a_variance_times_m_vanishes_at_fixed_m():
    assert verify("nbm", variance=r"\lim_{b\to\infty} m Var(V) = 0").verdict == "confirmed"


@pytest.mark.parametrize(
    ("formula", "process", "cause"),
    [
        (r"MSE(V) \to 7\gamma_1^2/m^2 + 2\sigma^4/b \text{ as } b\to\infty", None, "only to be O"),
        (r"\lim_{b\to\infty} Bias(V) = -\gamma_1/m", "autocovariance(0.5^h)", "no closed form"),
        (r"-\gamma_1(b+1)/n + O(\delta^{m^2})", AR, "cannot compare the rate"),
    ],
)
def test_what_is_not_derived_is_refused(formula, process, cause):
    with pytest.raises(ValueError, match=cause):
        verify("nbm", bias=formula, process=process)


@pytest.mark.parametrize(
    ("rest", "process", "verdict"),
    [
        (r"7\phi^m/m + O(\phi^m/n)", AR, "erratum"),
        (r"\gamma_1\phi^m/m + O(\phi^m/n)", AR, "confirmed"),
        (r"\gamma_1\phi^m/m + O(\phi^m/b^2)", AR, "erratum"),
        (r"7\phi^m/m + O(\phi^m/n) \text{ as } m\to\infty", AR, "confirmed"),
        (r"7\phi^m/m + O(\phi^m/b) \text{ as } m,b\to\infty", AR, "erratum"),
        (r"\gamma_1\phi^m/m + O(\phi^m/b) \text{ as } m,b\to\infty", AR, "confirmed"),
        (r"b\phi^m + O(\phi^m) \text{ as } m,b\to\infty", AR, "erratum"),
        (r"O(\phi^m/m^2) + O(\phi^m/m)", AR, "confirmed"),
        (r"O(\delta^n)", AR, "erratum"),
        (r"O(\delta^n)", None, "erratum"),
        (r"O(\delta^n)", MA, "confirmed"),
        (r"O(\delta^m/b)", None, "erratum"),
        (r"\gamma_1 b\phi^m/(m(b-1)) + O(\delta^n)", AR, "confirmed"),
        (r"\gamma_1 b\phi^m/(m(b-1)) + O(\phi^n)", AR, "confirmed"),
        (r"\gamma_1 b\phi^m/(m(b-1)) + O(\phi^{3m})", AR, "erratum"),  # at b = 2
    ],
)
def test_powers_of_b_in_a_rate_count(rest, process, verdict):
    result = verify("nbm", bias=rf"-\gamma_1(b+1)/n + {rest}", process=process)
    assert result.verdict == verdict
    assert bool(result.witness) == (verdict == "erratum")


def test_a_long_moving_average_is_measured_beyond_its_order():
    process = ARMA(ma=[0] * 29 + ["1/2"])
    assert "m = 31" in Expectation(NBM(), process).second_route()


@pytest.mark.parametrize("process", [None, "arma(ma=[1/2, 1/3])"])
def test_the_second_route_shows_the_quantity_claimed(process):
    # On this moving average σ² = 121/36 and γ₁ = 8/3, and the route is at m = 24, b = 4.
    bias = -8 / 3 * 5 / 96
    for kind, start, value in (("bias", "0", bias), ("expectation", "sigma^2", 121 / 36 + bias)):
        result = verify("nbm", process=process, **{kind: f"{start} - gamma_1(b+1)/n"})
        shown = re.search(r"derived (\S+),", result.second_route)[1]
        assert float(shown) == pytest.approx(value, rel=1e-7)

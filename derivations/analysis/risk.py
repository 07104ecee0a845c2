"""The fixed run length of least risk, A·Var(Ȳ_n) + c·n (Pasupathy and Yeh 2020, §2)."""

from typing import Any, NamedTuple

import sympy as sp

from derivations.algebra.rational import tidy
from derivations.processes.process import Process, check_process
from derivations.symbols import gamma, h, n, sigma2
from derivations.text.formulas import formula
from derivations.text.printing import latex, plain
from numeric.display import printable

A, c = sp.symbols("A c", positive=True)


@printable
class OptimalRisk(NamedTuple):
    """n* and the risk there, each to two terms as c → 0."""

    n: sp.Expr
    risk: sp.Expr

    def _repr_latex_(self) -> str:
        length, risk = (latex(x.evalf(6) if x.is_number else x) for x in self)
        return rf"$\displaystyle n^* \approx {length},\qquad \text{{least risk}} \approx {risk}$"


def variance_of_mean() -> sp.Expr:
    """Var(Ȳ_n), but for an exponentially small remainder. Lag h has n − |h| pairs."""
    lags = sp.Poly((n - h) / n**2, h).all_coeffs()[::-1]
    return sum(weight * (gamma(order) if order else sigma2) for order, weight in enumerate(lags))


def optimal_risk(A: Any = A, c: Any = c, process: Process | str | None = None) -> OptimalRisk:
    """The run length n* that minimises A·Var(Ȳ_n) + c·n, and that least risk, for small c/A.

    Parameters:
        A: The cost of a unit of squared error, a number or a symbol.
        c: The cost of an observation, a number or a symbol.
        process: A process or its spec. Without one, the result is in σ² and γ₁.

    Returns:
        An `OptimalRisk`, the pair of `n` and `risk`.

    Examples:
        >>> import tavc
        >>> tavc.optimal_risk().n
        sqrt(A)*sqrt(sigma2)/sqrt(c) - gamma_1/sigma2
    """
    weight, cost = (formula(x, [], name=name, free=True) for x, name in ((A, "A"), (c, "c")))
    if weight.is_positive is False or cost.is_positive is False:
        raise ValueError(f"A and c must be positive, got {plain(weight)} and {plain(cost)}")
    # With small = √(c/A), put n = first/small + second and match powers of small in the slope.
    small, first, second = sp.Dummy(positive=True), sp.Dummy(positive=True), sp.Dummy()
    risk, guess = variance_of_mean() + small**2 * n, first / small + second
    slope = tidy(risk.diff(n).subs(n, guess) / small**2)
    found = {first: sp.solve(slope.subs(small, 0), first)[0]}
    found[second] = sp.solve(slope.diff(small).subs(small, 0).subs(found), second)[0]
    scaled = tidy(risk.subs(n, guess) / small)
    least = small * (scaled.subs(small, 0) + small * scaled.diff(small).subs(small, 0))
    results = (
        sp.expand(x.subs(found)).subs(small, sp.sqrt(cost / weight))
        for x in (guess, weight * least)
    )
    return OptimalRisk(
        *(x if process is None else check_process(process).substitute(x) for x in results)
    )

"""The verdict on a statement about σ², γ_ℓ, R_h or κ, with no estimator in it."""

from dataclasses import replace
from functools import partial

import sympy as sp

from derivations.algebra.rational import tidy
from derivations.processes.process import Process
from derivations.symbols import (
    autocovariance,
    autocovariance_lag,
    gamma,
    gamma_order,
    kappa,
    sigma2,
)
from derivations.text.printing import plain
from paper_checks.judge import figures, routes
from paper_checks.judge.by_orders import Judged
from paper_checks.judge.derived import Derived, Route, measure_of
from paper_checks.judge.statement import Statement
from paper_checks.judge.trials import SCALES
from paper_checks.verdicts.outcome import Verdict


def constants_in(expr: sp.Expr) -> set[sp.Symbol]:
    orders = {x: (gamma_order(x), autocovariance_lag(x)) for x in expr.free_symbols}
    return {x for x, found in orders.items() if x == sigma2 or found != (None, None)}


def refuse_strays(said: Statement, known: set[sp.Symbol], what: str) -> None:
    """Raises a ValueError for a symbol that is neither a constant of the process nor known."""
    sides = sp.Tuple(said.left, said.expr, *(x.expr for x in said.rates))
    if strays := sides.free_symbols - constants_in(sides) - known - set(SCALES.values()):
        raise ValueError(f"{what} does not depend on {plain(min(strays, key=str))}")


def of_constants(said: Statement, process: Process | None) -> Judged:
    """With no process, the statement must hold on all."""
    _refuse(said, process)
    value = said.left.xreplace({gamma(0): sigma2 - autocovariance(0)})
    value = process.substitute(value) if process else value
    if value.has(sp.zoo, sp.nan):
        raise ValueError(f"the left side is undefined on {process!r}")
    symbols = sorted(constants_in(said.left) or {kappa}, key=str)
    sums = {x: Route(tuple, tuple, partial(routes.constant, x)) for x in symbols}
    measure, points = measure_of(said.left, sums, value), list(figures.points((), process))

    def checks() -> list:
        if process is not None:
            return [routes.moment_checks(process, set(symbols))]
        return [((value, measure(x)._replace(remainder=0)) for x in points)]

    shown = tidy(value) if value.is_rational_function() else value
    outcome = figures.judged(
        said, Derived(shown, (), Route(checks, lambda: points, measure)), process
    )
    if said.relation == "≈" and outcome.verdict == Verdict.ERRATUM and not said.decimals:
        outcome = replace(outcome, verdict=Verdict.UNRESOLVED)
        outcome = outcome.noted("It is not exact, and ≈ does not say how close it is meant to be.")
    return Judged(outcome, "exactly" if process else "as an identity for every process")


def _refuse(said: Statement, process: Process | None) -> None:
    if said.left == kappa and process is None:
        raise ValueError("κ is that of a process, such as arma(ar=[phi], innovations=exponential)")
    if said.left != kappa and not constants_in(said.left):
        raise ValueError("its left side has no moment of an estimator, and no σ², γ or R")
    if said.relation not in ("=", "≈") or said.remainders or said.rates:
        raise ValueError("a constant of a process is compared exactly; write it with =")
    known = (process.free_symbols if process else set()) | ({kappa} & {said.left})
    refuse_strays(said, known, "a constant of this process")
    if process is None and not constants_in(said.expr):
        raise ValueError("it gives a constant its value, so it needs a process such as ar1(phi)")

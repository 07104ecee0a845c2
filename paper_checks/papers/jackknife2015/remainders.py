"""The O(δ^m) after a jackknife's expectation, in the δ of Assumption A.

A moving average has no remainder, so it cannot test one. On AR(1), Assumption A holds with δ = φ.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import sympy as sp

from derivations.algebra.rational import limit, tidy
from derivations.processes.linear import AR1
from derivations.symbols import b, m, r
from paper_checks.judge.paper import Paper
from paper_checks.papers import traces
from paper_checks.papers.jackknife2015.estimators import named
from paper_checks.verdicts.outcome import Outcome

PRINTED, FIRST = "O(δ^m)", "§3.2 expectation"
SLIP = {"known": "erratum", "severity": "slip"}
_ORDERS = {m: PRINTED, r * m: "O(δ^(rm))", r**2 * m: "O(δ^(r²m))"}
_HALF = sp.Rational(1, 2)
_PROCESS, _SIZES, _COUNT = AR1(_HALF), (16, 32), 4


@cache
def large_b_mean(name: str) -> sp.Expr:
    """The expectation on AR(1) as b → ∞."""
    exact = named(name).expectation(AR1())
    return limit(exact.xreplace({p: 0 for p in exact.atoms(sp.Pow) if p.exp.has(b)}), b)


def slowest_power(expr: sp.Expr) -> sp.Pow:
    """The power of φ that falls most slowly as m grows."""
    powers = (p for p in expr.atoms(sp.Pow) if p.exp.has(m))
    return min(powers, key=lambda p: p.exp.subs({r: _HALF, b: _COUNT}).coeff(m))


def _measured_remainder(name: str, size: int, count: int) -> float:
    """tr(QΣ), less σ² and the powers of 1/m, which have claims of their own."""
    estimator = named(name, _HALF)
    powers = _PROCESS.substitute(estimator.bias()).subs({m: size, b: count})
    return traces.bias(estimator, size, count, _PROCESS) - float(powers)


def judge(paper: Paper, name: str, *, large_b: bool = False) -> Outcome:
    mean = tidy(large_b_mean(name)) if large_b else named(name).expectation(AR1())
    exponent = sp.expand(slowest_power(mean).exp).coeff(m) * m
    at_sizes = (partial(_measured_remainder, name, size) for size in _SIZES)
    first, last = (abs(traces.as_b_grows(at) if large_b else at(_COUNT)) for at in at_sizes)
    # The remainder is about C·δ^(sm)/m, and m doubles.
    share = math.log(2 * last / first, _HALF) / (_SIZES[1] - _SIZES[0])
    nearest = min(_ORDERS, key=lambda order: abs(order.subs({m: 1, r: _HALF}) - share))
    outcome = paper.judge_statement(
        PRINTED, _ORDERS[exponent], lambda: _ORDERS[nearest], "the definition"
    )
    if outcome.verdict != "erratum":
        return outcome
    ratios = [
        f"{x * 2**size:,.0f} at m = {size}" for x, size in zip((first, last), _SIZES, strict=True)
    ]
    where = f"on {_PROCESS!r} at r = 1/2, " + ("as b → ∞" if large_b else f"b = {_COUNT}")
    return replace(
        outcome, witness=f"{where}: by the definition, |remainder|/δ^m is {' and '.join(ratios)}"
    )


def add_claim(paper: Paper, ref: str, name: str, *, large_b: bool = False) -> None:
    """That the whole bias is O(δ^m). It does fall exponentially if no power of 1/m is left."""

    def check() -> Outcome:
        powers = named(name).bias()
        if (limit(powers, b) if large_b else powers) != 0:
            return Outcome("unresolved", PRINTED, powers)
        return judge(paper, name, large_b=large_b)

    paper.claim(
        ref,
        f"the bias of {name} is O(δ^m){' as b → ∞' if large_b else ''}",
        check,
        repeats="" if ref == FIRST else FIRST,
        note="The bias does fall exponentially, but with the smallest batch, so the δ here cannot "
        "be that of Assumption A. The paper's own §4.2 has the right order on AR(1).",
        **SLIP,
    )


def _elsewhere(paper: Paper) -> Iterator[tuple[str, Outcome]]:
    for place, name in (("(9)", "𝒪_J"), ("§3.4.1", "𝒜_J1"), ("§3.4.1", "𝒜_J13")):
        yield f"{place}, {name}", judge(paper, name)
    for name in ("𝒩_J", "𝒪_J", "𝒜*_J13"):
        yield f"Table 1, {name}", judge(paper, name, large_b=True)


def add_claims(paper: Paper) -> None:
    title = "the same remainder in the other jackknifes' expectations, and in Table 1"
    paper.table("O(δ^m) elsewhere", title, partial(_elsewhere, paper), repeats=FIRST, **SLIP)

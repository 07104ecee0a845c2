"""A formula from a draft, held against the derived one."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derivations.algebra.rational import expansion, tidy, vanishes
from derivations.definitions.terms import digits, free_symbols
from derivations.estimator import Estimator, check_estimator
from derivations.moments.bias import MAX_SERIES_ORDER
from derivations.processes.process import Process, check_process
from derivations.spec import parse, parse_process
from derivations.symbols import b, gamma_order, m, n, phi, r, rho, sigma2
from derivations.text.printing import plain
from paper_checks.judge.comparison import agrees_to_digits, judge
from paper_checks.judge.outcome import Outcome
from paper_checks.judge.quantities import Bias, Expectation, Quantity, Trial, Variance
from paper_checks.judge.statement import Statement, decays, exponentials, read
from paper_checks.reports import page, report

_HINTS = {
    "r": "write the ratio as r in the estimator too, as in jackknife(obm, r)",
    "phi": "give a process such as ar1(phi)",
    "rho": "give a process such as mm1(rho)",
}


@dataclass(frozen=True, repr=False)
class Verification(Outcome):
    """A verdict on a formula, true if it is right. `difference` is printed − derived."""

    subject: str = ""
    compared: str = ""

    def __bool__(self) -> bool:
        return self.verdict in ("confirmed", "conditional")

    def _parts(self) -> dict[str, Any]:
        return {"compared": self.compared} | report.evidence(self)

    def __repr__(self) -> str:
        lines = (report.wrapped(name, report.shown(x)) for name, x in self._parts().items())
        return "\n".join([f"{self.verdict}: {report.shown(self.subject)}", *lines])

    def _repr_markdown_(self) -> str:
        parts = self._parts()
        formulas = {k: parts.pop(k) for k in ("printed", "derived", "difference") if k in parts}
        return page.as_markdown(
            [
                page.Heading(4, [page.Verdict(f"{self.verdict}:"), self.subject]),
                page.Table(list(formulas), [list(formulas.values())]),
                *(f"{name.capitalize()}: {text}" for name, text in parts.items()),
            ]
        )


class _Loosened(Quantity):
    """A quantity compared up to O(1/(m^i·b^j)), as m and b both grow."""

    def __init__(self, inner: Quantity, in_m: int, in_b: int) -> None:
        self._inner, self._orders = inner, (in_m, in_b)
        self.expr, self.condition = inner.expr, inner.condition

    def difference(self, printed: sp.Expr) -> sp.Expr:
        gap = self._inner.difference(printed)
        head = _through(gap, m, self._orders[0])
        return head + _through(gap - head, b, self._orders[1])

    def trials(self) -> Iterator[Trial]:
        return self._inner.trials()


def _through(expr: sp.Expr, x: sp.Symbol, order: int) -> sp.Expr:
    return sp.Add(*(c / x**k for k, c in expansion(expr, x, order).items()))


def _first_order(expr: sp.Expr, x: sp.Symbol) -> int:
    return min((k for k, c in expansion(expr, x, 16).items() if not vanishes(c)), default=0)


def _span(x: sp.Symbol, order: int) -> str:
    return f"through {plain(x**-order)}" if order else f"in the limit as {x} → ∞"


def _require_rational(printed: sp.Expr) -> None:
    if not printed.is_rational_function(m, b):
        raise ValueError(
            f"cannot compare {plain(printed)} order by order: it must be a ratio of polynomials "
            "in m and b, unless it is an exact formula for a given process, with no O-term"
        )


def _variance(estimator: Estimator, said: Statement) -> tuple[Quantity, str]:
    _require_rational(said.expr)
    if tidy(said.expr).has(m) or any(map(gamma_order, said.expr.free_symbols)):
        raise ValueError(
            "the variance is derived in the limit as m → ∞, in b and σ²; "
            "leave out the terms in 1/m and the γ's"
        )
    # A bare o(1) is how papers write the limit in m.
    orders = [x.through(x.in_b) for x in said.remainders if x.in_b and not x.in_m]
    if any(x == (0, 0, False) for x in said.remainders) or min(orders, default=1) < 1:
        raise ValueError("the O-term is as large as the variance, so nothing is left to compare")
    order = min(orders, default=None)
    compared = "the limit as m → ∞, " + ("exactly in b" if order is None else _span(b, order))
    if said.exponential or any(x.in_m for x in said.remainders):
        compared += "; how fast that limit is reached is not checked"
    return Variance(estimator, order=order), compared


def _mean(
    estimator: Estimator, said: Statement, kind: str, process: Process | None
) -> tuple[Quantity, str]:
    def quantity(order: int | None, exact: bool = False) -> Quantity:
        if process is None:
            return (Bias if kind == "bias" else Expectation)(estimator, order=order)
        return Expectation(estimator, process, order, bias=kind == "bias", remainder=exact)

    small = exponentials(said.expr)
    pure = [x.through(x.in_m) for x in said.remainders if not x.in_b]
    mixed = {x for x in said.remainders if x.in_b}
    if process and not said.remainders and not said.expr.is_rational_function(m, b):
        exact = quantity(None, True)
        if not said.exponential or vanishes(exact.difference(said.expr)):
            return exact, "exactly"
    droppable = process and said.remainders and all(map(decays, small))
    _require_rational(said.expr.xreplace(dict.fromkeys(small, 0)) if droppable else said.expr)
    if (order := min(pure, default=None)) is not None and order < 0:
        raise ValueError(f"the O-term is as large as the {kind}, so nothing is left to compare")
    if len(mixed) > 1 or any(x.little and x.in_m for x in mixed):
        raise ValueError(
            "cannot compare to these O-terms, which depend on how m grows with n; "
            "use one such as O(1/m^2), and at most one such as O(1/n) or O(1/b)"
        )
    if small and order is None:
        raise ValueError("leave out the exponentially small terms, or the O-term")
    compared = "to every order in 1/m, leaving out the exponentially small remainder"
    compared += ", whose rate is not checked" * said.exponential
    if order is not None:
        compared = _span(m, order)

    def loosened(inner: Quantity) -> Quantity:
        for x in mixed:
            return _Loosened(inner, x.through(x.in_m) if x.in_m else -1, x.through(x.in_b))
        return inner

    for x in mixed:
        compared += f", up to {'Oo'[x.little]}({plain(m**-x.in_m * b**-x.in_b)}) as m and b grow"
    profiles = [term.definition.profile for term in estimator._terms]
    smooth = all(profile.expandable for profile in profiles)
    if not smooth and any(x.in_m > 1 and not x.in_b for x in said.remainders) and order == 1:
        compared += "; the weight is not smooth, so the remainder is known only to be o(1/m)"
    if order is not None or all(profile.polynomial for profile in profiles):
        return loosened(quantity(order)), compared
    # The series has no last term, so it can refute an exact formula but never confirm one.
    last = max(expansion(said.expr, m, MAX_SERIES_ORDER), default=0)
    for order in sorted({min(last + k, MAX_SERIES_ORDER) for k in (1, 4)}) if smooth else [1]:
        if not vanishes((found := loosened(quantity(order))).difference(said.expr)):
            return found, f"{_span(m, order)}, of a series that has no last term"
    raise ValueError(
        f"the formula holds {_span(m, order or 0)}, but the weight is not a polynomial, so "
        "not every order can be compared; end the formula with an O-term in m, such as o(1/m)"
    )


def _unrounded(said: Statement, quantity: Quantity) -> dict[str, sp.Expr]:
    """The values that the decimals would need, if each rounds to what is printed."""
    unknown = [x for x in said.decimals if said.template.has(x)]
    if not unknown or not said.template.is_polynomial(*unknown):
        return {}
    top = sp.together(quantity.difference(said.template)).as_numer_denom()[0]
    rest = sorted(top.free_symbols - set(unknown), key=str)
    if not top.is_polynomial(*rest) or sp.total_degree(top, *unknown) != 1:
        return {}
    for values in sp.linsolve(sp.Poly(top, *rest).coeffs() if rest else [top], unknown):
        pairs = [(said.decimals[x], value) for x, value in zip(unknown, values, strict=True)]
        if all(value.is_number and agrees_to_digits(text, value) for text, value in pairs):
            return {text: value for text, value in pairs if value != sp.Rational(text)}
    return {}


def _how_far(outcome: Outcome, kind: str) -> str:
    """To which order a wrong formula does hold."""
    gap, notes = outcome.difference, []
    if not gap.is_rational_function(m, b):
        small = exponentials(gap)
        if all(map(decays, small)) and vanishes(gap.xreplace(dict.fromkeys(small, 0))):
            return "Only the exponentially small terms differ."
        return ""
    if (k := _first_order(gap, m)) > 1:
        notes.append(f"It does hold {_span(m, k - 1)}, with a remainder O({plain(m**-k)}).")
    if (k := _first_order(gap, b)) > (kind == "variance"):
        notes.append(f"It does hold as b → ∞, with a remainder O({plain(b**-k)}).")
    return " ".join(notes)


def _counterexample(estimator: Estimator, printed: sp.Expr, quantity: Variance) -> str:
    """A ratio outside the derivation's conditions at which the variance formula fails."""
    ratios = set().union(*(size.free_symbols for size in estimator.ratios))
    if not any(re.search(rf"\b{re.escape(plain(x))}", quantity.condition) for x in ratios):
        return ""
    for value in ("2/3", "2/5", "1/3"):
        at = {x: sp.Rational(value) ** k for k, x in enumerate(sorted(ratios, key=str), 1)}
        outside = Variance(estimator.subs(at), order=quantity.order, at=at)
        if not vanishes(outside.difference(printed)) and (witness := outside.witness(printed)):
            return witness
    return ""


def _statement(value: Any, kind: str, estimator: Estimator, process: Process | None) -> Statement:
    own = free_symbols(estimator._terms) | (process.free_symbols if process else set())
    known = {x.name: x for x in (m, b, n, sigma2, r, phi, rho, *sorted(own, key=str))}
    said = read(value, known.values(), kind)
    if said.kind and (said.kind == "variance") != (kind == "variance"):
        raise ValueError(f"the formula was given as the {kind}, but its left side is a {said.kind}")
    if said.expr.has(sp.Piecewise, sp.Min, sp.Max, sp.Abs):
        raise ValueError(f"the {kind} has cases, min, max or abs; verify one case at a time")
    values = {known[x]: getattr(process, x) for x in ("phi", "rho") if hasattr(process, x)}
    values = {symbol: x for symbol, x in values.items() if symbol not in own}
    expr = said.expr.xreplace(values)
    if expr.has(sp.nan, sp.zoo):
        raise ValueError(f"the {kind} is undefined on {process!r}")
    for name, hint in _HINTS.items():
        if expr.has(known[name]) and known[name] not in own:
            raise ValueError(f"the {kind} has {name}, which stands for nothing here; {hint}")
    return replace(said, expr=expr, template=said.template.xreplace(values))


def verify(
    estimator: Estimator | str,
    *,
    bias: Any = None,
    variance: Any = None,
    expectation: Any = None,
    process: Process | str | None = None,
) -> Verification:
    r"""Hold one formula, as text, LaTeX or a SymPy expression, against the derived one.

    An O-term sets the order that is compared. The result is true if the formula is right.

    >>> verify("nbm", bias=r"-\frac{\gamma_1(b+1)}{mb} + O(1/m^2)").verdict
    'confirmed'
    >>> verify("nbm", bias="-gamma_1/m + O(1/m^2)").difference
    gamma_1/(b*m)
    """
    offered = {"bias": bias, "variance": variance, "expectation": expectation}
    given = [kind for kind, value in offered.items() if value is not None]
    if len(given) != 1:
        got = " and ".join(given) or "none"
        raise ValueError(f"give exactly one of bias, variance and expectation, got {got}")
    estimator = parse(estimator) if isinstance(estimator, str) else check_estimator(estimator)
    if isinstance(process, str):
        process = parse_process(process)
    if process is not None:
        check_process(process)
        if variance is not None:
            raise ValueError("the limiting variance is the same on every process; leave it out")
    said = _statement(offered[given[0]], given[0], estimator, process)
    kind = said.kind or given[0]
    quantity, compared = (
        _variance(estimator, said) if kind == "variance" else _mean(estimator, said, kind, process)
    )
    if known := digits(estimator._terms):
        compared += f"; to {known} digits, as the weight has no closed form"
    outcome = judge(said.expr, quantity)
    if outcome.verdict != "confirmed":
        note = _how_far(outcome, kind)
        if values := _unrounded(said, quantity):
            pairs = ", ".join(f"{text} stands for {plain(x)}" for text, x in values.items())
            note = f"It is not exact, and agrees only to its printed digits: {pairs}."
            if all(len(text.replace(".", "").lstrip("0")) >= 3 for text in values):
                outcome = replace(outcome, verdict="confirmed", witness="", note="")
            else:
                note += " A rounded decimal needs three digits to count as right."
        outcome = replace(outcome, note=f"{outcome.note} {note}".strip())
    if outcome.verdict == "confirmed" and isinstance(quantity, Variance):
        exact = said.expr if outcome.difference is None else quantity.expr
        if witness := _counterexample(estimator, exact, quantity):
            outcome = replace(outcome, verdict="conditional", witness=witness)
    if outcome.verdict == "confirmed" and "not smooth" in compared:
        outcome = replace(outcome, verdict="unresolved", note="It does hold with o(1/m).")
    subject = f"the {kind} of {estimator!r}" + f" on {process!r}" * (process is not None)
    return Verification(**vars(outcome), subject=subject, compared=compared)

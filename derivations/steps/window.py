"""The lag window as a formula in h, m and b."""

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import Calculus, NoClosedForm, Piecewise
from derivations.definitions.terms import Term, Terms
from derivations.moments import window
from derivations.steps.cases import Case, Share, cases, on_whole_numbers, shares
from derivations.symbols import b, h, m


def _shares(function: Piecewise, size: sp.Expr, factor: sp.Expr) -> list[Share]:
    letters = {pw.z: h / (size * m), pw.eps: 1 / (size * m), b: b / size}
    return shares(function, pw.Z, letters, size * m, factor)


def in_lags(function: Piecewise) -> list[Case]:
    """A function of z = h/m, as one of the whole number h."""
    found = cases(_shares(function, sp.S.One, sp.S.One))
    return on_whole_numbers(found, h, sp.S.One, function.calculus.order)


def _exact(term: Term) -> Piecewise:
    definition, calculus = term.definition, Calculus()
    is_summed = definition.profile.summable and definition.profile.digits is None
    if not (is_summed and window.holds_at_all_lags(definition, calculus)):
        raise NoClosedForm(
            f"the lag window of {definition.spec} is no formula at every lag; steps() gives it "
            "at short lags, and the diagonals of matrix(n, m) add up to its values"
        )
    return window.window(definition, calculus)


def _formula(found: list[Case]) -> sp.Expr:
    before = [(0, h < found[0].low)] if found and found[0].low != 0 else []
    return sp.Piecewise(*before, *((case.formula, h < case.high) for case in found), (0, True))


def lag_window(terms: Terms) -> sp.Expr:
    """w(h) for h ≥ 0. A term at a symbolic ratio stands apart, as its breaks may lie anywhere."""
    fixed = [x for x in terms if x.size.is_number]
    parts = [part for x in fixed for part in _shares(_exact(x), x.size, x.coefficient)]
    total = _formula(on_whole_numbers(cases(parts), h, sp.S.One))
    for term in (x for x in terms if x not in fixed):
        sizes = {m: term.size * m, b: b / term.size}
        total += term.coefficient * _formula(in_lags(_exact(term))).xreplace(sizes)
    return total

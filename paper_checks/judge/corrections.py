"""What a wrong formula should have been. Each proposal is judged as the formula itself was."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from derivations.algebra.rational import limit, tidy
from derivations.symbols import b, m
from derivations.text.printing import latex
from paper_checks.judge.by_orders import roots
from paper_checks.judge.moments import ESTIMATES
from paper_checks.judge.orders import FIXED_B, Order, Remainder, size, uncovered
from paper_checks.judge.reading import Reading
from paper_checks.judge.statement import DELTA, MOMENTS, Rate, Statement, exponentials
from paper_checks.verdicts.letters import Letters, rewritten
from paper_checks.verdicts.outcome import Outcome, Verdict
from paper_checks.verdicts.remarks import OnlyARemainder


def _refitted(said: Statement, derived: sp.Expr) -> Iterator[sp.Expr]:
    """The author's own terms, each times the number that makes their sum right."""
    terms = sp.Add.make_args(said.expr)
    factors = sp.symbols(f"c:{len(terms)}", cls=sp.Dummy)
    template = sp.Add(*(c * term for c, term in zip(factors, terms, strict=True)))
    gap = template - derived
    if not gap.is_rational_function(m, b):
        return
    remainders = Reading.of(said).remainders
    cases = [(gap, False), (gap, True)]
    if said.given and not (long_run := limit(gap, b)).has(sp.zoo):  # such as m²/n → 0
        cases.append((long_run, True))
    for rest, b_grows in cases:
        for values in roots(uncovered(rest, remainders, b_grows), list(factors)):
            if all(x.is_number for x in values.values()):
                yield template.xreplace(dict.fromkeys(factors, 1) | values)


def _proposals(said: Statement, derived: sp.Expr) -> Iterator[Statement]:
    """From the nearest to the author's form to the farthest."""

    def stating(
        expr: sp.Expr,
        remainders: tuple[Remainder, ...] = said.remainders,
        rates: tuple[Rate, ...] = said.rates,
    ) -> Statement:
        return replace(
            said, expr=expr, template=expr, decimals={}, remainders=remainders, rates=rates
        )

    if not said.left.has(*MOMENTS) or said.left.has(*ESTIMATES):
        is_rate = said.expr == 0 and said.rates
        yield stating(sp.S.Zero, rates=(Rate(derived, False),)) if is_rate else stating(derived)
        return
    with suppress(ValueError):  # it has no orders in m and b to compare
        yield from map(stating, _refitted(said, derived))
        if said.remainders and not tidy(said.expr).has(b):
            yield stating(uncovered(derived, said.remainders, b_grows=True))
    yield stating(derived)
    if said.rates or exponentials(said.expr):
        yield stating(derived, rates=(Rate(DELTA**m, False),))
    if not said.remainders and derived.is_rational_function(m, b):  # a series with no last term
        last = max(size(term).order(FIXED_B) for term in sp.Add.make_args(derived))
        yield stating(derived, remainders=(Remainder(max(last, sp.S.One), sp.S.Zero, True),))


def corrected(
    said: Statement, judge: Callable[[Statement], Outcome], derived: object
) -> Statement | None:
    """The first proposal that is confirmed, or else the last that holds under a condition."""
    holding, tried = None, [said]
    for proposal in _proposals(said, derived) if isinstance(derived, sp.Expr) else ():
        if proposal in tried:
            continue
        tried.append(proposal)
        with suppress(ValueError):
            outcome = judge(proposal)
            if outcome.verdict in (Verdict.CONFIRMED, Verdict.SUPPORTED):
                return proposal
            if outcome.verdict == Verdict.CONDITIONAL and not outcome.has(OnlyARemainder):
                holding = proposal
    return holding


def _order(order: Order, letters: Letters) -> str:
    """An order in L + 1 is the same order in L."""
    if not exponentials(order.expr) and m in letters:
        shift = {letters[m]: letters[m].as_coeff_Add()[1]}
        letters = {x: value.xreplace(shift) for x, value in letters.items()}
    inside = latex(rewritten(order.expr, letters))
    sign = "o" if order.little else "O"
    return f"{sign}(1)" if inside == "1" else rf"{sign}\left({inside}\right)"


def right_side(said: Statement, letters: Letters) -> str:
    """As LaTeX."""
    stated: list[Order] = [*said.remainders, *said.rates]
    orders = [_order(x, letters) for x in stated]
    terms = [latex(rewritten(said.expr, letters))] if said.expr != 0 or not orders else []
    return " + ".join([*terms, *orders])

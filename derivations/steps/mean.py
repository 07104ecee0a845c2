"""The steps that lead to the bias: the lag window, its sums, and a design's equations."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from derivations.algebra.rational import limit, rounded, tidy, vanishes
from derivations.definitions.definition import Definition
from derivations.definitions.lag_window import LagWindowDefinition, is_unbounded
from derivations.definitions.terms import Terms
from derivations.definitions.unspecified import AnyKernel
from derivations.definitions.whole_run import has_changing_divisor
from derivations.moments import window
from derivations.moments.bias import LagSums, bias_orders, lag_sums, moment_symbol
from derivations.moments.derived import Bias
from derivations.steps import layout
from derivations.steps.cases import Case
from derivations.steps.definition import Names, subscript
from derivations.steps.form import calculus_for
from derivations.steps.lines import BREAK, Equation, Line, Text, joined, weighted, where
from derivations.steps.window import in_lags
from derivations.symbols import b, m, n

_LONG_WINDOW = 500
"""Of a window with more characters than this, only the piece that gives the bias is shown."""


class System(NamedTuple):
    """The equations rows·α = right that a design's coefficients α solve."""

    parts: tuple[Terms, ...]
    orders: tuple[int, ...]
    rows: list[list[sp.Expr]]
    right: list[int]
    solution: list[sp.Expr]
    gram: list[list[sp.Expr]] | None = None
    """The parts' covariance constants, if the equations left freedom for the least variance."""
    exact: bool = True
    """Whether the equations are those of a finite b."""


class LastingBias(Bias):
    """The terms that survive b → ∞, for a kernel whose other terms are no plain formulas in b."""

    @cached_property
    def expr(self) -> sp.Expr:
        orders = bias_orders(self.terms, self.order or 0, b_order=0)
        return sp.Add(*(limit(c, b) / m**k for k, c in orders.items()))

    @cached_property
    def steps(self) -> list[LagSums]:
        return [
            sums._replace(coefficients={k: limit(c, b) for k, c in sums.coefficients.items()})
            for sums in lag_sums(self.terms, self.order, b_order=0)
        ]


def needs_large_count(definition: Definition) -> bool:
    is_general = isinstance(definition.profile, AnyKernel)
    return is_general or is_unbounded(definition) or has_changing_divisor(definition)


def bias_equation(bias: Bias, name: str = "bias", subject: str = "V") -> Equation:
    letter, size = bias.remainder
    rest = Text(f"{letter}⟮#⟯" + " + O(1/b)" * isinstance(bias, LastingBias), size)
    return Equation(Text(f"E[{subject}] − σ²"), bias.expr, name, rest=rest)


def _pieces(letter: str, found: list[Case]) -> Iterator[Equation]:
    for low, high, formula in found:
        ends = [end.subs(m * b, n) for end in (low, high)]
        lags = where("h = #", ends[0]) if high == low + 1 else where("# ≤ h < #", *ends)
        yield Equation(Text(f"{letter}(h)"), formula, f"{letter} from {low}", lags)


def _closed_window(sums: LagSums, own: str) -> Iterator[Line]:
    definition = sums.form.definition
    calculus = calculus_for(sums)
    found = in_lags(window.window(definition, calculus))
    if definition.centred and not isinstance(definition, LagWindowDefinition):
        yield Text("The diagonals of $A$ add up to")
        yield from _pieces(f"v{own}", in_lags(window.uncentred(definition, calculus)))
    if definition.centred:
        yield Text("With the terms that centring adds,")
    is_whole = window.holds_at_all_lags(definition, calculus)
    if is_whole and sum(len(layout.as_text(x.formula)) for x in found) <= _LONG_WINDOW:
        yield from _pieces(f"w{own}", found)
        yield Text("and it is 0 at other lags." if calculus.order is None else "and 0 elsewhere.")
    else:
        near = [case for case in found if case.low.is_number]
        if not is_whole:
            near[-1] = near[-1]._replace(high=window.first_break(definition) * m)
        yield from _pieces(f"w{own}", near)
        yield Text("It is bounded at longer lags, which do not matter below.")
    if calculus.order is not None:
        yield Text(
            "The sums were taken by the Euler--Maclaurin formula, up to $O(m^{#})$.",
            -calculus.order - 1,
        )


def window_lines(names: Names, sums: dict[Definition, LagSums]) -> Iterator[Line]:
    yield Text(
        "The rows of $Q$ add up to 0, so the mean of the data drops out, and the expectation is "
        "$Σ_h w(|h|) R_h$ over all lags, where $w(h) = Σ_i Q_{i,i+h}$."
    )
    for definition, own in names.definitions.items():
        if not names.is_single:
            yield BREAK
            yield Text("Take $#$.", names.whole(definition))
        if isinstance(definition, LagWindowDefinition):
            k = names.function(definition)
            yield Text(f"The diagonals of $A$ add up to $(1 − h/n) {k}(h/m)$.")
        if definition.profile.digits is None and sums[definition].window is not None:
            yield from _closed_window(sums[definition], own)
        else:
            yield Text(
                f"The sum $w{own}(h)$ has no short closed form. At a fixed $h$, the "
                "Euler--Maclaurin formula expands it in $1/m$, and that is all the next step needs."
            )


def _coefficient_lines(sums: LagSums, own: str) -> Iterator[Equation]:
    digits = sums.form.definition.profile.digits
    for key in sorted(sums.coefficients, key=lambda key: (key < 0, abs(key))):
        value = sums.coefficients[key]
        if not vanishes(value := tidy(value) if digits is None else rounded(value, digits)):
            letter = f"c{own}({key})" if key >= 0 else f"c{own}[#]"
            left = Text(letter, *[moment_symbol(key)] * (key < 0))
            yield Equation(left, value, f"c{own} of {moment_symbol(key)}")


def bias_lines(names: Names, sums: dict[Definition, LagSums], bias: Bias) -> Iterator[Line]:
    yield Text(
        "Near 0, write $w(h) = Σ_ℓ c(ℓ) h^ℓ$. Over all lags, $R_h$ adds up to $σ²$, and "
        "$|h|^ℓ R_h$ adds up to $γ_ℓ$ for $ℓ ≥ 1$. The lags at which $w$ has another formula "
        "carry exponentially little. So $c(0)$ multiplies $σ²$, and $c(ℓ)$ multiplies $γ_ℓ$."
    )
    if any(key < 0 for x in sums.values() for key in x.coefficients):
        yield Text(
            "A short lag at which $w$ departs from that polynomial adds a term of its own, with "
            "the coefficient $c[·]$. At the lag 0, its autocovariance is written $σ² − γ_0$."
        )
    if isinstance(bias, LastingBias):
        yield Text("Terms that are $O(1/b)$ are left out.")
    for definition, own in names.definitions.items():
        order = sums[definition].order
        through = Text("") if order is None else Text(", through the order $m^{#}$", -order)
        yield Text("For $#$#,", names.whole(definition), through)
        yield from _coefficient_lines(sums[definition], own)
    if names.is_single:
        yield Text("Adding the products gives")
    else:
        yield Text(
            "A term at a smaller batch size has that size in place of $m$, and $b$ grows in "
            "proportion. Adding the products, with the coefficients of the terms, gives"
        )
    yield bias_equation(bias)


def system_lines(names: Names, system: System) -> Iterator[Line]:
    marks = [subscript(k) for k in range(1, len(system.parts) + 1)]
    unknowns = [Text(f"α{mark}") for mark in marks]
    last = max(system.orders)
    yield Text(
        "The coefficients come from a combination $Σ_j α_j L_j$ of these parts, whose biases "
        "are given through the order $m^{#}$:",
        -last,
    )
    for mark, part in zip(marks, system.parts, strict=True):
        yield names.combination(f"L{mark}", part)
        kind = LastingBias if any(needs_large_count(x.definition) for x in part) else Bias
        yield bias_equation(kind(part, last), f"L{mark}", f"L{mark}")
    powers = [Text("$#$", m**-k) for k in system.orders if k]
    cancelled = (
        Text(", and the terms in # must cancel", joined(powers, last=" and ")) if powers else ""
    )
    yield Text(
        "It must be consistent#. Each moment of the process gives an equation#:",
        cancelled,
        Text("" if system.exact else ", which can be met only as $b → ∞$"),
    )
    for k, (row, right) in enumerate(zip(system.rows, system.right, strict=True), 1):
        yield Equation(Text("#", right), weighted(zip(row, unknowns, strict=True)), f"equation {k}")
    if system.gram:
        yield Text(
            "That leaves freedom, which goes to the least $Σ_{i,j} α_i α_j G_{i,j}$, where "
            "$G_{i,j}$ is the limit of $b/σ⁴$ times the covariance of two parts:"
        )
        for i, entries in enumerate(system.gram, 1):
            for j, entry in enumerate(entries[i - 1 :], i):
                yield Equation(Text(f"G{subscript(i, j)}"), entry, f"G{subscript(i, j)}")
    yield Text("The solution is")
    for mark, value in zip(marks, system.solution, strict=True):
        yield Equation(Text(f"α{mark}"), value, f"alpha{mark}")
    solved = sum(
        a * x.coefficient
        for a, part in zip(system.solution, system.parts, strict=True)
        for x in part
    )
    if not vanishes(solved - sum(x.coefficient for x in names.terms)):
        yield Text("Then $V$ is that combination, divided by the coefficient of $σ²$ in its mean.")

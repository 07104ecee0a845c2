"""What `tavc design` says of a design: its weight, what was gained, and then its moments."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from derivations.conditions import NeedsProcess
from derivations.definitions.standardized import AreaDefinition
from derivations.definitions.terms import unspecified_in
from derivations.design.published import Standing, published, standing
from derivations.estimators.estimator import Estimator
from derivations.reports.brief import constant_and_rest, has_long_numbers, in_decimals
from derivations.reports.summary import Line, Summary, decimal_form, summarise
from derivations.symbols import t
from derivations.text.printing import plain, python, typed, with_decimals

TIE = 5e-5
"""Objectives closer than this share are called equal, since a weight is rounded."""


def _gain(own: Standing, rival: Standing) -> str:
    if own.order != rival.order:
        return f"the design's MSE* falls {'faster' if own.order > rival.order else 'slower'} with n"
    if (ratio := own.over(rival)) is None:
        return "which is less depends on the process"
    if abs(ratio - 1) < TIE:
        return "the design's is the same"
    return f"the design's is {100 * abs(ratio - 1):.3g}% {'less' if ratio < 1 else 'more'}"


def _rough(value: sp.Expr) -> str:
    """To four digits."""
    number, rest = constant_and_rest(value)
    return f"{float(number):#.4g}" + ("" if rest == 1 else f"·{plain(rest)}")


def gains(design: Estimator, objective: str, unbiased_to: int) -> tuple[list[str], list[dict]]:
    """The design beside the published estimators of its family, as lines and for JSON."""
    if unspecified_in(design.terms):
        return [], []
    try:
        own = standing("this design", design, objective)
    except NeedsProcess:
        own = None
    if own is None or not (rivals := published(design, objective, unbiased_to)):
        return [], []
    # A polynomial design is first held against the polynomials, which it could have been.
    kinds = sp.sift(rivals, lambda x: x.estimator.terms[0].definition.profile.polynomial)
    rivals = kinds[True][:2] + kinds[False][:1]
    width = max(len(x.name) for x in (own, *rivals))
    title = "MSE*" if objective == "mse" else "b·Var/σ⁴"
    lines = [
        f"{title}, beside the best published ones of its family",
        f"  {own.name:{width}}  {_rough(own.value)}",
        *(f"  {x.name:{width}}  {_rough(x.value)}  ({_gain(own, x)})" for x in rivals),
    ]
    fields = [
        {"estimator": repr(x.estimator), objective: python(x.value), "ratio": own.over(x)}
        for x in rivals
    ]
    return lines, fields


def spec_in_decimals(design: Estimator) -> str:
    """Its spec, with a rounded weight as the decimals that it exactly is."""
    spec = repr(design)
    for definition in (term.definition for term in design.terms):
        if isinstance(definition, AreaDefinition):
            weight = definition.given.expr
            if with_decimals(weight) != weight:
                ending = (x for x in weight.atoms(sp.Rational) if x.q > 1 and 10**15 % x.q == 0)
                exact = {x: sp.Float(x, 30) for x in ending if weight.is_polynomial(t)}
                spec = spec.replace(typed(weight), typed(weight.xreplace(exact)))
    return spec


def valued(parameter: sp.Symbol, value: sp.Expr) -> str:
    sign = "≈" if has_long_numbers(value) else "="
    return f"{plain(parameter)} {sign} {plain(in_decimals(value))}"


def _readable(line: Line) -> Line:
    if (value := line.value) is None or not has_long_numbers(value):
        return line
    if decimal_form(value) is not None:  # which the line has after its exact value
        line = line._replace(after=("", ""))
    value = sp.expand(value) if value.free_symbols == {t} else value
    return line._replace(text=line.text.replace(" = ", " ≈ "), value=in_decimals(value))


def _text(summary: Summary, gained: list[str]) -> Iterator[str]:
    sections = {
        title: [_readable(line) for line in lines if line.hint is None]
        for title, lines in summary.shortened().sections.items()
        if title != "Variance through 1/m"
    }
    first: dict[str, list[Line]] = {
        title: sections.pop(title) for title in ("Weight", "Coefficients") if title in sections
    }
    yield "\n".join([spec_in_decimals(summary.estimator), *replace(summary, sections=first).body()])
    if gained:
        yield "\n".join(["", *gained])
    yield "\n".join(replace(summary, sections=sections).body())
    yield "\nFor every term, exactly, add --json, or give the first line to `tavc derive --full`."


def design_report(design: Estimator, objective: str, unbiased_to: int) -> tuple[str, dict]:
    """The text, and the fields for JSON."""
    summary = summarise(design)
    lines, fields = gains(design, objective, unbiased_to)
    return "\n".join(_text(summary, lines)), summary.fields | {"published": fields}

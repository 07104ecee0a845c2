"""A remainder O(δ^m), in a text that has fixed its δ by R_h = O(δ^h)."""

from contextlib import suppress
from dataclasses import replace

import sympy as sp

from derivations.processes.linear import AR1
from derivations.symbols import m, phi
from derivations.text.printing import latex
from derivations.text.tree import Relation, names
from paper_checks.judge.moments import operator_of
from paper_checks.judge.statement import DELTA
from paper_checks.judge.verify import Verification, verification
from paper_checks.manuscript.readings import Reading, noted
from paper_checks.manuscript.wording import Wording
from paper_checks.verdicts.letters import Letters, rewritten
from paper_checks.verdicts.outcome import Verdict


def _line_of_delta(wording: Wording) -> int:
    """The line on which a power of δ bounds the autocovariances, or 0."""
    for one in wording.text[: wording.at]:
        if isinstance(one.tree, Relation) and not any(map(operator_of, names(one.tree))):
            left, right = one.tree.sides[0], one.tree.sides[-1]
            is_bound = any(x.name == "delta" and x.sup for x in names(right))
            if is_bound and any(map(one.glossary.is_constant, names(left))):
                return one.piece.place.line
    return 0


def with_own_delta(
    reading: Reading, result: Verification, wording: Wording, letters: Letters
) -> tuple[Verification, str]:
    """The verdict for that δ, and the right side if that makes it an erratum.

    Smaller batches leave a larger remainder. Where it is all that is claimed, that is a slip.
    """
    ratios = {y for x in reading.estimators for y in x.ratios}
    has_delta = any(x.expr.has(DELTA) for x in reading.said.rates) and not reading.process
    if not (result and has_delta and ratios != {1} and (line := _line_of_delta(wording))):
        return result, ""
    note = f"It holds with another δ than that of line {line}, since some batches are smaller."
    said, _ = reading.compared()
    rates = tuple(x._replace(expr=x.expr.subs(DELTA, phi)) for x in said.rates)
    with suppress(ValueError):
        if not said.expr.has(m):
            found = verification(replace(said, rates=rates), reading.estimators, AR1())
            if found.verdict == Verdict.ERRATUM:
                least = min(ratios, key=lambda x: x.subs(dict.fromkeys(x.free_symbols, sp.S.Half)))
                value, rest = (
                    latex(rewritten(x, letters)) for x in (said.expr, DELTA ** (least * m))
                )
                right = rf"{value} + O\left({rest}\right)".removeprefix("0 + ")
                found = replace(found, printed=result.printed, derived=result.derived)
                return noted(found, f"{note} On ar1(phi), that δ is φ."), right
    return noted(result, note), ""

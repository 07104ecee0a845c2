"""Results as terminal text and as JSON."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sympy as sp

from derivations.text.printing import plain, python
from numeric.display import cell
from paper_checks.judge.outcome import FINDINGS, VERDICTS, Outcome
from paper_checks.run import PAPERS, Result


def tally(verdicts: Iterable[str]) -> str:
    counts = Counter(verdicts)
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])


def shown(value: Any) -> str:
    return plain(value) if isinstance(value, sp.Expr) else cell(value)


def summary(result: Result) -> str:
    """What a claim is about, with a count of its cells if it is a table."""
    claim, cells = result.claim, result.outcome.cells
    text = claim.title + f" ({tally(outcome.verdict for _, outcome in cells)})" * bool(cells)
    if result.error:
        return cell(text + " [could not be run]")
    return cell(text + f" [known to be {claim.known}]" * (not result.as_known))


def evidence(outcome: Outcome) -> dict[str, Any]:
    """The parts of an outcome that it has, in reading order."""
    parts = {
        "printed": outcome.printed,
        "derived": outcome.derived,
        "difference": outcome.difference,
        "holds if": outcome.condition,
        "witness": outcome.witness,
        "note": outcome.note,
    }
    return {name: value for name, value in parts.items() if value is not None and value != ""}


def is_finding(result: Result) -> bool:
    return not result.skipped and (result.outcome.verdict in FINDINGS or not result.as_known)


def remarks(results: Sequence[Result]) -> Iterator[str]:
    """What a reader of these results must be told once."""
    if skipped := sum(result.skipped for result in results):
        yield (
            f"Only a small seeded share of the simulations was run. {skipped} table cells were "
            "not simulated, and count as unresolved; tavc check --full runs them."
        )
    if any(r.outcome.verdict == "erratum" and r.claim.paper in PAPERS for r in results):
        yield (
            "The papers were read by machine, so a wrong symbol may be the fault of the reading "
            "and not of the authors. Compare with the published page before you cite an erratum."
        )


def wrapped(label: str, text: str, indent: int = 2) -> str:
    head = " " * indent + f"{label:<12}"
    if label in ("printed", "derived", "difference"):  # a formula is never broken
        return head + text
    return textwrap.fill(
        text, 100, initial_indent=head, subsequent_indent=" " * len(head), break_on_hyphens=False
    )


def finding(result: Result) -> Iterator[str]:
    """The lines of a finding in full."""
    claim, outcome = result.claim, result.outcome
    yield cell(f"{claim.paper} {claim.ref}, {claim.title}: {outcome.verdict}")
    yield from (wrapped(name, shown(value)) for name, value in evidence(outcome).items())
    for label, part in outcome.cells:
        if part.verdict not in FINDINGS:
            continue
        parts = {name: shown(value) for name, value in evidence(part).items()}
        if set(parts) <= {"printed", "derived"}:
            yield f"  {cell(label)}: " + ", ".join(f"{name} {text}" for name, text in parts.items())
        else:
            yield f"  {cell(label)}: {part.verdict}"
            yield from (wrapped(name, text, 4) for name, text in parts.items())
    if claim.note:
        yield wrapped("note", cell(claim.note))


def outcome_json(outcome: Outcome) -> dict[str, Any]:
    def text(value: Any) -> str | None:
        return (
            python(value) if isinstance(value, sp.Expr) else None if value is None else str(value)
        )

    return {
        "verdict": outcome.verdict,
        **{name: text(getattr(outcome, name)) for name in ("printed", "derived", "difference")},
        **{name: getattr(outcome, name) or None for name in ("condition", "witness", "note")},
        "cells": [{"cell": label, **outcome_json(part)} for label, part in outcome.cells],
    }


def result_json(result: Result) -> dict[str, Any]:
    claim, fields = result.claim, outcome_json(result.outcome)
    fields["note"] = " ".join(filter(None, (fields["note"], claim.note))) or None
    return {
        "paper": claim.paper,
        "ref": claim.ref,
        "title": claim.title,
        "known": claim.known,
        **fields,
        "error": result.error or None,
    }

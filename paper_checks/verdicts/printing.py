"""Outcomes as terminal text and as JSON."""

import textwrap
from typing import Any

import sympy as sp

from derivations.text.printing import plain, python
from numeric.display import cell
from paper_checks.verdicts.outcome import NOT_RUN, Outcome

_FORMULAS = ("printed", "derived", "difference", "equation", "should be", "to paste")
"""What is never broken across lines."""


def shown(value: Any) -> str:
    return plain(value) if isinstance(value, sp.Expr) else cell(value)


def evidence(outcome: Outcome) -> dict[str, Any]:
    """The parts of an outcome that it has, in reading order."""
    parts = {
        **outcome.sides(),
        "difference": outcome.difference,
        "holds if": outcome.condition,
        "witness": outcome.witness,
        "note": outcome.note,
    }
    return {name: value for name, value in parts.items() if value is not None and value != ""}


def wrapped(label: str, text: str, indent: int = 2) -> str:
    head = " " * indent + f"{label:<12}"
    if label in _FORMULAS:
        return head + text
    return textwrap.fill(
        text, 100, initial_indent=head, subsequent_indent=" " * len(head), break_on_hyphens=False
    )


def _json_text(value: Any) -> str | None:
    if value is None:
        return None
    return python(value) if isinstance(value, sp.Expr) else str(value)


def outcome_json(outcome: Outcome) -> dict[str, Any]:
    formulas = ("printed", "derived", "difference")
    texts = ("condition", "witness", "second_route", "note")
    return {
        "verdict": outcome.verdict,
        "not_run": outcome.label == NOT_RUN,
        **{name: _json_text(getattr(outcome, name)) for name in formulas},
        **{name: getattr(outcome, name) or None for name in texts},
        "cells": [{"cell": label, **outcome_json(part)} for label, part in outcome.cells],
    }

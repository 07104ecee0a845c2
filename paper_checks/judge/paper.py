"""A paper, as a list of claims."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import BooleanAtom

from derivations import symbols
from derivations.text.formulas import formula
from derivations.text.printing import plain
from numeric.display import printable
from paper_checks.judge.comparison import judge_number
from paper_checks.judge.quantities import Quantity, Value, judge_formula
from paper_checks.verdicts.claim import Claim, Kind, Severity
from paper_checks.verdicts.outcome import InternalError, Outcome, Verdict, tabulated

SYMBOLS = (symbols.m, symbols.b, symbols.n, symbols.r, symbols.t, symbols.phi, symbols.sigma2)


def _quantity(derived: Any) -> Quantity:
    value = derived() if callable(derived) else derived
    return value if isinstance(value, Quantity) else Value(value)


def _in_words(value: Any) -> str:
    if isinstance(value, set | frozenset):
        return "{" + ", ".join(sorted(map(_in_words, value))) + "}"
    if isinstance(value, list | tuple):
        return ", ".join(map(_in_words, value))
    if isinstance(value, sp.Expr):
        return plain(value)
    if isinstance(value, bool | np.bool_ | BooleanAtom):
        return "true" if value else "false"
    return str(value)


@printable
@dataclass
class Paper:
    """The claims of one paper or draft. Each method adds one; nothing is computed until it runs.

    `derived` is a function without arguments that returns a SymPy expression or a quantity
    (`Bias`, `Expectation`, `Variance`). A quantity knows a second route to its value, which must
    agree before a claim is confirmed or called an erratum.

    Every method that adds a claim takes these options:

    - `known`: the verdict that the claim is known to have;
    - `note`: a remark for the report;
    - `kind`: "result", "assumption", or "definition" if it only shows that tavc follows the
      paper's recipe;
    - `severity`, reported for an erratum only: "substantive" if someone who used the formula as
      printed would get a wrong answer, or "slip";
    - `misread`, likewise: the one character whose misreading would explain it, in a few words;
    - `repeats`: the label of an earlier claim that this one says again, or another paper's key
      and label. If the two have the same verdict, a summary counts them once.

    A `table`, or a `claim` with a check of its own, gets its outcomes from `judge` (a formula),
    `judge_number` (a figure) and `judge_statement` (anything discrete).

    >>> from derivations.estimators.families import NBM
    >>> from paper_checks.judge.quantities import Bias
    >>> draft = Paper("draft")
    >>> draft.formula("(1)", "bias of NBM", "γ₁(b + 1)/(mb)", lambda: Bias(NBM()))
    >>> draft.claims[0].check().verdict
    'erratum'
    """

    key: str
    title: str = ""
    symbols: Sequence[sp.Symbol] = ()
    claims: list[Claim] = field(default_factory=list)

    @property
    def heading(self) -> str:
        return f"{self.key}: {self.title}" if self.title else self.key

    def read(self, printed: Any) -> sp.Expr:
        own = {symbol.name: symbol for symbol in (*SYMBOLS, *self.symbols)}
        return formula(printed, [*own.values()], gammas=True, free=True, name="the printed formula")

    def judge(self, printed: Any, derived: Any) -> Outcome:
        """The verdict on a printed formula, against a quantity or a bare expression."""
        return judge_formula(self.read(printed), _quantity(derived), printed)

    def judge_number(
        self,
        printed: str,
        derived: Any,
        second_route: Callable[[], Any] | None = None,
        route: str = "a second route",
        tolerance: float = 1e-6,
    ) -> Outcome:
        """The verdict on a printed figure, to its printed digits.

        `second_route` computes the number without the derivation, to the relative `tolerance`,
        and `route` says how in a few words.
        """
        return judge_number(printed, derived, second_route, route, tolerance)

    def judge_statement(
        self,
        printed: Any,
        derived: Any,
        second_route: Callable[[], Any],
        route: str = "a second route",
    ) -> Outcome:
        """The verdict on something discrete: a ranking, a sign, a set, a whole number, True.

        `printed` is what the paper says, `derived` is what the derivation gives, and
        `second_route` works it out without the derivation. They are compared with ==.

        >>> Paper("draft").judge_statement("negative", "positive", lambda: "positive").verdict
        'erratum'
        """
        measured = second_route()
        evidence = f"{route} gives {_in_words(measured)}"
        if measured != derived:
            raise InternalError(
                "tavc has an internal error, and gives no verdict: "
                f"its derivation gives {_in_words(derived)}, but {evidence}"
            )
        sides = _in_words(printed), _in_words(derived)
        if printed == derived:
            return Outcome(Verdict.CONFIRMED, *sides, second_route=evidence)
        return Outcome(Verdict.ERRATUM, *sides, witness=evidence)

    def claim(
        self,
        ref: str,
        title: str,
        check: Callable[[], Outcome],
        *,
        known: str = "confirmed",
        note: str = "",
        kind: str = "result",
        severity: str = "substantive",
        misread: str = "",
        repeats: str = "",
    ) -> None:
        """A claim with a check of its own."""
        frame = inspect.currentframe()
        while frame and frame.f_code.co_filename == __file__:
            frame = frame.f_back
        place = f"{frame.f_code.co_filename}, line {frame.f_lineno}" if frame else ""
        weight = Kind.named(kind, "kind"), Severity.named(severity, "severity")
        repeats = next((claim.name for claim in self.claims if claim.ref == repeats), repeats)
        known = Verdict.named(known, "a verdict")
        claim = Claim(self.key, str(ref), str(title), check, known, note, place, *weight)
        self.claims.append(replace(claim, misread=misread, repeats=repeats))

    def formula(
        self,
        ref: str,
        title: str,
        printed: Any,
        derived: Any,
        *,
        unless: tuple[str, Callable[[], Quantity]] | None = None,
        **options: str,
    ) -> None:
        """A printed formula. `unless` is an unstated condition, and a case outside it."""

        def check() -> Outcome:
            outcome = self.judge(printed, derived)
            if unless and outcome.verdict == Verdict.CONFIRMED:
                outside = _quantity(unless[1])
                if witness := outside.witness(outcome.printed):
                    note = "The derived formula is for the witness's case, outside the condition."
                    found = {"derived": outside.expr, "witness": witness, "note": note}
                    return replace(
                        outcome, verdict=Verdict.CONDITIONAL, condition=unless[0], **found
                    )
            return outcome

        self.claim(ref, title, check, **options)

    def number(
        self,
        ref: str,
        title: str,
        printed: str,
        derived: Callable[[], Any],
        second_route: Callable[[], Any] | None = None,
        route: str = "a second route",
        **options: str,
    ) -> None:
        """A printed figure, as text, so that its digits are known. See `judge_number`."""

        def check() -> Outcome:
            return self.judge_number(printed, derived(), second_route, route)

        self.claim(ref, title, check, **options)

    def statement(
        self,
        ref: str,
        title: str,
        printed: Any,
        derived: Callable[[], Any],
        second_route: Callable[[], Any],
        route: str = "a second route",
        **options: str,
    ) -> None:
        """A printed ranking, sign, set or yes-or-no statement. See `judge_statement`."""

        def check() -> Outcome:
            return self.judge_statement(printed, derived(), second_route, route)

        self.claim(ref, title, check, **options)

    def fact(self, ref: str, title: str, holds: Callable[[], bool], **options: str) -> None:
        """A statement that a computation shows to be true, or fails to. It has no second route."""
        self.claim(
            ref,
            title,
            lambda: Outcome(Verdict.CONFIRMED if holds() else Verdict.UNRESOLVED),
            **options,
        )

    def table(
        self,
        ref: str,
        title: str,
        cells: Callable[[], Iterable[tuple[str, Outcome]]],
        **options: str,
    ) -> None:
        """A table, as a label and an outcome for each cell."""
        self.claim(ref, title, lambda: tabulated(cells()), **options)

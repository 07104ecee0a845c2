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

    A `table`, or a `claim` with a check of its own, gets its outcomes from `judge` (a formula),
    `judge_number` (a figure) and `judge_statement` (anything discrete).

    Parameters:
        key: A short name, for reports.
        title: The paper's title.
        symbols: The SymPy symbols that its formulas use, beyond tavc's own.
        claims: The claims so far.

    Examples:
        >>> import tavc
        >>> draft = tavc.Paper("draft")
        >>> draft.formula("(1)", "bias of NBM", "γ₁(b + 1)/(mb)", lambda: tavc.Bias(tavc.NBM()))
        >>> draft.claims[0].check().verdict
        'erratum'
    """

    key: str
    title: str = ""
    symbols: Sequence[sp.Symbol] = ()
    claims: list[Claim] = field(default_factory=list)

    @property
    def heading(self) -> str:
        """:meta private:"""
        return f"{self.key}: {self.title}" if self.title else self.key

    def read(self, printed: Any) -> sp.Expr:
        """:meta private:"""
        own = {symbol.name: symbol for symbol in (*SYMBOLS, *self.symbols)}
        return formula(printed, [*own.values()], gammas=True, free=True, name="the printed formula")

    def judge(self, printed: Any, derived: Any) -> Outcome:
        """The verdict on a printed formula, against a quantity or a bare expression.

        Parameters:
            printed: The formula, as text, LaTeX or a SymPy expression.
            derived: A `Bias`, `Expectation` or `Variance`, or a SymPy expression.

        Returns:
            An `Outcome`.

        Examples:
            >>> import tavc
            >>> draft = tavc.Paper("draft")
            >>> draft.judge("2σ⁴/b", tavc.Variance("nbm")).verdict
            'erratum'
        """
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

        Parameters:
            printed: The figure, as text.
            derived: Its derived value.
            second_route: A function that works it out without the derivation.
            route: How it does so, in a few words.
            tolerance: The relative tolerance to which the second route must agree.

        Returns:
            An `Outcome`.

        Examples:
            >>> import tavc
            >>> draft = tavc.Paper("draft")
            >>> draft.judge_number("1.33", 4 / 3, lambda: 1 + 1 / 3).verdict
            'confirmed'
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

        Parameters:
            printed: What the paper says.
            derived: What the derivation gives. The two are compared with ==.
            second_route: A function that works it out without the derivation.
            route: How it does so, in a few words.

        Returns:
            An `Outcome`.

        Examples:
            >>> import tavc
            >>> draft = tavc.Paper("draft")
            >>> draft.judge_statement("negative", "positive", lambda: "positive").verdict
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
        """Add a claim with a check of its own. Every method that adds a claim takes these options.

        Parameters:
            ref: The label in the paper, such as "(4)".
            title: A few words on what it claims.
            check: A function that returns an `Outcome`.
            known: The verdict that the claim is known to have.
            note: A remark for the report.
            kind: "result", "assumption", or "definition" if it only shows that tavc follows the
                paper's recipe.
            severity: Reported for an erratum only: "substantive" if someone who used the formula as
                printed would get a wrong answer, or "slip".
            misread: Likewise: the one character whose misreading would explain it, in a few words.
            repeats: The label of an earlier claim that this one says again, or another paper's key
                and label. If the two have the same verdict, a summary counts them once.

        Examples:
            >>> import tavc
            >>> draft = tavc.Paper("draft")
            >>> draft.claim("(1)", "a third", lambda: draft.judge_number("0.33", 1 / 3))
        """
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
        """Add a printed formula.

        Parameters:
            ref: The label in the paper, such as "(4)".
            title: A few words on what it claims.
            printed: The formula, as text, LaTeX or a SymPy expression.
            derived: A function that returns a quantity or a SymPy expression.
            unless: An unstated condition, and a case outside it.
            **options: Those of `claim`.

        Examples:
            >>> import tavc
            >>> draft = tavc.Paper("draft")
            >>> draft.formula("(1)", "variance", "2σ⁴/(b - 1)", lambda: tavc.Variance("nbm"))
        """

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
        """Add a printed figure.

        Parameters:
            ref: The label in the paper, such as "(4)".
            title: A few words on what it claims.
            printed: The figure, as text, so that its digits are known.
            derived: A function that returns its value.
            second_route: A function that works it out without the derivation.
            route: How it does so, in a few words.
            **options: Those of `claim`.

        Examples:
            >>> import tavc
            >>> draft = tavc.Paper("draft")
            >>> draft.number("§2", "OBM's constant", "1.33", tavc.OBM().variance_constant)
        """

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
        """Add a printed ranking, sign, set or yes-or-no statement.

        Parameters:
            ref: The label in the paper, such as "(4)".
            title: A few words on what it claims.
            printed: What the paper says.
            derived: A function that returns what the derivation gives.
            second_route: A function that works it out without the derivation.
            route: How it does so, in a few words.
            **options: Those of `claim`.

        Examples:
            >>> import tavc
            >>> draft = tavc.Paper("draft")
            >>> draft.statement("§2", "4/3 < 2", True, lambda: 4 / 3 < 2, lambda: 4 < 6)
        """

        def check() -> Outcome:
            return self.judge_statement(printed, derived(), second_route, route)

        self.claim(ref, title, check, **options)

    def fact(self, ref: str, title: str, holds: Callable[[], bool], **options: str) -> None:
        """Add a statement that a computation shows to be true, or fails to. It has no second route.

        Parameters:
            ref: The label in the paper, such as "(4)".
            title: A few words on what it claims.
            holds: A function that returns whether it is true.
            **options: Those of `claim`.

        Examples:
            >>> import tavc
            >>> draft = tavc.Paper("draft")
            >>> draft.fact("§2", "OBM beats NBM", lambda: tavc.OBM().variance_constant() < 2)
        """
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
        """Add a table.

        Parameters:
            ref: The label in the paper, such as "(4)".
            title: A few words on what it claims.
            cells: A function that gives a label and an `Outcome` for each cell.
            **options: Those of `claim`.

        Examples:
            >>> import tavc
            >>> draft = tavc.Paper("draft")
            >>> draft.table("Table 1", "v", lambda: [("OBM", draft.judge_number("1.33", 4 / 3))])
        """
        self.claim(ref, title, lambda: tabulated(cells()), **options)

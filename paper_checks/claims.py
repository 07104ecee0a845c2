"""A paper, as a list of claims."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from derivations import symbols
from derivations.text.formulas import formula
from derivations.text.latex import is_latex, to_plain
from paper_checks.judge.comparison import judge, judge_number
from paper_checks.judge.outcome import VERDICTS, Outcome
from paper_checks.judge.quantities import Quantity, Value

SYMBOLS = (symbols.m, symbols.b, symbols.n, symbols.r, symbols.t, symbols.phi, symbols.sigma2)


@dataclass(frozen=True)
class Claim:
    """One thing that a paper says, how to check it, and the verdict that it is known to have."""

    paper: str
    ref: str
    title: str
    check: Callable[[], Outcome]
    known: str
    note: str
    place: str = ""
    """The file and line that state it."""


def _quantity(derived: Any) -> Quantity:
    value = derived() if callable(derived) else derived
    return value if isinstance(value, Quantity) else Value(value)


@dataclass
class Paper:
    """The claims of one paper or draft. Each method adds one; nothing is computed until it runs.

    `derived` is a function without arguments that returns a SymPy expression or a quantity
    (`Bias`, `Expectation`, `Variance`). A quantity knows a second route to its value, which is
    what makes a difference an erratum. `known` is the verdict that the claim is known to have.

    >>> from derivations.definitions.batch_means import NBM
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

    def read(self, printed: Any) -> sp.Expr:
        if isinstance(printed, str) and is_latex(printed):
            printed = to_plain(printed)
        own = {symbol.name: symbol for symbol in (*SYMBOLS, *self.symbols)}
        return formula(printed, own.values(), gammas=True, free=True, name="the printed formula")

    def judge(self, printed: Any, derived: Any) -> Outcome:
        return judge(self.read(printed), _quantity(derived), printed)

    def claim(
        self,
        ref: str,
        title: str,
        check: Callable[[], Outcome],
        *,
        known: str = "confirmed",
        note: str = "",
    ) -> None:
        """A claim with a check of its own."""
        frame = inspect.currentframe()
        while frame and frame.f_code.co_filename == __file__:
            frame = frame.f_back
        place = f"{frame.f_code.co_filename}, line {frame.f_lineno}" if frame else ""
        verdict = Outcome(known).verdict
        self.claims.append(Claim(self.key, str(ref), str(title), check, verdict, note, place))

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
            if unless and outcome.verdict == "confirmed":
                outside = _quantity(unless[1])
                if witness := outside.witness(outcome.printed):
                    note = "The derived formula is for the witness's case, outside the condition."
                    found = {"derived": outside.expr, "witness": witness, "note": note}
                    return replace(outcome, verdict="conditional", condition=unless[0], **found)
            return outcome

        self.claim(ref, title, check, **options)

    def number(
        self, ref: str, title: str, printed: str, derived: Callable[[], Any], **options: str
    ) -> None:
        """A printed figure, as text, so that its digits are known."""
        self.claim(ref, title, lambda: judge_number(printed, derived()), **options)

    def fact(self, ref: str, title: str, holds: Callable[[], bool], **options: str) -> None:
        """A statement that a computation shows to be true, or fails to."""
        self.claim(ref, title, lambda: Outcome("confirmed" if holds() else "unresolved"), **options)

    def table(
        self,
        ref: str,
        title: str,
        cells: Callable[[], Iterable[tuple[str, Outcome]]],
        **options: str,
    ) -> None:
        """A table, as a label and an outcome for each cell."""

        def check() -> Outcome:
            found = tuple(cells())
            return Outcome(
                max((cell.verdict for _, cell in found), key=VERDICTS.index), cells=found
            )

        self.claim(ref, title, check, **options)

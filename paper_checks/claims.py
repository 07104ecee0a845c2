"""Claims, and the verdicts that are computed for them."""

import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import sympy as sp

from derivations import symbols
from derivations.algebra.rational import vanishes
from derivations.text.formulas import formula
from derivations.text.latex import is_latex, to_plain
from paper_checks.quantities import Quantity, Value

VERDICTS = ("confirmed", "supported", "conditional", "unresolved", "erratum")
"""From best to worst. A table has the worst verdict of its cells."""
FINDINGS = VERDICTS[2:]
SYMBOLS = (symbols.m, symbols.b, symbols.n, symbols.r, symbols.t, symbols.phi, symbols.sigma2)


@dataclass(frozen=True)
class Outcome:
    """A verdict with its evidence. `printed` and `derived` are formulas, numbers or text."""

    verdict: str
    printed: Any = None
    derived: Any = None
    difference: Any = None
    condition: str = ""
    witness: str = ""
    note: str = ""
    cells: tuple[tuple[str, "Outcome"], ...] = ()

    def __post_init__(self) -> None:
        if self.verdict not in VERDICTS:
            raise ValueError(f"a verdict is one of {', '.join(VERDICTS)}; got {self.verdict!r}")

    def _repr_markdown_(self) -> str:
        from paper_checks import document, page

        heading = page.Heading(4, [page.Verdict(self.verdict)])
        return page.as_markdown([heading, *document.outcome_blocks(self)])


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


def agrees_to_digits(printed: str, value: Any) -> bool:
    """Whether the value rounds to the printed decimal."""
    number = Decimal(printed.replace("−", "-").replace(",", ""))
    half = sp.Rational(10) ** int(number.as_tuple().exponent) / 2
    return bool(abs(sp.Rational(str(number)) - value) <= half * (1 + 1e-9))


def _quantity(derived: Any) -> Quantity:
    value = derived() if callable(derived) else derived
    return value if isinstance(value, Quantity) else Value(value)


def _unrounded(text: Any, printed: sp.Expr, quantity: Quantity) -> tuple[str, sp.Expr] | None:
    """The text's one decimal and its true value, if the formulas differ in that factor alone."""
    decimals = re.findall(r"\d+\.\d+", text) if isinstance(text, str) else []
    if len(decimals) != 1 or len(decimals[0].replace(".", "").lstrip("0")) < 3:
        return None
    point = {s: sp.Rational(1, 50 + k) for k, s in enumerate(sorted(printed.free_symbols, key=str))}
    factor = (quantity.expr / printed).subs(point | {symbols.sigma2: 3})
    value = (factor * sp.Rational(decimals[0])).evalf(30)
    alone = value.is_Float and vanishes(quantity.difference(printed * factor))
    return (decimals[0], value) if alone else None


def judge(printed: sp.Expr, quantity: Quantity, text: Any = None) -> Outcome:
    """Hold a formula against a derived one. A difference is an erratum only with a witness.

    A constant factor that `text` gives to three digits or more counts as rounded.
    """
    difference = quantity.difference(printed)
    same = Outcome("confirmed", printed, quantity.expr, condition=quantity.condition)
    if vanishes(difference):
        return same
    differing = replace(same, difference=difference)
    if rounded := _unrounded(text, printed, quantity):
        decimal, value = rounded
        rest = printed / sp.Rational(decimal)
        theirs, ours = (
            sp.Mul(x, rest, evaluate=rest == 1)
            for x in (sp.Float(decimal, ""), value.evalf(len(decimal) + 1))
        )
        differing = Outcome("confirmed", theirs, ours, condition=quantity.condition)
        if agrees_to_digits(decimal, value):
            return replace(differing, note="The constant agrees to its printed digits.")
    if witness := quantity.witness(printed):
        return replace(differing, verdict="erratum", witness=witness)
    return replace(differing, verdict="unresolved", note="No second route settles the difference.")


def judge_number(
    printed: str, derived: Any, second_route: Callable[[], Any] | None = None
) -> Outcome:
    """Hold a printed figure against a derived one, to the printed digits."""
    if agrees_to_digits(printed, derived):
        return Outcome("confirmed", printed, derived)
    if second_route is not None:
        other = second_route()
        if abs(other - derived) <= 1e-6 * abs(derived) and not agrees_to_digits(printed, other):
            return Outcome("erratum", printed, derived, witness=f"a second route gives {other:.8g}")
    return Outcome("unresolved", printed, derived)


def judge_simulated(printed: Any, value: float, error: float, reach: float = 4.0) -> Outcome:
    """`supported` if the printed figure is within `reach` standard errors of the simulated one."""
    verdict = "supported" if abs(float(printed) - value) <= reach * error else "unresolved"
    return Outcome(verdict, printed, f"{value:.5g} ± {error:.2g}")


@dataclass
class Paper:
    """The claims of one paper or draft. Each method adds one; nothing is computed until it runs.

    `derived` is a function without arguments that returns a SymPy expression or a quantity
    (`Bias`, `Expectation`, `Variance`). A quantity knows a second route to its value, which is
    what makes a difference an erratum. `known` is the verdict that the claim is known to have.

    >>> from derivations.definitions.batch_means import NBM
    >>> from paper_checks.quantities import Bias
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

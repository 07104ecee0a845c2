"""A formula from a draft, held against the derived one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import sympy as sp

from derivations.analysis.optimum import leading_bias
from derivations.definitions.terms import free_symbols, unspecified_in
from derivations.estimators.estimator import Estimator, check_estimator
from derivations.processes.process import Process, check_process
from derivations.symbols import b, kappa, m, n, phi, r, rho, sigma2
from derivations.text.notation import notation_from
from paper_checks.judge import corrections, entries, granted, statement, wording
from paper_checks.judge.constants import of_constants
from paper_checks.judge.equation import IN_LAW
from paper_checks.judge.lone_formula import read
from paper_checks.judge.moments import ESTIMATES
from paper_checks.judge.request import Request
from paper_checks.judge.statement import (
    COVARIANCES,
    LETTERS,
    MEAN,
    MEANS,
    MOMENTS,
    VARIANCE,
    Statement,
)
from paper_checks.judge.verdict import judge_statement
from paper_checks.verdicts import page, printing
from paper_checks.verdicts.letters import Letters
from paper_checks.verdicts.outcome import Outcome, Verdict
from paper_checks.verdicts.phrases import joined, phrase


class _Kind(NamedTuple):
    """An option of `verify`: its left side if none is written, and what a written one must have."""

    name: str
    left: sp.Expr
    symbols: tuple[sp.Symbol, ...]
    noun: str


_SIZES, _LEAST = (tuple(map(x, (0, 1))) for x in (statement.best_size, statement.least_mse))
_KINDS = {
    "variance": _Kind("variance", VARIANCE, (*COVARIANCES,), "a variance"),
    "bias": _Kind("bias", MEAN - sigma2, (*MEANS,), "an expectation"),
    "expectation": _Kind("expectation", MEAN, (*MEANS,), "an expectation"),
    "mse": _Kind("MSE", (MEAN - sigma2) ** 2 + VARIANCE, (*MEANS,), "an MSE"),
    "covariance": _Kind("covariance", statement.covariance(0, 1), (*COVARIANCES,), "a covariance"),
    "best_size": _Kind("best batch size", _SIZES[0], _SIZES, "a best size"),
    "least_mse": _Kind("least MSE", _LEAST[0], _LEAST, "a least MSE"),
    "law": _Kind("limiting law", ESTIMATES[0], ESTIMATES, "the estimator itself"),
    "constant": _Kind("constant", sigma2, (), "a constant"),
}
_HINTS = {
    r: "write the ratio as r in the estimator too, as in jackknife(obm, r)",
    phi: "give a process such as ar1(phi)",
    rho: "give a process such as mm1(rho)",
}


@dataclass(frozen=True, repr=False)
class Verification(Outcome):
    """A verdict on a formula, true if it is right. `difference` is printed − derived."""

    subject: str = ""
    compared: str = ""
    _corrected: Callable[[], Statement | None] | None = field(default=None, compare=False)

    def __bool__(self) -> bool:
        return self.verdict in (Verdict.CONFIRMED, Verdict.SUPPORTED, Verdict.CONDITIONAL)

    def in_letters(self, letters: Letters, taken: Iterable[sp.Symbol] = ()) -> "Verification":
        """The same in an author's letters. `taken` are those that stand for nothing of tavc's.

        :meta private:
        """
        return wording.translated(self, letters, taken)

    def correction(self, letters: Letters | None = None, taken: Iterable[sp.Symbol] = ()) -> str:
        r"""For an erratum, a right side that is right.

        Parameters:
            letters: An author's letters, with what each stands for, to write it in.
            taken: The author's letters that stand for nothing of tavc's.

        Returns:
            LaTeX, which is empty if none is found.

        Examples:
            >>> import tavc
            >>> print(tavc.verify("nbm", variance="2σ⁴/(b + 1)").correction())
            \frac{2 \sigma^{4}}{b - 1}
        """
        if self._corrected is None or (right := self._corrected()) is None:
            return ""
        shown = replace(self, derived=sp.Tuple(right.expr, *(x.expr for x in right.rates)))
        return corrections.right_side(right, wording.alphabet(shown, letters or {}, taken))

    def _parts(self) -> dict[str, Any]:
        return {"compared": self.compared} | printing.evidence(self)

    def __repr__(self) -> str:
        lines = (printing.wrapped(name, printing.shown(x)) for name, x in self._parts().items())
        return "\n".join([f"{self.verdict}: {printing.shown(self.subject)}", *lines])

    def _repr_markdown_(self) -> str:
        parts = self._parts()
        formulas = {k: parts.pop(k) for k in ("printed", "derived", "difference") if k in parts}
        return page.as_markdown(
            [
                page.Heading(4, [page.Badge(f"{self.verdict}:"), self.subject]),
                page.Table(list(formulas), [list(formulas.values())]),
                *(f"{name.capitalize()}: {text}" for name, text in parts.items()),
            ]
        )


class NoSuchParameter(ValueError):
    """The formula has r, φ or ρ, and neither the estimator nor the process has."""

    def __init__(self, kind: str, symbol: sp.Symbol) -> None:
        super().__init__(
            f"the {kind} has {symbol}, which stands for nothing here; {_HINTS[symbol]}"
        )
        self.symbol = symbol


def _parameters(estimators: Sequence[Estimator], process: Process | None) -> set[sp.Symbol]:
    own = process.free_symbols if process else set()
    return own.union(*(free_symbols(x.terms) for x in estimators))


def known_symbols(estimators: Sequence[Estimator], process: Process | None) -> list[sp.Symbol]:
    return [m, b, n, sigma2, kappa, r, phi, rho, *sorted(_parameters(estimators, process), key=str)]


def on_process(
    said: Statement, kind: str, estimators: Sequence[Estimator], process: Process | None
) -> Statement:
    """The statement with the process's values for φ and ρ. Errors call it `kind`."""
    own = _parameters(estimators, process)
    if said.left.has(*MOMENTS) and said.expr.has(sp.Piecewise, sp.Min, sp.Max, sp.Abs):
        raise ValueError(f"the {kind} has cases, min, max or abs; verify one case at a time")
    values = {x: getattr(process, x.name) for x in (phi, rho) if hasattr(process, x.name)}
    values = {symbol: x for symbol, x in values.items() if symbol not in own}
    sides = sp.Tuple(said.left, said.expr).xreplace(values)
    if sides.has(sp.nan, sp.zoo):
        raise ValueError(f"the {kind} is undefined on {process!r}")
    for symbol in _HINTS:
        if sides.has(symbol) and symbol not in own:
            raise NoSuchParameter(kind, symbol)
    return replace(
        said,
        left=sides[0],
        expr=sides[1],
        template=said.template.xreplace(values),
        rates=tuple(x._replace(expr=x.expr.xreplace(values)) for x in said.rates),
    )


def verify(
    estimator: Estimator | str | None = None,
    *,
    bias: Any = None,
    variance: Any = None,
    expectation: Any = None,
    mse: Any = None,
    covariance: Any = None,
    best_size: Any = None,
    least_mse: Any = None,
    law: Any = None,
    constant: Any = None,
    other: Estimator | str | None = None,
    process: Process | str | None = None,
    notation: Mapping[str, Any] | None = None,
) -> Verification:
    r"""Hold one formula, as text, LaTeX or a SymPy expression, against the derived one.

    An O-term, a limit or ∼ sets how far it is compared.

    Parameters:
        estimator: An estimator or its spec.
        bias, variance, expectation, mse, covariance, best_size, least_mse, law: The formula, under
            the name of what it gives. Pass one.
        constant: A formula for a constant of the process, such as σ² or γ₁/σ². It takes no
            estimator.
        other: A second estimator, which a left side calls W.
        process: The process that the formula is for, if it is not for all.
        notation: The meaning of your own symbols.

    Returns:
        A `Verification`, which is true if the formula is right.

    Raises:
        InternalError: If tavc's own two routes disagree.

    Examples:
        >>> import tavc
        >>> tavc.verify("nbm", bias=r"-\frac{\gamma_1(b+1)}{mb} + O(1/m^2)").verdict
        'confirmed'
        >>> tavc.verify("nbm", bias="-gamma_1/m + O(1/m^2)").difference
        gamma_1/(b*m)
        >>> ours = {r"\ell": "m", r"\Gamma": r"-\gamma_1"}
        >>> tavc.verify("area(1)", bias=r"3\Gamma/\ell + O(\ell^{-2})", notation=ours).verdict
        'confirmed'
        >>> tavc.verify("obm", best_size="1.1447 (γ₁/σ²)^(2/3) n^(1/3)").verdict
        'confirmed'
    """
    offered = {"bias": bias, "variance": variance, "expectation": expectation, "mse": mse}
    offered |= {"covariance": covariance, "best_size": best_size, "least_mse": least_mse}
    offered |= {"law": law, "constant": constant}
    given = [kind for kind, value in offered.items() if value is not None]
    if len(given) != 1:
        got = " and ".join(given) or "none"
        raise ValueError(f"give exactly one of {', '.join(offered)}; got {got}")
    kind, estimators = _KINDS[given[0]], _estimators(given[0], estimator, other)
    process = None if process is None else check_process(process)
    known, own = known_symbols(estimators, process), notation_from(notation)
    profiles = unspecified_in(term for x in estimators for term in x.terms)
    said = read(offered[given[0]], known, kind.name, kind.left, own, len(estimators), profiles)
    if kind.symbols and not said.left.has(*kind.symbols):
        found = next(x.noun for x in _KINDS.values() if said.left.has(*x.symbols))
        raise ValueError(f"the formula was given as the {kind.name}, but its left side is {found}")
    if given == ["law"] and said.relation == "=":
        said = replace(said, relation=IN_LAW)
    return verification(on_process(said, kind.name, estimators, process), estimators, process)


def _estimators(option: str, *given: Estimator | str | None) -> list[Estimator]:
    first, other = given
    if option == "constant":
        if first is not None or other is not None:
            raise ValueError("a constant is that of a process; give no estimator with it")
        return []
    if first is None:
        raise ValueError(f'{option} needs an estimator, such as "obm"')
    if option == "covariance" and other is None:
        raise ValueError('a covariance needs a second estimator; give it as other, such as "nbm"')
    return [check_estimator(x) for x in given if x is not None]


def verification(
    said: Statement, estimators: Sequence[Estimator], process: Process | None
) -> Verification:
    """The verdict on a statement. Its estimators come in the order of `ESTIMATES`."""
    judge = partial(_verification, estimators=estimators, process=process)
    if entries.has_entries(said):
        if process is not None:
            raise ValueError(f"it is about a series of vectors, and {process!r} is a scalar one")
        subject = f"the entries of {' and '.join(map(repr, estimators))}"
        order = partial(_bias_order, estimators)
        judge = partial(entries.by_entries, judge=judge, bias_order=order, subject=subject)
    found = granted.with_whole(judge(said), said.whole)
    if found.verdict != Verdict.ERRATUM:
        return found
    return replace(found, _corrected=partial(corrections.corrected, said, judge, found.derived))


def _bias_order(estimators: Sequence[Estimator], index: int) -> int | None:
    found = leading_bias(estimators[index].terms)
    return found[1] if found else None


def _verification(
    said: Statement, estimators: Sequence[Estimator], process: Process | None
) -> Verification:
    if estimators:
        request = Request(estimators[0], process, others=tuple(estimators[1:]))
        outcome, compared = judge_statement(said, request)
    else:
        outcome, compared = of_constants(said, process)
    subject = joined(" on ", _subject(said.left, estimators), repr(process) if process else "")
    return Verification(**vars(outcome), subject=subject, compared=compared)


def _subject(left: sp.Expr, estimators: Sequence[Estimator]) -> str:
    if not estimators:
        return phrase("{}", left)
    name = next((x.name for x in _KINDS.values() if x.left == left), None)
    if name and len(estimators) == 1 + (name == "covariance"):
        return f"the {name} of {' and '.join(map(repr, estimators))}"
    named = " and ".join(
        f"{letter} = {x!r}" for letter, x in zip(LETTERS, estimators, strict=False)
    )
    letters = dict(zip(ESTIMATES, map(sp.Symbol, LETTERS), strict=True))
    return phrase("{} for {}", left.xreplace(letters), named)

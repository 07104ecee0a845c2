"""The verdict on one link of a chain. An erratum stands only if no other reading is in doubt."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import sympy as sp

from derivations.estimators.estimator import Estimator
from derivations.processes.process import Process
from derivations.spec import parse_process
from derivations.symbols import b, gamma_order, kappa, m, phi, rho, sigma2
from derivations.text.printing import plain
from derivations.text.tree import Add, Cases, Name, Negative, Node, walk
from paper_checks.judge.equation import Growth, Sides, growth, statement
from paper_checks.judge.orders import Powers, Remainder, size
from paper_checks.judge.statement import MEAN, VARIANCE, Statement
from paper_checks.judge.verify import Verification, on_process, verification
from paper_checks.manuscript.chains import ABOUT, EQUALS, WEAKER, Link
from paper_checks.manuscript.glossary import Glossary, moments
from paper_checks.manuscript.named import Unreadable
from paper_checks.manuscript.reader import DraftReader
from paper_checks.manuscript.sentences import SIZE_READER
from paper_checks.manuscript.wording import Wording
from paper_checks.verdicts.phrases import joined
from paper_checks.verdicts.remarks import FewDigits, NoCumulant

_NAME_IT = "name it with --process or a '% tavc: process' line"
_DOTS = (Name("dots"), Negative(Name("dots")))


def printed_orders(expr: sp.Expr) -> set[Powers]:
    """The order in 1/m and 1/b of each term that a formula shows.

    >>> sorted(printed_orders(1 + (b + 1) / (m * b) * (2 + 1 / m)))
    [(0, 0), (1, 0), (2, 0)]
    """
    if expr.is_polynomial(m, b) or not (expr.is_Add or expr.is_Mul):
        return set(size(expr).terms)
    parts = [printed_orders(x) for x in expr.args]
    if expr.is_Add:
        return set().union(*parts)
    found = {(sp.S.Zero, sp.S.Zero)}
    for part in parts:
        found = {(i + p, j + q) for (i, j), (p, q) in product(found, part)}
    return found


def _smallest(expr: sp.Expr) -> list[Powers]:
    orders = printed_orders(expr) or {(sp.S.Zero, sp.S.Zero)}
    return sorted(
        x for x in orders if not any(y != x and y[0] >= x[0] and y[1] >= x[1] for y in orders)
    )


def _noted(result: Verification, note: str) -> Verification:
    return replace(result, note=joined(" ", note, result.note))


@dataclass(frozen=True)
class _Reading:
    """One way to take a link."""

    link: Link
    glossary: Glossary
    relation: str
    limit: Growth
    process: Process | None = None

    @cached_property
    def _read(self) -> tuple[Statement, Estimator]:
        reader, relation = DraftReader(self.glossary), self.relation.replace(ABOUT, EQUALS)
        said = statement(Sides(self.link.left, relation, self.link.right, self.limit), reader)
        if len(reader.estimators) > 1:
            names = " and ".join(reader.estimators.values())
            raise Unreadable(f"it is about more than one estimator: {names}")
        if not said.left.has(MEAN, VARIANCE):
            raise Unreadable("it does not depend on an estimator's mean or variance")
        return said, next(iter(reader.estimators))

    @property
    def estimator(self) -> Estimator:
        return self._read[1]

    @property
    def parameters(self) -> set[sp.Symbol]:
        """φ or ρ, if it has one."""
        said = self._read[0]
        return sp.Tuple(said.left, said.expr, *(x.expr for x in said.rates)).atoms() & {phi, rho}

    def statement(self) -> Statement:
        return on_process(self._read[0], "equation", [self.estimator], self.process)

    def verdict(self) -> Verification:
        said, note = self.statement(), ""
        if self.relation == ABOUT and not (said.remainders or said.rates):
            said = replace(
                said, remainders=tuple(Remainder(*x, True) for x in _smallest(said.expr))
            )
            bound = " + ".join(map(str, said.remainders))
            note = f"It is compared through the smallest order that it prints, as = … + {bound}."
        return _noted(verification(said, [self.estimator], self.process), note)

    def holding(self) -> Verification | None:
        with suppress(ValueError):
            return self.verdict() or None
        return None


def _has_bare_numbers(said: Statement) -> bool:
    """Whether a term keeps its size when the data are scaled, although the left side does not."""
    scaled = [x for x in (said.expr - said.left).free_symbols if x == sigma2 or gamma_order(x)]
    zero = dict.fromkeys([MEAN, VARIANCE, kappa, *scaled], 0)
    left, right = said.left.xreplace(zero), said.expr.xreplace(zero)
    return left == 0 and right != 0 and not right.has(sp.nan, sp.zoo)


def _without_dots(right: Node) -> Node | None:
    if isinstance(right, Add) and right.terms[-1] in _DOTS:
        return replace(right, terms=right.terms[:-1])
    return None


def _first_reading(link: Link, glossary: Glossary, closing: Growth) -> _Reading:
    relation, limit = link.relation, growth(link.notes, SIZE_READER)
    if relation not in WEAKER or limit is None:
        raise Unreadable(f"its {relation} is not judged; only a plain =, →, ∼ and ≈ are")
    if name := next(glossary.undeclared(link.left), None):
        raise Unreadable(f"{name} is not declared as an estimator")
    if not any(moments(link.left)):
        raise Unreadable("no E, Var, Bias or MSE that tavc knows is taken of the estimator")
    if any(isinstance(x, Cases) for x in walk(link.right)):
        raise Unreadable("it has cases")
    if any(moments(link.right)):
        raise Unreadable("its right side has a moment too")
    if shorter := _without_dots(link.right):
        link, relation = link._replace(right=shorter), max(relation, ABOUT, key=WEAKER.index)
    return _Reading(link, glossary, relation, limit | closing)


def _with_needed_process(reading: _Reading, process: Process | None) -> _Reading:
    if reading.parameters and process is not None:
        return replace(reading, process=process)
    said = reading._read[0]
    if letters := (said.left - said.expr).atoms() & {phi, rho}:
        letter, spec = (r"\phi", "ar1(phi)") if phi in letters else (r"\rho", "mm1(rho)")
        if not any(x in letters for t in reading.estimator.coefficients for x in t.free_symbols):
            raise Unreadable(f"it has {letter}, so it needs a process such as {spec}; {_NAME_IT}")
    if not _has_bare_numbers(said):
        return reading
    if process is None:
        raise Unreadable(f"a term has no σ² or γ in it, so it needs a process; {_NAME_IT}")
    return replace(reading, process=process)


def referee(
    link: Link, glossary: Glossary, wording: Wording, closing: Growth, *, last: bool
) -> tuple[Verification, Estimator]:
    """The verdict, or a ValueError with the reason why there is none.

    `closing` is what the formula's own last words let grow.
    """
    process = glossary.declared.process
    reading = _with_needed_process(_first_reading(link, glossary, closing), process)
    return _verdict(reading, wording, process, last), reading.estimator


def _verdict(
    reading: _Reading, wording: Wording, process: Process | None, last: bool
) -> Verification:
    said = reading.statement()
    if said.expr.has(kappa) and not said.left.has(VARIANCE):
        raise Unreadable("tavc's κ is in no expectation; give \\kappa a meaning as notation")
    result = reading.verdict()
    if result.verdict == "confirmed":
        return result
    is_exact = reading.relation == EQUALS and not (said.remainders or said.rates)
    if last or not is_exact:
        result = _as_worded(reading, result, wording, is_exact)
    if result.verdict == "conditional" and result.has(NoCumulant) and process:
        there = replace(reading, process=process).holding()
        if there is not None and there.verdict == "confirmed":
            return _noted(there, f"It holds on {process!r}, where κ = 0.")
    if result.verdict != "erratum":
        return result
    if process and (there := _holding_on(process, reading, said)):
        return _on_process_only(there, result, said, process)
    _raise_doubts(reading, said, result, wording)
    return result


def _as_worded(
    reading: _Reading, result: Verification, wording: Wording, is_exact: bool
) -> Verification:
    """A better verdict, if the sentence states a limit or an approximation that earns one."""
    limit, others = wording.growth | reading.limit, []
    if limit != reading.limit:
        shown = ", ".join(plain(x) for x in sorted(limit, key=lambda x: "mbn".index(x.name)))
        others.append(
            (replace(reading, limit=limit), f"It is read as {shown} → ∞, as its sentence says.")
        )
    if is_exact and wording.roughly:
        note = f"Its = is read as ≈, because its sentence says '{wording.roughly}'."
        others.append((replace(reading, relation=ABOUT, limit=limit), note))
    for other, note in others:
        found = other.holding()
        if found and (found.verdict == "confirmed" or not result):
            return _noted(found, note)
    return result


def _holding_on(process: Process, reading: _Reading, said: Statement) -> Verification | None:
    """The verdict on one process, if the formula could be meant for it alone and holds there.

    The limiting variance is the same on all, and nobody prints a γ for a process on which it is 0.
    """
    gammas = filter(gamma_order, said.expr.free_symbols)
    passes_limit = any(x.in_m > 1 for x in said.remainders) or (said.expr - said.left).has(m)
    with suppress(ValueError):
        if (said.left.has(MEAN) or passes_limit) and all(
            process.substitute(x) != 0 for x in gammas
        ):
            return replace(reading, process=process).holding()
    return None


def _on_process_only(
    there: Verification, general: Verification, said: Statement, process: Process
) -> Verification:
    """A formula in the γ's speaks of every process, and one without them may not."""
    if not any(map(gamma_order, said.expr.free_symbols)):
        return _noted(there, f"It holds on {process!r}, and not on every process.")
    condition = "; ".join(filter(None, (f"the process is {process!r}", there.condition)))
    return replace(general, verdict="conditional", condition=condition)


def _raise_doubts(
    reading: _Reading, said: Statement, result: Verification, wording: Wording
) -> None:
    if case := wording.special_case:
        raise Unreadable(f"it does not hold in general, and its sentence may limit it to {case}")
    if words := wording.not_asserted:
        raise Unreadable(f"it does not hold, but its sentence may not assert it: '{words}'")
    if said.expr.has(kappa) and "kurtosis" in wording.section:
        raise Unreadable("its κ may be a kurtosis, and tavc's is the sum of the fourth cumulants")
    if any(not (x.in_m.is_integer and x.in_b.is_integer) for x in said.remainders):
        raise Unreadable("its rate may be for a batch size that is tied to n, such as the best one")
    if [x.kind for x in reading.link.right.source[-3:]] == ["(", "number", ")"]:
        raise Unreadable("the number at its end may be the equation's; write it with \\tag")
    if reading.relation == ABOUT and result.has(FewDigits):
        raise Unreadable("it agrees to its printed digits, but they are fewer than three")
    if not said.left.has(MEAN, b) and said.expr != 0 and not said.expr.has(b):
        raise Unreadable("the variance has no b in it, so it may be meant for one batch")
    for spec in wording.processes if reading.process is None else ():
        if _holding_on(parse_process(spec), reading, said):
            raise Unreadable(
                f"it holds on {spec} but not in general, so it needs a process; {_NAME_IT}"
            )

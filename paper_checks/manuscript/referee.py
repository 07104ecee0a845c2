"""The verdict on one link of a chain. An erratum stands only if no other reading is in doubt."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import sympy as sp

from derivations.definitions.terms import free_symbols
from derivations.estimators.estimator import Estimator
from derivations.estimators.spec import parse_process
from derivations.processes.process import Process
from derivations.symbols import b, gamma_order, kappa, m, sigma2
from derivations.text.syntax import GREEK
from paper_checks.judge.left_side import MEAN, VARIANCE
from paper_checks.judge.orders import Powers, size
from paper_checks.judge.statement import Statement
from paper_checks.judge.verify import Verification, read_statement, verification
from paper_checks.manuscript.atoms import ACCENTS, Atom, Atoms, bracketed, everywhere, written
from paper_checks.manuscript.chains import ABOUT, EQUALS, WEAKER, Link
from paper_checks.manuscript.names import Subject, Unreadable, moments
from paper_checks.manuscript.wording import Wording, growing

_LETTERS = (*GREEK, "ell")
_KNOWN = re.compile("[mbnreOo]|sigma|gamma_[0-9]+|kappa|phi|rho|pi|delta")
_NAME_IT = "name it with --process or a '% tavc: process' line"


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


def _with_plain_remainders(atoms: Atoms) -> Atoms:
    r"""\mathcal{O}(…) and o\{…\} as O(…) and o(…)."""
    result = list(atoms)
    for at, atom in enumerate(atoms):
        result[at] = replace(
            result[at], arguments=tuple(map(_with_plain_remainders, atom.arguments))
        )
        if atom.head in ("O", "o", r"\mathcal{O}") and (close := bracketed(atoms, at + 1)):
            result[at] = replace(atom, head="o" if atom.head == "o" else "O")
            result[at + 1], result[close] = Atom("("), replace(atoms[close], head=")")
    return tuple(result)


def _unknown_symbols(atoms: Atoms, estimator: Estimator) -> Iterator[str]:
    own = {x.name for x in free_symbols(estimator.terms)}
    for atom in atoms:
        symbol = written([replace(atom, sup=())])
        name = re.sub(r"[\\{}]", "", symbol)
        is_letter = atom.head.isalpha() or atom.head[1:].lower().removeprefix("var") in _LETTERS
        if is_letter or atom.head in ACCENTS:
            if name not in own and not _KNOWN.fullmatch(name):
                yield symbol
        else:
            for argument in atom.arguments:
                yield from _unknown_symbols(argument, estimator)
        yield from _unknown_symbols(atom.sup, estimator)


def _noted(result: Verification, note: str) -> Verification:
    return replace(result, note=f"{note} {result.note}".strip())


@dataclass(frozen=True)
class _Reading:
    """One way to take a link."""

    subject: Subject
    relation: str
    right: str
    limit: str
    process: Process | None = None

    def statement(self, remainder: str = "") -> Statement:
        left, relation = written(self.subject.left), self.relation.replace(ABOUT, EQUALS)
        closing = f" as {self.limit}" if self.limit else ""
        text = rf"\displaystyle {left} {relation} {self.right}{remainder}{closing}"
        try:
            return read_statement(text, "equation", self.subject.estimator, self.process)
        except ValueError as error:
            cause = re.sub(
                r"^cannot read the equation: (formula( '.*?')?: )?| \(at character \d+\)"
                r"|; the allowed symbols .*",
                "",
                str(error),
            )
            raise Unreadable(cause) from None

    def verdict(self) -> Verification:
        said, note = self.statement(), ""
        if self.relation == ABOUT and not (said.remainders or said.rates):
            terms = (rf" + o(m^{{{-i}}} b^{{{-j}}})" for i, j in _smallest(said.expr))
            said = self.statement("".join(terms))
            bound = " + ".join(map(str, said.remainders))
            note = f"It is compared through the smallest order that it prints, as = … + {bound}."
        return _noted(verification(said, self.subject.estimator, self.process), note)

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


def referee(
    link: Link, subject: Subject, wording: Wording, process: Process | None, *, last: bool
) -> Verification:
    """The verdict, or a ValueError with the reason why there is none."""
    right, relation = _with_plain_remainders(link.right), link.relation
    if relation not in WEAKER:
        raise Unreadable(f"{relation} is not judged; only =, →, ∼ and ≈ are")
    if any(x.head.startswith(r"\begin") for x in right):
        raise Unreadable("it has cases or a matrix")
    if any(moments(right)):
        raise Unreadable("its right side has a moment too")
    if [x.head for x in right[-2:]] in (["+", r"\dots"], ["-", r"\dots"]):
        right, relation = right[:-2], max(relation, ABOUT, key=WEAKER.index)
    if unknown := next(_unknown_symbols(right, subject.estimator), None):
        raise Unreadable(
            f"{unknown} is not a symbol that tavc knows; if it stands for one, give it as notation"
        )
    reading = _Reading(subject, relation, written(right), link.limit)
    parameters = {x.head for x in everywhere(right)} & {r"\phi", r"\rho"}
    if parameters and process is not None:
        reading = replace(reading, process=process)
    try:
        said = reading.statement()
    except Unreadable as error:
        if "stands for nothing here; give a process" in str(error) and process is None:
            letter = min(parameters)
            spec = "ar1(phi)" if letter == r"\phi" else "mm1(rho)"
            raise Unreadable(
                f"it has {letter}, so it needs a process such as {spec}; {_NAME_IT}"
            ) from None
        raise
    if said.expr.has(kappa) and not said.left.has(VARIANCE):
        raise Unreadable("tavc's κ is in no expectation; give \\kappa a meaning as notation")
    if _has_bare_numbers(said):
        if process is None:
            raise Unreadable(f"a term has no σ² or γ in it, so it needs a process; {_NAME_IT}")
        reading = replace(reading, process=process)
    result = reading.verdict()
    if result.verdict == "confirmed":
        return result
    is_exact = relation == EQUALS and not (said.remainders or said.rates)
    if last or not is_exact:
        result = _as_worded(reading, result, wording, is_exact)
    if result.verdict == "conditional" and "κ" in result.condition and process:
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
    limit = growing(f"{wording.sentence} ; {reading.limit}")
    others = []
    if limit != reading.limit:
        shown = limit.replace(r"\to\infty", " → ∞").replace(",", ", ")
        others.append(
            (replace(reading, limit=limit), f"It is read as {shown}, as its sentence says.")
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
    if said.expr.has(kappa) and "kurtosis" in wording.before + wording.after:
        raise Unreadable("its κ may be a kurtosis, and tavc's is the sum of the fourth cumulants")
    if any(not (x.in_m.is_integer and x.in_b.is_integer) for x in said.remainders):
        raise Unreadable("its rate may be for a batch size that is tied to n, such as the best one")
    if re.search(r"\([0-9.]+\)$", reading.right):
        raise Unreadable("the number at its end may be the equation's; write it with \\tag")
    if reading.relation == ABOUT and "printed digits" in result.note:
        raise Unreadable("it agrees to its printed digits, but they are fewer than three")
    if not said.left.has(MEAN, b) and said.expr != 0 and not said.expr.has(b):
        raise Unreadable("the variance has no b in it, so it may be meant for one batch")
    for spec in wording.processes if reading.process is None else ():
        if _holding_on(parse_process(spec), reading, said):
            raise Unreadable(
                f"it holds on {spec} but not in general, so it needs a process; {_NAME_IT}"
            )

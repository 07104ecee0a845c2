"""One way to take a link of a chain: the statement that it then makes, and the verdict on that."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import sympy as sp

from derivations.estimators.estimator import Estimator
from derivations.processes.linear import AR1
from derivations.processes.process import Process
from derivations.symbols import b, m, n, phi, rho
from derivations.text.tree import Big, Name, Node, children, walk
from paper_checks.judge.equation import CONVERGENCES, Growth, Sides, statement, vanishing
from paper_checks.judge.moments import operator_of
from paper_checks.judge.orders import Powers, Remainder, in_words, size
from paper_checks.judge.statement import MOMENTS, OPTIMA, Statement
from paper_checks.judge.verify import Verification, on_process, verification
from paper_checks.manuscript.chains import Link
from paper_checks.manuscript.meaning.constants import LIKELIEST, Choices
from paper_checks.manuscript.meaning.glossary import Glossary, moments
from paper_checks.manuscript.meaning.processes import Model
from paper_checks.manuscript.meaning.quantity import Frame
from paper_checks.manuscript.meaning.reader import DraftReader
from paper_checks.verdicts.phrases import joined, phrase


class Unreadable(ValueError):
    """An equation that looks like a claim, and is not judged. The message is the reason."""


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


def noted(result: Verification, note: str) -> Verification:
    return replace(result, note=joined(" ", note, result.note))


class ClaimReader(DraftReader):
    """Meets the estimators of a link first, and then gives its sides in tavc's symbols."""

    def __init__(self, reading: "Reading") -> None:
        super().__init__(reading.glossary, reading.choices, reading.relation in CONVERGENCES)
        self.level, self.model = 1, reading.model
        if self.model and (printed := reading.glossary.model):
            self.parameters |= set(printed.parameters)
        sides = reading.link.left, reading.link.right
        taken = (x for side in sides for x in moments(side))
        bare = [x for x, operands in taken if all(y in self.sizes for y in operands)]
        for name in (*(x for side in sides for x in self._met(side)), *bare):
            if self.scope.is_optimum(name):
                self.optimum(name)
            elif operator_of(name):
                self.operands(name)
            else:
                self.depth = 1
                self.estimate(name)
                self.depth = 0
        self.level, self.frame = 0, Frame(list(self.quantities), reading.is_large)

    def _met(self, node: Node) -> Iterator[Name]:
        if isinstance(node, Name) and (
            self.scope.is_optimum(node) or self.scope.is_estimator(node)
        ):
            yield node
        else:
            for child in children(node):
                yield from self._met(child)

    def framed(self, expr: sp.Expr) -> sp.Expr:
        return self.frame(expr).xreplace(self.model.renaming if self.model else {})

    def value(self, node: Node) -> sp.Expr:
        self.level += 1
        try:
            found = super().value(node)
        finally:
            self.level -= 1
        return found if self.level else self.framed(found)

    def remainder(self, node: Name) -> sp.Expr:
        mark = super().remainder(node)
        bound, little = self.orders[mark]
        self.orders[mark] = self.framed(bound), little
        return mark


@dataclass(frozen=True)
class Reading:
    link: Link
    glossary: Glossary
    relation: str
    limit: Growth
    is_large: Callable[[sp.Symbol], bool | None]
    given: tuple[Node, ...] = ()
    whole: frozenset[sp.Symbol] = frozenset()
    choices: Choices = LIKELIEST
    process: Process | None = None

    @cached_property
    def model(self) -> Model | None:
        """The printed process, unless one is declared."""
        found = None if self.glossary.declared.process else self.glossary.model
        return found and replace(found, choices=Choices(values=self.choices.values))

    @property
    def known_process(self) -> Process | None:
        if self.reader.fitted:
            return AR1(phi)
        return self.model.process if self.model else self.glossary.declared.process

    @cached_property
    def survey(self) -> ClaimReader:
        """A reader for what stands around the link, which leaves no mark on the link's own."""
        return ClaimReader(self)

    @cached_property
    def _read(self) -> tuple[Statement, ClaimReader]:
        reader = ClaimReader(self)
        said = statement(Sides(self.link.left, self.relation, self.link.right, self.limit), reader)
        small = (x for x in (vanishing(y, self.survey) for y in self.given) if x is not None)
        given = tuple(dict.fromkeys(x for x in small if x.free_symbols <= {m, b, n}))
        return replace(said, given=given, whole=frozenset(map(reader.framed, self.whole))), reader

    @property
    def said(self) -> Statement:
        return self._read[0]

    @property
    def reader(self) -> ClaimReader:
        return self._read[1]

    @cached_property
    def estimators(self) -> list[Estimator]:
        return self.reader.frame.estimators()

    @property
    def has_open_function(self) -> bool:
        return self.survey.general is not None

    @property
    def has_lim(self) -> bool:
        return any(isinstance(x, Big) and x.operator == r"\lim" for x in walk(self.link.left))

    @property
    def is_optimum(self) -> bool:
        return sp.Tuple(self.said.left, self.said.expr).has(*OPTIMA)

    @property
    def process_parameters(self) -> set[sp.Symbol]:
        """Those that it has: φ, ρ, or any of a printed process."""
        said, own = self.said, self.model.process.free_symbols if self.model else set()
        whole = sp.Tuple(said.left, said.expr, *(x.expr for x in said.rates))
        return whole.free_symbols & {phi, rho, *own}

    def statement(self) -> Statement:
        return on_process(self.said, "equation", self.estimators, self.process)

    def compared(self) -> tuple[Statement, str]:
        """The statement with a remainder in place of a moment's ≈, and a note that says so."""
        said = self.statement()
        if said.relation != "≈" or not said.left.has(*MOMENTS) or said.expr.has(*MOMENTS):
            return said, ""
        said = replace(said, relation="→" if self.has_lim else "=")
        if said.remainders or said.rates:
            return said, ""
        bounds = tuple(Remainder(*x, True) for x in _smallest(said.expr))
        template = "It is compared through the smallest order that it prints, as = … + {}."
        return replace(said, remainders=bounds), phrase(template, in_words(bounds))

    def verdict(self) -> Verification:
        said, note = self.compared()
        return noted(verification(said, self.estimators, self.process), note)

    def holding(self) -> Verification | None:
        with suppress(ValueError):
            return self.verdict() or None
        return None

    def choosing(self, **choices: object) -> "Reading":
        """With other choices. A process that is in use follows its parameters."""
        other = replace(self, choices=replace(self.choices, **choices))  # type: ignore[arg-type]
        return replace(other, process=other.known_process) if self.process else other

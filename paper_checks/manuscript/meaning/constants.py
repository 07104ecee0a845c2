"""Reading a formula by a manuscript's definitions: its sizes, constants and functions."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import ClassVar, TypeVar

import sympy as sp

from derivations.algebra.rational import limit
from derivations.symbols import b, kappa, m, n, phi, r, rho, sigma2
from derivations.text.lookup import substituted
from derivations.text.reader import UnknownName
from derivations.text.rules import ONE, Use, ranges
from derivations.text.tokens import FormulaError
from derivations.text.tree import (
    Big,
    Group,
    Marked,
    Name,
    Negative,
    Node,
    Nodes,
    Number,
    Product,
    Relation,
    names,
    shown,
    unwrapped,
)
from derivations.text.vocabulary import FUNCTIONS
from paper_checks.judge.moments import MomentReader, is_remainder, operator_of
from paper_checks.manuscript.meaning import functions
from paper_checks.manuscript.meaning.book import outer_letters
from paper_checks.manuscript.meaning.covariances import DataReader, Lagged, lag_sum, merged
from paper_checks.manuscript.meaning.definitions import (
    BAR,
    MAX_DEPTH,
    TRANSPOSES,
    Printed,
    is_transpose,
    untransposed,
)
from paper_checks.manuscript.meaning.functions import Function
from paper_checks.manuscript.meaning.implied import CORRELATION, COVARIANCE, Implied
from paper_checks.manuscript.meaning.scope import Scope
from paper_checks.manuscript.meaning.spelling import as_latex, entry_of, letter, typeset
from paper_checks.manuscript.meaning.statistics import without_length
from paper_checks.verdicts.letters import Letter

MAX_LOOKUPS = 200
"""For one name, with all that its definition uses."""
MAX_RIVALS = 6
"""Definitions of one symbol that are tried."""
T = TypeVar("T")
_PLACE = sp.Dummy(real=True)
"""The variable of every weight and kernel, so that what is worked out for one is found again."""
_STATIONARY = ("pi", "F", "P")
"""Subscripts on E or Var that say only that the process is stationary."""


@dataclass(frozen=True)
class Choices:
    """One way to take what a text leaves open."""

    function: Function | None = None
    values: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
    fork: tuple[Hashable, int] | None = None
    """The one place where it takes another option than the likeliest, and which."""


LIKELIEST = Choices()


class BrokenDefinition(FormulaError):
    """A symbol has a definition, and that cannot be read."""


class ConstantReader(MomentReader):
    """Gives a letter no meaning but the one that the text does.

    While it is `defining` an estimator or a process, a letter that has none is a parameter.
    """

    functions: ClassVar = MomentReader.functions | {"floor": sp.floor, "ceil": sp.ceiling}

    def __init__(self, scope: Scope, choices: Choices = LIKELIEST) -> None:
        super().__init__([m, b, n, sigma2, kappa, r, phi, rho])
        self.scope, self.choices, self.sizes = scope, choices, scope.sizes
        self.at, self.active = scope.piece, list[Printed]()
        self.parameters: set[sp.Symbol] = set()
        self.defining, self.lookups, self.in_sum = False, 0, False
        self.open_function: Name | None = None
        self.uses_function = False
        self.forks: dict[Hashable, list[str]] = {}
        """Each place where there were several options, with their descriptions."""
        self.doubts: list[str] = []
        """What may have been misread, so that no erratum can rest on it."""
        self.defaults: set[sp.Symbol] = set()
        """The symbols of tavc's that it has met as themselves."""
        self.met: dict[sp.Expr, sp.Expr] = {}
        """The author's sizes and constants that it has read, with their values."""

    def estimate(self, node: Name) -> list[sp.Expr] | None:
        if not node.ours and self.scope.is_estimator(node):
            raise FormulaError(f"{node} is an estimator, and no constant")
        return None

    def choose(self, key: Hashable, options: dict[str, T]) -> T:
        """The first option, unless this is the fork. Each has a description."""
        if len(options) > 1:
            self.forks[key] = list(options)
        place, index = self.choices.fork or (None, 0)
        return list(options.values())[index if place == key and index < len(options) else 0]

    @contextmanager
    def inside(self, rule: Printed) -> Iterator[None]:
        self.lookups = self.lookups + 1 if self.active else 1
        if self.lookups > MAX_LOOKUPS or len(self.active) > MAX_DEPTH:
            self.lookups = MAX_LOOKUPS  # so that no other definition is followed as far
            raise BrokenDefinition(f"it rests on too many definitions, such as {rule}")
        outer = self.at, self.decimals, self.depth
        self.at, self.decimals, self.depth = rule.piece, None, 0
        self.active.append(rule)
        try:
            yield
        finally:
            self.at, self.decimals, self.depth = outer
            self.active.pop()

    def bound(self, name: Name, value: sp.Expr, body: Node) -> sp.Expr:
        """The body, with a value for a name."""
        own, outer = f"#{len(self.symbols)}", self.symbols
        self.symbols = outer | {own: value}
        try:
            return self.value(substituted(body, {name: Name(own, ours=True)}))
        finally:
            self.symbols = outer

    def name(self, node: Name) -> list[sp.Expr]:
        if node.name in (COVARIANCE, CORRELATION):
            value = Lagged(self.value(self.only_argument(node)))
            return [value if node.name == COVARIANCE else value / Lagged(0)]
        is_plain = node.ours or node.meaning or node.name in FUNCTIONS
        if is_plain or operator_of(node) or is_remainder(node) or self.scope.is_estimator(node):
            return super().name(node)
        return self.own(node) or super().name(node)

    def own(self, node: Name) -> list[sp.Expr]:
        """The factors that the text makes of a name; none if it gives it no meaning."""
        if (size := self.sizes.get(node.bare)) is not None:
            if node.bare == Name(str(size)) and self.scope.declared.names:
                self.defaults.add(size)
            else:
                self.met[letter(node)] = size
            return self.finished(size, without_length(node, self.sizes))
        if replace(node.bare, marks=()) == self.open_function and node.args:
            return [self.raised(self.tried(node), node.sup)]
        if node.bare in self.scope.book.orders and self.open_function:
            return self.finished(functions.order(*self.trial()), node)
        if letter(node) in (*self.parameters, *dict(self.choices.values)):
            return self.parameter(node)
        found = self.as_entry(node) or self.looked_up(node) or self.by_default(node)
        found = found or self.first_of_family(node)
        is_letter = not node.marks and node.name not in ("pi", "e", "oo") and node.name[0] != "\\"
        return found or (self.parameter(node) if self.defining and is_letter else [])

    def first_of_family(self, node: Name) -> list[sp.Expr]:
        """Where only Γ^{(q)} is defined, Γ may be Γ^{(1)}."""
        for rule in self.scope.book.definitions.of_letter(node, self.at):
            label = rule.pattern.sup
            is_family = isinstance(label, Group) and set(label.items) == rule.formals
            if (
                is_family
                and rule.is_fundamental
                and rule.pattern.bare == node.bare
                and not self.active
            ):
                with self.inside(rule):
                    value = self.value(substituted(rule.body, dict.fromkeys(rule.formals, ONE)))
                self.doubts.append(
                    f"{shown(node)} is not defined, and was taken for the first of {rule.pattern}"
                )
                self.met[letter(node)] = value
                return self.finished(value, node)
        return []

    def finished(self, value: sp.Expr, node: Name) -> list[sp.Expr]:
        return self.with_bracket(self.raised(value, node.sup), node)

    def parameter(self, node: Name) -> list[sp.Expr]:
        self.parameters.add(symbol := letter(node))
        return self.finished(dict(self.choices.values).get(symbol, symbol), node)

    def has_default(self, node: Name) -> bool:
        """Whether it is one of tavc's symbols, in a text that declares its terms."""
        declared = self.scope.declared
        if node.name in ("phi", "rho") and declared.process is not None:
            return True
        return bool(declared.names) and (node.name in (*self.symbols, "sigma", "gamma", "R"))

    def by_default(self, node: Name) -> list[sp.Expr]:
        if node.name == "R" and self.has_default(node) and len(node.sub) == 1:
            return self.finished(Lagged(self.value(node.sub[0])), node)
        if self.has_default(node) and not (self.defining and node.name in ("r", "phi", "rho")):
            factors = super(MomentReader, self).name(node)
            self.defaults |= factors[0].free_symbols
            return factors
        return []

    def named(self, node: Name) -> sp.Expr:
        if node.ours or self.has_default(node) or node.bare in (Name("pi"), Name("e")):
            return super().named(node)
        if node.bare == Name("delta") and "delta" in self.symbols:
            return self.symbols["delta"]
        raise self.unknown(node)

    def unknown(self, name: Name) -> FormulaError:
        if name.name[0] == "\\" and name.name[1:].isalpha():
            return super().unknown(name)
        line = f"% tavc: notation {shown(name)} = …"
        cause = f"is not defined by a formula; give it one, or a line '{line}'"
        if name.name == "oo":
            return FormulaError("it has ∞ for a value")
        if self.depth:
            cause = "stands inside a moment, and is not defined or declared as an estimator"
        fault = self.scope.book.fault(name, self.at)
        return UnknownName(fault or f"{shown(name)} {cause}", 0, name)

    def as_entry(self, node: Name) -> list[sp.Expr]:
        if (found := entry_of(node)) is None:
            return []
        matrix, place = found
        try:
            (value,) = self.own(replace(matrix, sup=None))
        except ValueError:
            return []
        return [self.raised(self.entry(value, *place), matrix.sup)]

    def rivals(self, node: Name) -> list[tuple[Printed, Use]]:
        """The rules that may give a name its value. Those that say what it is come first."""
        uses = self.scope.book.definitions.uses(node, self.at)
        uses = [x for x in uses if x[0] not in self.active and self.binds_sizes_to_sizes(x[1])]
        uses = [x for x in uses if not self.scope.book.defined(x[0])]
        uses = [x for x in uses if (x[1].bracket is None) == (uses[0][1].bracket is None)]
        if (fundamental := [x for x in uses if x[0].is_fundamental]) or self.has_default(node):
            others = [x for x in fundamental if not self.is_step(x[0])]
            return sorted(others or fundamental, key=lambda x: isinstance(x[0], Implied))
        is_here = [x.piece.sentence == self.at.sentence for x, _ in uses]
        return [
            (rule, use)
            for (rule, use), here in zip(uses, is_here, strict=True)
            if rule.piece is not self.at and (here or rule.formals or self.is_lasting(rule))
        ]

    def is_step(self, rule: Printed) -> bool:
        """Whether it is a limit in the chain that is being read, on the way to a value."""
        is_limit = isinstance(rule.body, Big) and rule.body.operator == r"\lim"
        return is_limit and rule.piece is self.at and not rule.has_moment

    def is_lasting(self, rule: Printed) -> bool:
        """Whether a letter's value holds past its sentence, as that of r = 2 does not."""
        letters = [x for x in outer_letters(rule.body) if x.name not in FUNCTIONS]
        return any(x.bare in self.sizes for x in letters) if self.defining else bool(letters)

    def binds_sizes_to_sizes(self, use: Use) -> bool:
        given = (value for x, value in use.bindings.items() if x in self.sizes)
        return all(
            y.ours or y.bare in self.sizes or self.defining or letter(y) in self.parameters
            for x in given
            for y in [x]
            if isinstance(y, Name)
        )

    def looked_up(self, node: Name) -> list[sp.Expr]:
        values: dict[sp.Expr, tuple[Printed, Use]] = {}
        faults: list[tuple[Printed, FormulaError]] = []
        distinct: dict[tuple[Node, Node], tuple[Printed, Use]] = {}
        for rule, use in self.rivals(node):  # Of a definition that is repeated, the nearest counts.
            distinct.setdefault((rule.pattern, rule.body), (rule, use))
        rivals = list(distinct.values())[:MAX_RIVALS]
        for rule, use in rivals:
            is_worse = values and (
                isinstance(rule, Implied) or use.rank[:2] < rivals[0][1].rank[:2]
            )
            if is_worse or any(x.piece is rule.piece for x, _ in values.values()):
                continue
            try:
                with self.inside(rule):
                    values.setdefault(self.value(substituted(rule.body, use.bindings)), (rule, use))
            except FormulaError as error:
                faults += [] if values else [(rule, error)]
        return self.settled(node, values, faults)

    def settled(
        self,
        node: Name,
        values: dict[sp.Expr, tuple[Printed, Use]],
        faults: Sequence[tuple[Printed, FormulaError]],
    ) -> list[sp.Expr]:
        read = {x.piece.at for x, _ in values.values()}
        unread = [x for x in faults if x[0].piece.at not in read and not isinstance(x[0], Implied)]
        if unread and not (values or self.has_default(node)):
            rule, error = unread[0]
            cause = f"{rule} cannot be read: {error.cause}"
            raise error if isinstance(error, BrokenDefinition) else BrokenDefinition(cause)
        if unread and sigma2 not in values and (values or node.name != "sigma"):
            self.doubts.append(f"{unread[0][0]} cannot be read; give its notation")
        if not values:
            return []
        rules = [*(x for x, _ in values.values()), *(x for x, _ in self.rivals(node)[:MAX_RIVALS])]
        beside = {
            x.piece.at for x in rules if x.piece.sentence == self.at.sentence and not x.has_sum
        }
        if len(beside) > 1 and sigma2 not in values:
            self.doubts.append(f"its sentence gives {shown(node)} more than one value")
        options = {str(rule): (value, rule, use) for value, (rule, use) in values.items()}
        value, rule, use = self.choose(untransposed(node).bare, options)
        if not self.active and not use.bracket and not value.has(m, b, n):
            self.met[symbol_for(node, rule)] = value
        power = None if is_transpose(use.power) else use.power
        return self.finished(value, Name(node.name, sup=power, args=use.bracket))

    def trial(self) -> tuple[sp.Expr, sp.Symbol]:
        """The function that stands in for an open weight or kernel, and its variable."""
        assert self.choices.function is not None
        self.uses_function, x = True, _PLACE
        if general := self.choices.function.general:
            return functions.on_the_line(general, x), x
        return self.bound(self.choices.function.variable, x, self.choices.function.body), x

    def tried(self, node: Name) -> sp.Expr:
        value, x = self.trial()
        if node.marks:
            value = functions.derivative(value, x, node.marks.count(r"\prime"))
        return value.subs(x, self.value(self.only_argument(node)))

    def multiplied(self, parts: Nodes) -> list[sp.Expr]:
        match parts:
            case (Name("E", args=None) as mean, Name(x, sub=(_,)), Name(y, sub=(_,))) if x == y:
                if self.active:  # as in Γ(j) = E v_t v_{t−j}
                    return self.factors(replace(mean, args=(Product(parts[1:]),)))
        for at, part in enumerate(parts[:-1]):
            if not self.scope.mentions(part) and (whole := merged(part, parts[at + 1])):
                return self.multiplied((*parts[:at], whole, *parts[at + 2 :]))
        return super().multiplied(parts)

    def power(self, base: Node, exponent: Node) -> list[sp.Expr]:
        if is_transpose(exponent) and self.value(base).has(Lagged):
            return self.factors(base)
        return super().power(base, exponent)

    def moment(self, operator: str, node: Name) -> sp.Expr:
        if len(node.sub) == 1 and str(getattr(node.sub[0], "name", "")) in _STATIONARY:
            node = replace(node, sub=())
        inside = [x for part in node.args or () for x in names(part)]
        is_of_data = any(self.active or BAR in x.marks or x.name in self.series for x in inside)
        if not is_of_data or any(map(self.scope.is_estimator, inside)):
            return super().moment(operator, node)
        return self.raised(self.of_data(operator, node.args or ()), node.sup)

    @property
    def series(self) -> set[str]:
        """The letters of the data that the printed estimators are computed from."""
        return {x.statistic.data.name for x in self.scope.book.estimators if x.statistic}

    def of_data(self, operator: str, operands: Nodes) -> sp.Expr:
        def known(name: Name) -> sp.Expr | None:
            given = dict(self.choices.values).get(letter(name))
            return self.symbols.get(name.name) if name.ours else self.sizes.get(name, given)

        reader = DataReader(known, n)
        value = reader.moment(operator, operands)
        data = self.series
        if data and not self.in_sum and not value.has(sigma2) and not reader.series <= data:
            raise FormulaError("it has a moment of a series that no estimator is computed from")
        return value

    def other(self, node: Node) -> sp.Expr:
        if isinstance(node, Marked) and node.mark in TRANSPOSES:
            return self.value(node.operand)
        if isinstance(node, Big) and node.operator in (r"\sum", r"\int", r"\lim"):
            return {r"\sum": self.total, r"\int": self.integral, r"\lim": self.limit}[
                node.operator
            ](node)
        return super().other(node)

    def end(self, bound: Node) -> sp.Expr:
        match unwrapped(bound):
            case Name("oo"):
                return sp.oo
            case Negative(operand):
                return -self.end(operand)
        return self.value(bound)

    def total(self, node: Big) -> sp.Expr:
        (name, low, high), *more = ranges(node)
        if more:
            raise FormulaError("it has a double sum")
        index, outer, self.in_sum = sp.Dummy(integer=True), self.in_sum, True
        try:
            return lag_sum(self.bound(name, index, node.body), index, self.end(low), self.end(high))
        finally:
            self.in_sum = outer

    def integral(self, node: Big) -> sp.Expr:
        if node.variable is None and isinstance(node.body, Name) and not node.body.args:
            variable = functions.VARIABLE
            node = replace(node, body=replace(node.body, args=(variable,)), variable=variable)
        if not isinstance(node.variable, Name):
            raise FormulaError("its integral has no variable")
        ends = (-sp.oo, sp.oo)
        if node.above and len(node.below) == 1:
            ends = self.end(node.below[0]), self.end(node.above)
        elif node.below not in ((), (Name("R"),)):
            raise FormulaError("its integral has no bounds")
        x = sp.Dummy(real=True)
        return functions.integral(self.bound(node.variable, x, node.body), x, *ends)

    def limit(self, node: Big) -> sp.Expr:
        """As x → 0, of a function; or as the run grows, of a constant."""
        x = sp.Symbol(f"#x{len(self.symbols)}", positive=True)
        match node.below:
            case (Relation((Name() as name, Number(0) | Group((Number(0),)))),):
                return functions.at_zero(self.bound(name, x, node.body), x)
            case (Relation((Name() as name, Name("oo"))),):
                value = self.bound(name, n, node.body)
            case _:
                value = self.value(node.body)
        letters = value.atoms(Letter) - self.parameters
        if len(letters) == 1 and not value.has(n):
            value = value.xreplace(dict.fromkeys(letters, n))
        found = limit(value, n)
        if found == 0 or found.has(m, b, sp.zoo, sp.oo) or found.free_symbols & letters:
            raise FormulaError("it has a limit that tavc does not work out")
        return found


def symbol_for(node: Name, rule: Printed) -> sp.Expr:
    """The author's symbol for a value, as τ² or Ω^{(1)}."""
    if isinstance(rule.pattern.sup, Number):
        return letter(node) ** sp.Rational(rule.pattern.sup.value)
    label = replace(node, sup=None if rule.pattern.sup is None else node.sup)
    bracket = f"({', '.join(map(as_latex, node.args))})" if node.args else ""
    return Letter(typeset(label) + bracket)

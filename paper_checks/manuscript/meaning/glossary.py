"""What the symbols of a manuscript mean at one place, and the kinds of name in a formula."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from derivations.symbols import autocovariance_lag, gamma_order, n, sigma2
from derivations.text.lookup import substituted
from derivations.text.notation import renamed, tree_for
from derivations.text.reader import spelling
from derivations.text.rules import use_of
from derivations.text.tree import Label, Name, Node, Product, children, names, shown, walk
from paper_checks.judge.moments import is_remainder, operator_of
from paper_checks.manuscript.meaning.book import Book
from paper_checks.manuscript.meaning.constants import ConstantReader, symbol_for
from paper_checks.manuscript.meaning.declarations import Declarations
from paper_checks.manuscript.meaning.definitions import BAR, Printed, equal_sides
from paper_checks.manuscript.meaning.named import is_size
from paper_checks.manuscript.meaning.processes import Model, model_in
from paper_checks.manuscript.meaning.scope import Scope, is_best
from paper_checks.manuscript.meaning.spelling import entry_of
from paper_checks.manuscript.text.pieces import Piece
from paper_checks.verdicts.letters import Letter

_NO_ESTIMATES = ("mu", "theta", "beta", "phi", "rho", *"XYxyp")


def moments(node: Node) -> Iterator[tuple[Name, tuple[Node, ...]]]:
    """Each outermost E, Var, Bias, MSE or Cov, with what it is taken of."""
    if isinstance(node, Name) and (operator := operator_of(node)):
        if node.args is not None or operator != "E":
            yield node, node.args or ()
        return
    parts = list(children(node))
    for at, part in enumerate(parts):
        is_bare = isinstance(part, Name) and part.args is None and operator_of(part)
        if (
            isinstance(part, Name)
            and is_bare
            and isinstance(node, Product | Label)
            and parts[at + 1 :]
        ):
            yield part, (parts[at + 1],)
        else:
            yield from moments(part)


def looks_like_estimator(name: Name) -> bool:
    if {r"\hat", r"\tilde", r"\check"} & set(name.marks):
        return name.name not in _NO_ESTIMATES
    if name.name == "sigma":
        return bool(name.sub)
    is_capital = name.name.isupper() and name.name not in "EXYZWBUI" and name.name.isalpha()
    return (is_capital or name.name.startswith(r"\mathcal")) and not (
        operator_of(name) or is_remainder(name)
    )


def outer_names(node: Node) -> Iterator[Name]:
    """The names that are in no other name's scripts or arguments, but for those of moments."""
    if isinstance(node, Name) and not operator_of(node):
        yield node
    else:
        for child in children(node):
            yield from outer_names(child)


def constants_in(expr: sp.Basic) -> set[sp.Symbol]:
    """σ², the γ's and the autocovariances."""
    own = (x for x in expr.free_symbols if not isinstance(x, Letter))
    orders = {x: (gamma_order(x), autocovariance_lag(x)) for x in own}
    return {x for x, found in orders.items() if x == sigma2 or found != (None, None)}


class Constant(NamedTuple):
    """A constant of the process. Each case is an author's symbol with its value."""

    rule: Printed
    cases: dict[sp.Expr, sp.Expr]


class Meanings:
    """All that a manuscript defines. Its pieces have the declared notation applied."""

    def __init__(self, text: Sequence[Piece], declared: Sequence[Declarations]) -> None:
        notations = [declared[x.passage].notation for x in text]
        read = [
            replace(x, tree=x.tree and renamed(x.tree, y))
            for x, y in zip(text, notations, strict=True)
        ]
        last = declared[-1]
        lets = (renamed(x, last.notation) for x in last.names)
        self.book = Book(read, [x for x in lets if isinstance(x, Name)])
        self.glossaries = [Glossary(self.book, x, declared[x.passage], self) for x in read]

    @cached_property
    def by_rule(self) -> dict[Printed, Constant]:
        found: dict[Printed, Constant] = {}

        def is_known(name: Name, at: Piece) -> bool:
            return any(x in found and _is_use(x, name) for x in definitions.of_letter(name, at))

        definitions = self.book.definitions
        for rule in definitions.rules:
            uses = any(is_known(x, rule.piece) for x in names(rule.body))
            is_new = not is_known(rule.pattern, rule.piece)
            scope = self.glossaries[rule.piece.at]
            is_other = self.book.defined(rule) or scope.is_optimum(rule.pattern)
            is_likely = (rule.is_fundamental or (uses and is_new)) and not is_other
            if is_likely and (cases := _cases(rule, scope)):
                found[rule] = Constant(rule, cases)
        return found

    @property
    def constants(self) -> list[Constant]:
        return list(self.by_rule.values())

    @cached_property
    def models(self) -> list[Model]:
        return list(filter(None, map(model_in, self.glossaries)))


def _is_use(rule: Printed, name: Name) -> bool:
    return use_of(rule.pattern, name, rule.formals) is not None


def _cases(rule: Printed, scope: Scope) -> dict[sp.Expr, sp.Expr]:
    """A constant with an index, such as γ_ℓ, at the first few."""
    formals, found = rule.formals - set(scope.sizes), {}
    for index in (1, 2, 3, 0) if formals else (0,):
        values = dict.fromkeys(formals, tree_for(sp.Integer(index)))
        reader, name = ConstantReader(scope), substituted(rule.pattern, values)
        assert isinstance(name, Name)
        try:
            with reader.inside(rule):
                value = reader.value(substituted(rule.body, values))
        except (ValueError, RecursionError):
            break
        if constants_in(value):
            found[symbol_for(name, rule)] = value
    return found


@dataclass(frozen=True, eq=False)
class Glossary(Scope):
    meanings: Meanings

    @property
    def reader(self) -> ConstantReader:
        return ConstantReader(self)

    def value(self, node: Node) -> sp.Expr | None:
        """What it is, if it is a formula in the sizes and constants alone."""
        try:
            is_plain = not (self.mentions(node) or any(map(is_remainder, names(node))))
            return self.reader.value(node) if is_plain else None
        except (ValueError, RecursionError):
            return None

    @cached_property
    def model(self) -> Model | None:
        """The last process printed by the end of this sentence, unless one not read follows it."""
        earlier = [x for x in self.meanings.models if x.scope.piece.sentence <= self.piece.sentence]
        if not earlier:
            return None
        since = self.book.text[earlier[-1].scope.piece.at + 1 : self.piece.at]
        rules = (x for piece in since for x in self.book.definitions.of_piece(piece))
        series = earlier[-1].series
        return (
            None if any(x.is_recursive and x.pattern.name == series for x in rules) else earlier[-1]
        )

    def is_constant(self, name: Name) -> bool:
        spellings = (name, *(entry_of(name) or ())[:1])
        uses = (
            use_of(x.pattern, y, x.formals)
            for y in spellings
            for x in self.book.definitions.of_letter(y, self.piece)
            if x in self.meanings.by_rule
        )
        return any(x and self.reader.binds_sizes_to_sizes(x) for x in uses)

    @cached_property
    def defining_sides(self) -> int:
        """How many sides of this piece's chain only say what a symbol is."""
        sides = equal_sides(self.piece.tree)
        rules = self.book.definitions.of_piece(self.piece)
        if any(x.scope is self for x in self.meanings.models):
            return len(sides)
        if not rules:
            return 0
        if self.is_optimum(head := rules[0].pattern):
            return len(sides) * all(isinstance(x, Name) and x.bare == head.bare for x in sides)
        if any(self.book.defined(x) for x in rules):
            return len(sides)
        if any(map(self.has_moment, sides)) or self.mentions(head):
            return 0
        own = list(filter(None, map(self.meanings.by_rule.get, rules)))
        if own:
            differing = (k for k, x in enumerate(rules, 1) if self._adds(x, own[0]))
            return next(differing, len(sides))
        known = (x.rule for x in self.meanings.constants)
        if any((x.pattern, x.body) == (head, rules[0].body) for x in known) and len(sides) == 2:
            return 2  # A definition that is repeated would confirm itself.
        if not (self.is_constant(head) or self.reader.has_default(head) or self.is_unread(head)):
            return len(sides)
        value = next((k for k, x in enumerate(rules) if not x.is_fundamental), None)
        return len(sides) if value is None else value and value + 1

    def is_unread(self, name: Name) -> bool:
        """Whether it was defined by an infinite sum, or is the best size of a sum, not read."""
        if is_best(name):
            hatted = (x for x in self.book.faults if r"\hat" in x.pattern.marks and x.has_sum)
            return any(name.name == y.name for x in hatted for y in names(x.body))
        earlier = (x for x, _ in self.book.definitions.uses(name, self.piece))
        sums = (x for x in earlier if x.has_sum and x.piece.at < self.piece.at)
        return any(x.pattern == name and Name("oo") in names(x.body) for x in sums)

    def _adds(self, rule: Printed, constant: Constant) -> bool:
        """Whether a later side of a constant's definition makes a claim about it."""
        cases = _cases(rule, self)
        is_later = rule.body.source[0] != constant.rule.body.source[0]
        return is_later and cases != constant.cases and bool(cases or not rule.is_fundamental)

    def has_moment(self, node: Node) -> bool:
        """Whether a moment is taken of a known estimator."""
        return any(self.mentions(x) for _, operands in moments(node) for x in operands)

    def has_variance_of_mean(self, node: Node) -> bool:
        """Whether it has the variance of the mean of the whole run."""
        taken = (y for x, operands in moments(node) if operator_of(x) == "Var" for y in operands)
        means = (y for x in taken for y in outer_names(x) if BAR in y.marks and not y.args)
        return any([self.value(y) for y in x.sub] in ([], [n]) for x in means)

    def has_constant(self, node: Node) -> bool:
        """Whether it has σ², a γ or κ."""
        return any(
            x.name in ("gamma", "kappa", "sigma2")
            or (x.name == "sigma" and x.sup and not x.marks)
            or self.is_constant(x)
            for x in names(node)
        )

    def has_terms(self, node: Node) -> bool:
        return self.has_constant(node) or any(map(is_remainder, names(node)))

    def undeclared(self, node: Node) -> Iterator[Name]:
        """The names inside moments that look like an estimator's, and are not known as one."""
        for operator, operands in moments(node):
            is_error = operator_of(operator) in ("Bias", "MSE")
            for operand in operands:
                for name in outer_names(operand):
                    is_likely = looks_like_estimator(name) or (
                        is_error and name is operand and name not in self.sizes
                    )
                    if is_likely and not self.is_estimator(name):
                        yield name

    def clash(self, node: Node) -> str:
        """A symbol of tavc's that stands beside another for it, and so must mean something else."""
        letters = [x for x in walk(node) if isinstance(x, Name) and x.name in _OURS]
        taken = {spelling(x) for x in letters if x.ours}
        return next((shown(x) for x in letters if not x.ours and spelling(x) in taken), "")


_OURS = (*"mbnr", "sigma", "gamma", "kappa")


def without_sizes(name: Name) -> str:
    labels = ", ".join(str(x) for x in name.args or () if not is_size(x))
    power = f"^{{{name.sup}}}" if name.sup else ""
    return shown(replace(name, args=None)) + power + (f"({labels})" if labels else "")

"""A side of a manuscript's equation, in the moments of the estimators that it names."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import sympy as sp

from derivations.algebra.rational import tidy, vanishes
from derivations.definitions.terms import free_symbols
from derivations.estimators.estimator import Estimator
from derivations.symbols import b, gamma, m, n, phi, r, sigma2
from derivations.text.lookup import substituted
from derivations.text.rules import TWO, ranges
from derivations.text.tokens import FormulaError
from derivations.text.tree import Add, Big, Group, Name, Node, Power, shown
from paper_checks.judge.moments import ESTIMATES, operator_of
from paper_checks.judge.statement import best_size, least_mse
from paper_checks.manuscript.meaning.book import Citation, Defined
from paper_checks.manuscript.meaning.constants import (
    LIKELIEST,
    BrokenDefinition,
    Choices,
    ConstantReader,
)
from paper_checks.manuscript.meaning.quantity import Frame, Part, Quantity, combined
from paper_checks.manuscript.meaning.scope import Scope
from paper_checks.manuscript.meaning.spelling import entry_of, letter
from paper_checks.manuscript.meaning.statistics import Statistic
from paper_checks.manuscript.meaning.subject import subjects

_COEFFICIENTS = (Name("rho"), Name("phi"))
_AR1 = re.compile(r"\bAR ?\( ?1 ?\)|first[- ]order autoregress")


class DraftReader(ConstantReader):
    """`quantities` are the estimators that it has met, in the order of ESTIMATES, with their names.

    With `bare`, an estimator may stand outside a moment, as in a limiting law.
    """

    def __init__(self, scope: Scope, choices: Choices = LIKELIEST, bare: bool = False) -> None:
        super().__init__(scope, choices)
        self.quantities: dict[Quantity, str] = {}
        self.statistics: list[Statistic] = []
        self.general: Defined | None = None
        """The estimator, if any, whose weight or kernel is open."""
        self.bare, self.has_best_size = bare, False
        self.fitted: dict[sp.Symbol, sp.Expr] = {}
        """The author's symbol for φ, where a best size is given for an AR(1) that is fitted."""
        self.parts: dict[sp.Symbol, Quantity] = {}
        """The estimators in a combination that is being defined."""

    def variable(self, quantity: Quantity, name: str) -> sp.Expr:
        if self.defining:
            self.parts[part := sp.Dummy()] = quantity
            return part
        self.quantities.setdefault(quantity, name)
        if len(self.quantities) > len(ESTIMATES):
            raise FormulaError(f"it is about more than {len(ESTIMATES)} estimators")
        return ESTIMATES[list(self.quantities).index(quantity)] / quantity.scale

    def target(self, variable: sp.Expr) -> sp.Expr:
        if not any(sp.cancel(variable * m * b / x) == 1 for x in ESTIMATES):
            return super().target(variable)
        exact = sigma2 / n - gamma(1) / n**2
        aims = {"the variance of the mean as its target": exact, "σ²/n as its target": sigma2 / n}
        return self.choose("target", aims)

    def estimate(self, node: Name) -> list[sp.Expr] | None:
        for name, place in ((node, None), *filter(None, [entry_of(node)])):
            if found := self.quantity(name):
                if not (self.depth or self.bare or self.defining):
                    raise FormulaError(
                        "no E, Var, Bias or MSE that tavc knows is taken of the estimator"
                    )
                variable = self.variable(found[0], str(name))
                return [self.raised(self.entry(variable, *place) if place else variable, found[1])]
        return None

    def quantity(self, name: Name) -> tuple[Quantity, Node | None] | None:
        """The estimator that a name is, and its power."""
        cited = self.scope.book.citation(name, self.at)
        if (declared := self.scope.declared_as(name)) is None:
            return cited and (self.printed(cited), cited.power)
        try:
            estimator = declared.named.at(declared.arguments)
        except ValueError as error:
            if cited:
                return self.printed(cited), cited.power
            raise FormulaError(f"the arguments of {name} are not understood: {error}") from None
        if cited and self.contradicts(cited, estimator):
            options = {str(cited.defined.rule): cited, f"{name} = {estimator!r}, as declared": None}
            if self.choose(name, options):
                return self.printed(cited), cited.power
        self.symbols |= {x.name: x for x in free_symbols(estimator.terms)}
        return Quantity((Part(sp.S.One, estimator),)), declared.power

    def contradicts(self, cited: Citation, declared: Estimator) -> bool:
        """Whether the text defines, in full, another estimator than the one declared."""
        probe = DraftReader(self.scope)
        try:
            quantity = probe.printed(cited)
            (printed,) = Frame([quantity], lambda _: None).estimators()
        except ValueError:
            return False
        is_full = not (probe.general or any(x.assumed for x in probe.statistics))
        is_comparable = free_symbols(printed.terms) <= free_symbols(declared.terms) | {r}
        return is_full and is_comparable and quantity.scale == 1 and printed != declared

    def printed(self, cited: Citation) -> Quantity:
        ratio, defined = self.ratio(cited), cited.defined
        if defined.statistic is None:
            return self.combination(cited).at(ratio)
        statistic = self.scope.book.statistic(defined, cited.bindings, self.choices.function)
        self.statistics.append(statistic)
        if statistic.function:
            self.general, self.open_function = defined, statistic.function
            self.choices = replace(
                self.choices, function=self.choices.function or defined.trials[0]
            )
        own = free_symbols(statistic.estimator.terms)
        self.parameters |= own
        values = {x: value for x, value in self.choices.values if x in own}
        estimator = statistic.estimator.subs(values) if values else statistic.estimator
        return Quantity((Part(1 / statistic.scale, estimator, single=statistic.is_single),)).at(
            ratio
        )

    @contextmanager
    def definition(self) -> Iterator[None]:
        outer, self.defining = (self.defining, self.decimals), True
        self.decimals = None
        try:
            yield
        finally:
            self.defining, self.decimals = outer

    def ratio(self, cited: Citation) -> sp.Expr:
        """The batch size that a name gives its estimator, as a share of the usual one."""
        ratios = set()
        for formal, actual in cited.sizes:
            with self.definition():
                value = self.value(actual).replace(sp.floor, lambda x: x)
            usual = cited.defined.sizes[formal] if formal else _role(value, self.sizes.values())
            share = tidy((value / usual).xreplace({n: m * b}))
            if share.has(m, b) or (usual == n and share != 1):
                raise FormulaError(f"an estimator at {actual} is not on the same run of data")
            ratios |= set() if usual == n else {1 / share if usual == b else share}
        if len(ratios) > 1:
            raise FormulaError("other sizes are read only on the same run, as in (b/r, rm)")
        return next(iter(ratios), sp.S.One)

    def combination(self, cited: Citation) -> Quantity:
        rule = cited.defined.rule
        if rule in self.active:
            raise FormulaError(f"{rule} is circular")
        outer, self.parts = self.parts, {}
        try:
            with self.inside(rule), self.definition():
                value = self.value(substituted(rule.body, cited.bindings))
            zeros = dict.fromkeys(self.parts, sp.S.Zero)
            factors = {x: value.xreplace(zeros | {x: sp.S.One}) for x in zeros}
            terms = [(factors[x], part) for x, part in self.parts.items()]
            rest = value - sp.Add(*(x * factor for x, factor in factors.items()))
            if value.has(sigma2) or not vanishes(rest):
                raise FormulaError("it is not a linear combination of estimators")
        except BrokenDefinition:
            raise
        except FormulaError as error:
            raise BrokenDefinition(f"{rule} cannot be used: {error.cause}") from None
        finally:
            self.parts = outer
        return combined(terms)

    def total(self, node: Big) -> sp.Expr:
        cited = self.defining and self.scope.book.batch_statistic(node, self.at)
        if not cited:
            return super().total(node)
        low, high = map(self.value, ranges(node)[0][1:])
        if high - low + 1 != b:
            raise FormulaError("its sum is not one over the batches")
        return b * self.variable(self.printed(cited).over_batches(), "")

    def name(self, node: Name) -> list[sp.Expr]:
        return self.optimum(node) if self.scope.is_optimum(node) else super().name(node)

    def power(self, base: Node, exponent: Node) -> list[sp.Expr]:
        """E(V − σ²)² is a mean square, unless the equation holds only for a squared mean."""
        match base:
            case Name("E", args=(Add() as gap,)) if exponent == TWO and self.scope.mentions(gap):
                inside = replace(base, args=(Power(gap, exponent),))
                options = {"the square inside E": inside, "it outside": Power(Group((base,)), TWO)}
                return self.factors(self.choose("square", options))
        return super().power(base, exponent)

    def own(self, node: Name) -> list[sp.Expr]:
        return super().own(node) or (self.plugged_in(node) if self.has_best_size else [])

    def plugged_in(self, node: Name) -> list[sp.Expr]:
        """A rule for the best size has estimates where the best size has what they estimate."""
        plain = replace(node, marks=tuple(x for x in node.marks if x != r"\hat"))
        if letter(plain) in self.parameters:
            return self.parameter(plain)
        if plain.bare in _COEFFICIENTS and self.speaks_of_ar1():
            self.fitted[phi] = letter(node)
            return self.finished(phi, node)
        if found := super().own(plain) if plain != node else []:
            self.doubts.append(f"{shown(node)} is not defined, and was taken for {shown(plain)}")
        return found

    def speaks_of_ar1(self) -> bool:
        """Whether the sentence of the claim does, or that of the definition that is being read."""
        own = (*self.scope.sentence, *replace(self.scope, piece=self.at).sentence)
        return any(_AR1.search(x.words) for x in own)

    def operands(self, node: Name) -> list[sp.Expr]:
        """A moment that names no estimator is of the one that the text is speaking of."""
        is_bare = node.args in (None, *((x,) for x, size in self.sizes.items() if size == m))
        if is_bare and operator_of(node) in ("Bias", "Var", "MSE"):
            node = replace(node, args=(self.choose("subject", subjects(self.scope, node)),))
        return super().operands(node)

    def of_entry(self, optimum: sp.Expr, node: Name) -> sp.Expr:
        found = entry_of(node)
        return self.entry(optimum, *found[1]) if found else optimum

    def optimum(self, node: Name) -> list[sp.Expr]:
        """A best size, or a least MSE."""
        options = subjects(self.scope, node)
        found = self.quantity(name := self.choose("subject", options))
        if found is None:
            raise FormulaError(f"it is not clear which estimator {node} is of")
        self.variable(found[0], str(name))
        index, size = list(self.quantities).index(found[0]), self.scope.best(node)
        if operator_of(node) or size is None:
            return [self.of_entry(least_mse(index), node) / found[0].scale ** 2]
        self.has_best_size, best = True, self.of_entry(best_size(index), node)
        value = {b: n / best, m / n: best / n}.get(size, best)
        is_power = node.sup is not None and not any(map(str.isalpha, str(node.sup)))
        return [self.raised(value, node.sup if is_power else None)]


def _role(value: sp.Expr, sizes: Iterable[sp.Expr]) -> sp.Expr:
    """The size that an argument is a multiple of."""
    multiples = (x for x in sizes if not sp.cancel(value / x).has(m, b, n))
    return next(multiples, m)

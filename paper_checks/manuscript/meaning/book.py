"""The estimators that a manuscript defines, each with the letters of its sizes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import sympy as sp

from derivations.definitions.refusals import BadStatistic, NotQuadratic, TooLarge
from derivations.estimators.estimator import Estimator
from derivations.estimators.over_run import family
from derivations.symbols import b, m, n
from derivations.text.reader import Reader
from derivations.text.rules import Bindings, free_names, scripts, use_of
from derivations.text.tokens import FormulaError
from derivations.text.tree import Big, Name, Node, Nodes, Number, Power, children, names, walk
from paper_checks.judge.moments import is_remainder
from paper_checks.manuscript.meaning.definitions import (
    MAX_DEPTH,
    Definitions,
    Printed,
    nearness,
    printed_rules,
)
from paper_checks.manuscript.meaning.functions import TRIALS, Function
from paper_checks.manuscript.meaning.generalised import generalised
from paper_checks.manuscript.meaning.implied import by_hat, implied_rules
from paper_checks.manuscript.meaning.spelling import labels
from paper_checks.manuscript.meaning.statistics import (
    Sizes,
    Statistic,
    read_as,
    written_out,
)
from paper_checks.manuscript.text.pieces import Piece

MAX_ASSIGNMENTS = 24
MAX_SUMS = 60
"""Estimators that are derived from their sums. A combination of them does not count."""


@dataclass(frozen=True, eq=False)
class Defined:
    """A printed estimator: a sum over the data, or else a combination of other estimators."""

    rule: Printed
    sizes: Sizes
    statistic: Statistic | None = None
    trials: list[Function] = field(default_factory=list)
    """What to try for a weight or a kernel that it leaves open."""

    @cached_property
    def family(self) -> Estimator | None:
        """The built-in estimator that it is a multiple of."""
        found = family(self.statistic.estimator) if self.statistic and not self.trials else None
        return found.estimator if found else None

    @cached_property
    def labels(self) -> set[str]:
        """What tells it from others of its letter, such as BM."""
        sizes = {x.name + "".join(labels(x)) for x in self.sizes}
        return set(labels(self.rule.pattern)) - sizes


class Citation(NamedTuple):
    """A printed estimator as one formula names it."""

    defined: Defined
    bindings: Bindings
    """Values for its weights and parameters."""
    sizes: tuple[tuple[Name | None, Node], ...]
    """What stands in place of a size's letter; None if it is not clear which size that is."""
    power: Node | None


class _Tie(Reader):
    functions = Reader.functions | {"floor": lambda x: x}

    def __init__(self, sizes: Sizes) -> None:
        super().__init__([], gammas=False)
        self.sizes = sizes

    def named(self, node: Name) -> sp.Expr:
        if node.bare not in self.sizes:
            raise self.unknown(node)
        return self.sizes[node.bare].xreplace({n: m * b})


def outer_letters(node: Node) -> set[Name]:
    """The free names, without those that are only in another's subscripts."""
    if isinstance(node, Name):
        return {node.bare}.union(*(outer_letters(x) for x in (node.sup, *(node.args or ())) if x))
    return set[Name]().union(*map(outer_letters, children(node)))


def _outside_sums(node: Node) -> Iterator[Name]:
    if isinstance(node, Name):
        yield node
    if not isinstance(node, Big):
        for child in children(node):
            yield from _outside_sums(child)


class Book:
    """`declared` are the names of the estimators that have a `let`."""

    def __init__(self, text: Sequence[Piece], declared: Sequence[Name]) -> None:
        self.text = text
        self.definitions = Definitions([*printed_rules(text), *implied_rules(text)])
        self.faults: dict[Printed, str] = {}
        """Why each sum over the data that is no estimator is none."""
        self.declared = declared
        self._defined: dict[Printed, Defined | None] = {}
        self._statistics: dict[tuple, Statistic] = {}
        self._cited: dict[tuple, Citation | None] = {}
        for rule in self.definitions.rules:
            self._classify(rule)
        known = sorted(filter(None, self._defined.values()), key=lambda x: x.rule.piece.at)
        self.estimators = list({x.rule.piece.at: x for x in known[::-1]}.values())[::-1]
        """In the order of the text. Of a chain, the first side that can be read counts."""
        for one in self.estimators:
            if one.statistic and one.statistic.scale == one.statistic.level == 1:
                self.definitions.extend(by_hat(one.rule))

    @cached_property
    def orders(self) -> set[Name]:
        """The q of lim (1 − k(x))/|x|^q."""
        trees = (x for piece in self.text if piece.tree for x in walk(piece.tree))
        inside = (y for x in trees if isinstance(x, Big) and x.operator == r"\lim" for y in walk(x))
        powers = (x for x in inside if isinstance(x, Power))
        exponents = (x.exponent for x in powers if getattr(x.base, "name", "") == "abs")
        return {x for x in exponents if isinstance(x, Name)}

    def defined(self, rule: Printed) -> Defined | None:
        return self._defined.get(rule)

    def _classify(self, rule: Printed, depth: int = 0) -> None:
        """The symbols that a definition uses come before it, wherever they are printed."""
        if rule in self._defined or depth > MAX_DEPTH:
            return
        self._defined[rule] = None
        if rule.has_moment or rule.is_recursive or any(map(is_remainder, names(rule.body))):
            return
        for name in _outside_sums(rule.body):
            for other in self.definitions.of_letter(name, rule.piece):
                is_near = other.piece.sentence <= rule.piece.sentence + 1
                if is_near and use_of(replace(other.pattern, args=None), name, other.formals):
                    self._classify(other, depth + 1)
        self._defined[rule] = self._made_of_others(rule) or self._made_of_data(rule)
        self._cited.clear()

    def _made_of_others(self, rule: Printed) -> Defined | None:
        parts = [x for name in _outside_sums(rule.body) if (x := self.citation(name, rule.piece))]
        if parts:
            return Defined(rule, parts[0].defined.sizes)
        is_made = any(use_of(x.bare, y) for x in self.declared for y in _outside_sums(rule.body))
        return Defined(rule, {}) if is_made and not isinstance(rule.body, Big) else None

    def batch_statistic(self, total: Big, at: Piece) -> Citation | None:
        """The statistic of one batch that a sum such as Σ_i A_{J,i} adds up over the batches."""
        match total.body:
            case Name(sub=(*rest, Name() as index)) as term if index not in free_names(total):
                return self.citation(replace(term, sub=tuple(rest)), at)
        return None

    def _made_of_data(self, rule: Printed) -> Defined | None:
        if not self.definitions.is_of_data(rule):
            return None
        try:
            return self._summed(rule)
        except (ValueError, RecursionError) as error:
            self.faults[rule] = getattr(error, "cause", str(error))
        totals = (x for x in walk(rule.body) if isinstance(x, Big))
        part = next(filter(None, (self.batch_statistic(x, rule.piece) for x in totals)), None)
        if part is None:
            return None
        del self.faults[rule]
        earlier = [x for x in self._defined.values() if x and b in x.sizes.values()]
        return Defined(rule, {**(earlier[-1].sizes if earlier else {}), **part.defined.sizes})

    def _summed(self, rule: Printed) -> Defined:
        if sum(bool(x and x.statistic) for x in self._defined.values()) >= MAX_SUMS:
            raise FormulaError(f"{MAX_SUMS} estimators come before it; check the text in parts")
        formula = written_out(rule, {}, self.definitions)
        errors: list[ValueError] = []
        for own in islice(formula.assignments(), MAX_ASSIGNMENTS):
            sizes = self._with_ties(own, rule.piece)
            for trials in TRIALS.kinds if formula.function else [[]]:
                try:
                    statistic = read_as(formula, sizes, next(iter(trials), None))
                except (NotQuadratic, TooLarge):
                    raise
                except (BadStatistic, FormulaError) as error:
                    errors.append(error)
                    continue
                if statistic.level == 1 or not trials:
                    return Defined(rule, sizes, statistic, trials)
        raise next(iter(errors), FormulaError("the bounds of its sums do not show its sizes"))

    @cached_property
    def _ties(self) -> dict[Printed, set[Name]]:
        """The equations in three letters, with those."""
        rules = (x for x in self.definitions.rules if not x.is_fundamental)
        letters = {x: outer_letters(x.body) - {Name("floor")} | {x.pattern} for x in rules}
        return {x: own for x, own in letters.items() if len(own) == 3}

    def _with_ties(self, sizes: Sizes, at: Piece) -> Sizes:
        """With each letter that an equation such as n = ab makes a size."""
        known = dict(sizes)
        for rule in sorted(self._ties, key=lambda x: nearness(x, at), reverse=True):
            if len(new := self._ties[rule] - set(known)) == 1:
                for size in {m, b, n} - set(known.values()):
                    reader = _Tie(known | dict.fromkeys(new, size))
                    try:
                        if reader.value(rule.pattern) == reader.value(rule.body):
                            known = dict(reader.sizes)
                    except FormulaError:
                        break
        return known

    def statistic(
        self, defined: Defined, bindings: Bindings, function: Function | None
    ) -> Statistic:
        """A sum over the data, with values for its parameters, and a function for an open one."""
        assert defined.statistic is not None
        if function and function.general:
            cases = {x: self.statistic(defined, bindings, x) for x in defined.trials}
            return generalised(cases, function.general)
        changed = {x: value for x, value in bindings.items() if x != value}
        if not changed and function in (None, *defined.trials[:1]):
            return defined.statistic
        if (key := (defined, frozenset(changed.items()), function)) not in self._statistics:
            formula = written_out(defined.rule, changed, self.definitions)
            tried = function or next(iter(defined.trials), None)
            if formula.function and tried is None:
                raise FormulaError(f"{formula.function} is not defined")
            self._statistics[key] = read_as(formula, defined.statistic.sizes, tried)
        return self._statistics[key]

    def citation(self, name: Name, at: Piece) -> Citation | None:
        """The estimator that a name is. A later definition that cannot be read hides an earlier."""
        rules = self.definitions.of_letter(name, at)
        if not (rules := [x for x in rules if self.defined(x) or x in self.faults]):
            return None
        if (key := (name, str(name), at.at)) not in self._cited:
            self._cited[key] = self._likeliest(rules, name, at)
        return self._cited[key]

    def _likeliest(self, rules: list[Printed], name: Name, at: Piece) -> Citation | None:
        found: list[tuple[tuple, Citation | None]] = []
        for rule in rules:
            if (defined := self.defined(rule)) and (one := _cited(defined, name)):
                changed = sum(x != value for x, value in (*one.bindings.items(), *one.sizes))
                found.append(((not one.power, -changed, *nearness(rule, at)), one))
            elif rule in self.faults and use_of(rule.pattern, name) and rule.has_sum:
                found.append(((True, 0, *nearness(rule, at)), None))
        found.sort(key=lambda pair: pair[1] is None)
        return max(found, key=lambda pair: pair[0], default=((), None))[1]

    def has_namesake(self, name: Name, at: Piece) -> bool:
        """Whether some estimator differs from a name in its scripts alone."""
        return any(map(self.defined, self.definitions.of_letter(name, at)))

    def fault(self, name: Name, at: Piece) -> str:
        """Why a name that has a definition is no estimator."""
        rules = self.definitions.of_letter(name, at)
        own = [x for x in rules if self.defined(x) or x in self.faults]
        uses = [x for x in own if use_of(replace(x.pattern, args=None), name, x.formals)]
        rule = max(uses, key=lambda x: nearness(x, at), default=None)
        return f"{rule} cannot be used: {self.faults[rule]}" if rule in self.faults else ""


def _has_size(node: Node, sizes: Sizes) -> bool:
    known = {x.name for x in sizes}
    return any(x.name in known and not x.is_upright for x in outer_letters(node))


def _cited(defined: Defined, name: Name) -> Citation | None:
    """Sizes may be left out, or given in brackets where the definition has none."""
    pattern, sizes = defined.rule.pattern, defined.sizes
    letters = {x for part in scripts(pattern) for x in outer_letters(part) if not x.is_upright}
    formals = defined.rule.formals | (letters & set(sizes))
    use = use_of(pattern, name, formals) if pattern.args and name.args else None
    extra: Nodes = ()
    if use is None:
        use = use_of(replace(pattern, args=None), name, formals)
        extra = (use and use.bracket) or ()
        if not all(_has_size(x, sizes) or x in formals for x in extra):
            return None
        if name.args and not all(x in formals or x in sizes for x in pattern.args or ()):
            return None
    if use is None or not (use.power is None or isinstance(use.power, Number)):
        return None
    given = [(x, value) for x, value in use.bindings.items() if x in sizes]
    if not all(_has_size(value, sizes) for _, value in given):
        return None
    bindings = {x: value for x, value in use.bindings.items() if x not in sizes}
    others = [(None, x) for x in extra if _has_size(x, sizes)]
    return Citation(defined, bindings, (*given, *others), use.power)

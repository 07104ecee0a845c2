r"""Definitions such as \bar Y_{i,j} = …, and the uses of a name that they apply to."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from derivations.text.tokens import FormulaError
from derivations.text.tree import (
    Add,
    Big,
    Group,
    Name,
    Negative,
    Node,
    Nodes,
    Number,
    Product,
    Reciprocal,
    Relation,
    Sign,
    children,
    names,
)

Bindings = dict[Name, Node]
ONE, TWO = Number(Fraction(1)), Number(Fraction(2))
INFINITY = Name("oo")


class Range(NamedTuple):
    name: Name
    low: Node
    high: Node


def _shifted(bound: Node, sign: Sign, step: Node) -> Node:
    return bound if sign.kind in (r"\le", r"\ge") else Add((bound, step))


def ranges(total: Big) -> list[Range]:
    """The indices of a sum with their bounds, the outermost first."""
    *first, last = total.below or [INFINITY]
    less, found = ("<", r"\le"), list[tuple[Node, Node, Node]]()
    match last:
        case Relation((index, low), (Sign("="),)) if total.above is not None:
            found = [(x, low, total.above) for x in (*first, index)]
        case Relation((Name("abs", args=(index,)), top), (sign,)) if sign.kind in less:
            high = _shifted(top, sign, Negative(ONE))
            found = [(index, Negative(Group((high,))), high)]
        case Relation((low, *inner, top), signs) if inner and all(x.kind in less for x in signs):
            high = _shifted(top, signs[-1], Negative(ONE))
            chain = zip(inner, (low, *inner), signs, strict=False)  # 1 ≤ i < j ≤ b
            found = [(index, _shifted(before, sign, ONE), high) for index, before, sign in chain]
        case Relation((index, low), (Sign(">" | r"\ge") as sign,)):
            found = [(index, _shifted(low, sign, ONE), total.above or INFINITY)]
        case Relation((index, Name("Z")), (Sign(r"\in"),)):
            found = [(index, Negative(INFINITY), INFINITY)]
    named = [Range(x, low, high) for x, low, high in found if isinstance(x, Name) and x == x.bare]
    is_whole = len(named) == len(found) and {*first} <= {x.name for x in named}
    if not (named and is_whole):
        raise FormulaError(r"a sum needs its index and both bounds, as in \sum_{k=1}^m")
    return named


def bound_names(node: Node) -> list[Name]:
    """The index of a sum, or the variable of an integral."""
    if not isinstance(node, Big):
        return []
    if isinstance(node.variable, Name):
        return [node.variable]
    try:
        return [x.name for x in ranges(node)]
    except FormulaError:
        return []


def free_names(node: Node) -> set[Name]:
    """Without their powers and arguments."""
    inside = set[Name]().union(*map(free_names, children(node))) - set(bound_names(node))
    return inside | {node.bare} if isinstance(node, Name) else inside


def scripts(name: Name) -> Nodes:
    """What may tell two uses of a name apart: subscripts, a label such as (q), and arguments."""
    label = (name.sup,) if isinstance(name.sup, Group) else ()
    return (*name.sub, *label, *(name.args or ()))


@dataclass(frozen=True)
class Rule:
    """pattern = body. A letter of the pattern that the body uses stands for anything."""

    pattern: Name
    body: Node

    @cached_property
    def formals(self) -> frozenset[Name]:
        used = free_names(self.body)
        letters = (x for part in scripts(self.pattern) for x in names(part))
        used = used or {x for arg in self.pattern.args or () for x in names(arg)}  # as in f(t) = 6
        return frozenset(x for x in letters if x in used and not x.is_upright and not x.marks)


class Use(NamedTuple):
    """A name as an instance of a pattern, raised to `power` and times any bracket that is left."""

    bindings: Bindings
    power: Node | None
    bracket: Nodes | None

    @property
    def is_literal(self) -> bool:
        return all(formal == actual for formal, actual in self.bindings.items())

    @property
    def rank(self) -> tuple[bool, bool, int]:
        """Of two patterns that fit, the one that leaves less over and binds less is meant."""
        changed = sum(formal != actual for formal, actual in self.bindings.items())
        return self.bracket is None, self.power is None, -changed


def _unify(pattern: Nodes, given: Nodes, formals: Iterable[Name], found: Bindings) -> bool:
    if len(pattern) != len(given):
        return False
    for formal, actual in zip(pattern, given, strict=True):
        if isinstance(formal, Name) and formal in formals:
            is_label = any(x.is_upright and x.args is None for x in names(actual))
            if is_label or found.setdefault(formal, actual) != actual:
                return False
        elif formal != actual and not _alike(formal, actual, formals, found):
            return False
    return True


def _alike(pattern: Node, given: Node, formals: Iterable[Name], found: Bindings) -> bool:
    """Whether the two have one shape, and differ only where the pattern has a formal."""
    if type(pattern) is not type(given) or not (inside := tuple(children(pattern))):
        return False
    if isinstance(pattern, Name) and isinstance(given, Name):
        shapes = ((x.name, x.marks, len(x.sub), x.sup is None) for x in (pattern, given))
        if len(set(shapes)) > 1:
            return False
    return _unify(inside, tuple(children(given)), formals, found)


def _halved(exponent: Node | None) -> Node:
    """The power of τ² that τ⁴ is."""
    if isinstance(exponent, Number) or exponent is None:
        return Number((exponent or ONE).value / 2)
    return Product((Group((exponent,)), Reciprocal(TWO)))


def use_of(pattern: Name, name: Name, formals: Iterable[Name] = ()) -> Use | None:
    """How a name is an instance of a pattern, if it is one."""
    found: Bindings = {}
    head = (pattern.name, pattern.marks, pattern.ours)
    if head != (name.name, name.marks, name.ours) or name.meaning != pattern.meaning:
        return None
    if not _unify(pattern.sub, name.sub, formals, found):
        return None
    power = name.sup
    if pattern.sup is not None:
        if power and _unify((pattern.sup,), (power,), formals, found):
            power = None
        elif pattern.sup == TWO and not isinstance(power, Name):
            power = _halved(power)
        else:
            return None
    if has_raised_label(replace(name, sup=power)):
        return None
    if pattern.args is None:
        return Use(found, power, name.args)
    fits = name.args is not None and _unify(pattern.args, name.args, formals, found)
    return Use(found, power, None) if fits else None


def has_raised_label(name: Name) -> bool:
    """Whether it is like Ω^{(q)}, whose brackets a power would not need."""
    return isinstance(name.sup, Group) and any(
        one.kind == "{" and other.kind == "(" for one, other in pairwise(name.source)
    )


def best_rule(rules: Iterable[Rule], name: Name) -> tuple[Rule, Use] | None:
    """The rule that fits a name best; of equals, the last."""
    uses = ((rule, use_of(rule.pattern, name, rule.formals)) for rule in rules)
    fitting = [(rule, use) for rule, use in uses if use]
    return max(fitting[::-1], key=lambda pair: pair[1].rank, default=None)


def standing_for(name: Name, meaning: Node, power: Node | None, bracket: Nodes | None) -> Node:
    """A use of a name, with what it means. A name that means another takes its place."""
    if isinstance(meaning, Name) and meaning == meaning.bare:
        return replace(meaning, sup=power, args=bracket, source=name.source)
    if isinstance(meaning, Number) and power is None and bracket is None:
        return meaning
    return Name(name.name, sup=power, args=bracket, meaning=meaning, source=name.source)

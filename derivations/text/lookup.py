"""A formula with its helper definitions looked up, down to the data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from derivations.text.rules import Bindings, Rule, Use, best_rule, bound_names, standing_for
from derivations.text.tokens import FormulaError
from derivations.text.tree import (
    Big,
    Group,
    Name,
    Node,
    Product,
    Reciprocal,
    Relation,
    mapped,
    names,
    shown,
)

MAX_NODES = 20_000
SIZE, COUNT, LENGTH = SIZES = tuple(Name(x, ours=True) for x in "mbn")


def substituted(node: Node, bindings: Bindings) -> Node:
    """The tree with values for some names. A name that is given for f takes f's arguments."""
    if not bindings:
        return node
    if hidden := set(bound_names(node)) & set(bindings):
        bindings = {name: x for name, x in bindings.items() if name not in hidden}
    if isinstance(node, Name) and node.bare in bindings and not node.is_upright:
        rest = mapped(replace(node, sub=()), lambda child: substituted(child, bindings))
        assert isinstance(rest, Name)
        return standing_for(node, bindings[node.bare], rest.sup, rest.args)
    return mapped(node, lambda child: substituted(child, bindings))


class _Context(NamedTuple):
    rules: tuple[Rule, ...] = ()
    """Those whose bodies enclose this place."""
    indices: frozenset[str] = frozenset("mbn")
    sizes: tuple[tuple[Name, Node], ...] = ()
    """As in V(m/2), whose own helpers are then at m/2 too."""


class Expansion:
    """Gives each name that a rule defines its meaning, and each sum an index of its own.

    `is_known` picks the names that mean something already, which only a rule for that very name
    overrides.
    """

    def __init__(self, rules: Sequence[Rule], is_known: Callable[[Name], bool]) -> None:
        self.rules, self.is_known, self.nodes = rules, is_known, 0

    def __call__(self, node: Node, context: _Context = _Context()) -> Node:  # noqa: B008
        self.nodes += 1
        if self.nodes > MAX_NODES and context.rules:
            raise FormulaError(f"with its helpers written out, it has over {MAX_NODES} parts")
        if isinstance(node, Big) and bound_names(node):
            return self.total(node, context)
        if not isinstance(node, Name):
            return mapped(node, lambda child: self(child, context))
        found = None if node.meaning else self.rule_for(node, context.rules)
        if found and (found[1].is_literal or not self.is_known(node)):
            return self.applied(*found, node, context)
        return mapped(node, lambda child: self(child, context))

    def rule_for(self, name: Name, enclosing: tuple[Rule, ...]) -> tuple[Rule, Use] | None:
        return best_rule(self.rules, name)

    def total(self, node: Big, context: _Context) -> Node:
        """An index that hides an outer one gets a name of its own."""
        own: Bindings = {}
        written = {x.name for x in names(node)}
        for index in bound_names(node):
            name = index.name + "".join(map(str, index.sub))
            while name in context.indices or (name != index.name and name in written):
                name += "0"
            own[index] = Name(name, ours=True)
            context = context._replace(indices=context.indices | {name})
        renamed = replace(
            node,
            below=tuple(_with_indices(x, own) for x in node.below),
            body=substituted(node.body, own),
            variable=node.variable and substituted(node.variable, own),
        )
        return mapped(renamed, lambda child: self(child, context))

    def applied(self, rule: Rule, use: Use, name: Name, context: _Context) -> Node:
        if rule in context.rules:
            circle = context.rules[context.rules.index(rule) :]
            path = " needs ".join(shown(x.pattern) for x in (*circle, rule))
            raise FormulaError(f"the definitions are circular: {path}")
        bindings = {formal: self(actual, context) for formal, actual in use.bindings.items()}
        resized = {x: value for x, value in bindings.items() if x in SIZES and x != value}
        if SIZE in resized and COUNT not in bindings:
            resized[COUNT] = Product((LENGTH, Reciprocal(Group((resized[SIZE],)))))
        sizes = dict(context.sizes) | resized
        inner = context._replace(rules=(*context.rules, rule), sizes=tuple(sizes.items()))
        meaning = self(substituted(rule.body, sizes | bindings), inner)
        power = use.power and self(use.power, context)
        bracket = use.bracket and tuple(self(x, context) for x in use.bracket)
        return standing_for(name, meaning, power, bracket)


def _with_indices(bound: Node, own: Bindings) -> Node:
    """What stands under a sum. In k = k + 1, only the first k is the sum's own."""
    if isinstance(bound, Relation) and len(bound.sides) == 2:
        return replace(bound, sides=(substituted(bound.sides[0], own), bound.sides[1]))
    return substituted(bound, own)

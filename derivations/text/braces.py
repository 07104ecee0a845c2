"""Braces do not print, so what TeX groups and what a reader sees may differ. That is refused."""

from dataclasses import replace

from derivations.text import vocabulary as v
from derivations.text.lexemes import Lexeme
from derivations.text.tokens import FormulaError
from derivations.text.tree import Add, Group, Name, Negative, Node, Power, Product


def is_in_braces(node: Node) -> bool:
    return isinstance(node, Group) and node.source[0].kind == "{"


def check_braces(node: Node, is_base: bool = False) -> None:
    """Braces do not show on the page, so {b − 1}² is printed as b − 1²."""
    if isinstance(node, Group) and is_in_braces(node):
        if isinstance(node.items[0], (Add, Negative, Product) if is_base else (Add, Negative)):
            raise FormulaError("braces around several terms do not print: use brackets")
        check_braces(node.items[0], is_base)


def visible(argument: Node) -> Node:
    """The braces of an argument are as good as brackets."""
    return replace(argument, source=(Lexeme("(", "", argument.source[0].place), *argument.source))


def can_lose_braces(name: Name, following: str) -> bool:
    """Whether braces around a name can go, as they cannot in {σ²}²."""
    return not (following == "^" and name.sup) and not (following == "_" and name.sub)


def check_base(base: Node) -> None:
    first = base.source[0]
    if first.kind == r"\frac" or (first.text in v.ANALYTIC and first.shown.startswith("\\")):
        name = first.shown or first.text
        raise FormulaError(f"a power of {name} is ambiguous: put brackets around its base")
    is_raised = isinstance(base, Name) and base.args is None
    if is_raised or isinstance(base, Power):
        raise FormulaError("a double ^ is ambiguous, and too many scripts: add brackets")
    check_braces(base, is_base=True)

"""A tree as a SymPy expression. Readers for other purposes differ in what a name means."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import pairwise
from typing import ClassVar

import sympy as sp

from derivations.symbols import gamma
from derivations.text.limits import built, checked, power, product
from derivations.text.tokens import FormulaError
from derivations.text.tree import (
    Add,
    Big,
    Cases,
    Group,
    Label,
    Marked,
    Method,
    Name,
    Negative,
    Node,
    Nodes,
    Number,
    Power,
    Product,
    Reciprocal,
    Relation,
    Sign,
    Text,
    keyword,
    shown,
    unwrapped,
)
from derivations.text.vocabulary import FUNCTIONS

MAX_ARGUMENTS = 16  # of min and max, which compare every pair

_ORDERS = {"<": sp.Lt, r"\le": sp.Le, ">": sp.Gt, r"\ge": sp.Ge, r"\ne": sp.Ne, "=": sp.Eq}
_CONNECTIVES = {"And": sp.And, "Or": sp.Or, "ITE": sp.ITE}
_EQUALITIES = {"Eq": sp.Eq, "Ne": sp.Ne}
_NO_VALUE = {
    Relation: "a condition belongs inside Piecewise((value, condition), ...)",
    Group: "expected one value in the brackets, found a list",
    Text: "expected a formula, found quoted text",
    Method: "a method is Python; a formula has plain functions such as cos(t)",
    Big: "a sum, an integral or a limit cannot stand here",
    Marked: "an accent or a prime on a bracket cannot stand here",
}


class UnknownName(FormulaError):
    """A name that means nothing to the reader."""

    def __init__(self, message: str, position: int = 0, name: Name | None = None) -> None:
        super().__init__(message, position)
        self.name = name


def spelling(name: Name) -> str:
    """The name of the symbol that it is, such as gamma_1; empty if it has other scripts."""
    match name:
        case Name(text, (), ()):
            return text
        case Name(text, (), (Number(value),)) if value.denominator == 1 and value < 10**6:
            return f"{text}_{value}"
    return ""


class Reader:
    """Knows the given symbols, π, e and the usual functions."""

    functions: ClassVar[dict[str, Callable[..., sp.Expr]]] = {
        function.__name__.lower(): function
        for function in (sp.log, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.Abs)
    } | {"ln": sp.log, "min": sp.Min, "max": sp.Max}

    def __init__(self, symbols: Iterable[sp.Symbol], gammas: bool) -> None:
        self.symbols = {symbol.name: symbol for symbol in symbols}
        self.gammas = gammas

    def symbol(self, text: str) -> sp.Symbol | None:
        order = text.removeprefix("gamma").removeprefix("_")
        if text not in self.symbols and text.startswith("gamma") and order.isdecimal():
            symbol = gamma(int(order[:6]))
            return symbol if self.gammas else self.symbols.get(symbol.name)
        return self.symbols.get(text)

    def unknown(self, name: Name) -> FormulaError:
        text = name.word or spelling(name) or shown(name)
        if text == "gamma" and self.gammas:
            return UnknownName(r"\gamma needs a subscript, as in \gamma_1", name.position, name)
        if text[0] == "\\" and text[1:].isalpha():
            return UnknownName(f"unknown macro {text[:40]}; write out what it stands for", 0, name)
        allowed = ", ".join([*self.symbols, *["gamma_1, gamma_2, ..."] * self.gammas])
        hint = f"the allowed symbols are {allowed}" if allowed else "only numbers are allowed"
        kind = "symbol"
        if name.args is not None:
            kind, known = "function or symbol", {*self.functions, "sqrt", "exp", "piecewise"}
            hint += f", and the functions are {', '.join(sorted(known))}"
        return UnknownName(f"unknown {kind} {text[:40]!r}; {hint}", name.position, name)

    def value(self, node: Node) -> sp.Expr:
        return product(self.factors(node), node.position)

    def factors(self, node: Node) -> list[sp.Expr]:
        """The value as factors. Multiplied all at once, 5(b − 1)/m keeps its form."""
        match node:
            case Number(value):
                return [sp.Rational(value)]
            case Name():
                return self.name(node)
            case Group((item,)):
                return self.factors(item)
            case Negative(operand):
                return [sp.S.NegativeOne, *self.factors(operand)]
            case Add(terms):
                return [checked(sp.Add(*map(self.value, terms)), node.position)]
            case Product(parts):
                return self.multiplied(parts)
            case Reciprocal(operand):
                below = self.alone(operand, "/")
                return [power(factor, sp.S.NegativeOne, node.position) for factor in below]
            case Power(base, exponent):
                return self.power(base, exponent)
        return [self.other(node)]

    def multiplied(self, parts: Nodes) -> list[sp.Expr]:
        """A 1 before a condition in brackets is its indicator."""
        factors = []
        for before, part in zip((None, *parts), parts, strict=False):
            is_condition = isinstance(part, Group) and isinstance(unwrapped(part), Relation)
            if is_condition and isinstance(before, Number) and before.value == 1:
                factors.append(self.indicator(part))
            else:
                factors += self.factors(part)
        return factors

    def indicator(self, condition: Node) -> sp.Expr:
        return sp.Piecewise((1, self.condition(condition)), (0, True))

    def other(self, node: Node) -> sp.Expr:
        if isinstance(node, Cases):
            return self.piecewise(zip(node.values, node.conditions, strict=True), node)
        if isinstance(node, Label):
            raise FormulaError(node.cause or f"cannot read {node}", node.position)
        raise FormulaError(_NO_VALUE[type(node)], node.position)

    def power(self, base: Node, exponent: Node) -> list[sp.Expr]:
        # In b(b − 1)² the exponent belongs to the last factor.
        *rest, last = self.name(base) if isinstance(base, Name) else [self.value(base)]
        return [*rest, self.raised(last, exponent)]

    def raised(self, base: sp.Expr, exponent: Node | None) -> sp.Expr:
        if exponent is None:
            return base
        return power(base, self.value(exponent), exponent.position)

    def alone(self, node: Node, operator: str) -> list[sp.Expr]:
        """The factors of a divisor, where b(b − 1) without brackets around it is ambiguous."""
        head = node
        while isinstance(head, Negative | Power):
            head = head.operand if isinstance(head, Negative) else head.base
        if isinstance(head, Name) and head.args is not None and len(self.name(head)) > 1:
            first, rest = shown(head), f"({head.args[0]})"
            raise FormulaError(
                f"the product after {operator} is ambiguous: write {operator}{first}*{rest} "
                f"or {operator}({first}*{rest})",
                head.position,
            )
        return self.factors(node)

    def name(self, node: Name) -> list[sp.Expr]:
        """One factor, or two if the name's brackets are a factor and not its arguments."""
        if node.meaning is not None:
            return self.with_bracket(self.raised(self.value(node.meaning), node.sup), node)
        if node.name == "I" and node.args and isinstance(unwrapped(node.args[0]), Relation):
            return [self.indicator(self.only_argument(node))]
        if node.name in FUNCTIONS and node.name not in self.symbols:
            return [self.function(node)]
        if node.name == "gamma" and node.args and not (node.sub or node.is_command):
            order = self.value(node.args[0])
            if not (order.is_Integer and 0 <= order < 10**6):
                raise FormulaError("gamma takes a whole number, as in gamma(1)", node.position)
            return self.name(replace(node, name=f"gamma_{order}", args=None))
        return self.with_bracket(self.raised(self.named(node), node.sup), node)

    def with_bracket(self, value: sp.Expr, node: Name) -> list[sp.Expr]:
        return [value] if node.args is None else [value, self.value(self.only_argument(node))]

    def only_argument(self, node: Name) -> Node:
        if node.args is None or len(node.args) != 1 or keyword(node.args[0]):
            raise FormulaError(f"{shown(node)}(...) takes one value, without a name", node.position)
        return node.args[0]

    def named(self, node: Name) -> sp.Expr:
        """The value of a name without its power."""
        text = spelling(node)
        if (symbol := self.symbol(text)) is not None:
            return symbol
        if text == "sigma" and "sigma2" in self.symbols:
            return sp.sqrt(self.symbols["sigma2"])
        if text in ("pi", "e", "E"):
            return sp.pi if text == "pi" else sp.E
        raise self.unknown(node)

    def function(self, node: Name) -> sp.Expr:
        name, position = node.name, node.position
        if node.sub or node.marks or name not in (*self.functions, "sqrt", "exp", "piecewise"):
            raise self.unknown(node)
        if node.args is None:
            raise FormulaError(f"{name} needs brackets, as in {name}(x)", position)
        if not (node.sup is None or (isinstance(node.sup, Number) and node.sup.value >= 1)):
            raise FormulaError(f"a power on {name} must be a whole number", position)
        if name == "piecewise":
            value = self.piecewise(map(_piece, node.args), node)
        elif name in ("min", "max"):
            if not 0 < len(node.args) <= MAX_ARGUMENTS:
                raise FormulaError(f"{name} takes from 1 to {MAX_ARGUMENTS} values", position)
            value = built(self.functions[name], [*map(self.value, node.args)], position)
        else:
            value = self.applied(name, self.value(self.only_argument(node)), position)
        return self.raised(checked(value, position), node.sup)

    def applied(self, name: str, argument: sp.Expr, position: int) -> sp.Expr:
        if name == "sqrt":
            return power(argument, sp.S.Half, position)
        if name == "exp":
            return power(sp.E, argument, position)
        return built(self.functions[name], [argument], position)

    def piecewise(self, pieces: Iterable[tuple[Node, Node]], node: Node) -> sp.Expr:
        pairs = [(self.value(value), self.condition(condition)) for value, condition in pieces]
        return checked(built(sp.Piecewise, pairs, node.position), node.position)

    def condition(self, given: Node) -> sp.Basic:
        match node := unwrapped(given):
            case Name("true" | "false" as name):
                return sp.true if name == "true" else sp.false
            case Name(name, args=tuple(parts)) if name in _CONNECTIVES:
                return built(_CONNECTIVES[name], [*map(self.condition, parts)], node.position)
            case Name(name, args=(left, right)) if name in _EQUALITIES:
                return built(
                    _EQUALITIES[name], [self.value(left), self.value(right)], node.position
                )
            case Relation((inner, Group((low, high)) as range_), (Sign(r"\in"),)):
                sign = Sign(r"\le" if range_.source[0].kind == "[" else "<")
                return self.condition(Relation((low, inner, high), (sign, sign)))
            case Relation(sides, signs) if all(x.kind in _ORDERS for x in signs):
                links = zip(signs, pairwise(map(self.value, sides)), strict=True)
                return sp.And(*(built(_ORDERS[x.kind], pair, node.position) for x, pair in links))
        raise FormulaError("expected a condition such as t < 1/2, or True", node.position)


def _piece(node: Node) -> tuple[Node, Node]:
    match node:
        case Group((value, condition)):
            return value, condition
    raise FormulaError("each piece of Piecewise is (value, condition)", node.position)

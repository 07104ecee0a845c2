"""An author's symbols, replaced by tavc's: whole symbols only, and all at once."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import takewhile

import sympy as sp

from derivations.text.formulas import formula
from derivations.text.grammar import parse
from derivations.text.rules import Rule, standing_for, use_of
from derivations.text.tokens import FormulaError
from derivations.text.tree import Add, Group, Name, Negative, Node, Number, Power, Product, mapped

Pairs = Mapping[str, object] | str | Iterable[str] | None
"""Declarations, as a dict or as they are typed."""
Notation = tuple[Rule, ...]


def _cut(text: str, separator: str) -> list[str]:
    """The parts between the separators that no bracket encloses."""
    parts, depth, escaped = [""], 0, False
    for character in text:
        if not escaped:
            depth += (character in "([{") - (character in ")]}")
        if character == separator and not (depth or escaped):
            parts.append("")
        else:
            parts[-1] += character
        escaped = character == "\\" and not escaped
    return parts


def pairs(given: Pairs, option: str) -> list[tuple[str, object]]:
    r"""Each symbol and what it stands for. One line of notation may hold several.

    >>> pairs("V_{m,b} = area(1, overlap=True)", "let")
    [('V_{m,b}', 'area(1, overlap=True)')]
    """
    example = r"\ell = m" if option == "notation" else "V = nbm"
    if given is None:
        return []
    if not isinstance(given, Iterable) or not all(isinstance(x, str) for x in given):
        raise TypeError(f"{option} must be a dict by symbol, or text such as '{example}'")
    if isinstance(given, Mapping):
        return list(given.items())
    found: list[tuple[str, object]] = []
    for line in [given] if isinstance(given, str) else given:
        for item in _cut(line.strip(" ,"), ",") if option == "notation" else [line]:
            name, *rest = _cut(item, "=")
            meaning = "=".join(rest).strip()
            if not (name.strip() and meaning) or (option == "notation" and len(rest) > 1):
                raise ValueError(f"{option} takes the form '{example}', got '{item.strip()}'")
            found.append((name.strip(), meaning))
    return found


def as_ours(node: Node) -> Node:
    """The tree with every name in tavc's meaning."""
    node = mapped(node, as_ours)
    return replace(node, ours=True) if isinstance(node, Name) else node


def tree_for(expr: sp.Expr) -> Node:
    """The tree of an expression in tavc's symbols."""
    if expr.is_Rational:
        size = Number(Fraction(abs(expr.p), expr.q))
        return Negative(size) if expr < 0 else size
    if expr.is_Symbol or expr in (sp.pi, sp.E):
        return Name(str(expr), ours=True)
    parts = tuple(map(tree_for, expr.args))
    if expr.is_Pow:
        return Power(Group(parts[:1]), parts[1])
    if expr.is_Add or expr.is_Mul:
        return Group((Add(parts) if expr.is_Add else Product(parts),))
    return Name(type(expr).__name__.lower(), args=parts, ours=True)


def symbol_in(text: str) -> Name:
    """The symbol that a declaration names. Letters side by side are one word."""
    head = "".join(takewhile(str.isalpha, text.strip()))
    for symbol in (parse(text), parse(text, head.__eq__)):
        if isinstance(symbol, Name):
            return symbol
    raise FormulaError(f"'{text}' is not one symbol")


def read_notation(given: Iterable[tuple[Name, object]]) -> Notation:
    meanings: dict[Name, Node] = {}
    for symbol, value in given:
        if isinstance(value, str | Node):
            meaning = as_ours(parse(value) if isinstance(value, str) else value)
        else:
            meaning = tree_for(formula(value, [], gammas=True, name="notation", free=True))
        if meanings.setdefault(symbol, meaning) != meaning:
            raise ValueError(f"notation gives {symbol} two meanings")
    return tuple(Rule(*pair) for pair in meanings.items())


def notation_from(given: Pairs) -> Notation:
    try:
        return read_notation((symbol_in(name), value) for name, value in pairs(given, "notation"))
    except FormulaError as error:
        raise FormulaError(f"notation gives a symbol a meaning, and {error.cause}") from None


def renamed(node: Node, notation: Notation) -> Node:
    r"""The tree in tavc's symbols. With τ² = σ², τ⁴ is σ⁴, and with ℓ = m, ℓ₁ stays.

    >>> renamed(parse("b^2"), notation_from("b = m, m = b")).name
    'm'
    """
    if not notation:
        return node
    if isinstance(node, Name):
        fitting = ((rule, use_of(rule.pattern, node)) for rule in notation[::-1])
        if found := [(use.rank, -k, x.body, use) for k, (x, use) in enumerate(fitting) if use]:
            *_, meaning, (_, power, bracket) = max(found, key=lambda x: x[:2])
            power = power and renamed(power, notation)
            bracket = bracket and tuple(renamed(x, notation) for x in bracket)
            return standing_for(node, meaning, power, bracket)
    return mapped(node, lambda child: renamed(child, notation))

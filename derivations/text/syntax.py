"""Text to a syntax tree, for formulas and estimator specs. Nothing here is run as Python."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

MAX_LENGTH = 50_000  # characters of text
MAX_DIGITS = 20_000  # digits of a number, written out in full
MAX_NESTING = 40  # brackets, signs, roots and exponents inside one another
MAX_HEIGHT = 150  # levels of the tree, so that a caller may walk it recursively

GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}


class FormulaError(ValueError):
    """Text or an expression that cannot be used as a formula.

    `position` counts characters from 1, and is 0 where there is no text to point at.
    """

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(f"{message} (at character {position})" if position else message)


@dataclass(frozen=True)
class Node:
    """A node of the tree. Where and how it was written plays no part in equality."""

    position: int = field(default=0, kw_only=True, compare=False, repr=False)
    # Tells (mb)^2 from mb^2, which only the reader of the names can split.
    bracketed: bool = field(default=False, kw_only=True, compare=False, repr=False)


@dataclass(frozen=True)
class Number(Node):
    """An unsigned number. A decimal is the exact rational."""

    value: Fraction


@dataclass(frozen=True)
class Name(Node):
    """A name, spelled in ASCII: γ₁ is gamma_1."""

    name: str


@dataclass(frozen=True)
class Text(Node):
    """A quoted string."""

    value: str


@dataclass(frozen=True)
class Call(Node):
    """A name of several letters and its arguments. √x and |x| are calls of sqrt and abs."""

    name: str
    args: tuple[Node, ...]
    keywords: tuple[tuple[str, Node], ...] = ()


@dataclass(frozen=True)
class Method(Node):
    """target.name(args)."""

    target: Node
    name: str
    args: tuple[Node, ...]


@dataclass(frozen=True)
class Group(Node):
    """A tuple or a list."""

    items: tuple[Node, ...]


@dataclass(frozen=True)
class Operation(Node):
    """neg with one operand, or one of + - * / ^ < <= > >= & with two."""

    operator: str
    operands: tuple[Node, ...]


def parse(text: str) -> Node:
    """The syntax tree of a formula or an estimator spec.

    >>> parse("2φ")
    Operation(operator='*', operands=(Number(value=Fraction(2, 1)), Name(name='phi')))
    """
    if not isinstance(text, str):
        raise TypeError(f"text must be a string, got {type(text).__name__}")
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"the text has {len(text)} characters; the limit is {MAX_LENGTH}")
    if not text.strip():
        raise FormulaError("the text is empty")
    parser = _Parser(text)
    tree = parser.condition()
    if parser.next.kind != "end":
        raise parser.unexpected("an operator or the end of the text")
    level = [tree]
    for _ in range(MAX_HEIGHT):
        level = [child for node in level for child in children(node)]
    if level:
        raise FormulaError(f"operations are nested over {MAX_HEIGHT} deep", level[0].position)
    return tree


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Operation(_, parts) | Group(parts):
            return parts
        case Call(_, args, keywords):
            return (*args, *(value for _, value in keywords))
        case Method(target, _, args):
            return (target, *args)
    return ()


class _Token(NamedTuple):
    kind: str  # a group of _TOKEN, "end", or the operator itself
    text: str
    position: int


_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[¼-¾⅐-⅞])
      | (?P<name>[A-Za-z_][A-Za-z0-9_]*[₀-₉]*|[α-ω](?:[₀-₉]+|_?[0-9]+)?)
      | (?P<superscript>[⁺⁻]?[⁰¹²³⁴-⁹]+)
      | (?P<string>"[^"]*"|'[^']*')
      | (?P<operator>\*\*|[<>=]=|//|[-+*/^<>&|()\[\],=.√≤≥])
      | (?P<other>\S)""",
    re.VERBOSE,
)
_LOOKALIKES = str.maketrans("−–—·⋅∙×∗÷⁄∕ϕϵµ“”‘’", "---*****///φεμ\"\"''")
_OPERATORS = {"**": "^", "≤": "<=", "≥": ">="}
_SPELLED = {ord(letter): name for name, letter in GREEK.items()}
_PYTHON = re.compile(r"_.*|lambda|import|for|if|else|def|class|return|[;:@%#]|//|==")


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text.translate(_LOOKALIKES)):
        kind, word, position = str(match.lastgroup), match.group(), match.start() + 1
        if _PYTHON.fullmatch(word):
            raise FormulaError(f"{word!r} is Python; write a formula such as t*(1 - t)", position)
        if kind == "other":
            cause = "the quote {!r} is never closed" if word in "\"'" else "cannot read {!r}"
            raise FormulaError(cause.format(word), position)
        if kind == "name":
            word = re.sub("_?([₀-₉]+)", r"_\1", word).translate(_SPELLED)
        if kind != "string":
            word = unicodedata.normalize("NFKC", word).translate(_LOOKALIKES)
        yield _Token(_OPERATORS.get(word, word) if kind == "operator" else kind, word, position)
    yield _Token("end", "", len(text) + 1)


def _number(word: str, position: int) -> Number:
    if "/" in word:
        return Number(Fraction(word), position=position)
    digits, _, exponent = word.lower().partition("e")
    if len(digits) + abs(float(exponent or 0)) > MAX_DIGITS:
        raise FormulaError(f"the number has more than {MAX_DIGITS} digits", position)
    # Decimal reads any number of digits; int stops at 4300.
    return Number(Fraction(Decimal(word)), position=position)


def _operand(node: Node) -> Node:
    """In arithmetic, [x] is x in brackets and not a list."""
    while isinstance(node, Group) and len(node.items) == 1:
        node = node.items[0]
    return node


def _apply(operator: str, position: int, *operands: Node) -> Node:
    return Operation(operator, tuple(map(_operand, operands)), position=position)


def _sum(terms: list[tuple[str, Node]]) -> Node:
    """Signed terms, relative to the sign of the first, as a balanced and so shallow tree."""
    if len(terms) == 1:
        return terms[0][1]
    half = (len(terms) + 1) // 2
    sign, node = terms[half]
    operator = "+" if sign == terms[0][0] else "-"
    return _apply(operator, node.position, _sum(terms[:half]), _sum(terms[half:]))


class _Parser:
    """Recursive descent, with one method for each precedence from the loosest down."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = list(_tokens(text))[::-1]
        self.open: list[str] = []
        self.nesting = 0

    @property
    def next(self) -> _Token:
        return self.tokens[-1]

    def take(self, *kinds: str) -> _Token | None:
        return self.tokens.pop() if self.next.kind in kinds else None

    def since(self, position: int) -> str:
        return self.text[position - 1 : self.next.position - 1].strip()

    def unexpected(self, wanted: str) -> FormulaError:
        found = "the end of the text" if self.next.kind == "end" else repr(self.next.text[:30])
        return FormulaError(f"expected {wanted}, found {found}", self.next.position)

    def condition(self) -> Node:
        node = self.comparison()
        while token := self.take("&"):
            node = _apply("&", token.position, node, self.comparison())
        return node

    def comparison(self) -> Node:
        left, chain = self.sum(), None
        while token := self.take("<", "<=", ">", ">="):
            right = self.sum()
            link = _apply(token.kind, token.position, left, right)
            if isinstance(left, Operation) and left.operator in "<= >= &":
                raise FormulaError("conditions cannot be compared; join them by &", token.position)
            left, chain = right, _apply("&", token.position, chain, link) if chain else link
        return chain or left

    def sum(self) -> Node:
        terms = [("+", self.product())]
        while token := self.take("+", "-"):
            terms.append((token.kind, self.product()))
        return _sum(terms)

    def product(self) -> Node:
        start = self.next.position
        node = self.signed()
        while (token := self.take("*", "/")) or self.factor_follows():
            operator, position = token.kind if token else "*", self.next.position
            node = _apply(operator, position, node, self.signed())
            if operator == "/" and self.factor_follows():
                raise self.ambiguous(start, position)
        return node

    def factor_follows(self) -> bool:
        if self.next.kind == "|":
            return self.open[-1:] != ["|"]
        return self.next.kind in ("name", "(", "[", "√")

    def ambiguous(self, start: int, operand: int) -> FormulaError:
        """A factor follows a divisor or an exponent, and might belong to it."""
        position, head = self.next.position, self.text[start - 1 : operand - 1]
        before, inner = self.since(start), self.since(operand)
        self.signed()
        after = self.since(position)
        readings = f"({before})*{after} or {head}({inner}*{after})"
        return FormulaError(f"{self.since(start)} is ambiguous: write {readings}", position)

    def signed(self) -> Node:
        if self.nesting > MAX_NESTING:
            raise FormulaError(f"the text is nested over {MAX_NESTING} deep", self.next.position)
        self.nesting += 1
        if token := self.take("-", "+", "√"):
            node = self.signed()
            if token.kind == "-":
                node = _apply("neg", token.position, node)
            elif token.kind == "√":
                node = Call("sqrt", (node,), position=token.position)
        else:
            node = self.power()
        self.nesting -= 1
        return node

    def power(self) -> Node:
        start = self.next.position
        node = self.atom()
        while token := self.take("."):
            name = self.take("name")
            if not (name and self.take("(")):
                raise FormulaError("attribute access is Python, not a formula", token.position)
            node = Method(_operand(node), name.text, self.items(")"), position=name.position)
        if token := self.take("superscript"):
            exponent: Node = _number(token.text.lstrip("+-"), token.position)
            if token.text[0] == "-":
                exponent = _apply("neg", token.position, exponent)
            node = _apply("^", token.position, node, exponent)
        if token := self.take("^"):
            position = self.next.position
            # m^2b is plainly m²·b, but e^2t and φ^2m are often meant as e^(2t) and φ^(2m).
            exponential = isinstance(node, Number) or node in (Name("e"), Name("phi"))
            node = _apply("^", token.position, node, self.signed())
            touching = self.text[self.next.position - 2] not in " \t\n)]"
            if exponential and touching and self.next.kind == "name":
                raise self.ambiguous(start, position)
        return node

    def atom(self) -> Node:
        token = self.take("number", "string", "name", "(", "[", "|")
        if not token:
            raise self.unexpected("a number, a name or a bracket")
        kind, word, position = token
        if kind == "number":
            return _number(word, position)
        if kind == "string":
            return Text(self.since(position)[1:-1], position=position)
        if kind == "name":
            if [ahead.kind for ahead in self.tokens[-3:]] == ["]", "number", "["]:
                raise FormulaError("indexing is Python, not a formula", self.next.position)
            if len(word) == 1 or not self.take("("):
                return Name(word, position=position)
            keywords: dict[str, Node] = {}
            args = self.items(")", keywords)
            return Call(word, args, tuple(keywords.items()), position=position)
        items = self.items({"(": ")", "[": "]", "|": "|"}[kind])
        if kind == "|":
            return Call("abs", items, position=position)
        if kind == "(" and len(items) == 1 and not self.since(position)[:-1].strip().endswith(","):
            return items[0]
        return Group(items, position=position)

    def items(self, closer: str, keywords: dict[str, Node] | None = None) -> tuple[Node, ...]:
        """What stands between commas, up to the closer. Any name=value goes into `keywords`."""
        self.open.append(closer)
        items = []
        while self.next.kind != closer or closer == "|":
            position = self.next.position
            if keywords is not None and self.next.kind == "name" and self.tokens[-2].kind == "=":
                name, _ = self.tokens.pop().text, self.tokens.pop()
                if name in keywords:
                    raise FormulaError(f"{name} is given twice", position)
                keywords[name] = self.condition()
            elif keywords and self.next.kind != "end":
                raise FormulaError("an argument without a name follows a named one", position)
            else:
                items.append(replace(self.condition(), bracketed=True))
            if not self.take(","):
                break
        if not self.take(closer):
            raise self.unexpected(f"an operator or {closer!r}")
        self.open.pop()
        return tuple(items)

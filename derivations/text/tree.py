"""The tree of any mathematics that a user writes. Its readers give the names their meaning."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cache, cached_property

from derivations.text.lexemes import Lexemes, written
from derivations.text.vocabulary import ACCENTS, LETTERS


@dataclass(frozen=True)
class Node:
    """Where and how a node was written plays no part in equality."""

    source: Lexemes = field(default=(), kw_only=True, compare=False, repr=False)

    @property
    def position(self) -> int:
        return self.source[0].place.position if self.source else 0

    @cached_property
    def _children(self) -> "Nodes":
        return tuple(y for _, x in _parts(self) for y in (x if isinstance(x, tuple) else [x]))

    def __str__(self) -> str:
        return written(self.source)


Nodes = tuple[Node, ...]


@dataclass(frozen=True)
class Number(Node):
    """An unsigned number. A decimal is the exact rational."""

    value: Fraction


@dataclass(frozen=True)
class Name(Node):
    r"""A letter or a word with all that is attached to it, as in \hat\sigma^2_{BM}(b, m).

    Only a reader knows whether `sup` is a power or a label, and whether `args` are arguments or
    a factor in brackets. √x and |x| are sqrt and abs with an argument.
    """

    name: str
    marks: tuple[str, ...] = ()
    """Its accents, primes and stars."""
    sub: Nodes = ()
    sup: Node | None = None
    args: Nodes | None = None
    ours: bool = field(default=False, kw_only=True)
    """Whether it is one of tavc's symbols or a sum's index, to which no definition applies."""
    meaning: Node | None = field(default=None, kw_only=True)
    """What it stands for, once its definition has been looked up."""

    @cached_property
    def bare(self) -> "Name":
        """The name without its superscript and arguments."""
        return replace(self, sup=None, args=None)

    @property
    def is_simple(self) -> bool:
        return self == Name(self.name, ours=self.ours)

    @property
    def is_command(self) -> bool:
        return bool(self.source) and self.source[0].shown.startswith("\\")

    @property
    def word(self) -> str:
        """The plain word that it was split from, such as mb for m."""
        return self.source[0].word if self.source else ""

    @property
    def is_upright(self) -> bool:
        return bool(self.source) and self.source[0].upright


@dataclass(frozen=True)
class Label(Node):
    """A script or an argument that is no formula, such as the dot of f(·)."""

    text: str
    cause: str = field(default="", compare=False)
    inside: Nodes = field(default=(), compare=False)
    """The names that can still be made out in it."""


@dataclass(frozen=True)
class Text(Node):
    """A quoted string."""

    value: str


@dataclass(frozen=True)
class Group(Node):
    """What stands in brackets, which is a list if there are commas or the brackets are square."""

    items: Nodes
    is_list: bool = False


@dataclass(frozen=True)
class Add(Node):
    terms: Nodes


@dataclass(frozen=True)
class Product(Node):
    factors: Nodes


@dataclass(frozen=True)
class Negative(Node):
    operand: Node


@dataclass(frozen=True)
class Reciprocal(Node):
    """A divisor, as a factor."""

    operand: Node


@dataclass(frozen=True)
class Power(Node):
    base: Node
    exponent: Node


@dataclass(frozen=True)
class Marked(Node):
    """A bracket with an accent or a prime, as a transpose has."""

    operand: Node
    mark: str


@dataclass(frozen=True)
class Big(Node):
    r"""\sum, \prod, \int or \lim. `variable` is the x of an integral's dx."""

    operator: str
    below: Nodes
    above: Node | None
    body: Node
    variable: Node | None = None


@dataclass(frozen=True)
class Cases(Node):
    """Values and their conditions. The name true stands for "otherwise"."""

    values: Nodes
    conditions: Nodes


@dataclass(frozen=True)
class Sign(Node):
    """The sign of a relation, with what is written over or under it."""

    kind: str
    notes: Nodes = ()


@dataclass(frozen=True)
class Relation(Node):
    """A chain such as a = b → c, which has one side more than it has signs."""

    sides: Nodes
    signs: tuple[Sign, ...]


@dataclass(frozen=True)
class Method(Node):
    """target.call, in a spec."""

    target: Node
    call: Name


@cache
def _fields(kind: type) -> list[str]:
    return [x.name for x in fields(kind) if x.name not in ("source", "marks")]


def _parts(node: Node) -> Iterator[tuple[str, Node | Nodes]]:
    kind: type = type(node)
    for name in _fields(kind):
        if isinstance(value := getattr(node, name), Node | tuple):
            yield name, value


def children(node: Node) -> Iterator[Node]:
    return iter(node._children)


def walk(node: Node) -> Iterator[Node]:
    """The node and all those inside it, in the order of the text."""
    waiting = [node]
    while waiting:
        yield (last := waiting.pop())
        waiting += last._children[::-1]


def names(node: Node) -> Iterator[Name]:
    return (x for x in walk(node) if isinstance(x, Name))


def mapped(node: Node, change: Callable[[Node], Node]) -> Node:
    """The node with each child changed."""
    if not node._children:
        return node
    parts = {
        k: tuple(map(change, x)) if isinstance(x, tuple) else change(x) for k, x in _parts(node)
    }
    return replace(node, **parts)  # type: ignore[arg-type]


def unwrapped(node: Node) -> Node:
    """The node without the brackets around it."""
    while isinstance(node, Group) and len(node.items) == 1:
        node = node.items[0]
    return node


def keyword(node: Node) -> tuple[str, Node] | None:
    """The two sides of an argument such as overlap=True."""
    match node:
        case Relation((left, value), (Sign("="),)):
            return "".join(x.text for x in left.source if x.kind not in "{}"), value
    return None


def shown(name: Name) -> str:
    r"""A name as LaTeX for a message, without its arguments.

    >>> shown(Name("sigma", (r"\hat",), (Name("B"),)))
    '\\hat{\\sigma}_{B}'
    """
    text = name.name
    if text in LETTERS:
        text = f"\\{text}"
    for mark in name.marks:
        text = f"{mark}{{{text}}}" if mark in ACCENTS else f"{text}^{{{mark}}}"
    scripts = (str(x) or (shown(x) if isinstance(x, Name) else "") for x in name.sub)
    return f"{text}_{{{','.join(scripts)}}}" if name.sub else text

"""Evidence in words, with the formulas and sizes in it kept as values.

Each phrase is a string, for people and for JSON. It also holds what it was written from, so a
program can ask what kind of thing it says, and can write it again in other letters.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import sympy as sp

from derivations.conditions import Sentence
from derivations.symbols import b, m, n
from derivations.text.printing import plain
from paper_checks.verdicts.letters import Letters, rewritten, solved

_Kind = TypeVar("_Kind", bound=Sentence)


def _shown(value: object) -> object:
    return plain(value) if isinstance(value, sp.Basic) else value


class Phrase(Sentence):
    """A `template` for `str.format`, in which {m}, {b} and {n} are the letters of the sizes."""

    template: str
    values: tuple = ()
    sizes: tuple = (m, b, n)

    def _text(self) -> str:
        letters = zip("mbn", self.sizes, strict=True)
        named = {name: self._size(name, x) for name, x in letters if f"{{{name}}}" in self.template}
        return self.template.format(*map(_shown, self.values), **named)

    def _size(self, name: str, size: sp.Expr) -> str:
        """A phrase says how a size grows, so L will do for L + 1."""
        size = size.as_coeff_Add()[1]
        is_operand = any(f"{sign}{{{name}}}" in self.template for sign in "/^")
        return f"({plain(size)})" if is_operand and size.args else plain(size)


class Joined(Sentence):
    separator: str
    pieces: tuple[str, ...]

    def _text(self) -> str:
        return self.separator.join(self.pieces)


class Technical(Sentence):
    """Words for those who know tavc, which reports replace by others that need no manual."""

    def plainly(self) -> str:
        raise NotImplementedError


class Glossed(Technical):
    """A name, and its `gloss`."""

    name: str
    gloss: str

    def _text(self) -> str:
        return self.name

    def plainly(self) -> str:
        return self.gloss


class Values(Sentence):
    """Some symbols, each with its value."""

    pairs: tuple[tuple[sp.Expr, sp.Expr], ...]

    def _text(self) -> str:
        return ", ".join(f"{_shown(x)} = {plain(value)}" for x, value in self.pairs)


def phrase(template: str, *values: object) -> Phrase:
    """
    >>> phrase("O({}) as {m} → ∞", 1 / b)
    'O(1/b) as m → ∞'
    """
    return Phrase(template, values)


def joined(separator: str, *parts: str) -> str:
    """Those of the parts that are not empty, one after another."""
    kept = tuple(filter(None, parts))
    return Joined(separator, kept) if kept[1:] else next(iter(kept), "")


def without(text: str, unwanted: Callable[[str], bool]) -> str:
    """Those of the joined parts that are wanted."""
    if isinstance(text, Joined):
        return joined(text.separator, *(without(x, unwanted) for x in text.pieces))
    return "" if unwanted(text) else text


def changed(text: Any, kind: type[_Kind], change: Callable[[_Kind], Any]) -> Any:
    """A text, or a tuple of texts, written again with each outermost part of this kind changed."""
    if isinstance(text, kind):
        return change(text)
    if isinstance(text, Sentence):
        return type(text)(**{name: changed(x, kind, change) for name, x in vars(text).items()})
    return tuple(changed(x, kind, change) for x in text) if isinstance(text, tuple) else text


def plainly(text: Any) -> Any:
    """The text for a reader who has not heard of tavc."""
    return changed(text, Technical, lambda x: plainly(x.plainly()))


def equations(values: Mapping[sp.Symbol, Any]) -> str:
    pairs = (
        (x(*v.variables), v.expr) if isinstance(v, sp.Lambda) else (x, v) for x, v in values.items()
    )
    return Values(tuple((x, sp.S(value)) for x, value in pairs))


def parts(kind: type[_Kind], text: object) -> Iterator[_Kind]:
    """What a text, or a tuple of texts, holds of this kind."""
    if isinstance(text, kind):
        yield text
    if isinstance(text, Sentence | tuple):
        for inner in text if isinstance(text, tuple) else vars(text).values():
            yield from parts(kind, inner)


def in_letters(text: Any, letters: Letters) -> Any:
    """The text, written again with other letters for its symbols.

    >>> in_letters(phrase("O({}) as {m} → ∞", 1 / b), {m: b, b: sp.Symbol("a")})
    'O(1/a) as b → ∞'
    """
    if isinstance(text, Values):
        return equations(solved(dict(text.pairs), letters))
    if isinstance(text, Sentence):
        return type(text)(**{name: in_letters(x, letters) for name, x in vars(text).items()})
    if isinstance(text, tuple):
        return tuple(in_letters(x, letters) for x in text)
    return rewritten(text, letters) if isinstance(text, sp.Basic) else text

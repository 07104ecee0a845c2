"""Text as TeX's tokens, each with its place. Every reader of mathematics starts from these."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

MAX_LENGTH = 50_000  # characters of text
MAX_DIGITS = 20_000  # digits of a number, written out in full
MAX_NESTING = 40  # brackets, signs, roots and exponents inside one another
PARAGRAPH = "\n\n"
UNKNOWN = "\\?"
"""Stands before the name of a macro whose value cannot be known."""

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\s+|.", re.DOTALL)


class FormulaError(ValueError):
    """Text or an expression that cannot be used as a formula.

    `position` counts characters from 1, and is 0 where there is no text to point at. `cause` is
    the message without it.
    """

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(f"{message} (at character {position})" if position else message)
        self.cause, self.position = message, position


class Place(NamedTuple):
    """A line of a file, or a character of a formula that was given on its own."""

    file: str = ""
    line: int = 0
    label: str = ""
    """The label, tag or number of the equation here."""
    position: int = 0

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


class Token(NamedTuple):
    """A command, a character, a space or the end of a paragraph."""

    text: str
    place: Place = Place()
    final: bool = False
    r"""Whether it keeps TeX's own meaning, as after \let, whatever is defined later."""


def tokenise(text: str, start: Place | None = None) -> Iterator[Token]:
    r"""The tokens of a formula, or of a stretch of a file that begins at `start`.

    >>> [token.text for token in tokenise(r"\hat  V")]
    ['\\hat', ' ', 'V']
    """
    place = start
    for match in _TOKEN.finditer(text):
        word, breaks = match[0], match[0].count("\n")
        if word.isspace():
            word = PARAGRAPH if breaks > 1 else " "
        yield Token(word, place or Place(position=match.start() + 1))
        if place and breaks:
            place = place._replace(line=place.line + breaks)


def unknown(macro: Token) -> Token:
    return Token(UNKNOWN + macro.text, macro.place)


def spelled(tokens: Iterable[Token]) -> str:
    return "".join(token.text for token in tokens)


class Stream:
    """Tokens that are read from the front, where more can be put back."""

    def __init__(self, tokens: Iterable[Token]) -> None:
        self._rest = list(tokens)[::-1]

    def __len__(self) -> int:
        return len(self._rest)

    def push(self, tokens: list[Token]) -> None:
        self._rest += tokens[::-1]

    def take(self) -> Token:
        return self._rest.pop() if self._rest else Token("")

    def peek(self) -> str:
        """The next token that is not a space."""
        return next((x.text for x in reversed(self._rest) if x.text != " "), "")

    def accept(self, text: str) -> bool:
        """Take the next token that is not a space, if it is this one."""
        if found := self.peek() == text:
            self.argument_token()
        return found

    def argument_token(self) -> Token:
        while (token := self.take()).text == " ":
            pass
        return token

    def until(self, closer: str) -> list[Token]:
        """What stands before a closer outside braces."""
        taken: list[Token] = []
        depth = 0
        while self:
            token = self.take()
            if token.text == closer and depth == 0:
                return taken
            depth += (token.text == "{") - (token.text == "}")
            taken.append(token)
        where = f"{taken[0].place}: " if taken and taken[0].place.file else ""
        raise FormulaError(f"{where}an unbalanced brace or bracket is never closed by {closer}")

    def argument(self) -> list[Token]:
        """A group without its braces, or one token."""
        token = self.argument_token()
        return self.until("}") if token.text == "{" else [token]

    def optional(self) -> list[Token] | None:
        """An argument in square brackets, if one follows."""
        return self.until("]") if self.accept("[") else None

    def ahead(self, count: int) -> str:
        return spelled(self._rest[: -count - 1 : -1])

    def name(self) -> str:
        return spelled(self.argument()).strip()
